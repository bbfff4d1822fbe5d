"""Write a stream of tables in the format that a name asks for.

A text result is a header and then rows, and even under gzip the two can be made apart and joined. So the
tasks of a cluster write rows, each to a part of its own, and the client only puts a header before the parts.
"""

import gzip
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import BinaryIO, Self

import pyarrow as pa

from mr_bounded.base.arrays import regrouped
from mr_bounded.io.write.results import with_id_type
from mr_bounded.io.write.staging import is_file_name, mark_success
from mr_bounded.io.write.text import encode, mark_formulas

_PART_BYTES = 256 << 20  # two blocks of HDFS, and few enough files for a shell's glob
_ROW_GROUP = 1 << 20  # Arrow's own default; a row group is in memory as a whole
_WORTH_GZIP = 1 << 14  # rows; each chunk is compressed afresh, and the window is 32 KB


@dataclass(frozen=True)
class TableFormat:
    delimiter: str = "\t"
    gzipped: bool = False
    parquet: bool = False

    @classmethod
    def of(cls, name: str | None) -> Self:
        """By a name's ending. Standard output and the parts of a folder are TSV."""
        name = name.lower() if name and is_file_name(name) else ""
        delimiter = "," if name.removesuffix(".gz").endswith(".csv") else "\t"
        return cls(delimiter, name.endswith(".gz"), name.endswith(".parquet"))

    @property
    def part_ending(self) -> str:
        return ".parquet" * self.parquet

    def write_rows(self, tables: Iterable[pa.Table], schema: pa.Schema, sink: BinaryIO) -> int:
        """Text without a header, or a whole Parquet file. Returns how many bytes that took."""
        if self.parquet:
            return _write_parquet(tables, schema, sink)
        return write_chunks(self.lines(tables), sink)

    def write_with_header(self, chunks: Iterator[bytes], schema: pa.Schema, sink: BinaryIO) -> None:
        """Nothing is written before the first rows are there, so a run that fails early prints no header."""
        first = next(chunks, b"")
        header = self._packed((self.delimiter.join(schema.names) + "\n").encode())
        write_chunks(chain([header, first], chunks), sink)

    def lines(self, tables: Iterable[pa.Table]) -> Iterator[bytes]:
        """The rows as chunks of text, which can be joined in any order."""
        for rows in regrouped(tables, _WORTH_GZIP) if self.gzipped else tables:
            yield self._packed(encode(mark_formulas(rows) if self.delimiter == "," else rows, self.delimiter))

    def _packed(self, text: bytes) -> bytes:
        return gzip.compress(text, compresslevel=1, mtime=0) if self.gzipped else text


def write_result(
    tables: Iterable[pa.Table], schema: pa.Schema, name: str | None, place: Path | BinaryIO
) -> None:
    """As the file or folder that `name` asks for, at a path. Without a name, as TSV to a stream."""
    form = TableFormat.of(name)
    if isinstance(place, Path) and not is_file_name(name or ""):
        write_folder(form.lines(tables), schema.names, place)
        return
    with opened(place) as sink:
        if form.parquet:
            form.write_rows(tables, schema, sink)
        else:
            form.write_with_header(form.lines(tables), schema, sink)


def opened(place: Path | BinaryIO) -> AbstractContextManager[BinaryIO]:
    return place.open("wb") if isinstance(place, Path) else nullcontext(place)


def write_chunks(chunks: Iterable[bytes], sink: BinaryIO) -> int:
    """Returns how many bytes they had."""
    size = 0
    for chunk in chunks:
        left = memoryview(chunk)
        size += len(left)
        while left:  # an unbuffered stream may take only a part
            left = left[sink.write(left) :]
    sink.flush()
    return size


def write_folder(chunks: Iterable[bytes], columns: list[str], folder: Path) -> None:
    """Each chunk is whole lines."""
    folder.mkdir()
    part = 0
    (folder / "part-00000").touch()
    for chunk in chunks:
        with (folder / f"part-{part:05d}").open("ab") as sink:
            sink.write(chunk)
            part += sink.tell() >= _PART_BYTES
    mark_success(folder, columns)


def write_sets(sets: dict[str, pa.Table], folder: Path) -> None:
    folder.mkdir()
    for name, rows in sets.items():
        pieces = (pa.Table.from_batches([batch]) for batch in rows.to_batches(_ROW_GROUP))
        write_result(pieces, rows.schema, ".tsv", folder / f"{name}.tsv")
    mark_success(folder, [])


def _write_parquet(tables: Iterable[pa.Table], schema: pa.Schema, sink: BinaryIO) -> int:
    from pyarrow import parquet

    id_type = schema.field("source").type if "source" in schema.names else pa.string()
    counted = _CountingSink(sink)
    with parquet.ParquetWriter(counted, schema, compression="zstd") as writer:
        for rows in regrouped((with_id_type(rows, id_type) for rows in tables), _ROW_GROUP):
            writer.write_table(rows)
    return counted.size


class _CountingSink:
    """A pipe cannot tell how far it has been written."""

    closed = False

    def __init__(self, sink: BinaryIO) -> None:
        self._sink, self.size = sink, 0

    def write(self, data: bytes) -> None:
        self.size += write_chunks([data], self._sink)
