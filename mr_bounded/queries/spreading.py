"""One path index set up on a graph in memory, and its sources shared out among threads.

A path may cross the whole graph, so the tile must be the whole graph. In a bipartite graph, the sources are
the first side and the targets the second. `queries/paths.py` has the queries that use this.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np
import pyarrow as pa

from mr_bounded.base import long_runs, memory
from mr_bounded.base.arrays import Array
from mr_bounded.base.threads import stream
from mr_bounded.graph.block import Block
from mr_bounded.kernel.paths.distances import Distances, as_one_graph
from mr_bounded.kernel.paths.order import alike_together
from mr_bounded.kernel.paths.rounds import Rounds, Side
from mr_bounded.kernel.paths.sums import PathSums
from mr_bounded.kernel.primitives.csr import NODE
from mr_bounded.queries.path_indices import PATH_INDICES, PathParameters, Recurrence

Result = TypeVar("Result")
PathKernel = PathSums | Distances
Work = Callable[[PathKernel, Iterator[slice]], Iterable[Result]]  # each slice is a run of the sources

_LARGEST_RUN = 256  # sources: worth a call from Python, and few enough for the threads to end together
_LEAST_RUNS = 100  # so that progress moves a percent at a time
_UNWATCHED_BYTES = 1 << 28  # so few always fit, and asking how much memory there is takes time
_EDGE_SECONDS = 1e-9  # for one source and round, when the graph has outgrown the cache
_SEARCH_ROUNDS = 5  # a breadth-first search reads each edge once, but for one source only
_TIMED_SAMPLES, _SAMPLING_SECONDS = 8, 3.0  # the most of either that an estimate may take


class Spreading:
    def __init__(self, graph: Block, index: str, parameters: PathParameters) -> None:
        self.index, self._graph = index, graph
        self.across = across = graph.rows is not graph.lists  # the path indices refuse directed graphs
        self.target_ids: pa.Array = graph.neighbour_ids if across else graph.ids
        self._degrees = graph.degree, graph.neighbour_degree if across else graph.degree
        largest_degree = max(int(degree.max(initial=1)) for degree in self._degrees)
        recurrence_of = PATH_INDICES[index].recurrence
        self._recurrence = recurrence_of(parameters, largest_degree) if recurrence_of else None
        self.rounds = len(self._recurrence.rounds) if self._recurrence else _SEARCH_ROUNDS
        self._kernel = PathSums if self._recurrence else Distances
        self.new_workspace = self._sums(self._recurrence) if self._recurrence else self._distances()

    def _sums(self, recurrence: Recurrence) -> Callable[[], PathKernel]:
        start, steps, power, *rest = recurrence
        factor, weighs_degree, at_source = (np.array(column) for column in zip(*steps, strict=True))
        if self.across:  # these rounds end on the targets' side: no path of even length joins the sides
            at_source[::2] = 0
        rounds = Rounds(start, factor, weighs_degree, at_source, *rest)  # type: ignore[arg-type]
        weights = [degree.clip(1).astype(float) ** power for degree in self._degrees]
        sources, targets = Side(self._graph.rows, weights[0]), Side(self._graph.lists, weights[1])
        return lambda: PathSums(sources, targets, rounds, self.across)

    def _distances(self) -> Callable[[], PathKernel]:
        rows, lists = self._graph.rows, self._graph.lists
        graph, first_target = (as_one_graph(rows, lists), len(rows.offsets) - 1) if self.across else (rows, 0)
        return lambda: Distances(graph, first_target)

    def in_order(self, sources: Array) -> Array:
        """The order in which it is quickest to take these distinct sources."""
        return alike_together(self._graph.rows, sources)

    def grouped(self, xs: Array, ys: Array, may_turn: bool) -> tuple[Array, Array, Array, Array]:
        """An order for some pairs, their sources and targets in that order, and where each source starts.

        By default the source is the end from which `Wanted.once` finds a pair, which gives the same bits. If
        they `may_turn`, it is the end that is in more of the pairs, so that there are fewer sources.
        """
        if not self.across:
            xs, ys = np.maximum(xs, ys), np.minimum(xs, ys)
            if may_turn:
                pairs_of = np.bincount(np.append(xs, ys))
                turned = pairs_of[ys] > pairs_of[xs]
                xs, ys = np.where(turned, ys, xs), np.where(turned, xs, ys)
        pairs_from = np.bincount(xs, minlength=1)
        sources = self.in_order(np.flatnonzero(pairs_from))
        place = np.zeros(len(pairs_from), np.min_scalar_type(len(sources)))  # 16 bits get a radix sort
        place[sources] = np.arange(len(sources))
        order = np.argsort(place[xs], kind="stable")
        return (
            order,
            xs[order].astype(NODE),
            ys[order].astype(NODE),
            np.append(0, pairs_from[sources].cumsum()),
        )

    def shared_out(
        self, work: Work[Result], sources: int, threads: int, on_progress: Callable[[float], object]
    ) -> Iterator[Result]:
        """Call `work` once on each thread, with a workspace of its own and its share of the sources."""
        together = self._kernel.SOURCES_AT_ONCE
        size = together * max(1, min(sources // _LEAST_RUNS, _LARGEST_RUN) // together)
        runs = [slice(start, min(start + size, sources)) for start in range(0, sources, size)]

        def reported(mine: Iterator[slice]) -> Iterator[slice]:
            for run in mine:
                yield run
                on_progress(1 / len(runs))

        return stream(lambda mine: work(self.new_workspace(), reported(mine)), runs, self._that_fit(threads))

    def _that_fit(self, threads: int) -> int:
        needed = self._kernel.BYTES_PER_NODE * max(map(len, self._degrees))
        if needed * threads <= _UNWATCHED_BYTES:
            return threads
        return max(1, min(threads, memory.available_bytes() // needed))

    def warn_if_long(
        self, work: Work[Result], sources: int, threads: int, advice: str, times: int = 1
    ) -> None:
        """Estimate how long it takes to do the work so many `times`.

        At worst every round reads every edge, as PageRank's do. The others' cost depends on how far a source
        reaches, so if the worst is long, a few of the sources are timed.
        """
        edges, share = int(self._graph.rows.offsets[-1]), times / self._that_fit(threads)
        seconds = sources * self.rounds * edges * _EDGE_SECONDS
        is_dense = self._recurrence is not None and self._recurrence.is_chebyshev
        if sources and times and seconds * share >= long_runs.LONG_SECONDS and not is_dense:
            seconds = sources * self._seconds_per_source(work, sources)
        long_runs.warn_if_long(seconds * share, f"{self.index} from {sources * times:,} nodes", advice)

    def _seconds_per_source(self, work: Work[Result], sources: int) -> float:
        workspace, size, timings = (
            self.new_workspace(),
            min(self._kernel.SOURCES_AT_ONCE, sources),
            list[float](),
        )
        for start in np.random.default_rng(0).integers(sources - size + 1, size=1 + _TIMED_SAMPLES):
            began = time.thread_time()
            deque(work(workspace, iter([slice(start, start + size)])), 0)
            timings.append(time.thread_time() - began)
            if sum(timings[1:]) > _SAMPLING_SECONDS:
                break
        return float(np.mean(timings[1:])) / size  # the first also compiles, and is the first to touch memory
