"""What enters and leaves the steps, as records: the input's rows, and a query's."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any, BinaryIO

import pyarrow as pa

from mr_bounded.base.arrays import one_chunk, table, to_numpy
from mr_bounded.base.ids import ID_COLUMNS
from mr_bounded.graph.record import Keyed, Record
from mr_bounded.io.read.edges import Edges
from mr_bounded.steps.plumbing.plan import Plan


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
    are_ids = {field.name: field.name in ID_COLUMNS or field.type == pa.string() for field in rows.schema}
    return Record(
        "result", {name: (one_chunk if is_id else to_numpy)(rows[name]) for name, is_id in are_ids.items()}
    )


def as_table(record: Record) -> pa.Table:
    return table(record.columns)


def parse_split(plan: Plan, task_settings: Mapping[str, str], lines: BinaryIO) -> Keyed | None:
    """The records of a streaming task's split of the user's own file, or None if its input is records."""
    reported = task_settings.get("mapreduce_map_input_file", "")
    # Hadoop adds the name node to a URI that the user gave without one.
    by_path = (uri for uri in plan.layouts if uri.split("/", 3)[-1] == reported.split("/", 3)[-1])
    if (uri := reported if reported in plan.layouts else next(by_path, None)) is None:
        return None
    start = int(task_settings["mapreduce_map_input_start"])
    return parse_lines(plan, uri, start, iter(partial(lines.read, 1 << 22), b""))


def parse_lines(plan: Plan, uri: str, start: int, chunks: Iterable[bytes]) -> Keyed:
    from mr_bounded.io.read.splits import SplitLayout, read_split

    report: dict[str, Any] = {"rows": 0, "skipped_rows": 0}
    for edges in read_split(SplitLayout.from_json(plan.layouts[uri]), uri, start, chunks, report):
        yield from ((0, record) for record in of_edges(edges))
    yield 0, Record("tally", facts={f"{name} {uri}": report[name] for name in ("rows", "skipped_rows")})
