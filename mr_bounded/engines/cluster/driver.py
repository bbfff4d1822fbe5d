"""The client's part in the steps: run them in turn, and size the later ones by what Step 1 found."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, TypeVar

from mr_bounded.base import memory
from mr_bounded.base.settings import Settings
from mr_bounded.graph import semi_join, sizing
from mr_bounded.graph.degrees import GraphDegrees, PartHistograms
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.survey import MERGE
from mr_bounded.steps.runtime.task_io import TaskIO

CLUSTER_SLOTS = 32  # where nobody says; small graphs take fewer whatever this is
Data = TypeVar("Data")  # a step's output, wherever that is


class Driver(ABC, Generic[Data]):
    def __init__(self, settings: Settings, slots: int) -> None:
        self.settings, self.slots = settings, slots

    @abstractmethod
    def run(self, phase: Phase, plan: Plan, data: Data, for_client: bool = False) -> Data:
        """One step. The client is sure to be able to read its output only if it asks to."""

    @abstractmethod
    def survey(self, plan: Plan, data: Data, step: str | None) -> TaskIO:
        """The notes in the output of a step, with its other lines counted as read."""

    @abstractmethod
    def free(self, data: Data) -> None:
        """It has been used. Inputs, and what --work-dir keeps, stay."""

    def drive(self, phases: Sequence[Phase], plan: Plan, data: Data, for_client: bool) -> Data:
        pending, sized = list(phases), False
        while pending:
            if not sized and pending[0].reads not in (None, "read"):
                plan, sized = self._sized(plan, self.survey(plan, data, pending[0].reads)), True
                if plan.query.advice and any(phase.side_data for phase in pending):
                    _warn_if_huge(plan, plan.query.advice)
                # With one block, each node has met all its partners at once.
                pending = [phase for phase in pending if phase != MERGE or plan.blocks > 1]
                continue
            phase = pending.pop(0)
            output = self.run(
                phase, self._for_merge(plan) if phase == MERGE else plan, data, for_client and not pending
            )
            self.free(data)
            data = output
        return data

    def _sized(self, plan: Plan, notes: TaskIO) -> Plan:
        notes.check()
        degrees = GraphDegrees.of(notes.notes)
        load = sizing.Load.of(degrees, plan.lower_bound, plan.query.needs_rows)
        blocks = (
            notes.blocks or self.settings.blocks or sizing.choose_blocks(load, plan.task_memory, self.slots)
        )
        cuts = sizing.cut_blocks(degrees.xs.above(plan.lower_bound), load, blocks)
        needed = (
            None if plan.nodes is None else semi_join.keys(plan.nodes, notes.notes, degrees, load.entries)
        )
        by_part = (
            PartHistograms(notes.notes, "degrees", degrees.xs),
            PartHistograms(notes.notes, "in_degrees", degrees.ws),
        )
        return replace(
            plan,
            degrees=degrees,
            part_histograms=by_part,
            parts=degrees.parts,
            semi_join_keys=needed,
            cuts=cuts,
        )

    def _for_merge(self, plan: Plan) -> Plan:
        load = sizing.Load.of(plan.degrees, plan.lower_bound, False)
        rows = load.nodes * min(plan.query.rows_per_source, load.nodes)
        return replace(
            plan, parts=sizing.choose_parts(3 * rows, load.id_length, plan.task_memory, self.slots)
        )


def _warn_if_huge(plan: Plan, advice: str) -> None:
    most = min(plan.survivors * (plan.survivors - 1) // 2, plan.degrees.wedges // (plan.lower_bound + 1))
    memory.warn_if_huge(most, "up to", advice)
