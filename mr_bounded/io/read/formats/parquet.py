"""Parquet tables with a column for each end of an edge."""

from collections.abc import Iterator
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mr_bounded.base.arrays import Array, to_arrow, to_numpy
from mr_bounded.io.read.edges import Edges, from_arrays
from mr_bounded.io.read.limits import BATCH_ROWS, BLOCK_BYTES, MAX_ID_BYTES
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.compression import check_expansion
from mr_bounded.io.read.table.columns import choose_columns


def read(file: IO[bytes], reading: Reading) -> Iterator[Edges]:
    with reading.refusing_damage("Parquet"):
        stored, metadata = file.seek(0, 2), pq.read_metadata(file)
        schema = metadata.schema.to_arrow_schema()
        names = schema.names
        if len(names) < 2:
            raise reading.error("it has fewer than two columns")
        wanted = [names[at] for at in choose_columns(names, reading)]
        for name in wanted:
            if names.count(name) > 1 or pa.types.is_nested(schema.field(name).type):
                raise reading.error(f"the column {shown(name)} is nested or not unique. Pass other --columns")
        reading.report.update(header=True, columns=wanted, weights_ignored=len(names) > 2)
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        check_expansion(
            max(metadata.num_rows, sum(group.total_byte_size for group in groups)), stored, reading
        )
        # Text stays a dictionary until its length is known: one long id may fill every row.
        table = pq.ParquetFile(
            file, metadata=metadata, read_dictionary=wanted, buffer_size=BLOCK_BYTES, pre_buffer=False
        )
        first = 1
        for batch in table.iter_batches(BATCH_ROWS, columns=wanted, use_threads=False):
            yield from _edges([_ids(batch.column(name), name, reading) for name in wanted], first, reading)
            first += len(batch)


def _ids(column: pa.Array, name: str, reading: Reading) -> pa.Array:
    """A column as int64, or as a dictionary of strings. Nulls stay."""
    try:
        if pa.types.is_dictionary(column.type):
            return pa.DictionaryArray.from_arrays(column.indices, column.dictionary.cast(pa.string()))
        if pa.types.is_floating(column.type):  # pandas turns integers into floats around a missing value
            column = column.cast(pa.int64())
        if pa.types.is_integer(column.type):
            low, high = (bound.as_py() or 0 for bound in pc.min_max(column).values())
            if low >= 0 and high < 2**63:
                return column.cast(pa.int64())
        return column.cast(pa.string()).dictionary_encode()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise reading.error(
            f"the column {shown(name)} holds neither whole numbers nor UTF-8 text. Pick others with --columns"
        ) from None


def _lengths(ids: pa.Array) -> Array:
    """The bytes in each id: 0 for a null, and 1 for any integer."""
    valid = to_numpy(ids.is_valid())
    if not pa.types.is_dictionary(ids.type):
        return valid.astype(np.int32)
    return np.where(valid, to_numpy(pc.binary_length(ids.dictionary).take(ids.indices)), 0)


def _edges(columns: list[pa.Array], first: int, reading: Reading) -> Iterator[Edges]:
    lengths = np.stack([_lengths(ids) for ids in columns])
    good = np.asarray(((lengths > 0) & (lengths <= MAX_ID_BYTES)).all(axis=0))
    if not good.all():
        bad = np.flatnonzero(~good & lengths.any(axis=0))  # a wholly empty row is no fault
        if len(bad) and not reading.options.skip_bad_rows:
            raise reading.error(
                f"in row {first + bad[0]} an id is missing or longer than {MAX_ID_BYTES:,} bytes. "
                "--skip-bad-rows skips such rows"
            )
        reading.count("skipped_rows", len(bad))
        columns = [ids.filter(to_arrow(good)) for ids in columns]
    kind = pa.int64() if all(ids.type == pa.int64() for ids in columns) else pa.string()
    step = 64 * BLOCK_BYTES // int(np.clip(lengths.max(initial=0), 1, MAX_ID_BYTES))
    for at in range(0, len(columns[0]), step):
        yield from_arrays(*(ids[at : at + step].cast(kind) for ids in columns))
