"""Parquet tables with a column for each end of an edge."""

from collections.abc import Iterator
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from mr_bounded.io.read.checks import check_shared_ids
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.formats.typed import typed_edges
from mr_bounded.io.read.limits import BATCH_ROWS, BLOCK_BYTES
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.compression import check_expansion
from mr_bounded.io.read.table.columns import (
    SAMPLE_ROWS,
    SAMPLED_COLUMNS,
    Columns,
    Sample,
    cells_of,
    choose_columns,
    sampled_places,
)
from mr_bounded.io.read.table.matrix import refuse_matrix

MAGIC = b"PAR1"  # at both ends of a file. Before the last stands the footer's length, in four bytes
_USUAL_ID_BYTES = 36  # a UUID


def read(file: IO[bytes], reading: Reading, share: tuple[int, int] = (0, 1)) -> Iterator[Edges]:
    """The file's edges. With the `share` (i, n), only those in the i-th of n runs of its row groups."""
    with reading.refusing_damage("Parquet"):
        stored, metadata = file.seek(0, 2), pq.read_metadata(file)
        schema = metadata.schema.to_arrow_schema()
        names = schema.names
        if len(names) < 2:
            raise reading.error("it has fewer than two columns")
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        check_expansion(
            max(metadata.num_rows, sum(group.total_byte_size for group in groups)), stored, reading
        )
        flat = [
            name
            for name in names
            if names.count(name) == 1 and not pa.types.is_nested(schema.field(name).type)
        ]
        # Text stays a dictionary until its length is known: one long id may fill every row.
        table = pq.ParquetFile(
            file, metadata=metadata, read_dictionary=flat, buffer_size=BLOCK_BYTES, pre_buffer=False
        )
        sample = _sample(table, names, flat)
        refuse_matrix(names[:SAMPLED_COLUMNS], [row[:SAMPLED_COLUMNS] for row in sample], reading)
        chosen = choose_columns(names, sample, reading)
        for name in (names[at] for at in chosen.places if names[at] not in flat):
            raise reading.error(f"the column {shown(name)} is nested or not unique. Pass other --columns")
        reading.report.update(
            header=True,
            columns=[names[at] for at in chosen[:2]],
            weights_ignored=len(names) > 2 + len(chosen.values),
        )
        yield from check_shared_ids(
            _batches(table, names, chosen, share, reading), chosen.alternative, reading
        )


def plan_from_footer(footer: bytes, reading: Reading) -> tuple[int, int]:
    """A file's rows, and roughly the bytes of their ids if those are text. Unknown columns are refused."""
    with reading.refusing_damage("Parquet"):
        metadata = pq.read_metadata(pa.BufferReader(MAGIC + footer))
        names = metadata.schema.to_arrow_schema().names
        if len(names) < 2:
            raise reading.error("it has fewer than two columns")
        chosen = choose_columns(names, [], reading)
        ends = {names[at] for at in chosen[:2]}
        chunks = (
            metadata.row_group(group).column(column)
            for group in range(metadata.num_row_groups)
            for column in range(metadata.num_columns)
        )
        return metadata.num_rows, sum(_text_bytes(chunk) for chunk in chunks if chunk.path_in_schema in ends)


def _text_bytes(chunk: pq.ColumnChunkMetaData) -> int:
    """A dictionary hides the text's size, but the least and the greatest value show how long one is."""
    if chunk.physical_type != "BYTE_ARRAY":
        return 0
    known = chunk.statistics
    length = max(len(known.min_raw), len(known.max_raw)) if known and known.has_min_max else _USUAL_ID_BYTES
    return int(max(chunk.total_uncompressed_size, length * chunk.num_values))


def _sample(table: pq.ParquetFile, names: list[str], flat: list[str]) -> Sample:
    seen = [names[at] for at in sampled_places(names) if names[at] in flat]
    for batch in table.iter_batches(SAMPLE_ROWS, columns=seen, use_threads=False):
        columns = [cells_of(batch.column(name)) if name in seen else [""] * len(batch) for name in names]
        return list(zip(*columns, strict=True))
    return []


def _batches(
    table: pq.ParquetFile, names: list[str], chosen: Columns, share: tuple[int, int], reading: Reading
) -> Iterator[Edges]:
    start, stop = (table.num_row_groups * at // share[1] for at in (share[0], share[0] + 1))
    first = 1 + sum(table.metadata.row_group(at).num_rows for at in range(start))
    wanted = [names[at] for at in chosen.places]
    for batch in (
        table.iter_batches(BATCH_ROWS, range(start, stop), wanted, use_threads=False) if stop > start else ()
    ):
        yield from typed_edges(
            {at: batch.column(names[at]) for at in chosen.places}, names, chosen, first, reading
        )
        first += len(batch)
