"""Adjacency and incidence matrices as text. Without labels, rows and columns count from 1."""

import math
from collections.abc import Iterable, Iterator

from mr_bounded.io.read.edges import Edges, Pending, id_fault
from mr_bounded.io.read.filters import keeps_weight
from mr_bounded.io.read.limits import BATCH_ROWS, MAX_FIELDS
from mr_bounded.io.read.reading import Fault, Reading, shown
from mr_bounded.io.read.stream.text import numbered_lines
from mr_bounded.io.read.table.fields import is_content, split
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.values import parse_value

_ZEROS = ("0", "0.0", "")  # the usual spellings, which need no parsing


def read_rows(blocks: Iterable[bytes], layout: Layout, reading: Reading, first: int) -> Iterator[Edges]:
    """The cells that are not zero. `first` is the number of the first line in `blocks`."""
    assert layout.margins is not None
    has_top, has_left = layout.margins
    reading.refuse_values("a matrix", {"weights": "weight"})
    is_square, pending = reading.options.kind != "bipartite", Pending(reading.options.values)
    if is_square and has_left and not has_top:
        raise reading.error("the matrix has labels for its rows, but none for its columns. Add them")
    rows = _rows(blocks, layout, reading, first)
    top = next(rows, (0, []))[1] if has_top else []
    columns: list[str] = []
    count, unseen = 0, set[str]()
    for count, (line, cells) in enumerate(rows, 1):
        if count == 1:
            size = len(cells) - has_left
            columns = top[has_left and len(top) > size :] if has_top else [str(n + 1) for n in range(size)]
            unseen = set(columns)
            if fault := id_fault(columns) or (
                len(unseen) < len(columns) and "two columns have the same label"
            ):
                raise reading.error(fault)
        if len(cells) != len(columns) + has_left:
            raise reading.error(
                f"the row has {len(cells) - has_left:,} cells, for {len(columns):,} columns", line
            )
        node = (
            cells.pop(0)
            if has_left
            else columns[count - 1]
            if is_square and count <= len(columns)
            else str(count)
        )
        if is_square and node not in unseen:
            raise reading.error(f"the matrix has no column for the row {shown(node)}. {_NOT_SQUARE}", line)
        unseen.discard(node)
        try:
            _add(pending, node, columns, cells, line, reading)
        except Fault as fault:
            reading.bad_row(line, str(fault))
        if len(pending.sources) + len(pending.isolated) >= BATCH_ROWS // 4:
            yield from pending.take()
    if is_square and unseen:
        raise reading.error(
            f"the matrix has {count:,} rows and {len(columns):,} columns, so it may be cut short. "
            + _NOT_SQUARE
        )
    yield from pending.take()


_NOT_SQUARE = "Pass --bipartite for an incidence matrix, or --format edgelist for rows of edges"


def _rows(
    blocks: Iterable[bytes], layout: Layout, reading: Reading, first: int
) -> Iterator[tuple[int, list[str]]]:
    closed = None  # whether a separator follows each row's last cell
    for number, line in numbered_lines(blocks, reading, strip=""):
        if number > layout.preamble and is_content(line) and line.strip(' \t,;|"'):
            cells = split(line, layout.delimiter) if line.count(layout.delimiter) <= MAX_FIELDS else None
            if cells is None:
                raise reading.error(
                    f"the row has an open quote, or over {MAX_FIELDS:,} cells", first + number - 1
                )
            closed = not cells[-1] if closed is None else closed
            yield first + number - 1, cells[:-1] if closed and not cells[-1] else cells


def _add(
    pending: Pending, node: str, columns: list[str], cells: list[str], line: int, reading: Reading
) -> None:
    if fault := id_fault([node]):
        raise Fault(fault)
    filled = [(columns[at], cell) for at, cell in enumerate(cells) if cell not in _ZEROS and _number(cell)]
    if reading.options.where:
        filled = [(column, cell) for column, cell in filled if keeps_weight(cell, line, reading)]
    if pending.values:
        pending.values["weights"] += [parse_value("weights", cell) for _, cell in filled]
    else:
        reading.report["weights_ignored"] |= any(_number(cell) != 1 for _, cell in filled)
    pending.add(node, [column for column, _ in filled])


def _number(cell: str) -> float:
    try:
        if not math.isnan(number := float(cell.replace(",", "."))):
            return number
    except ValueError:
        pass
    raise Fault(f"the cell {shown(cell)} is not a number. Write 0 where there is no edge")
