"""Parquet tables with a column for each end of an edge."""

from collections.abc import Iterator
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from mr_bounded.io.read.checks import doubt_ends
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.formats.typed import typed_edges
from mr_bounded.io.read.limits import BATCH_ROWS, BLOCK_BYTES
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.compression import check_expansion
from mr_bounded.io.read.table.columns import SAMPLE_ROWS, WEIGHED_COLUMNS, Sample, cells_of, choose_columns
from mr_bounded.io.read.table.matrix import refuse_matrix


def read(file: IO[bytes], reading: Reading) -> Iterator[Edges]:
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
        sample = _sample(table, names, flat) if len(names) > 2 else []
        refuse_matrix(names[:WEIGHED_COLUMNS], [row[:WEIGHED_COLUMNS] for row in sample], reading)
        chosen = choose_columns(names, sample, reading)
        ends, values = (
            [names[at] for at in chosen[:2]],
            {field: names[at] for field, at in chosen.values.items()},
        )
        for name in (*ends, *values.values()):
            if name not in flat:
                raise reading.error(f"the column {shown(name)} is nested or not unique. Pass other --columns")
        reading.report.update(header=True, columns=ends, weights_ignored=len(names) > 2 + len(values))
        yield from doubt_ends(_batches(table, ends, values, reading), chosen.rivals, reading)


def _sample(table: pq.ParquetFile, names: list[str], flat: list[str]) -> Sample:
    seen = [name for name in flat if name in names[:WEIGHED_COLUMNS] or name.casefold() == "label"]
    for batch in table.iter_batches(SAMPLE_ROWS, columns=seen, use_threads=False):
        columns = [cells_of(batch.column(name)) if name in seen else [""] * len(batch) for name in names]
        return list(zip(*columns, strict=True))
    return []


def _batches(
    table: pq.ParquetFile, ends: list[str], extras: dict[str, str], reading: Reading
) -> Iterator[Edges]:
    first = 1
    for batch in table.iter_batches(BATCH_ROWS, columns=list({*ends, *extras.values()}), use_threads=False):
        columns = {name: batch.column(name) for name in ends}
        yield from typed_edges(
            columns, {field: batch.column(name) for field, name in extras.items()}, first, reading
        )
        first += len(batch)
