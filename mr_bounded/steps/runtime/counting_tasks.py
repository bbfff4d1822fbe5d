"""Step 4's input: a list of tasks, each of which names the blocks that it will read.

The client draws it up from Step 3's notes. A task holds as many blocks at once as its memory allows, because
the fewer the runs of held blocks, the fewer times the graph streams past them.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from typing import Self, cast

from mr_bounded.base.counters import RunCounter
from mr_bounded.base.settings import Settings
from mr_bounded.graph import sizing
from mr_bounded.graph.record import Record
from mr_bounded.queries.best_lists import row_bytes
from mr_bounded.queries.predictions import BestOverall, BestPerNode
from mr_bounded.steps.runtime.counters import BLOCKS, LineCounter
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.task_io import TaskIO

_TASKS_PER_SLOT = 2  # on a cluster, since tiles differ in work and the last task keeps the others waiting
_QUERY_COPIES = 4  # its pickle, the query itself, and the table and places by which a tile finds its ids
_SOURCE_BYTES = 16  # beside its best list: its id, and where the list starts
_RANGES = "targets", "sources", "nodes"


@dataclass(frozen=True)
class CountingTask:
    targets: range  # the blocks that it holds, `Plan.held_blocks` at a time
    sources: range  # the blocks that pass them
    nodes: range  # the numbers of those nodes of them that pass
    number: int = 0
    counters: dict[str, int] = field(default_factory=dict)  # the first task hands on those of Steps 1 to 3

    @property
    def blocks(self) -> set[int]:
        return {*self.targets, *self.sources}

    def as_record(self) -> Record:
        ranges = {name: [getattr(self, name).start, getattr(self, name).stop] for name in _RANGES}
        return Record("task", facts=ranges | {"number": self.number, "counters": self.counters})

    @classmethod
    def of(cls, record: Record) -> Self:
        targets, sources, nodes = (range(*record.facts[name]) for name in _RANGES)
        return cls(targets, sources, nodes, record.facts["number"], record.facts["counters"])


def load_of(plan: Plan) -> sizing.Load:
    """What the plan's query has a counting task hold."""
    load = sizing.Load.of(plan.degrees, plan.lower_bound, plan.query.needs_rows)
    return load._replace(
        with_neighbour_ids=plan.with_neighbour_ids,
        with_best_lists=bool(plan.query.rows_per_source),
        with_lists_by_id=isinstance(plan.query, BestOverall | BestPerNode),
        with_copy=plan.query.copies_block,
        plan_bytes=_QUERY_COPIES * len(plan.pickled_query) + plan.degrees.nbytes,
    )


def plan_counting(
    plan: Plan, notes: TaskIO, settings: Settings, slots: int
) -> tuple[Plan, list[CountingTask]]:
    """The plan with the shape of a counting task, and the tasks."""
    load, cores = load_of(plan), settings.task_cores
    memory, task_slots = cores * plan.task_memory, max(1, slots // cores)
    if settings.blocks:
        held = min(cores, sizing.blocks_that_fit(load, plan.blocks, memory, cores))
    else:
        runs_wanted = 1 if load.with_best_lists else sizing.blocks_for_slots(load, task_slots)
        held = min(
            max(1, plan.blocks // runs_wanted), sizing.blocks_that_fit(load, plan.blocks, memory, cores)
        )
    runs = math.ceil(plan.blocks / held)
    held = math.ceil(plan.blocks / runs)  # runs of equal length

    threads, wanted = cores, task_slots * (1 if load.with_best_lists else _TASKS_PER_SLOT)
    if settings.runner in ("inline", "local") and cores == 1:
        # On one machine threads can keep the cores busy, so no block is loaded more often than it must be.
        # With several runs a task has much to do between its kernels, so each run or slot gets a task.
        at_once = min(runs, slots) if settings.runner == "local" else 1
        threads = min(slots, 2 * math.ceil(slots / at_once))
        threads = sizing.threads_that_fit(load, held / plan.blocks, memory, threads)
        wanted = max(at_once, math.ceil(slots / threads)) if settings.runner == "local" else 1
    plan = replace(plan, held_blocks=held, threads=threads)

    if load.with_best_lists:
        tasks = _by_sources(plan, notes, memory, sizing.tasks_worth_starting(load.entries, wanted))
    else:
        tasks = _by_targets(plan, wanted)
    counters = notes.totals()
    counters[RunCounter.TILES] = plan.blocks * (plan.blocks + 1) // 2
    counters[LineCounter.WRITTEN], counters[LineCounter.READ], counters[LineCounter.NOTES] = len(tasks), 0, 0
    handed_on = {str(name): count for name, count in counters.items()} | {BLOCKS: plan.blocks}
    return plan, [
        replace(task, number=number, counters={} if number else handed_on)
        for number, task in enumerate(tasks)
    ]


def _by_targets(plan: Plan, wanted: int) -> list[CountingTask]:
    """Each holds one run of blocks, and meets as many runs as leaves the wanted number of tasks."""
    blocks, held, both_ways = range(plan.blocks), plan.held_blocks, plan.query.both_ways
    runs = math.ceil(len(blocks) / held)
    met = held * math.ceil((runs**2 if both_ways else runs * (runs + 1) // 2) / wanted)
    return [
        CountingTask(blocks[target : target + held], blocks[source : source + met], range(plan.survivors))
        for target in blocks[::held]
        for source in blocks[0 if both_ways else target :: met]
    ]


def _by_sources(plan: Plan, notes: TaskIO, memory: int, wanted: int) -> list[CountingTask]:
    """Each meets all the blocks, with a range of the sources whose lists it has room for."""
    query, load, blocks = cast(BestPerNode, plan.query), load_of(plan), range(plan.blocks)
    room = sizing.room_for_best_lists(load, plan.held_blocks / plan.blocks, memory, plan.threads)
    list_bytes = (
        _SOURCE_BYTES + load.id_length + min(query.count, load.nodes) * row_bytes(query, load.id_length)
    )
    most = max(1, int(room / list_bytes))
    if plan.held_blocks == plan.blocks or (query.only_nodes is not None and len(query.only_nodes) <= most):
        most = max(1, load.nodes)  # no list is kept, or all that are asked for fit
    firsts = _first_nodes(notes)
    tasks = []
    for nodes in sizing.cut_sources(plan.degrees.xs.above(plan.lower_bound), wanted, most):
        sources = blocks
        if firsts:
            starts, numbers = zip(*firsts, strict=True)
            first, last = bisect_right(starts, nodes.start) - 1, bisect_left(starts, nodes.stop) - 1
            sources = blocks[numbers[first] : numbers[last] + 1]
        tasks.append(CountingTask(blocks, sources, nodes))
    return tasks


def _first_nodes(notes: TaskIO) -> list[tuple[int, int]]:
    """Of each block that has nodes, its first node and its number. Release c941caf did not store these."""
    facts = [note.facts for note in notes.notes if note.kind == "blocks"]
    return sorted((block["first"], block["block"]) for block in facts if "first" in block)
