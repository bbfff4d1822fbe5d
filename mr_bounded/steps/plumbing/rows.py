"""What enters and leaves the steps, as records: the input's rows, and a query's."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any, BinaryIO

import pyarrow as pa

from mr_bounded.base.arrays import one_chunk, table, to_numpy
from mr_bounded.base.errors import InputError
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


def ascii_path(uri: str) -> str:
    """What is sure to reach a task. Hadoop adds the name node, and a JVM's locale may garble the rest."""
    return re.sub(r"[^ ->@-~]+", "?", uri.split("/", 3)[-1])


def parse_split(plan: Plan, task_settings: Mapping[str, str], lines: BinaryIO) -> Keyed | None:
    """The records of a streaming task's split of the user's own file, or None if its input is records."""
    reported = task_settings.get("mapreduce_map_input_file", "")
    by_path = (uri for uri in plan.layouts if ascii_path(uri) == ascii_path(reported))
    if (uri := reported if reported in plan.layouts else next(by_path, None)) is None:
        return None
    start = int(task_settings["mapreduce_map_input_start"])
    return parse_lines(plan, uri, start, iter(partial(lines.read, 1 << 22), b""))


def parse_lines(plan: Plan, uri: str, start: int, chunks: Iterator[bytes]) -> Keyed:
    from mr_bounded.io.read.splits import HEAD_BYTES, SplitLayout, plan_split, read_split

    about, report = plan.layouts[uri], {"rows": 0, "skipped_rows": 0}
    layout = SplitLayout.from_json(about["layout"])
    if "like" in about and start == 0:  # the client has seen only the head of a file beside it
        head = b""
        while len(head) < HEAD_BYTES and (chunk := next(chunks, b"")):
            head += chunk
        own = plan_split(re.sub(r"\.(gz|bz2)$", "", uri), head[:HEAD_BYTES], about["options"])
        if not own or _shape(own) != _shape(layout):
            raise InputError(f"{uri} is not laid out like {about['like']}")
        layout, chunks = own, chain([head], chunks)
    for edges in read_split(layout, uri, start, chunks, report):
        yield from ((0, record) for record in of_edges(edges))
    yield 0, Record("tally", facts={f"{name} {uri}": report[name] for name in ("rows", "skipped_rows")})


def _shape(layout: Any) -> object:
    """All that decides how a row is read."""
    return replace(layout.lines, preamble=0, integers=False, rivals=""), layout.report()["encoding"]
