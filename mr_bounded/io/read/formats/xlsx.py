"""Excel workbooks. The sheet is written out as CSV lines, so it is understood as any other table is."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from itertools import islice
from typing import IO, Any

import openpyxl

from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.formats import tables
from mr_bounded.io.read.limits import BLOCK_BYTES, MAX_SHEET_ROWS, MAX_WORKBOOK_BYTES
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.compression import check_expansion
from mr_bounded.io.read.table.fields import filled


def read(file: IO[bytes], reading: Reading) -> Iterator[Edges]:
    with reading.refusing_damage("xlsx"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions
        _check_parts(file, reading)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible" and _is_table(sheet)]
        sheets = sheets or book.worksheets[:1]
        sheet = next((sheet for sheet in sheets if sheet.title.lower() in ("edges", "links")), sheets[0])
    if len(sheets) > 1:
        reading.warn(f"only the sheet {shown(sheet.title)} is read. Save any other as a file of its own")
    yield from tables.read(_lines(sheet, reading), reading.asking(delimiter=","))
    reading.report.update(format="xlsx", delimiter=None)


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


def _is_table(sheet: Any) -> bool:
    return any(sum(map(bool, cells)) > 1 for cells in islice(_rows(sheet), 1000))


def _lines(sheet: Any, reading: Reading) -> Iterator[bytes]:
    width = 0  # a sheet stores no empty cells at the end of a row, so the first rows set the width
    with reading.refusing_damage("xlsx"):
        for number, cells in enumerate(_rows(sheet), 1):
            if number > MAX_SHEET_ROWS:
                raise reading.error(f"the sheet has more than {MAX_SHEET_ROWS:,} rows")
            width = max(width, len(cells)) if number <= 20 else width
            is_comment = len(cells) == 1 and cells[0].startswith(("#", "%"))
            quoted = cells if is_comment else [cell and '"' + cell.replace('"', '""') + '"' for cell in cells]
            yield (",".join(quoted) + "," * (width - len(cells)) + "\n").encode("utf-8", "surrogatepass")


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
