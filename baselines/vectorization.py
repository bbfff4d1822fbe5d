"""The vectorization algorithm (the paper's Table A2): each node is sent its accompanied groups."""

from collections import Counter
from collections.abc import Iterator

from baselines.shared import LISTS, TALLY, Node, apart_from_tallies, results
from mr_bounded.steps.plumbing.endings import ENDINGS
from mr_bounded.steps.plumbing.job import Job, Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import Grouped, Keyed


def send_groups(plan: Plan, lists: Keyed) -> Keyed:
    """[x]: an accompanied group, or in a list of its own the earlier nodes that x is linked to.

    No combiner: the groups of one x seldom meet in one mapper often enough to pay for merging them.
    """
    for key, value in lists:
        if key == TALLY:
            yield key, value
            continue
        neighbours, links = value
        if links:
            yield key, [links]
        for place in range(1, len(neighbours)):
            yield [neighbours[place]], neighbours[:place]


def count_members(plan: Plan, nodes: Grouped) -> Keyed:
    tally: Counter[str] = Counter()

    def totals() -> Iterator[tuple[Node, Node, int, bool]]:
        for (x,), groups in apart_from_tallies(nodes, tally):
            scores: Counter[Node] = Counter()
            links: set[Node] = set()
            for group in groups:
                if isinstance(group[0], list):
                    links = set(group[0])
                else:
                    scores.update(group)
            yield from ((y, x, cn, y in links) for y, cn in scores.items() if cn > plan.lower_bound)

    return results(plan, totals(), tally)


class Vectorization(Job):
    PHASES = (LISTS, Phase("count", send_groups, count_members, keys="many"))
    ENDINGS = ENDINGS


if __name__ == "__main__":
    Vectorization.run()
