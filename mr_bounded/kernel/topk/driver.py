"""The search's entry point: share the sources out among threads, and hand on their best pairs in batches."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.threads import stream
from mr_bounded.kernel.primitives.csr import chunks_for_threads
from mr_bounded.kernel.primitives.heap import drain
from mr_bounded.kernel.reporter import Reporter
from mr_bounded.kernel.topk.sources import search_sources
from mr_bounded.kernel.topk.workspace import RESULT, TopKProblem, TopKWorkspace

Result = TypeVar("Result")

_START_COST = 4  # entries of a row that cost as much as starting on a source


def best_pairs(
    problem: TopKProblem,
    xs: Array,
    workspaces: list[TopKWorkspace],
    finish: Callable[[Array], Result],
    batch: int,
    reporter: Reporter,
) -> Iterator[Result]:
    """What `finish` makes of each array of `RESULT`, for these sources. A thread takes each workspace.

    A source's pairs come together and best first. If the problem is not per source, each thread's do.
    """
    offsets, free = problem.join.rows.offsets, workspaces.copy()
    chunks = _shrinking_chunks(offsets[1:].take(xs) - offsets.take(xs), len(workspaces))

    def search(own_chunks: Iterator[tuple[int, int]]) -> Iterator[Result]:
        work = free.pop()
        out = np.empty(batch + len(work.heap.scores), RESULT)

        def finished(count: int) -> Iterator[Result]:
            for start in range(0, count, 2 * batch):  # in one piece, unless K is huge
                yield finish(out[start : min(count, start + 2 * batch)])

        for start, stop in own_chunks:
            while start < stop:
                sources, count = search_sources(problem, xs[start:stop], work, out)
                start += sources
                yield from finished(count)
            reporter.on_progress(1 / len(chunks))
        if not problem.per_source:
            yield from finished(drain(work.heap, work.results, out))
        reporter.add(work.uses)

    return stream(search, chunks, len(workspaces))


def _shrinking_chunks(lengths: Array, threads: int) -> list[tuple[int, int]]:
    """Of rows with these lengths. A source's cost is hard to foresee, so the last chunks are made small."""
    done = np.append(0, np.cumsum(lengths + _START_COST))
    return chunks_for_threads(done[-1] - np.sqrt((done[-1] - done) * float(done[-1])), threads)
