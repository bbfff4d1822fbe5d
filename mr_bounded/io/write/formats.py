"""Write a stream of tables in the format that a name asks for."""

import gzip
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import regrouped
from mr_bounded.io.write.staging import mark_success
from mr_bounded.io.write.text import encode, mark_formulas

_PART_BYTES = 256 << 20
_ROW_GROUP = 1 << 20


def write_stream(
    tables: Iterable[pa.Table], schema: pa.Schema, sink: BinaryIO, delimiter: str = "\t"
) -> None:
    """Nothing is written before the first rows are there, so a run that fails early prints no header."""
    chunks = (encode(mark_formulas(rows) if delimiter == "," else rows, delimiter) for rows in tables)
    first = next(chunks, b"")
    write_chunks(chain([(delimiter.join(schema.names) + "\n").encode(), first], chunks), sink)


def write_chunks(chunks: Iterable[bytes], sink: BinaryIO) -> None:
    for chunk in chunks:
        left = memoryview(chunk)
        while left:  # an unbuffered stream may take only a part
            left = left[sink.write(left) :]
    sink.flush()


def write_file(tables: Iterable[pa.Table], schema: pa.Schema, path: Path, name: str) -> None:
    name = name.lower()
    delimiter = "," if name.removesuffix(".gz").endswith(".csv") else "\t"
    with path.open("wb") as sink:
        if name.endswith(".parquet"):
            _write_parquet(tables, schema, sink)
        elif name.endswith(".gz"):
            with gzip.GzipFile("", "wb", compresslevel=1, fileobj=sink, mtime=0) as packed:
                write_stream(tables, schema, packed, delimiter)  # type: ignore[arg-type]
        else:
            write_stream(tables, schema, sink, delimiter)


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
        write_file(pieces, rows.schema, folder / f"{name}.tsv", ".tsv")
    mark_success(folder, [])


def _write_parquet(tables: Iterable[pa.Table], schema: pa.Schema, sink: BinaryIO) -> None:
    from pyarrow import parquet

    with parquet.ParquetWriter(sink, schema, compression="zstd") as writer:
        for rows in regrouped(map(ids.with_text_ids, tables), _ROW_GROUP):
            writer.write_table(rows)
