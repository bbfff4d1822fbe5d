"""Step 1's input where it lives on the cluster: a split of the user's own file."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, BinaryIO

from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import Keyed, Record, cut_edges


def parse_split(plan: Plan, task_settings: Mapping[str, str], lines: BinaryIO) -> Keyed | None:
    """The records of a streaming task's input, or None if it is records already."""
    uri = find_uri(plan, task_settings.get("mapreduce_map_input_file", ""))
    if uri is None:
        return None
    start = int(task_settings["mapreduce_map_input_start"])
    return parse_lines(plan, uri, start, iter(partial(lines.read, 1 << 22), b""))


def find_uri(plan: Plan, reported: str) -> str | None:
    """Hadoop adds the name node to a URI that the user gave without one."""
    if reported in plan.layouts:
        return reported
    path = reported.split("/", 3)[-1]
    return next((uri for uri in plan.layouts if uri.split("/", 3)[-1] == path), None)


def parse_lines(plan: Plan, uri: str, start: int, chunks: Iterable[bytes]) -> Keyed:
    from mr_bounded.io.read.splits import SplitLayout, read_split

    report: dict[str, Any] = {"rows": 0, "skipped_rows": 0}
    for edges in read_split(SplitLayout.from_json(plan.layouts[uri]), uri, start, chunks, report):
        for piece in cut_edges(edges):
            yield 0, Record("read", piece)
    yield 0, Record("read", Counter({f"{name} {uri}": report[name] for name in ("rows", "skipped_rows")}))
