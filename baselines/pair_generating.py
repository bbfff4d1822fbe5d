"""The pair-generating algorithm (the paper's Table A1): every two neighbours of a node score one."""

from collections import Counter
from collections.abc import Iterator
from itertools import repeat

from baselines.shared import LISTS, Node, results
from mr_bounded.graph.record import Grouped, Keyed
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan

_BYTES_PER_PAIR = 300  # in the combiner's table, with room for it to grow
_POINT, _LINK = 2, 1  # one number carries both the score and the link


def generate_pairs(plan: Plan, lists: Keyed) -> Keyed:
    """(x, y), x < y: its score so far.

    The combiner runs inside the mapper: as a process of its own it would parse and sort every pair once more.
    """
    scores: Counter[tuple[Node, Node]] = Counter()
    for (u,), (neighbours, links) in lists:
        yield from (((x, u), _LINK) for x in links)
        for place, y in enumerate(neighbours):
            scores.update(zip(neighbours[:place], repeat(y)))
            if len(scores) * _BYTES_PER_PAIR > plan.task_memory // 2:
                yield from _flush(scores)
    yield from _flush(scores)


def _flush(scores: Counter[tuple[Node, Node]]) -> Keyed:
    yield from ((pair, score * _POINT) for pair, score in scores.items())
    scores.clear()


def add_scores(plan: Plan, pairs: Grouped) -> Keyed:
    def totals() -> Iterator[tuple[Node, Node, int, bool]]:
        for (x, y), scores in pairs:
            cn, linked = divmod(sum(scores), _POINT)
            yield x, y, cn, bool(linked)

    return results(plan, totals())


class PairGenerating(Job):
    PHASES = (LISTS, Phase("count", generate_pairs, add_scores, keys="many"))


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(PairGenerating)
