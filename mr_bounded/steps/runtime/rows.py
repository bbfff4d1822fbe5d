"""What enters and leaves the steps, as records: the input's rows, the excluded pairs, and a query's rows."""

from collections.abc import Iterator

import pyarrow as pa

from mr_bounded.base.arrays import one_chunk, table, to_numpy
from mr_bounded.base.ids import ID_COLUMNS
from mr_bounded.graph.record import Record
from mr_bounded.io.read.edges import Edges
from mr_bounded.steps.runtime.plan import Plan


def of_edges(edges: Edges) -> Iterator[Record]:
    ends = {"source": edges.sources, "target": edges.targets}
    yield Record("edges", ends | edges.values, {"symmetric": edges.symmetric})
    yield Record("declared", {"id": edges.isolated})


def of_excluded(pairs: Edges) -> Iterator[Record]:
    """The pairs of `--exclude` enter Step 1 beside the graph's rows."""
    yield Record("exclusions", {"source": pairs.sources, "target": pairs.targets})


def of_file(plan: Plan, uri: str, edges: Edges) -> Iterator[Record]:
    """Rows that a task has read from one of the user's files."""
    return of_excluded(edges) if uri in plan.exclusion_files else of_edges(edges)


def as_edges(record: Record) -> Edges:
    if record.kind == "declared":
        return Edges(record["id"][:0], record["id"][:0], record["id"])
    (_, sources), (_, targets), *values = record.columns.items()
    return Edges(sources, targets, sources[:0], record.facts.get("symmetric", False)).carrying(dict(values))


def of_table(rows: pa.Table) -> Record:
    columns = {}
    for name, kind in zip(rows.column_names, rows.schema.types, strict=True):
        is_numpy = pa.types.is_primitive(kind) and name not in ID_COLUMNS
        columns[name] = to_numpy(rows[name]) if is_numpy else one_chunk(rows[name])
    return Record("result", columns)


def as_table(record: Record) -> pa.Table:
    return table(record.columns)
