"""Python's own containers: dicts, and anything that yields pairs."""

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.table.columns import SAMPLED_COLUMNS, cells_of
from mr_bounded.io.read.table.matrix import is_matrix
from mr_bounded.io.read.table.names import names_the_ends
from mr_bounded.io.shapes.edge_columns import EdgeColumns, columns_of
from mr_bounded.io.shapes.tables import of_array, of_table


def of_mapping(graph: Mapping[Any, Any], reading: Reading) -> EdgeColumns:
    """Columns by name, neighbours by node, or values by edge."""
    keys, values = list(graph), list(graph.values())
    if _are_columns(keys, values, reading):
        if not all(map(_is_list, values)) or len(set(map(len, values))) > 1:
            raise reading.error("its columns must be lists of one length")
        return of_table(keys, lambda at, rows: values[at][:rows], reading)
    members = (member for value in values if _is_list(value) for member in value)
    if all(isinstance(key, tuple | frozenset) and len(key) in (2, 3) for key in keys) and not any(
        isinstance(member, tuple) for member in members
    ):
        return of_items(
            [(*list(key)[:2], value) for key, value in graph.items()], reading, may_be_matrix=False
        )
    if not all(map(_is_list, values)):
        raise reading.error("a dict must give each node a list of its neighbours")
    return _of_neighbours(graph, reading)


def of_series(series: Any, reading: Reading) -> EdgeColumns:
    """Pairs. Or, as `groupby` makes them, lists of neighbours under a named index."""
    items, index = series.to_list(), getattr(series, "index", None)
    are_lists = all(isinstance(item, list | set | np.ndarray) for item in items)
    if items and are_lists and getattr(index, "name", None) and series.index.is_unique:
        if set(map(len, items)) - {2}:
            return _of_neighbours(dict(zip(series.index, items, strict=True)), reading)
        reading.warn("its lists are taken as pairs. If they are each node's neighbours, give them as a dict")
    return of_items(items, reading)


def _of_neighbours(graph: Mapping[Any, Any], reading: Reading) -> EdgeColumns:
    edges = [
        (node, other, others[other] if isinstance(others, Mapping) else None)
        for node, others in graph.items()
        for other in others
    ]
    return of_items(edges, reading, may_be_matrix=False)._replace(nodes=list(graph), alternative="")


def _are_columns(keys: list[Any], values: list[Any], reading: Reading) -> bool:
    """By their names, or as lists of one length that repeat ids, and never name a key as neighbours would."""
    if not all(isinstance(key, str) for key in keys):
        return False
    if reading.options.columns or names_the_ends(keys[:100]):
        return True
    if not 1 < len(keys) <= SAMPLED_COLUMNS or not all(isinstance(value, list) for value in values):
        return False
    if len(set(map(len, values))) > 1 or reading.options.kind == "bipartite":
        return False
    samples = list(map(cells_of, values))
    return any(len(set(cells)) < len(cells) for cells in samples) and all(map(set(keys).isdisjoint, samples))


def _is_list(value: object) -> bool:
    return isinstance(value, Collection) and not isinstance(value, str | bytes)


def of_items(items: Any, reading: Reading, may_be_matrix: bool = True) -> EdgeColumns:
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
        return of_table(
            list(map(str, names)), lambda at, count: [row.get(names[at]) for row in rows[:count]], reading
        )
    options, width = reading.options, max(widths, default=2)
    if not rows:
        return EdgeColumns([], [])
    if width > 2 and all(len(row) == 2 or isinstance(list(row)[-1], Mapping) for row in rows):
        return _with_attributes(rows, reading)
    if len(widths) > 1:
        raise reading.error(
            "its items are not pairs, and differ in length. Give lists of neighbours as a dict"
        )
    is_grid = (
        may_be_matrix
        and width > 2
        and not (options.columns or options.score)
        and not kinds.isdisjoint({list, np.ndarray})
    )
    if is_grid and all(isinstance(cell, Real) for row in rows for cell in row):
        grid = np.array(rows)
        if width > 4 or is_matrix(grid):
            return of_array(grid, reading)
    if width > 3 and not (options.columns or options.other_columns):
        raise reading.error(
            f"its items are not pairs, but have {width} parts. Say which are the ids with --columns"
        )
    columns, names = columns_of(rows, width), getattr(rows[0], "_fields", [""] * width)
    if not any(names):  # by convention the ids come first, and one value may follow
        reading = reading.asking(columns=options.columns or ("1", "2"))
        if width == 3 and len(set(options.other_columns)) == 1 and not options.other_columns[0].isdigit():
            names = ["", "", options.other_columns[0]]
    table = of_table(names, lambda at, count: columns[at][:count], reading)
    is_mixed = type(table.sources[0]) is not type(table.targets[0])  # 1 and "1" are two nodes
    return table._replace(alternative="" if is_mixed else None)


def _with_attributes(rows: list[Any], reading: Reading) -> EdgeColumns:
    """As `edges(data=True)` gives them."""
    attributes: list[Any] = [list(row)[-1] if len(row) > 2 else {} for row in rows]
    ends = of_items([list(row)[:2] for row in rows], reading.without_values())
    return ends.with_attributes(lambda name: [one.get(name) for one in attributes], reading)
