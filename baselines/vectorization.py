"""The vectorization algorithm (the paper's Table A2): each node is sent its accompanied groups."""

from collections import Counter
from collections.abc import Iterator

from baselines.shared import LISTS, Node, results
from mr_bounded.graph.record import Grouped, Keyed
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan


def send_groups(plan: Plan, lists: Keyed) -> Keyed:
    """[x]: an accompanied group, or in a list of its own the earlier nodes that x is linked to.

    No combiner: the groups of one x seldom meet in one mapper often enough to pay for merging them.
    """
    for key, (neighbours, links) in lists:
        if links:
            yield key, [links]
        for place in range(1, len(neighbours)):
            yield [neighbours[place]], neighbours[:place]


def count_members(plan: Plan, nodes: Grouped) -> Keyed:
    def totals() -> Iterator[tuple[Node, Node, int, bool]]:
        for (x,), groups in nodes:
            scores: Counter[Node] = Counter()
            links: set[Node] = set()
            for group in groups:
                if isinstance(group[0], list):
                    links = set(group[0])
                else:
                    scores.update(group)
            yield from ((y, x, cn, y in links) for y, cn in scores.items() if cn > plan.lower_bound)

    return results(plan, totals())


class Vectorization(Job):
    PHASES = (LISTS, Phase("count", send_groups, count_members, keys="many"))


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Vectorization)
