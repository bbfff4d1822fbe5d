"""From a Python object to columns. Each library is recognised by its objects, and none is imported."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import repeat
from numbers import Real
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import one_chunk, to_arrow
from mr_bounded.io.read.arrays import cells_of_matrix, edge_columns
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.table.columns import SAMPLE_ROWS, WEIGHED_COLUMNS, cells_of, choose_columns
from mr_bounded.io.read.table.matrix import find_matrix, is_matrix
from mr_bounded.io.read.table.names import names_the_ends

Column: TypeAlias = pa.Array | Sequence[Any]
_Getter: TypeAlias = Callable[[int, int | None], Any]  # the first rows of a column, or all of it
_SAMPLE_CELLS = 100_000


class Rows(NamedTuple):
    """Edges in the caller's own names and values."""

    sources: Column
    targets: Column
    nodes: Column = ()
    symmetric: bool = False
    values: Mapping[str, Column] = MappingProxyType({})
    rivals: str | None = None  # as in `Columns`; None unless the ends were chosen among a table's columns
    titles: tuple[str, ...] = ()  # of those two, if they have any


def rows_of(graph: Any, reading: Reading) -> Rows:
    libraries = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    if "networkx" in libraries and hasattr(graph, "adj"):
        return _of_networkx(graph, reading)
    if "igraph" in libraries and hasattr(graph, "vs"):
        return _of_igraph(graph, reading)
    if reading.options.node_attribute and reading.options.pairs_like is None:
        raise reading.error("its nodes have no attributes. Drop --node-attribute")
    if "scipy" in libraries:
        return _of_matrix(graph, reading)
    if isinstance(graph, np.ndarray) and (graph.ndim != 1 or graph.dtype != object):
        return _of_array(np.asarray(graph), reading)
    if "pandas" in libraries and hasattr(graph, "columns"):
        return _of_pandas(graph, reading)
    if isinstance(graph, pa.Array | pa.ChunkedArray):
        return _of_items(graph.to_pylist(), reading)
    if hasattr(graph, "to_list"):  # a Series
        return _of_items(graph.to_list(), reading)
    if hasattr(graph, "__arrow_c_stream__"):
        table = graph.to_arrow() if "polars" in libraries else pa.table(graph)
        return _of_frame(table.column_names, lambda at, rows: table.column(at)[:rows], reading)
    return _of_mapping(graph, reading) if isinstance(graph, Mapping) else _of_items(graph, reading)


def _of_networkx(graph: Any, reading: Reading) -> Rows:
    def attribute(name: str) -> list[Any]:
        return [value for _, value in graph.nodes(data=name)]

    values = {
        field: [value for *_, value in graph.edges(data=name)]
        for field, name in reading.options.values.items()
    }
    ends = _columns(list(graph.edges()), 2)
    rows = Rows(ends[0], ends[1], list(graph), not graph.is_directed(), values)
    if name := reading.options.node_attribute:
        rows = _renamed(rows, attribute(name), reading)
    return _by_side(rows, attribute("bipartite"), reading) if reading.options.kind == "bipartite" else rows


def _of_igraph(graph: Any, reading: Reading) -> Rows:
    def attribute(items: Any, name: str) -> list[Any]:
        return list(items[name]) if name in items.attributes() else [None] * len(items)

    values = {field: attribute(graph.es, name) for field, name in reading.options.values.items()}
    ends = _columns(graph.get_edgelist(), 2)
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
    sources, targets = _columns([(v, u) if side[u] else (u, v) for u, v in edges], 2)
    return Rows(sources, targets, values=rows.values)


def _of_matrix(matrix: Any, reading: Reading, left: Column | None = None, top: Column | None = None) -> Rows:
    """`left` and `top` are the labels of its rows and columns, if it has any."""
    rows, columns, weights = cells_of_matrix(matrix, reading)
    values = {field: to_arrow(column) for field, column in weights.items()}
    if left is None or top is None:
        return Rows(to_arrow(rows), to_arrow(columns), to_arrow(np.arange(matrix.shape[0])), values=values)
    left, top = (labels.to_pylist() if isinstance(labels, pa.Array) else labels for labels in (left, top))
    if reading.options.kind != "bipartite":
        named = {str(label): label for label in left}  # a file's header turns numbers into text
        if len(named) < len(left) or named.keys() != set(map(str, top)):
            raise reading.error(
                "the matrix's rows and columns have different labels. "
                "For an incidence matrix, pass --bipartite"
            )
        top = [named[str(label)] for label in top]
    return Rows([left[at] for at in rows.tolist()], [top[at] for at in columns.tolist()], left, values=values)


def _of_array(array: Any, reading: Reading) -> Rows:
    if array.dtype.names and array.ndim == 1:
        return _of_table(array.dtype.names, lambda at, rows: array[array.dtype.names[at]][:rows], reading)
    columns = edge_columns(array, reading)
    if columns is None:
        return _of_matrix(array, reading)
    chosen = _of_table([""] * len(columns), lambda at, rows: columns[at][:rows], reading)
    return chosen if len(columns) > 2 else chosen._replace(rivals=None)


def _of_pandas(frame: Any, reading: Reading) -> Rows:
    """Its index may be the left margin of a matrix. A cross table is one whatever its cells."""
    names, index = list(frame.columns), frame.index
    is_numeric = all(kind.kind in "biuf" for kind in frame.dtypes)
    if (
        is_numeric
        and len(names) > 1
        and not reading.options.columns
        and not names_the_ends(list(map(str, names)))
    ):
        cells = frame.iloc[:SAMPLE_ROWS, :SAMPLE_ROWS].to_numpy(float, na_value=0)
        is_square = len(index) == len(names) and set(index) == set(names)
        is_cross = bool(index.name and frame.columns.name)
        is_labelled = is_square and (
            type(index).__name__ != "RangeIndex" and (len(names) > 2 or index.dtype.kind != "i")
        )
        if is_labelled or is_cross or is_matrix(cells, len(frame) <= SAMPLE_ROWS):
            unlabelled = type(index).__name__ == "RangeIndex" and reading.options.kind != "bipartite"
            return _of_matrix(
                frame.to_numpy(float, na_value=0), reading, names if unlabelled else list(index), names
            )
    return _of_frame(names, lambda at, rows: frame.iloc[:rows, at], reading)


def _of_frame(names: Sequence[Any], column: _Getter, reading: Reading) -> Rows:
    """A table with a header, which may be a matrix as a file's may."""
    titles, count = list(map(str, names)), min(SAMPLE_ROWS, max(5, _SAMPLE_CELLS // max(len(names), 1)))
    if len(names) > 2 and not reading.options.columns and not names_the_ends(titles):
        sample = list(zip(*(cells_of(_plain(column(at, count))) for at in range(len(names))), strict=True))
        margins = find_matrix([titles, *sample], len(sample) < count)
        if margins and margins.top:
            top = names[margins.left :]
            cells = np.column_stack(
                [np.asarray(column(at, None), float) for at in range(margins.left, len(names))]
            )
            unlabelled = list(range(len(cells))) if reading.options.kind == "bipartite" else top
            return _of_matrix(cells, reading, _plain(column(0, None)) if margins.left else unlabelled, top)
    return _of_table(titles, column, reading)


def _of_table(names: Sequence[str], column: _Getter, reading: Reading) -> Rows:
    if len(names) < 2:
        raise reading.error("a table of edges needs two columns")
    seen = [at < WEIGHED_COLUMNS or name.casefold() == "label" for at, name in enumerate(names)]
    sample = [
        cells_of(_plain(column(at, SAMPLE_ROWS))) if is_seen else repeat("")
        for at, is_seen in enumerate(seen)
    ]
    source, target, places, rivals = choose_columns(names, list(zip(*sample, strict=False)), reading)
    titles = (names[source], names[target]) if names[source] and names[target] else ()
    values = {field: _plain(column(at, None)) for field, at in places.items()}
    return Rows(
        _plain(column(source, None)),
        _plain(column(target, None)),
        values=values,
        rivals=rivals,
        titles=titles,
    )


def _plain(column: Any) -> Column:
    """Any library's column as an Arrow array, or as a list if it holds Python objects."""
    if not isinstance(column, pa.Array | pa.ChunkedArray):
        if not hasattr(column, "dtype") or column.dtype == np.dtype(object):
            return list(column)
        try:
            column = pa.array(column, from_pandas=True)
        except pa.ArrowException:
            return list(column)
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return one_chunk(column) if isinstance(column, pa.ChunkedArray) else column


def _of_mapping(graph: Mapping[Any, Any], reading: Reading) -> Rows:
    """Columns by name, neighbours by node, or values by edge."""
    keys, values = list(graph), list(graph.values())
    if all(isinstance(key, str) for key in keys) and (reading.options.columns or names_the_ends(keys[:100])):
        if not all(map(_is_list, values)) or len(set(map(len, values))) > 1:
            raise reading.error("its columns must be lists of one length")
        return _of_table(keys, lambda at, rows: values[at][:rows], reading)
    members = (member for value in values if _is_list(value) for member in value)
    if all(isinstance(key, tuple | frozenset) and len(key) in (2, 3) for key in keys) and not any(
        isinstance(member, tuple) for member in members
    ):
        return _of_items(
            [(*list(key)[:2], value) for key, value in graph.items()], reading, may_be_matrix=False
        )
    if not all(map(_is_list, values)):
        raise reading.error("a dict must give each node a list of its neighbours")
    edges = [
        (node, other, others[other] if isinstance(others, Mapping) else None)
        for node, others in graph.items()
        for other in others
    ]
    return _of_items(edges, reading, may_be_matrix=False)._replace(nodes=keys)


def _is_list(value: object) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes)


def _of_items(items: Any, reading: Reading, may_be_matrix: bool = True) -> Rows:
    """Pairs, which a weight or a dict of attributes may follow. Or records, or the rows of a matrix."""
    try:
        rows = list(items)
        kinds, widths = set(map(type, rows)), set(map(len, rows))
        if any(issubclass(kind, str | bytes) for kind in kinds) or min(widths, default=2) < 2:
            raise TypeError
    except TypeError:
        raise reading.error("it cannot be taken as a graph: its items are not pairs") from None
    if rows and all(issubclass(kind, Mapping) for kind in kinds):
        names = list(rows[0])
        return _of_table(
            list(map(str, names)), lambda at, count: [row.get(names[at]) for row in rows[:count]], reading
        )
    options, width = reading.options, max(widths, default=2)
    if not rows:
        return Rows([], [])
    if width > 2 and all(len(row) == 2 or isinstance(list(row)[-1], Mapping) for row in rows):
        attributes: list[Any] = [list(row)[-1] if len(row) > 2 else {} for row in rows]
        values = {field: [one.get(name) for one in attributes] for field, name in options.values.items()}
        ends = _of_items(
            [list(row)[:2] for row in rows],
            replace(reading, options=replace(options, weight=None, time=None)),
        )
        return ends._replace(values=values)
    if len(widths) > 1:
        raise reading.error(
            "its items are not pairs, and differ in length. Give lists of neighbours as a dict"
        )
    is_grid = (
        may_be_matrix
        and width > 2
        and not options.columns
        and all(isinstance(cell, Real) for cell in rows[0])
    )
    if is_grid and list in kinds and all(isinstance(cell, Real) for row in rows for cell in row):
        grid = np.array(rows)
        if width > 4 or is_matrix(grid):
            return _of_array(grid, reading)
    if width > 3 and not (options.columns or options.values):
        raise reading.error(
            f"its items are not pairs, but have {width} parts. Say which are the ids with --columns"
        )
    columns, names = _columns(rows, width), getattr(rows[0], "_fields", [""] * width)
    if not any(names):  # by convention the ids come first, and one value may follow
        asked = {
            field[:-1]: "3" for field, name in options.values.items() if width == 3 and not name.isdigit()
        }
        changes: dict[str, Any] = {"columns": options.columns or ("1", "2"), **asked}
        reading = replace(reading, options=replace(options, **changes))
    return _of_table(names, lambda at, count: columns[at][:count], reading)._replace(rivals=None)


def _columns(rows: list[Any], width: int) -> list[list[Any]]:
    if not {*map(type, rows)} <= {tuple, list}:  # a set has no places
        rows = list(map(list, rows))
    return [[row[at] for row in rows] for at in range(width)]
