"""Step 3: build each block of survivors once, and count its nodes' accompanied groups for Lemma 2.

A group is a prefix of a list, so it is an address and a size there. No group's contents are ever shuffled.
"""

from mr_bounded import graph
from mr_bounded.graph.record import Grouped, Keyed, Record
from mr_bounded.graph.sizing import STRIP_SHARE
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan


def send_members_to_blocks(plan: Plan, lists: Keyed) -> Keyed:
    """block: all that is known of its nodes."""
    for _, record in lists:
        yield from graph.strips.by_block(record, plan.cuts)


def build_blocks(plan: Plan, blocks: Grouped) -> Keyed:
    """block: its strips. A node has a group in each of its lists that it is not the head of."""
    for key, records in blocks:
        first, last = plan.cuts[key : key + 2]
        block = graph.strips.Assembly(
            records, first, plan.degrees.xs.degrees(first, last), plan.semi_join_keys is None
        )
        yield key, Record("blocks", facts={"blocks": plan.blocks})
        groups = block.lengths - block.heads
        yield from ((key, strip) for strip in block.strips(groups, plan.task_memory // STRIP_SHARE))
        del block


class Group(Job):
    PHASES = (Phase("group", send_members_to_blocks, build_blocks, reads="invert", keys="blocks"),)


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Group)
