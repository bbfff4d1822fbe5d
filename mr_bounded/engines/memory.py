"""The paper's shared-memory form: one tile, on all cores."""

from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from mr_bounded.base import memory
from mr_bounded.base.counters import Counters, RunCounter
from mr_bounded.base.errors import OUT_OF_MEMORY_ADVICE, RunError
from mr_bounded.base.progress import Advance
from mr_bounded.base.threads import available_cores
from mr_bounded.engines.engine import Engine, Run
from mr_bounded.graph import build
from mr_bounded.graph.block import Block
from mr_bounded.graph.exclusions import excluded_partners
from mr_bounded.graph.holdout import Holdout
from mr_bounded.graph.neighbourhood import Neighbourhoods
from mr_bounded.graph.view import View
from mr_bounded.io.read.edges import Edges
from mr_bounded.kernel.reporter import Reporter
from mr_bounded.queries.query import Query
from mr_bounded.queries.tile import Tile

_UNWATCHED_ROWS = 1 << 19  # so few always fit, and asking how much memory there is takes time
_WEIGHT_BYTES = 40  # more for a row: its own weight, and its entry's two sums, in both orders


class _Loaded(NamedTuple):
    holdout: Holdout | None
    graph: Block
    neighbourhoods: Neighbourhoods
    counters: Counters


class MemoryEngine(Engine):
    _loaded: _Loaded | None = None
    _piped: list[Edges] | None = None  # a pipe reads only once, and a holdout builds the graph again

    @property
    def threads(self) -> int:
        return self.settings.num_cores or available_cores()

    def run(self, query: Query, holdout: Holdout | None = None) -> Generator[pa.Table, None, None]:
        loaded = self._load(holdout)
        survivors = self._survivors(loaded, query)
        run = self.last = Run(query.lower_bound, loaded.counters.copy())
        tile = Tile.whole(survivors, threads=self.threads, counters=run.counters)
        if query.advice:
            _warn_if_huge(tile, query.lower_bound, query.advice)
        with self.progress.phase("count") as advance:
            tile.reporter = Reporter(advance)
            yield from query.answer(tile)
        run.counters.update(tile.reporter.counters)
        run.counters[RunCounter.TILES] = 1
        run.counters[RunCounter.SURVIVORS] = len(survivors)
        run.counters[RunCounter.SURVIVING_ARCS] = int(survivors.degree.sum())
        if RunCounter.PAIRS in run.counters:
            run.counters[RunCounter.LISTS] = survivors.filled_lists()

    def edges(self) -> Iterator[Edges]:
        return self._batches(None)

    def close(self) -> None:
        self._loaded = self._piped = None

    def _survivors(self, loaded: _Loaded, query: Query) -> Block:
        """The nodes that the query needs, of those that Lemma 1 leaves."""
        graph = (
            loaded.neighbourhoods.around(query.only_nodes, query.only_among)
            if query.is_local
            else loaded.graph
        )
        survivors = graph.above(query.lower_bound)
        if query.exclude is None:
            return survivors
        pairs = map(View(self.kind).excluded, query.exclude.local_batches(compiled=True))
        return replace(survivors, excluded=excluded_partners(survivors, pairs, self.threads))

    def _load(self, holdout: Holdout | None) -> _Loaded:
        if self._loaded is None or self._loaded.holdout != holdout:
            self._loaded = None
            counters: Counters = Counter()
            with ExitStack() as phases:
                batches = map(View(self.kind, holdout).arcs, self._read(phases))
                graph = build.build(batches, self.kind, self.threads, counters)
                self._loaded = _Loaded(holdout, graph, Neighbourhoods(graph), counters)
        return self._loaded

    def _read(self, phases: ExitStack) -> Iterator[Edges]:
        """The rows, after which the phase becomes "build".

        Stops as soon as it is clear that they cannot fit.
        """
        done, rows, room = 0.0, 0, None
        size = self.source.size

        def advance(step: float) -> None:
            nonlocal done
            done += step
            show(step)

        with self.progress.phase("read", size) as show:
            for edges in self._batches(advance):
                rows += len(edges.sources)
                if rows > _UNWATCHED_ROWS:
                    room = room or memory.available_bytes()
                    self._check_fit(round(rows * size / done) if size and done else rows, edges, room)
                yield edges
        phases.enter_context(self.progress.phase("build", None))

    def _batches(self, advance: Advance | None) -> Iterator[Edges]:
        batches = self._checked(self.source.local_batches(advance, compiled=True))
        if self.source.size is not None:
            return batches
        return iter(self._piped) if self._piped is not None else self._keep(batches)

    def _keep(self, batches: Iterator[Edges]) -> Iterator[Edges]:
        self._piped = []
        for edges in batches:
            self._piped.append(edges)
            yield edges

    def _check_fit(self, rows: int, sample: Edges, room: int) -> None:
        needed = rows * memory.row_bytes(self.kind != "undirected", sample.sources.type == pa.string())
        needed += rows * _WEIGHT_BYTES * (sample.weights is not None)
        if needed > room:
            raise RunError(
                f"about {rows:,} rows need {needed / 1e9:.1f} GB of memory or more, "
                f"and {room / 1e9:.1f} GB is free; {OUT_OF_MEMORY_ADVICE}"
            )


def _warn_if_huge(tile: Tile, bound: int, advice: str) -> None:
    if min(len(tile.xs) ** 2 // 2, tile.counters[RunCounter.WEDGES] // (bound + 1)) >= memory.HUGE_RESULT:
        from mr_bounded.queries.sampling import Estimate

        (estimate,) = Estimate(bound, (bound,)).answer(tile)
        memory.warn_if_huge(estimate["pairs"][0].as_py(), "about", advice)
