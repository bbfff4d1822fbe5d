"""Step 4's input: a few lines that name blocks. The blocks themselves are read from local files."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from typing import TYPE_CHECKING

from mr_bounded.base import ids
from mr_bounded.base.counters import RunCounter
from mr_bounded.graph.record import Keyed, Record
from mr_bounded.graph.sizing import BITMAP_SHARE
from mr_bounded.steps.runtime import files, records
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.task_io import TaskIO

if TYPE_CHECKING:
    import pyarrow as pa

    from mr_bounded.graph.block import Block, Strip
    from mr_bounded.graph.held import Stored
    from mr_bounded.queries.tile import Tile


def list_tasks(blocks: int, both_ways: bool, wanted: int) -> list[Record]:
    """Each holds one block and meets a run of blocks, as long a run as leaves the `wanted` tasks."""
    tiles = blocks**2 if both_ways else blocks * (blocks + 1) // 2
    step = -(-tiles // wanted)
    runs = [
        (j, i, min(i + step, blocks)) for j in range(blocks) for i in range(j * (not both_ways), blocks, step)
    ]
    return [
        Record("task", facts={"held": j, "first": first, "last": last, "number": number, "tasks": len(runs)})
        for number, (j, first, last) in enumerate(runs)
    ]


def open_tasks(tasks: Keyed, io: TaskIO) -> Keyed:
    """Each task with the blocks, once these are known to be whole. The first hands Step 3's notes on."""
    lines, stored = list(files.scan(io.plan.side_data)), TaskIO(io.plan)
    files.take_notes(lines, "group", stored)
    stored.check()
    for key, task in tasks:
        if task.facts["number"] == 0:
            io.notes += stored.notes
            io.counters.update(stored.counters)
            io.counters["lines written"] += task.facts["tasks"]
        yield key, Task(task, lines, io)


class Task:
    def __init__(self, task: Record, lines: Iterable[files.Line], io: TaskIO) -> None:
        self.held, self.passing = task.facts["held"], range(task.facts["first"], task.facts["last"])
        self._io, self._lines = io, defaultdict[int, list[files.Line]](list)
        data = (line for line in lines if line.header["kind"] not in records.NOTES)
        for line in sorted(
            data, key=lambda line: (line.header["facts"].get("strip", -1), line.header["from"])
        ):
            self._lines[line.key].append(line)
        io.counters.update({"tiles": sum(block >= self.held for block in self.passing), "side bytes": 0})

    def passing_strips(self, nodes: pa.Array | None) -> Iterator[Stored] | None:
        """None if no strip has one of the `nodes`, so that the held block need not be read either."""
        strips = (strip for block in self.passing for strip in self.strips(block, nodes))
        if nodes is None:
            return strips
        return chain([first], strips) if (first := next(strips, None)) else None

    def strips(self, block: int, nodes: pa.Array | None = None) -> Iterator[Stored]:
        """Of a strip that has none of the `nodes`, only the names are read."""
        for _, run in groupby(self._lines[block], lambda line: line.header["facts"].get("strip")):
            lines = list(run)
            stored = self._read(line for line in lines if line.header["kind"] == "names")
            if nodes is None or any(
                ids.positions(nodes, names["id"]).max(initial=-1) >= 0 for names in stored["names"]
            ):
                yield stored | self._read(line for line in lines if line.header["kind"] != "names")

    def _read(self, lines: Iterable[files.Line]) -> Stored:
        stored: Stored = defaultdict(list)
        for line in files.read_spans(line.span for line in lines):
            record = records.read(self._io.plan, "group", line)[1]
            stored[record.kind].append(record)
            self._io.counters[RunCounter.SIDE_BYTES] += len(line)
        return stored

    def tiles(self, plan: Plan, block: Block, strips: Iterable[tuple[Strip, int]]) -> Iterator[Tile]:
        from mr_bounded.kernel.count.driver import Effort, Tuning
        from mr_bounded.queries.memo import Memo
        from mr_bounded.queries.tile import Tile

        memo, effort, tuning = Memo(block), Effort(), Tuning(bitmap_bytes=plan.task_memory // BITMAP_SHARE)
        counters: Counter[str] = Counter()
        for strip, shift in strips if len(block) else [(block, 0)]:  # a query still answers "none"
            yield Tile(strip, memo, shift, plan.threads, counters, effort, tuning)
        self._io.counters.update(counters, examined=effort.totals[RunCounter.EXAMINED_WEDGES])
