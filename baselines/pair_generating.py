"""The pair-generating algorithm (the paper's Table A1): every two neighbours of a node score 1.

A combiner, which the paper does not have, adds up the scores of equal pairs before the shuffle. It runs
inside the mapper: as a process of its own it would parse and sort every pair once more.
"""

import pyarrow as pa

from baselines.adjacency import ADJACENCY_LISTS
from baselines.groups import send_groups
from baselines.scores import add_scores, add_up, as_pairs, ends_of
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.graph.record import Keyed, Record
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan


def mapper(plan: Plan, lists: Keyed) -> Keyed:
    """Emits `pairs`: x, y, and their score so far."""

    def combined(names: pa.Array, x: Array, y: Array) -> Record:
        pairs, score = add_up(as_pairs(x, y))
        x, y = ends_of(pairs)
        return Record("pairs", {"x": ids.take(names, x), "y": ids.take(names, y), "score": score})

    return send_groups(plan, lists, combined)


class PairGenerating(Job):
    PHASES = (ADJACENCY_LISTS, Phase("count", mapper, add_scores, keys="many"))


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(PairGenerating)
