"""Count lines: the numbers of nodes and of rows, which contests and many research codes put above the edges.

Such a line is known by its numbers, which must agree with the rows below. So a file that is cut short is
still refused, and a first edge is not taken for a count.
"""

import re
from collections.abc import Sequence
from itertools import takewhile

from mr_bounded.io.read.limits import HEAD_BYTES
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.text import decode
from mr_bounded.io.read.table.fields import filled, is_content, split
from mr_bounded.io.read.table.header import Row, usual_width

_MAX_NUMBERS = 3  # the nodes on each side, and the rows
_LEAST_ROWS = 5  # below these, an edge may pass for a count by chance
_NUMBERS = re.compile(r"\d{1,15}( +\d{1,15})*", re.ASCII)
_NAME_OF_A_COUNT = re.compile(r"\b((nodes|vertices|edges|links)\s*[:=]|[nm]=)", re.IGNORECASE)


def numbers_in(rows: list[Row]) -> list[int]:
    """The numbers in these rows, or none if they hold anything else, or too many to be counts."""
    text = " ".join(re.sub(r"[\s,]+", " ", _NAME_OF_A_COUNT.sub("", _text(row))).strip() for row in rows)
    numbers = list(map(int, text.split())) if _NUMBERS.fullmatch(text) else []
    return numbers if len(numbers) <= _MAX_NUMBERS else []


def _text(row: Row) -> str:
    return " ".join(row.cells[:10])[:200]


def find_count_lines(rows: list[Row], head: bytes, delimiter: str, reading: Reading) -> list[Row]:
    """Those of the first rows that are counts. `rows` are the first of all those in `head`."""
    options, width = reading.options, usual_width(rows[1:])
    least_cells = 2 if options.format == "edgelist" or options.columns else width

    def is_no_edge(row: Row) -> bool:
        is_short = filled(row.cells) < 2 or len(row.cells) < least_cells
        return bool(numbers_in([row])) and (is_short or bool(_NAME_OF_A_COUNT.match(_text(row))))

    short = list(takewhile(is_no_edge, rows[:_MAX_NUMBERS]))
    is_whole = len(head) < HEAD_BYTES // 2
    if short and len(short) < len(rows) and (counts := numbers_in(short)):
        if options.header or not is_whole:
            return short
        below = _rows_below(short[-1], head, delimiter)
        if _agree(counts, below):
            return short
        if options.skip_bad_rows or len({filled(row.cells) for row in below}) > 1:
            return []  # they are rows like any other, and may be bad ones
        raise reading.error(
            f"{shown(' '.join(map(str, counts)))} is shorter than an edge, and does not count the "
            f"{len(below):,} rows that follow, so the file may be cut short. Pass --header if it counts "
            "something else, or --format adjlist for an adjacency list",
            short[0].line,
        )

    # The first row could be an edge. It is n m only if m is beyond all the nodes.
    counts = numbers_in(rows[:1])
    if options.header is not None or len(rows) <= _LEAST_ROWS or not _are_past_the_ids(counts, rows[1:]):
        return []
    below = _rows_below(rows[0], head, delimiter)
    fits = counts[-1] == len(below) if is_whole else len(counts) == 2 and counts[1] > len(below)
    if not (fits and _are_past_the_ids(counts, below)):
        return []
    reading.warn(
        f"line {rows[0].line} is read as the numbers of nodes and of rows. "
        "Pass --header to confirm that, or --no-header if it is an edge"
    )
    return rows[:1]


def check_counts(counts: tuple[int, ...], are_an_edge: bool, reading: Reading) -> None:
    """Once a file has been read, warn if its number of rows belies what was made of its first numbers."""
    rows = reading.rows_seen()
    if are_an_edge and rows > 2 * _LEAST_ROWS and rows - 1 in counts:
        reading.warn(
            f"its first row is read as an edge, but {rows - 1} is also the number of rows below it. "
            "Pass --header if it is a count, or --no-header if not"
        )
    elif not are_an_edge and not _counts_these(counts, rows):
        reading.warn(
            f"it starts with the count {max(counts)}, but has {rows:,} rows, so it may be cut short. "
            "If that counts something else, pass --header"
        )


def _rows_below(row: Row, head: bytes, delimiter: str) -> list[Row]:
    lines = enumerate(map(decode, head.splitlines()[row.line :]), row.line + 1)
    return [
        Row(at, split(line, delimiter) or [line])
        for at, line in lines
        if is_content(line) and line.strip(' \t,;|"')
    ]


def _agree(counts: list[int], below: list[Row]) -> bool:
    """Whether one number is that of the rows, or a single number is that of the nodes."""
    has_header = not any(cell.isdigit() for cell in below[0].cells)
    tables = [below, below[1:]] if has_header else [below]
    if len(counts) == 1 and any(counts[0] in (len(_ids(rows)), _least_nodes(rows)) for rows in tables):
        return True
    if len(counts) > 1 and len(below) < _LEAST_ROWS:
        return False
    return any(_counts_these(counts, len(rows)) for rows in tables)


def _counts_these(counts: Sequence[int], rows: int) -> bool:
    """A first number that is not the largest counts nodes. Each edge may be written both ways."""
    return rows in (*counts[1:], max(counts), 2 * max(counts))


def _are_past_the_ids(counts: list[int], rows: list[Row]) -> bool:
    return len(counts) > 1 and counts[-1] > max(counts[:-1]) + 1 and max(counts[:-1]) >= _least_nodes(rows)


def _ids(rows: list[Row]) -> set[str]:
    return {cell for row in rows for cell in row.cells[:2]}


def _least_nodes(rows: list[Row]) -> int:
    """How many nodes there must be, if they are numbered from 0 or 1."""
    ids = _ids(rows)
    if ids and all(_NUMBERS.fullmatch(one) and " " not in one for one in ids):
        return max(map(int, ids)) + ("0" in ids)
    return len(ids)
