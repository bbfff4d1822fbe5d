"""Matrices, arrays and DataFrames."""

from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import one_chunk, to_arrow
from mr_bounded.io.read.arrays import cells_of_matrix, edge_columns
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.table.columns import SAMPLE_ROWS, cells_of, choose_columns, sampled_places
from mr_bounded.io.read.table.matrix import find_matrix, is_matrix
from mr_bounded.io.read.table.names import names_the_ends
from mr_bounded.io.read.values import Column
from mr_bounded.io.shapes.edge_columns import EdgeColumns

_Getter: TypeAlias = Callable[[int, int | None], Any]  # the first rows of a column, or all of it
_SAMPLE_CELLS = 100_000


def of_matrix(
    matrix: Any, reading: Reading, left: Column | None = None, top: Column | None = None
) -> EdgeColumns:
    """`left` and `top` are the labels of its rows and columns, if it has any."""
    rows, columns, weights = cells_of_matrix(matrix, reading)
    values = {field: to_arrow(column) for field, column in weights.items()}
    if left is None or top is None:
        return EdgeColumns(
            to_arrow(rows), to_arrow(columns), to_arrow(np.arange(matrix.shape[0])), values=values
        )
    left, top = (labels.to_pylist() if isinstance(labels, pa.Array) else labels for labels in (left, top))
    if reading.options.kind != "bipartite":
        named = {str(label): label for label in left}  # a file's header turns numbers into text
        if len(named) < len(left) or named.keys() != set(map(str, top)):
            raise reading.error(
                "the matrix's rows and columns have different labels. "
                "For an incidence matrix, pass --bipartite"
            )
        top = [named[str(label)] for label in top]
    return EdgeColumns(
        [left[at] for at in rows.tolist()], [top[at] for at in columns.tolist()], left, values=values
    )


def of_array(array: Any, reading: Reading) -> EdgeColumns:
    if array.dtype.names and array.ndim == 1:
        return of_table(array.dtype.names, lambda at, rows: array[array.dtype.names[at]][:rows], reading)
    columns = edge_columns(array, reading)
    if columns is None:
        return of_matrix(array, reading)
    chosen = of_table([""] * len(columns), lambda at, rows: columns[at][:rows], reading)
    return chosen if len(columns) > 2 else chosen._replace(alternative=None)


def of_pandas(frame: Any, reading: Reading) -> EdgeColumns:
    """Its index may be the left margin of a matrix. If not, its named levels are further columns."""
    names, index = list(frame.columns), frame.index
    has_labels = type(index).__name__ != "RangeIndex"
    if not reading.options.columns and _is_pandas_matrix(frame, has_labels):
        left = list(index) if has_labels or reading.options.kind == "bipartite" else names
        return of_matrix(frame.to_numpy(float, na_value=0), reading, left, names)
    columns = [(name, frame.iloc[:, at]) for at, name in enumerate(names)]
    levels = [(name, index.get_level_values(at).to_series()) for at, name in enumerate(index.names) if name]
    columns = levels + columns if len(columns) < 2 else columns + levels
    return of_frame([name for name, _ in columns], lambda at, rows: columns[at][1].iloc[:rows], reading)


def _is_pandas_matrix(frame: Any, has_labels: bool) -> bool:
    """By its labels, or by its cells. A cross table is one whatever its cells."""
    names, index = list(frame.columns), frame.index
    if (
        len(names) < 2
        or names_the_ends([*map(str, names)])
        or any(t.kind not in "biuf" for t in frame.dtypes)
    ):
        return False
    is_square = len(index) == len(names) and set(index) == set(names)
    if (is_square and has_labels and (len(names) > 2 or index.dtype.kind != "i")) or (
        index.name and frame.columns.name
    ):
        return True
    return is_matrix(
        frame.iloc[:SAMPLE_ROWS, :SAMPLE_ROWS].to_numpy(float, na_value=0), len(frame) <= SAMPLE_ROWS
    )


def of_frame(names: Sequence[Any], column: _Getter, reading: Reading) -> EdgeColumns:
    """A table with a header, which may be a matrix as a file's may."""
    titles, count = list(map(str, names)), min(SAMPLE_ROWS, max(5, _SAMPLE_CELLS // max(len(names), 1)))
    if len(names) > 2 and not reading.options.columns and not names_the_ends(titles):
        sample = list(
            zip(*(cells_of(plain_column(column(at, count))) for at in range(len(names))), strict=True)
        )
        margins = find_matrix([titles, *sample], len(sample) < count)
        if margins and margins.top:
            top = names[margins.left :]
            cells = np.column_stack(
                [np.asarray(column(at, None), float) for at in range(margins.left, len(names))]
            )
            unlabelled = list(range(len(cells))) if reading.options.kind == "bipartite" else top
            return of_matrix(
                cells, reading, plain_column(column(0, None)) if margins.left else unlabelled, top
            )
    return of_table(titles, column, reading)


def of_table(names: Sequence[str], column: _Getter, reading: Reading) -> EdgeColumns:
    if len(names) < 2:
        raise reading.error("a table of edges needs two columns")
    seen = set(sampled_places(names))
    sample = [
        cells_of(plain_column(column(at, SAMPLE_ROWS))) if at in seen else repeat("")
        for at in range(len(names))
    ]
    source, target, places, alternative, filters = choose_columns(
        names, list(zip(*sample, strict=False)), reading
    )
    titles = (names[source], names[target]) if names[source] and names[target] else ()
    values = {field: plain_column(column(at, None)) for field, at in places.items()}
    return EdgeColumns(
        plain_column(column(source, None)),
        plain_column(column(target, None)),
        values=values,
        alternative=alternative,
        titles=titles,
        tested=[(condition, plain_column(column(at, None))) for condition, at in filters],
    )


def plain_column(column: Any) -> Column:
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
