"""The graphs of NetworkX and igraph."""

from typing import Any

from mr_bounded.io.read.reading import Reading
from mr_bounded.io.shapes.rows import Rows, columns_of


def of_networkx(graph: Any, reading: Reading) -> Rows:
    def attribute(name: str) -> list[Any]:
        return [value for _, value in graph.nodes(data=name)]

    values = {
        field: [value for *_, value in graph.edges(data=name)]
        for field, name in reading.options.values.items()
    }
    ends = columns_of(list(graph.edges()), 2)
    rows = Rows(ends[0], ends[1], list(graph), not graph.is_directed(), values)
    if name := reading.options.node_attribute:
        rows = _renamed(rows, attribute(name), reading)
    return _by_side(rows, attribute("bipartite"), reading) if reading.options.kind == "bipartite" else rows


def of_igraph(graph: Any, reading: Reading) -> Rows:
    def attribute(items: Any, name: str) -> list[Any]:
        return list(items[name]) if name in items.attributes() else [None] * len(items)

    values = {field: attribute(graph.es, name) for field, name in reading.options.values.items()}
    ends = columns_of(graph.get_edgelist(), 2)
    rows = Rows(ends[0], ends[1], list(range(graph.vcount())), not graph.is_directed(), values)
    if name := reading.options.node_attribute or ("name" if "name" in graph.vs.attributes() else None):
        rows = _renamed(rows, attribute(graph.vs, name), reading)
    return (
        _by_side(rows, attribute(graph.vs, "type"), reading) if reading.options.kind == "bipartite" else rows
    )


def _renamed(rows: Rows, names: list[Any], reading: Reading) -> Rows:
    if any(name is None for name in names):
        raise reading.error(f"a node has no {reading.options.node_attribute or 'name'!r}")
    if len(set(names)) < len(names):
        raise reading.error("two vertices have the same name")
    name_of = dict(zip(rows.nodes, names, strict=True))
    return rows._replace(
        sources=[name_of[u] for u in rows.sources], targets=[name_of[v] for v in rows.targets], nodes=names
    )


def _by_side(rows: Rows, sides: list[Any], reading: Reading) -> Rows:
    """Each edge from the side marked 0 to the other."""
    if None in sides and (not rows.symmetric or reading.options.pairs_like is not None):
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
    return Rows(sources, targets, values=rows.values)
