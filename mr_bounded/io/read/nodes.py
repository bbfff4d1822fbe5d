"""Lists of nodes, as --nodes and --targets take them: one id a line, or a column of any table.

A line such as `New York` or `Doe, J` is one id. So text is a table only if it shows that it is one: by a
header, or by a separator that the graph's own ids do not hold.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import IO

import pyarrow as pa

from mr_bounded.io.read.edges import id_fault
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.stream.content import peek
from mr_bounded.io.read.stream.text import numbered_lines
from mr_bounded.io.read.table.columns import SAMPLE_ROWS, place_of
from mr_bounded.io.read.table.fields import (
    BLANKS,
    EXCEL_HINT,
    filled,
    has_broken_cells,
    is_content,
    join_broken_cells,
    split,
)
from mr_bounded.io.read.table.header import Row, column_names, find_header, is_value
from mr_bounded.io.read.table.names import is_never_an_end, names_ids
from mr_bounded.io.read.table.separators import likely_delimiters

_WHOLE_LINE = "\n"  # as a delimiter: no line holds it
_TABLE_EXTENSION = re.compile(r"\.(csv|tsv|xlsx)\b[^/]*$", re.IGNORECASE)


def node_place(names: Sequence[str], column: str | None, reading: Reading, width: int = 0) -> int:
    """The column that was asked for, or else the first, unless that is the index that pandas or R adds."""
    if column is not None:
        return (
            names.index(column)
            if column in names
            else place_of("--node-column", column, names, reading, width)
        )
    return next((at for at, name in enumerate(names) if not is_never_an_end(name)), 0)


def nodes_in_parquet(file: IO[bytes], column: str | None, reading: Reading) -> list[str]:
    import pyarrow.parquet as pq

    with reading.refusing_damage("Parquet"):
        table = pq.ParquetFile(file)
        names = table.schema_arrow.names
        ids = table.read([names[node_place(names, column, reading)]]).column(0).drop_null()
        if pa.types.is_floating(ids.type):  # pandas turns integers into floats around a missing value
            ids = ids.cast(pa.int64())
        return list(ids.cast(pa.string()).to_pylist())


def nodes_in_text(
    chunks: Iterable[bytes], column: str | None, an_id: Callable[[], str | None], reading: Reading
) -> list[str]:
    """`an_id` gives one of the graph's ids. Comments and quotes work as in an edge list."""
    head, chunks = peek(iter(chunks))
    lines = numbered_lines(join_broken_cells(chunks) if has_broken_cells(head) else chunks, reading, strip="")
    content: Iterator[tuple[int, str]] = ((number, line) for number, line in lines if is_content(line))
    sample = dict(islice(content, SAMPLE_ROWS))
    delimiter = reading.options.delimiter
    if hint := EXCEL_HINT.fullmatch(sample.get(1, "")):
        delimiter = hint[1]
        del sample[1]
    if not sample:
        return []
    delimiter = delimiter or _delimiter(sample, column, an_id, reading)
    header, body = _header(_rows(sample, delimiter), delimiter, column, reading)
    names = column_names(header, body) if header else []
    place = node_place(names, column, reading, max((len(row.cells) for row in body), default=0))
    if column is None and not header and body:  # a sheet's table may start further right
        place = min(next((at for at, cell in enumerate(row.cells) if cell), len(row.cells)) for row in body)

    ids = []
    for number, line in chain(sample.items(), content):
        cells = _cells(line, delimiter)
        if number > (header.line if header else 0) and place < len(cells) and cells[place]:
            if fault := id_fault([cells[place]]):
                raise reading.error(fault, number)
            ids.append(cells[place])
    return ids


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.strip(" \t") if delimiter == _WHOLE_LINE else line
    return split(line, delimiter) or [line]


def _rows(lines: dict[int, str], delimiter: str) -> list[Row]:
    return [Row(number, cells) for number, line in lines.items() if any(cells := _cells(line, delimiter))]


def _delimiter(
    sample: dict[int, str], column: str | None, an_id: Callable[[], str | None], reading: Reading
) -> str:
    lines = list(sample.values())
    if column is not None and _cells(lines[0], _WHOLE_LINE)[0].casefold() == column.casefold():
        return _WHOLE_LINE
    sign = likely_delimiters(lines)[0]
    rows = _rows(sample, sign)
    if 2 * sum(len(row.cells) > 1 for row in rows) <= len(rows):
        return _WHOLE_LINE
    if column is not None:
        return sign
    header, body = _header(rows, sign, None, reading)
    if sign == BLANKS:  # names hold blanks, so the rows must be numbers, or stand below the name of an id
        is_table = all(is_value(cell) for row in body for cell in row.cells) or (
            header is not None and names_ids(header.cells[0]) and len({len(row.cells) for row in rows}) == 1
        )
    elif header and any(map(names_ids, header.cells)):
        return sign
    else:
        is_prose = (
            sign != "\t" and all(f"{sign} " in line for line in lines) and not body[0].cells[0].isdigit()
        )
        is_regular = len({len(row.cells) for row in body}) == 1
        is_table = sign == "\t" or header is not None or (is_regular and not is_prose and sign != "|")
    return sign if (is_table and sign not in (an_id() or "")) or (is_table and header) else _WHOLE_LINE


def _header(
    rows: list[Row], delimiter: str, column: str | None, reading: Reading
) -> tuple[Row | None, list[Row]]:
    if column is not None and not column.isdigit():
        named = (at for at, row in enumerate(rows[:10]) if column.casefold() in map(str.casefold, row.cells))
        at = next(named, 0)
        return rows[at], rows[at + 1 :]
    header, body = find_header(rows, delimiter, reading.options)
    if header or len(rows) < 2:
        return header, body if header else rows
    # A word such as `user` may be a node. It is a name beside other columns, above numbers, or in a .csv.
    name, below = next(filter(None, rows[0].cells)), [row.cells[0] for row in rows[1:]]
    is_table = filled(rows[0].cells) > 1 or _TABLE_EXTENSION.search(reading.name)
    is_like_the_rest = any(names_ids(cell) for cell in below)
    if names_ids(name) and not is_like_the_rest and (is_table or all(map(str.isdigit, below))):
        return rows[0], rows[1:]
    return None, rows
