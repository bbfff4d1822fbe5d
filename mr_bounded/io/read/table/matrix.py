"""Telling a matrix from a table of edges."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.table.columns import SAMPLE_ROWS, Sample
from mr_bounded.io.read.table.header import is_value
from mr_bounded.io.read.table.names import are_header_words, named_ends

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
        hollow, symmetric = zeros.diagonal().all(), (corner == corner.T).all()
        # Three columns are usual for edges, so they need two signs.
        if (
            (binary or hollow or (symmetric and rows > 3))
            if width > 3
            else (hollow and (binary or symmetric))
        ):
            return True
    if rows < 3 or (width <= _NARROW and (cells == cells[0]).all(axis=0).any()):
        return False
    # As edges, a fifth of the rows would join node 0 to itself.
    return bool(binary or (zeros.mean() >= 0.4 and zeros[:, :2].all(axis=1).mean() >= 0.2))


def find_matrix(table: Sample, whole: bool) -> Margins | None:
    """The margins of the matrix that starts with these rows, or None if they are no matrix."""
    if len(table) < 2:
        return None
    top, *body = table if any(row[-1] for row in table) else [row[:-1] or row for row in table]
    repeated = {row[0] for row in body} & set(top[1:])
    if len(repeated) > max(2, len(body) / 2) and _has_words(repeated) and _mostly_numbers(body):
        return Margins(True, True)  # whatever else is wrong with it, which reading it will name
    width = len(body[0])
    if len(body[-1]) < width:  # cut short, by the sample or in the file
        body, whole = body[:-1], False
    regular = len(top) in (width, width - 1) and all(len(row) == width for row in body)
    if width < 3 or not regular or named_ends(top) or are_header_words(top[:2]):
        return None

    def fits(rows: Sample) -> bool:
        cells = _numbers(rows)
        return cells is not None and is_matrix(cells, whole)

    left, columns = [row[0] for row in body], top[len(top) - width + 1 :]
    has_top = len(top) < width or not top[0] or _has_words(top[1:])
    same = len(left) > 1 and set(left) <= set(columns)
    if _are_labels(left) and _are_labels(columns) and (has_top or same):
        cells = [[cell or "0" for cell in row[1:]] for row in body]
        if fits(cells) or (same and _has_words(left) and _numbers(cells) is not None):
            return Margins(True, True)
    numbered = all(map(str.isdecimal, top)) and (
        top[0] in ("0", "1") and top[-1] == str(int(top[0]) + width - 1)
    )
    if (has_top or numbered) and len(top) == width and _are_labels(top) and fits(body):
        return Margins(True, False)
    if has_top:
        return None
    if fits([top, *body]):
        return Margins(False, False)
    is_wide = width > _NARROW or width == len(table) + 1 > 4
    has_left = is_wide and _are_labels(left) and fits([row[1:] for row in (top, *body)])
    return Margins(False, True) if has_left else None


def margins_of(table: Sample) -> Margins:
    """For rows that the user says are a matrix: a margin is one with words, or with an empty corner."""
    if len(table) < 2:
        return Margins(False, False)
    has_corner = len(table[0]) < len(table[1]) or not table[0][0]
    return Margins(
        has_corner or _has_words(table[0][1:]), has_corner or _has_words(row[0] for row in table[1:])
    )


def refuse_matrix(names: Sequence[str], rows: Sample, reading: Reading) -> None:
    """For the tables that can only be read as rows of edges."""
    if not reading.options.columns and find_matrix([names, *rows], len(rows) < SAMPLE_ROWS):
        raise reading.error("it looks like a matrix. Save it as CSV or as rows of edges, or pass --columns")


def _are_labels(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _has_words(cells: Iterable[str]) -> bool:
    return _numbers([list(cells)]) is None


def _mostly_numbers(rows: Sample) -> bool:
    cells = [cell for row in rows for cell in row[1:]]
    return 2 * sum(not cell or is_value(cell) for cell in cells) > len(cells)


def _numbers(rows: Sequence[Sequence[str]]) -> Array | None:
    try:
        return np.array([[float(cell.replace(",", ".")) for cell in row] for row in rows])
    except ValueError:
        return None
