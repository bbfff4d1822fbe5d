"""The mappers of Step 1 parse their splits of the user's text files, where those lie on a cluster.

The client has detected each file's layout from its head, and put it in the plan. A task is given lines, and
told by Hadoop or Spark which file they are from and where in it they start. Out come records of edges.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, BinaryIO

from mr_bounded.base.errors import InputError
from mr_bounded.graph.record import Keyed
from mr_bounded.io.read.reading import ROW_COUNTS
from mr_bounded.steps.runtime.counters import as_note
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.rows import of_file
from mr_bounded.steps.runtime.stored_files import row_counters

if TYPE_CHECKING:
    from mr_bounded.io.read.splits import SplitLayout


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
    """The records of the split of a text file that begins at byte `start`, and then its counters."""
    from mr_bounded.io.read.splits import HEAD_BYTES, plan_split, read_split

    layout, report = plan.layouts[uri], dict.fromkeys(ROW_COUNTS, 0)
    if layout.like and start == 0:  # the client has seen only the head of a file beside it
        head = b""
        while len(head) < HEAD_BYTES and (chunk := next(chunks, b"")):
            head += chunk
        own = plan_split(re.sub(r"\.(gz|bz2)$", "", uri), head[:HEAD_BYTES], layout.options)
        if not own or _shape(own) != _shape(layout):
            raise InputError(f"{uri} is not laid out like {layout.like}")
        layout, chunks = own, chain([head], chunks)
    for edges in read_split(layout, uri, start, chunks, report):
        yield from ((0, record) for record in of_file(plan, uri, edges))
    yield 0, as_note(row_counters(uri, report))


def _shape(layout: "SplitLayout") -> object:
    """All that decides how a row is read."""
    lines = replace(
        layout.lines, preamble=0, integers=False, alternative="", counts=(), counts_are_an_edge=False
    )
    return lines, layout.report()["encoding"]
