"""What a NumPy array or a SciPy matrix means as a graph, whether it comes from a file or from Python."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array
from mr_bounded.io.read.filters import kept_rows
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.table.columns import SAMPLE_ROWS
from mr_bounded.io.read.table.matrix import is_matrix

_MAX_TABLE_WIDTH = 4  # two ids, a weight and a time


class Cells(NamedTuple):
    """A matrix's cells that are not zero."""

    rows: Array
    columns: Array
    values: dict[str, Array]  # their weights, if asked for


def edge_columns(array: Array, reading: Reading) -> list[Array] | None:
    """The columns of an array that lists edges, by row or by column. None if it is a matrix."""
    if array.ndim != 2 or array.shape[1] < 2:
        raise reading.error(f"an array of shape {array.shape} is neither a list of edges nor a matrix")
    rows, width = array.shape
    options, is_numeric = reading.options, array.dtype.kind in "biuf"
    if width == 2 or options.columns:
        return list(array.T)
    if array.dtype == bool or (
        is_numeric and is_matrix(array[:SAMPLE_ROWS, :SAMPLE_ROWS], rows <= SAMPLE_ROWS)
    ):
        return None
    is_flags = (
        is_numeric and options.kind == "bipartite" and rows == 2 and array.min() >= 0 and array.max() <= 1
    )
    if rows == 2 and not is_flags and not (width == 3 and options.values):
        return list(array)
    if is_numeric and (width > _MAX_TABLE_WIDTH or rows == width > 3 or is_flags):
        return None
    if is_numeric and (rows == width or options.kind == "bipartite"):
        raise reading.error(
            f"an array of shape {array.shape} may be a matrix or rows of edges. "
            "Make it a sparse matrix, or pass --columns 1,2"
        )
    return list(array.T)


def cells_of_matrix(matrix: Any, reading: Reading) -> Cells:
    """For a dense or sparse matrix."""
    reading.refuse_values("a matrix", {"weights": "weight"})
    if len(matrix.shape) != 2 or (matrix.shape[0] != matrix.shape[1] and reading.options.kind != "bipartite"):
        raise reading.error(
            f"a matrix of shape {matrix.shape} is not square. For an incidence matrix, pass --bipartite"
        )
    if isinstance(matrix, np.ndarray):
        rows, columns = matrix.nonzero()
        data = matrix[rows, columns]
    else:
        entries = matrix.tocoo()
        rows, columns, data = (part[entries.data != 0] for part in (entries.row, entries.col, entries.data))
    if data.dtype.kind == "f" and np.isnan(data).any():
        raise reading.error("the matrix holds NaN. Write 0 where there is no edge")
    if reading.options.other_columns and data.dtype.kind == "c":
        raise reading.error("complex numbers cannot be weights")
    tested = [(condition, pa.array(data)) for condition in reading.options.conditions]
    if (kept := kept_rows(tested, 1, reading)) is not None:
        rows, columns, data = rows[kept], columns[kept], data[kept]
    reading.report["weights_ignored"] = bool((data != 1).any())
    values = {field: data.astype(np.float64) for field in reading.options.values}
    return Cells(rows.astype(np.int64), columns.astype(np.int64), values)
