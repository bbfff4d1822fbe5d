"""The graphs of NetworkX and igraph."""

from typing import Any

from mr_bounded.io.read.reading import Reading
from mr_bounded.io.shapes.edge_columns import EdgeColumns, columns_of


def of_networkx(graph: Any, reading: Reading) -> EdgeColumns:
    def attribute(name: str) -> list[Any]:
        return [value for _, value in graph.nodes(data=name)]

    ends = columns_of(list(graph.edges()), 2)
    rows = EdgeColumns(ends[0], ends[1], list(graph), not graph.is_directed())
    rows = rows.with_attributes(lambda name: [value for *_, value in graph.edges(data=name)], reading)
    if name := reading.options.node_attribute:
        rows = _renamed(rows, attribute(name), reading)
    return _by_side(rows, attribute("bipartite"), reading) if reading.options.kind == "bipartite" else rows


def of_igraph(graph: Any, reading: Reading) -> EdgeColumns:
    def attribute(items: Any, name: str) -> list[Any]:
        return list(items[name]) if name in items.attributes() else [None] * len(items)

    ends = columns_of(graph.get_edgelist(), 2)
    rows = EdgeColumns(ends[0], ends[1], list(range(graph.vcount())), not graph.is_directed())
    rows = rows.with_attributes(lambda name: attribute(graph.es, name), reading)
    if name := reading.options.node_attribute or ("name" if "name" in graph.vs.attributes() else None):
        rows = _renamed(rows, attribute(graph.vs, name), reading)
    return (
        _by_side(rows, attribute(graph.vs, "type"), reading) if reading.options.kind == "bipartite" else rows
    )


def _renamed(rows: EdgeColumns, names: list[Any], reading: Reading) -> EdgeColumns:
    if any(name is None for name in names):
        raise reading.error(f"a node has no {reading.options.node_attribute or 'name'!r}")
    if len(set(names)) < len(names):
        raise reading.error("two vertices have the same name")
    name_of = dict(zip(rows.nodes, names, strict=True))
    return rows._replace(
        sources=[name_of[u] for u in rows.sources], targets=[name_of[v] for v in rows.targets], nodes=names
    )


def _by_side(rows: EdgeColumns, sides: list[Any], reading: Reading) -> EdgeColumns:
    """Each edge from the side marked 0 to the other."""
    if None in sides and (not rows.symmetric or reading.options.is_side_file):
        return rows
    side, edges = (
        dict(zip(rows.nodes, sides, strict=True)),
        list(zip(rows.sources, rows.targets, strict=True)),
    )
    if None in sides or any(bool(side[u]) == bool(side[v]) for u, v in edges):
        raise reading.error(
            "every edge must join the two sides that `bipartite` (NetworkX) or `type` (igraph) marks"
        )
    sources, targets = columns_of([(v, u) if side[u] else (u, v) for u, v in edges], 2)
    return EdgeColumns(sources, targets, values=rows.values, tested=rows.tested)
