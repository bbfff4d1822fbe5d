"""Finding the title and the header above the rows of a table."""

import re
from collections import Counter
from typing import NamedTuple

from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.table.fields import BLANKS, filled
from mr_bounded.io.read.table.names import are_header_words, header_twins, names_the_ends

_MAX_TITLE_ROWS = 10
_MAX_NAME_LENGTH = 200
# Numbers in any spelling, dates and times, and the words that stand in for a missing one.
_VALUE = re.compile(r"[-+.(]*\d[-+\d.,:/ eETZ%)]*|[-+]?inf|n/?a|nan|null|none|\\N|-|\?", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell))


def _is_value_or_flag(cell: str) -> bool:
    return is_value(cell) or cell.lower() in ("true", "false")


def usual_width(rows: list[Row]) -> int:
    """The most common number of fields, among rows that could be edges."""
    widths = Counter(len(row.cells) for row in rows if filled(row.cells) > 1)
    return max(widths, key=widths.__getitem__, default=2)


def find_header(rows: list[Row], delimiter: str, options: ReadOptions) -> tuple[Row | None, list[Row]]:
    """The header, if any, and the rows below it. Only rows that cannot be data are dropped as a title."""
    if options.header is False:
        return None, rows
    width = usual_width(rows[1:] or rows)
    for at, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        body = rows[at + 1 :]
        below_title = all(_is_title(above, row, width, body) for above in rows[:at])
        fits = filled(row.cells) > 1 and (len(row.cells) >= width - 1 and filled(row.cells) <= width)
        # Split at blanks, the title `Mail from A to B` has the words of a header but not its width.
        named = _is_named(row, options) and (fits or delimiter != BLANKS)
        if below_title and (named or (fits and _is_header(row, body))):
            # A title can pass for a header, so a real one right below it wins.
            outranked = body and _is_named(body[0], options) and not names_the_ends(row.cells)
            if outranked and _is_title(row, body[0], width, body[1:]):
                continue
            return row, body
        if at and below_title and fits and _all_integers([row, *body]):
            return (rows[at - 1] if options.header and len(rows[at - 1].cells) >= width else None), rows[at:]
    if options.header:
        at = next((at for at, row in enumerate(rows) if filled(row.cells) > 1), 0)
        if at and not may_name_columns(rows[at:]):  # the user meant the line above it
            return None, rows[at:]
        return rows[at], rows[at + 1 :]
    return None, rows


def may_name_columns(rows: list[Row]) -> bool:
    """Whether the first row has no number, and no cell that recurs below."""
    cells = set(filter(None, rows[0].cells))
    return not any(map(is_value, cells)) and all(cells.isdisjoint(row.cells) for row in rows[1:])


def column_names(header: Row, body: list[Row]) -> list[str]:
    names = [cell.encode("utf-8", "replace").decode().strip() for cell in header.cells]
    firsts = [row.cells[0] for row in body if len(row.cells) == len(names) + 1]
    # R's write.table numbers the rows and gives that column no name.
    numbered = body and firsts == [str(number) for number in range(1, len(body) + 1)]
    return ["", *names] if numbered and all(row.cells[-1] for row in body) else names


def _all_integers(rows: list[Row]) -> bool:
    """Whether the rows start with integer ids. A few others may be a footer, or broken."""
    return sum(all(map(str.isdigit, row.cells[:2])) for row in rows) > 0.9 * len(rows)


def _is_title(row: Row, top: Row, width: int, body: list[Row]) -> bool:
    if not any(map(str.isalpha, "".join(row.cells))) or row.cells[0].isdigit():
        return False
    if not 1 < filled(row.cells) <= width or len(row.cells) < width or (row.cells[0] and not row.cells[1]):
        return True
    # It has the shape of an edge, so it must stand apart: above integers, or above a gap and a header.
    if _all_integers(body):
        return names_the_ends(top.cells) or not any(map(str.isdigit, row.cells[:2]))
    return names_the_ends(top.cells) and top.line > row.line + 1


def _is_named(row: Row, options: ReadOptions) -> bool:
    """Whether the row has the usual names of the ends, or the names that the options ask for."""
    cells = {cell.casefold() for cell in row.cells}
    for asked in (options.columns or options.pairs_like or (), options.other_columns):
        wanted = {name.casefold() for name in asked if not name.isdigit()}
        if wanted and wanted <= cells:
            return True
    return names_the_ends(row.cells)


def _is_header(row: Row, body: list[Row]) -> bool:
    cells = row.cells
    columns = [
        [other.cells[at] for other in body if at < len(other.cells) and other.cells[at]]
        for at in range(min(len(cells), 100))
    ]
    if not cells[0] and filled(cells) > 2 and body and len(columns[0]) == len(body):
        return len(set(columns[0])) == len(body)  # pandas and R leave the row index unnamed
    ids = {cell for column in columns[:2] for cell in column}
    if any(
        cell in ids or len(cell) > _MAX_NAME_LENGTH or (cell[:1].isdigit() and is_value(cell))
        for cell in cells[:2]
    ):
        return False
    for cell, column in zip(cells, columns, strict=False):
        if cell and not _is_value_or_flag(cell) and sum(map(_is_value_or_flag, column)) > 0.9 * len(column):
            return True
    if not body and (len(cells) < 3 or any(map(is_value, cells))):  # alone, `node1 node2` is an edge
        return False
    if are_header_words(cells) and not _look_like(cells[:2], ids):
        return True
    if (twins := header_twins(cells)) is None:
        return False
    return not _look_like([cells[at] for at in twins], {cell for at in twins for cell in columns[at]})


def _look_like(names: list[str], ids: set[str]) -> bool:
    """`node1 node2` is a header above `a b`, but an edge above `node3 node4`."""
    stems = {re.sub(r"\d+$|(?<=.)[A-Z]$|_.$", "", name) for name in names} - set(names)
    alike = any(re.fullmatch(rf"{re.escape(stem)}_?(\d+|.)", one) for stem in stems for one in ids)
    return alike or not ids.isdisjoint(names)
