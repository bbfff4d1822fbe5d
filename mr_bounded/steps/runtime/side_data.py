"""How a counting task reads Step 3's blocks, which reach it as side data and not through a shuffle.

It fetches a block's files only when it comes to that block, and lets go of them afterwards. So no task waits
for the whole graph, and no disk has to hold it. Within a file, the headers tell where each strip lies.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from mr_bounded import graph
from mr_bounded.base import ids
from mr_bounded.base.counters import Counters, RunCounter
from mr_bounded.base.threads import stream
from mr_bounded.graph.record import Record
from mr_bounded.graph.sizing import BITMAP_SHARE
from mr_bounded.graph.stored import StoredStrip
from mr_bounded.steps.runtime import files, records
from mr_bounded.steps.runtime.files import Line
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.task_io import TaskIO

if TYPE_CHECKING:
    from mr_bounded.graph.block import Strip
    from mr_bounded.queries.tile import Tile

# Gives local files that hold the lines of these blocks, and perhaps of others, in any order.
OpenBlocks = Callable[[range], AbstractContextManager[Sequence[Path]]]


def fetcher(plan: Plan) -> OpenBlocks:
    """For blocks that are files in the plan's store."""

    def open_blocks(blocks: range) -> AbstractContextManager[Sequence[Path]]:
        sizes = {uri: size for block in blocks for uri, size in plan.block_files.get(block, {}).items()}
        return plan.store.fetch(sizes)

    return open_blocks


class SideData:
    def __init__(self, open_blocks: OpenBlocks, io: TaskIO) -> None:
        self._open_blocks, self._io, self._plan = open_blocks, io, io.plan
        self._open: dict[int, list[Line]] = {}  # the lines of each block whose files are at hand
        io.counters[RunCounter.SIDE_BYTES] += 0

    @contextmanager
    def opened(self, blocks: range) -> Iterator[list[Line]]:
        """The lines of these blocks, in order. Meanwhile their files stay, to be read again for nothing."""
        missing = [block for block in blocks if block not in self._open]
        wanted = range(missing[0], missing[-1] + 1) if missing else range(0)
        with self._open_blocks(wanted) if wanted else nullcontext(()) as paths:
            found = defaultdict(list)
            for line in sorted(files.scan(map(str, paths)), key=_place_in_block):
                if line.header["kind"] not in records.NOTES:
                    found[line.key].append(line)
            self._open |= {block: found[block] for block in missing}
            try:
                yield [line for block in blocks for line in self._open[block]]
            finally:
                for block in missing:
                    del self._open[block]

    def strips(
        self, blocks: range, nodes: range, only: pa.Array | None, most_nodes: int | None = None
    ) -> Iterator[StoredStrip]:
        """These nodes of these blocks, less the strips that have none of the ids in `only`."""
        for block in blocks:
            with self.opened(range(block, block + 1)) as lines:
                for strip in self._strips(lines, nodes, only):
                    yield from strip.split(nodes, most_nodes or len(strip.names))

    def tiles(self, targets: range, sources: Iterable[StoredStrip]) -> Iterator[Tile]:
        """Hold these blocks, and give each strip's meeting with them."""
        from mr_bounded.kernel.reporter import Reporter
        from mr_bounded.kernel.tuning import Tuning
        from mr_bounded.queries.memo import Memo
        from mr_bounded.queries.tile import Tile

        plan = self._plan
        with self.opened(targets) as lines:
            named = (line for line in lines if line.header["kind"] == "neighbour_ids")
            held = graph.held.HeldBlock(
                lambda: self._strips(lines, range(plan.survivors), None),
                plan.degrees.ws,
                undirected=plan.view.kind == "undirected",
                with_rows=plan.query.needs_rows,
                neighbour_ids=self._read(named) if plan.with_neighbour_ids else None,
            )
            counters: Counters = Counter()
            memo, reporter = Memo(held.block), Reporter()
            tuning = Tuning(bitmap_bytes=plan.task_memory // BITMAP_SHARE)
            # A thread of its own fetches and decodes the next strips, so that the kernel need not wait.
            strips: Iterable[tuple[Strip, int]] = stream(lambda _: map(held.meet, sources), [None], 1)
            if not len(held.block):
                # A graph without survivors has one empty tile, so that the query can answer "none".
                strips = [(held.block, 0)] * (not plan.survivors)
            for strip, shift in strips:
                yield Tile(strip, memo, shift, plan.threads, counters, reporter, tuning)
        counters[RunCounter.EXAMINED_WEDGES] = reporter.counters[RunCounter.EXAMINED_WEDGES]
        self._io.counters.update({str(name): count for name, count in counters.items()})

    def _strips(self, lines: list[Line], nodes: range, only: pa.Array | None) -> Iterator[StoredStrip]:
        """Of a strip that is passed over, at most the names are read."""
        by_strip = defaultdict(list)
        for line in lines:
            if "strip" in line.header["facts"]:
                by_strip[line.header["facts"]["strip"]].append(line)
        for first, following in pairwise([*by_strip, nodes.stop]):
            if first >= nodes.stop or following <= nodes.start:
                continue
            names = self._read(line for line in by_strip[first] if line.header["kind"] == "names")
            if only is None or any(ids.positions(only, some["id"]).max(initial=-1) >= 0 for some in names):
                rest = self._read(line for line in by_strip[first] if line.header["kind"] != "names")
                yield StoredStrip.of(names + rest)

    def _read(self, lines: Iterable[Line]) -> list[Record]:
        read = []
        for line in files.read_spans(line.span for line in lines):
            read.append(records.read(self._plan, "group", line)[1])
            self._io.counters[RunCounter.SIDE_BYTES] += len(line)
        return read


def _place_in_block(line: Line) -> tuple[int, int]:
    return line.header["facts"].get("strip", -1), line.header["from"]
