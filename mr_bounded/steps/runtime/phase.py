"""One MapReduce job, as every runner sees it: one of the paper's steps, a baseline's, or the survey."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from mr_bounded.graph.record import Grouped, Keyed
from mr_bounded.steps.runtime.plan import Plan


class Phase(NamedTuple):
    """Its mapper and reducer take a task's whole input, as a stream, so Spark can run them too."""

    name: str
    mapper: Callable[[Plan, Keyed], Keyed]
    reducer: Callable[[Plan, Grouped], Keyed] | None = None
    reads: str | None = None  # the step whose records it takes
    keys: Literal["parts", "blocks", "many"] = "parts"  # that its reducers get
    side_data: bool = False  # whether its input is a list of tasks, which read the step before for themselves
    is_surveyed: bool = False  # whether the client needs the notes in its output to plan the next

    def key_count(self, plan: Plan) -> int:
        return plan.blocks if self.keys == "blocks" else plan.parts
