"""Step 3: build each block of survivors once, and count each node's accompanied groups.

In an inverted list, the members ahead of x are an *accompanied group* of x. Lemma 2: a node with at most L
groups has at most L common neighbours with any node before it, so Step 4 passes it over. A group is a prefix
of a list, which Step 4 finds by an address and a size, so no group's contents are ever shuffled.
"""

from mr_bounded import graph
from mr_bounded.graph.record import Grouped, Keyed, Record
from mr_bounded.graph.sizing import STRIP_SHARE
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan


def mapper(plan: Plan, lists: Keyed) -> Keyed:
    """Emits each row of Step 2 to the block of its survivor x."""
    for _, record in lists:
        yield from graph.strips.by_block(record, plan.cuts)


def reducer(plan: Plan, blocks: Grouped) -> Keyed:
    """Emits a block as strips of consecutive nodes: their `names`, `rows`, `links` and `excluded`."""
    for key, records in blocks:
        first, last = plan.cuts[key : key + 2]
        degree, whole_rows = plan.degrees.xs.degrees(first, last), plan.semi_join_keys is None
        block = graph.strips.BlockRows(records, first, degree, whole_rows)
        yield key, Record("blocks", facts={"blocks": plan.blocks, "block": key, "first": first})
        # For Lemma 2: a node has a group in each list that it does not head.
        groups = block.lengths - block.heads
        yield from ((key, strip) for strip in block.strips(groups, plan.task_memory // STRIP_SHARE))
        yield from ((key, named) for named in block.neighbour_ids)
        del block  # before the next is built


class Group(Job):
    PHASES = (Phase("group", mapper, reducer, reads="invert", keys="blocks", is_surveyed=True),)


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Group)
