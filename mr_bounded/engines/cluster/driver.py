"""The client's part in the steps, on any platform: run them in turn, and plan each from the notes so far.

Step 1's degree histograms tell what survived, and so how many blocks there are to be. Step 3's notes tell
where the blocks are, and so what each counting task is to read. A subclass runs the jobs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from mr_bounded.base import memory
from mr_bounded.base.settings import Settings
from mr_bounded.graph import semi_join, sizing
from mr_bounded.graph.degrees import GraphDegrees, PartHistograms
from mr_bounded.steps.runtime.counters import StoredCounters
from mr_bounded.steps.runtime.counting_tasks import CountingTask, load_of, plan_counting
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.task_io import TaskIO

CLUSTER_SLOTS = 32  # where nobody says; small graphs take fewer whatever this is
Data = TypeVar("Data")  # a step's output, wherever that is


class Driver(ABC, Generic[Data]):
    def __init__(self, settings: Settings, slots: int) -> None:
        self.settings, self.slots = settings, slots
        # Gets the counters of the first survey, and may refuse the input before any counting.
        self.check_input: Callable[[StoredCounters], None] = lambda counters: None

    @abstractmethod
    def run(self, phase: Phase, plan: Plan, data: Data, for_client: bool = False) -> Data:
        """One step. The client is sure to be able to read its output only if it asks to."""

    @abstractmethod
    def count(
        self, phase: Phase, plan: Plan, tasks: list[CountingTask], blocks: Data, for_client: bool
    ) -> Data:
        """Step 4, whose tasks read the blocks as side data. These have just been surveyed."""

    @abstractmethod
    def survey(self, plan: Plan, data: Data, step: str | None) -> TaskIO:
        """The notes in the output of a step, with its other lines counted as read."""

    @abstractmethod
    def free(self, data: Data) -> None:
        """It has been used. Inputs, and what --work-dir keeps, stay."""

    def drive(self, phases: Sequence[Phase], plan: Plan, data: Data, for_client: bool) -> Data:
        """Run the phases, each on the output of the one before. Returns that of the last."""
        is_sized = False
        for phase in phases:
            needs_sizes = not is_sized and phase.reads not in (None, "read")
            if needs_sizes or phase.side_data:
                notes = self.survey(plan, data, phase.reads)
                notes.check()
            if needs_sizes:
                self.check_input(notes.counters)
                plan, is_sized = self._sized(plan, notes), True
                if plan.query.advice and phases[-1].side_data:
                    _warn_if_huge(plan, plan.query.advice)
            is_for_client = for_client and phase is phases[-1]
            if phase.side_data:
                output = self.count(
                    phase, *plan_counting(plan, notes, self.settings, self.slots), data, is_for_client
                )
            else:
                output = self.run(phase, plan, data, is_for_client)
            self.free(data)
            data = output
        return data

    def _sized(self, plan: Plan, notes: TaskIO) -> Plan:
        degrees = GraphDegrees.of(notes.notes)
        plan = replace(plan, degrees=degrees, parts=degrees.parts)
        load = load_of(plan)
        blocks = (
            notes.blocks or self.settings.blocks or sizing.choose_blocks(load, plan.task_memory, self.slots)
        )
        keys = None if plan.nodes is None else semi_join.keys(plan.nodes, notes.notes, degrees, load.entries)
        return replace(
            plan,
            part_histograms=(
                PartHistograms(notes.notes, "degrees", degrees.xs),
                PartHistograms(notes.notes, "in_degrees", degrees.ws),
            ),
            semi_join_keys=keys,
            cuts=sizing.cut_blocks(degrees.xs.above(plan.lower_bound), load, blocks),
        )


def _warn_if_huge(plan: Plan, advice: str) -> None:
    most = min(plan.survivors * (plan.survivors - 1) // 2, plan.degrees.wedges // (plan.lower_bound + 1))
    memory.warn_if_huge(most, "up to", advice)
