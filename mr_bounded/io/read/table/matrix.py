"""Telling a matrix from a table of edges."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.table.columns import SAMPLE_ROWS, Sample
from mr_bounded.io.read.table.names import are_column_words, named_ends

_NARROW = 6  # a table of edges may be this wide, and start with rows that are much alike


class Margins(NamedTuple):
    """Which of a matrix's edges have labels."""

    top: bool
    left: bool


def is_matrix(cells: Array, whole: bool = True) -> bool:
    """Whether these numbers make sense as a matrix, and none as rows of edges. They may be just its top."""
    rows, width = cells.shape
    if width < 3 or rows < 2:
        return False
    zeros = cells == 0
    binary = (zeros | (cells == 1)).all()
    if rows == width or (not whole and rows < width):
        corner = cells[:, :rows]
        signs = int(binary) + int(zeros.diagonal().all()) + int(rows > 3 and (corner == corner.T).all())
        if signs >= (1 if width > 3 else 2) or (
            rows == 3 and zeros.diagonal().all() and (corner == corner.T).all()
        ):
            return True
    if rows < 3 or (width <= _NARROW and (cells == cells[0]).all(axis=0).any()):
        return False
    # As edges, a fifth of the rows would join node 0 to itself.
    return bool(binary or (zeros.mean() >= 0.4 and zeros[:, :2].all(axis=1).mean() >= 0.2))


def find_matrix(table: Sample, whole: bool, declared: bool = False) -> Margins | None:
    """The margins of the matrix that starts with these rows, or None if they are no matrix."""
    if len(table) < 2:
        return Margins(False, False) if declared else None
    top, *body = table
    width = len(body[0])
    if len(body[-1]) < width:  # cut short, by the sample or in the file
        body, whole = body[:-1], False
    regular = len(top) in (width, width - 1) and all(len(row) == width for row in body)
    if not declared and (width < 3 or not regular or named_ends(top) or are_column_words(top[:2])):
        return None
    body = [row for row in body if len(row) == width]
    left, columns = [row[0] for row in body], top[len(top) - width + 1 :]
    has_left = all(left) and len(set(left)) == len(left)
    has_corner = len(top) < width or not top[0]
    counts = any(list(top) == [str(first + n) for n in range(width)] for first in (0, 1))
    has_top = has_corner or _numbers([top[1:]]) is None
    same_labels = len(left) > 1 and set(left) <= set(columns)
    if declared:
        has_words = _numbers([left]) is None
        return Margins(
            has_top or (has_words and same_labels), has_corner or has_words or (has_top and same_labels)
        )

    def fits(rows: Sample) -> bool:
        cells = _numbers(rows)
        return cells is not None and is_matrix(cells, whole)

    if has_left and all(columns) and len(set(columns)) == len(columns) and (has_top or same_labels):
        cells = [[cell or "0" for cell in row[1:]] for row in body]
        if fits(cells) or (same_labels and _numbers([left]) is None and _numbers(cells) is not None):
            return Margins(True, True)
    if len(top) < width:
        return None
    if has_top or counts:
        if len(set(top)) == width and all(top) and fits(body):
            return Margins(True, False)
        if has_top:
            return None
    if fits([top, *body]):
        return Margins(False, False)
    return (
        Margins(False, True) if has_left and width > 4 and fits([row[1:] for row in (top, *body)]) else None
    )


def refuse_matrix(names: Sequence[str], rows: Sample, reading: Reading) -> None:
    """For the tables that can only be read as rows of edges."""
    if not reading.options.columns and find_matrix([names, *rows], len(rows) < SAMPLE_ROWS):
        raise reading.error("it looks like a matrix. Save it as CSV or as rows of edges, or pass --columns")


def _numbers(rows: Sequence[Sequence[str]]) -> Array | None:
    try:
        return np.array([[float(cell.replace(",", ".")) for cell in row] for row in rows])
    except ValueError:
        return None
