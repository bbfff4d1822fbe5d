"""Step 4: hold one block, let others stream past it, and count. It has no reducer, and shuffles nothing."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from mr_bounded import graph
from mr_bounded.graph.record import Keyed
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.rows import of_table
from mr_bounded.steps.runtime.side_data import Task


def count_tiles(plan: Plan, tasks: Keyed) -> Keyed:
    """The query's rows."""
    for key, task in tasks:
        for rows in plan.query.condensed(_answers(plan, task)):
            yield key, of_table(rows)


def _answers(plan: Plan, task: Task) -> Iterator[pa.Table]:
    if passing := task.passing_strips(plan.query.only_nodes):
        undirected, with_rows = plan.view.kind == "undirected", plan.query.needs_rows
        held = graph.held.Held(partial(task.strips, task.held), plan.degrees.ws, undirected, with_rows)
        for tile in task.tiles(plan, held.block, map(held.meet, passing)):
            yield from plan.query.answer(tile)


class Count(Job):
    PHASES = (Phase("count", count_tiles, reads="group", side_data=True),)


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Count)
