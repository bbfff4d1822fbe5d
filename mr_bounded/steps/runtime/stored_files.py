"""The mappers of Step 1 read the user's Parquet files, where those lie on a cluster.

Hadoop and Spark can hand a task only lines of text. So the client writes short lists of the files, and each
list is one task's input. The task fetches its files, and reads them as the client would have.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import NamedTuple

import ujson

from mr_bounded.graph.record import Keyed, Record
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reading import ROW_COUNTS, Reading, Report, new_report
from mr_bounded.steps.runtime.counters import WARNING
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.rows import of_file
from mr_bounded.steps.runtime.task_io import TaskIO

_LEAST_TASK_BYTES = 64 << 20  # some ten million rows, which outweigh the start of a task
_MOST_TASKS = 1000  # roughly; the client uploads a list for each
_MOST_SHARES = 8  # of one file, since the task of each share fetches all of it
_READ_AS = "read as "  # before the JSON of a file's report, in the name of a counter


class Share(NamedTuple):
    """The `number`-th of `shares` runs of a file's row groups."""

    uri: str
    size: int
    number: int = 0
    shares: int = 1


def task_lists(sizes: Mapping[str, int], options: ReadOptions) -> Iterator[Record]:
    """One record for each task. Small files go together, and a large one is shared out."""
    wanted = max(_LEAST_TASK_BYTES, sum(sizes.values()) // _MOST_TASKS)
    tasks, filled = list[list[Share]](), wanted
    for uri, size in sizes.items():
        shares = min(max(1, math.ceil(size / wanted)), _MOST_SHARES)
        for number in range(shares):
            if filled + size > wanted:
                tasks.append([])
                filled = 0
            tasks[-1].append(Share(uri, size, number, shares))
            filled += size
    for task in tasks:
        yield Record("stored_files", facts={"shares": list(map(list, task)), "options": asdict(options)})


def with_stored_files(plan: Plan, records: Keyed, io: TaskIO) -> Keyed:
    """Step 1's input, with the rows of the listed files in place of each list."""
    for key, record in records:
        if record.kind == "stored_files":
            yield from _rows(plan, record, io)
        else:
            yield key, record


def _rows(plan: Plan, listed: Record, io: TaskIO) -> Keyed:
    from mr_bounded.io.read.checks import check_ids
    from mr_bounded.io.read.formats import parquet
    from mr_bounded.io.read.table.columns import NodeTable

    def warn_client(message: str) -> None:
        io.counters[WARNING + message] += 1

    options = ReadOptions(**listed.facts["options"])
    shares = [Share(*share) for share in listed.facts["shares"]]
    with plan.store.fetch({share.uri: share.size for share in shares}) as copies:
        for share, copy in zip(shares, copies, strict=True):
            report = new_report(share.uri) | {"format": "parquet"}
            reading = Reading(share.uri, options, report, on_warning=warn_client)
            try:
                with copy.open("rb") as file:
                    for edges in check_ids(parquet.read(file, reading, share[2:]), reading):
                        reading.count("rows", len(edges.sources))
                        yield from ((0, record) for record in of_file(plan, share.uri, edges))
            except NodeTable as table:
                warn_client(f"left out {table}")
            io.counters.update(row_counters(share.uri, report))
            found = {key: value for key, value in report.items() if key not in ROW_COUNTS}
            io.counters[_READ_AS + ujson.dumps(found)] += 1


def row_counter(key: str, uri: str) -> str:
    """The name of the counter of a file's rows, for one of `ROW_COUNTS`."""
    return f"{key} {uri}"


def row_counters(uri: str, report: Report) -> dict[str, int]:
    return {row_counter(key, uri): report[key] for key in ROW_COUNTS if report.get(key)}


def reports_in(counters: Mapping[str, int]) -> dict[str, Report]:
    """What the tasks found each file to be, without the numbers of its rows."""
    found = (ujson.loads(name.removeprefix(_READ_AS)) for name in counters if name.startswith(_READ_AS))
    return {report["file"]: report for report in found}
