"""Step 4: count common neighbours. It has no reducer, and shuffles nothing.

A task reads Step 3's blocks as side data. It holds some in memory as the *targets*, and strips of *sources*
pass them. Each such meeting is a tile, which the query answers. For all pairs, a task holds one run of
blocks, and `Tile.pairs` skips the sources that Lemma 2 rules out. For each node's best K, a task keeps its
sources' best lists and holds every run of blocks in turn, so its lists are final when it ends.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, cast

import pyarrow as pa

from mr_bounded.graph.record import Keyed
from mr_bounded.queries.best_lists import BestLists
from mr_bounded.steps.runtime.counting_tasks import CountingTask
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.side_data import SideData

if TYPE_CHECKING:
    from mr_bounded.queries.predictions import BestPerNode
    from mr_bounded.queries.tile import Tile

_ROWS_MERGED_AT_ONCE = 1 << 11  # a task's bytes over this; merging takes some 100 bytes for each row
_FEWEST_SOURCES = 16  # in a tile, however long their lists: a tile takes a millisecond to set up


def mapper(plan: Plan, tasks: Iterator[tuple[CountingTask, SideData]]) -> Keyed:
    """Emits the query's rows, as tables."""
    for task, side_data in tasks:
        answers = _of_one_run if len(task.targets) <= plan.held_blocks else _best_of_all_runs
        for rows in plan.query.condensed(answers(plan, task, side_data)):
            yield 0, rows


def _of_one_run(plan: Plan, task: CountingTask, side_data: SideData) -> Iterator[pa.Table]:
    only = plan.query.only_nodes
    strips = side_data.strips(task.sources, task.nodes, only)
    if only is not None:
        if (first := next(strips, None)) is None:
            return  # and the targets need not be read
        strips = chain([first], strips)
    for tile in side_data.tiles(task.targets, strips):
        yield from plan.query.answer(tile)


def _best_of_all_runs(plan: Plan, task: CountingTask, side_data: SideData) -> Iterator[pa.Table]:
    query, lists = cast("BestPerNode", plan.query), list[BestLists]()
    most_rows, longest = plan.task_memory // _ROWS_MERGED_AT_ONCE, min(query.count, max(plan.survivors, 1))
    are_few = query.only_nodes is not None and len(query.only_nodes) * longest <= most_rows
    at_once = None if are_few else max(most_rows // longest, _FEWEST_SOURCES)
    with side_data.opened(task.sources):
        for start in task.targets[:: plan.held_blocks]:
            targets = task.targets[start : start + plan.held_blocks]
            strips = side_data.strips(task.sources, task.nodes, query.only_nodes, at_once)
            if (first := next(strips, None)) is None:
                return
            _offer_each(lists, query, side_data.tiles(targets, chain([first], strips)))
    while lists:
        yield from lists.pop().rows()


def _offer_each(lists: list[BestLists], query: BestPerNode, tiles: Iterator[Tile]) -> None:
    """The same strips pass every run of blocks, in the same order."""
    for place, tile in enumerate(tiles):
        if place == len(lists):
            lists.append(BestLists(query, tile.xs.ids))
        lists[place].offer(tile)


class Count(Job):
    PHASES = (Phase("count", mapper, reads="group", side_data=True),)


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Count)
