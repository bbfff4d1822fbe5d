"""The count's entry point: share the sources out among threads, and hand on their pairs in batches."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.threads import stream
from mr_bounded.kernel.count.groups import Groups
from mr_bounded.kernel.count.sources import count_sources
from mr_bounded.kernel.count.workspace import CountProblem, CountWorkspace, Pairs, SourceTotals, new_workspace
from mr_bounded.kernel.primitives.csr import NODE, chunks_for_threads
from mr_bounded.kernel.primitives.records import new_record
from mr_bounded.kernel.reporter import Reporter, new_uses
from mr_bounded.kernel.tuning import Tuning

Result = TypeVar("Result")


def count_pairs(
    groups: Groups,
    bitmaps: Array,
    bound: int,
    wanted: Array,
    consumer: Callable[[Iterator[Pairs]], Iterator[Result]],
    threads: int,
    reporter: Reporter,
    tuning: Tuning,
) -> Iterator[Result]:
    """Find the pairs with more than `bound` common neighbours, for the wanted sources.

    Each thread calls `consumer` once, with its batches, and what that yields comes out here. A batch's arrays
    are reused for the next one.
    """
    join = groups.join
    problem = CountProblem(join, groups.sizes, groups.are_whole_lists, bitmaps, wanted, bound, tuning.count)
    chunks = chunks_for_threads(join.rows.offsets[: join.sources + 1], threads)

    def batches(own_chunks: Iterator[tuple[int, int]]) -> Iterator[Pairs]:
        totals, uses, room = new_record(SourceTotals), new_uses(), tuning.batch_pairs + join.partners + 1
        out = Pairs(np.empty(room, NODE), np.empty(room, NODE), np.empty(room, NODE), np.empty(room, bool))
        workspaces: dict[np.dtype[np.generic], CountWorkspace] = {}
        for start, stop in own_chunks:
            if not problem.whole_lists:
                groups.find_sizes(start, stop)
            counter = np.min_scalar_type(np.diff(join.rows.offsets[start : stop + 1]).max())  # no CN is more
            if counter not in workspaces:
                workspaces[counter] = new_workspace(join, counter, totals, uses)
            while start < stop:
                start, found = count_sources(
                    problem, start, stop, workspaces[counter], out, tuning.batch_pairs
                )
                if found:
                    yield Pairs(*(column[:found] for column in out))
            reporter.on_progress(1 / len(chunks))
        reporter.add(uses, _as_counters(totals))

    return stream(lambda own_chunks: consumer(batches(own_chunks)), chunks, threads)


def _as_counters(totals: SourceTotals) -> dict[RunCounter, int]:
    return {
        RunCounter.WITH_GROUPS: int(totals.with_groups),
        RunCounter.SURVIVING_WEDGES: int(totals.wedges),
        RunCounter.WITH_MANY_GROUPS: int(totals.with_many_groups),
        RunCounter.EXAMINED_WEDGES: int(totals.examined_wedges),
    }
