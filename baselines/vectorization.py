"""The vectorization algorithm (the paper's Table A2): each node is sent its accompanied groups, whole.

The reducer counts how often each member occurs in them. One entry is shuffled for each wedge.
"""

import pyarrow as pa

from baselines.adjacency import ADJACENCY_LISTS
from baselines.groups import send_groups
from baselines.scores import add_scores
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.graph.record import Keyed, Record
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan


def mapper(plan: Plan, lists: Keyed) -> Keyed:
    """Emits `groups`: the members x of the groups of y. A record stores a run of equal y only once."""

    def as_record(names: pa.Array, x: Array, y: Array) -> Record:
        return Record("groups", {"x": ids.take(names, x), "y": ids.take(names, y)})

    return send_groups(plan, lists, as_record)


class Vectorization(Job):
    PHASES = (ADJACENCY_LISTS, Phase("count", mapper, add_scores, keys="many"))


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Vectorization)
