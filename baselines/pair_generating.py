"""The pair-generating algorithm (the paper's Table A1): every two neighbours of a node score one."""

from collections import Counter
from collections.abc import Iterator
from itertools import repeat

from baselines.shared import LISTS, TALLY, Node, apart_from_tallies, results
from mr_bounded.steps.plumbing.endings import ENDINGS
from mr_bounded.steps.plumbing.job import Job, Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import Grouped, Keyed

_BYTES_PER_PAIR = 300  # in the combiner's table, with room for it to grow
_POINT, _LINK = 2, 1  # one number carries both the score and the link


def generate_pairs(plan: Plan, lists: Keyed) -> Keyed:
    """(x, y), x < y: its score so far.

    The combiner runs inside the mapper: as a process of its own it would parse and sort every pair once more.
    """
    scores: Counter[tuple[Node, Node]] = Counter()
    for key, value in lists:
        if key == TALLY:
            yield key, value
            continue
        (u,), (neighbours, links) = key, value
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
    tally: Counter[str] = Counter()

    def totals() -> Iterator[tuple[Node, Node, int, bool]]:
        for (x, y), scores in apart_from_tallies(pairs, tally):
            cn, linked = divmod(sum(scores), _POINT)
            yield x, y, cn, bool(linked)

    return results(plan, totals(), tally)


class PairGenerating(Job):
    PHASES = (LISTS, Phase("count", generate_pairs, add_scores, keys="many"))
    ENDINGS = ENDINGS


if __name__ == "__main__":
    PairGenerating.run()
