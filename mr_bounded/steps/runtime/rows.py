"""What enters and leaves the steps, as records: the input's rows, and a query's."""

from collections.abc import Iterator

import pyarrow as pa

from mr_bounded.base.arrays import one_chunk, table, to_numpy
from mr_bounded.base.ids import ID_COLUMNS
from mr_bounded.graph.record import Record
from mr_bounded.io.read.edges import Edges


def of_edges(edges: Edges) -> Iterator[Record]:
    ends = {"source": edges.sources, "target": edges.targets}
    yield Record("edges", ends | edges.values, {"symmetric": edges.symmetric})
    yield Record("declared", {"id": edges.isolated})


def as_edges(record: Record) -> Edges:
    if record.kind == "declared":
        return Edges(record["id"][:0], record["id"][:0], record["id"])
    (_, sources), (_, targets), *values = record.columns.items()
    return Edges(sources, targets, sources[:0], record.facts["symmetric"]).carrying(dict(values))


def of_table(rows: pa.Table) -> Record:
    columns = {}
    for name, kind in zip(rows.column_names, rows.schema.types, strict=True):
        is_numpy = pa.types.is_primitive(kind) and name not in ID_COLUMNS
        columns[name] = to_numpy(rows[name]) if is_numpy else one_chunk(rows[name])
    return Record("result", columns)


def as_table(record: Record) -> pa.Table:
    return table(record.columns)
