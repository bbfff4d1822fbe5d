"""Excel workbooks. The sheet is written out as CSV lines, so it is understood as any other table is."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import chain, islice
from typing import IO, Any

import openpyxl

from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.formats import tables
from mr_bounded.io.read.limits import BLOCK_BYTES, MAX_SHEET_ROWS, MAX_WORKBOOK_BYTES
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.compression import check_expansion
from mr_bounded.io.read.table.columns import SAMPLE_ROWS
from mr_bounded.io.read.table.fields import filled
from mr_bounded.io.read.table.header import Row, usual_width


def read(file: IO[bytes], reading: Reading) -> Iterator[Edges]:
    yield from tables.read(as_csv(file, ("edges", "links"), reading), reading.asking(delimiter=","))
    reading.report.update(format="xlsx", delimiter=None)


def as_csv(file: IO[bytes], titles: tuple[str, ...], reading: Reading) -> Iterator[bytes]:
    """The lines of the sheet with one of these titles, or else of the first that holds a table."""
    with reading.refusing_damage("xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions
        _check_parts(file, reading)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        with_tables = [sheet for sheet in visible if _fills_columns(sheet, 2)]
        named = [sheet for sheet in visible if sheet.title.lower() in titles and _fills_columns(sheet, 1)]
        others = (sheet for sheet in visible if _fills_columns(sheet, 1))
        sheet = next(chain(named, with_tables, others, book.worksheets))
    if len(with_tables) > 1:
        reading.warn(f"only the sheet {shown(sheet.title)} is read. Save any other as a file of its own")
    return _lines(sheet, reading)


def _check_parts(file: IO[bytes], reading: Reading) -> None:
    stored = file.seek(0, 2)
    with zipfile.ZipFile(file) as archive:
        size = sum(part.file_size for part in archive.infolist())  # zipfile reads no more than is declared
        check_expansion(size, stored, reading)
        if size > MAX_WORKBOOK_BYTES:
            raise reading.error(f"it unpacks to more than {MAX_WORKBOOK_BYTES >> 30} GiB. Save it as CSV")
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise reading.error("it is packed in a way that workbooks are not")
            with archive.open(part) as content:
                if b"<!ENTITY" in content.read(BLOCK_BYTES).replace(b"\0", b""):
                    raise reading.error("it declares XML entities, which are refused")


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # the declared size may be wrong
    for values in sheet.iter_rows(values_only=True):
        cells = list(map(_text, values))
        yield cells[: filled(cells)]


def _fills_columns(sheet: Any, count: int) -> bool:
    return any(sum(map(bool, cells)) >= count for cells in islice(_rows(sheet), SAMPLE_ROWS))


def _lines(sheet: Any, reading: Reading) -> Iterator[bytes]:
    """A sheet stores no empty cells at the end of a row, so rows are filled up to the table's width."""
    with reading.refusing_damage("xlsx"):
        rows = _rows(sheet)
        sample = list(islice(rows, SAMPLE_ROWS))
        width, has_notes = _table_width(sample, reading)
        for number, cells in enumerate(chain(sample, rows), 1):
            if number > MAX_SHEET_ROWS:
                raise reading.error(f"the sheet has more than {MAX_SHEET_ROWS:,} rows")
            cells = cells[:width] if has_notes else cells
            is_comment = filled(cells) == 1 and cells[0].startswith(("#", "%"))
            quoted = cells if is_comment else [cell and '"' + cell.replace('"', '""') + '"' for cell in cells]
            yield (",".join(quoted) + "," * (width - len(cells)) + "\n").encode("utf-8", "surrogatepass")


def _table_width(sample: list[list[str]], reading: Reading) -> tuple[int, bool]:
    """The columns of the header or of most rows, and whether any cell to the right of those is just a note.

    If such a cell is a node, the sheet may be an adjacency list, and nothing is dropped.
    """
    rows = [cells for cells in sample if sum(map(bool, cells)) > 1]
    if not rows:
        return 0, False
    width = usual_width([Row(0, cells) for cells in rows])
    while width < len(rows[0]) and rows[0][width]:
        width += 1
    nodes = {cell for cells in rows for cell in cells[:2] if cell}
    options = reading.options
    is_list = options.format or any(cells[width] in nodes for cells in rows if len(cells) > width)
    is_asked = any(
        name.isdigit() and int(name) > width for name in [*(options.columns or ()), *options.other_columns]
    )
    return width, not (is_list or is_asked)


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    if isinstance(value, date | time | timedelta):
        return str(value).removesuffix(" 00:00:00")
    return re.sub(r"\r\n|\r|\n", "\0", str(value).strip(" \t"))  # as `join_broken_cells` does
