"""Step 3: send the lists to tiles, and drop the nodes with at most L accompanied groups there (Lemma 2).

The survivors are spread over B blocks. Tile (i, j) gets every list cut down to blocks i and j, so a
group's (address, size) is valid inside it, and no group's contents are ever shuffled.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from mr_bounded.base.arrays import Array, pairs_within
from mr_bounded.graph.lists import IN, Lists, count
from mr_bounded.graph.sizing import Load, Place, choose_blocks
from mr_bounded.steps.plumbing.job import Job, Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import SIZES, Grouped, Keyed, Record, step_output, tallies_apart


def send_lists_to_tiles(plan: Plan, records: Keyed) -> Keyed:
    """tile: the lists' members in one of its two blocks."""
    tally: Counter[str] = Counter()
    info: dict[str, int] = {}
    for lists in tallies_apart((record for _, record in records), tally, info):
        tally["pieces_read"] += 1
        load = Load(*(info.get(name, 0) for name in SIZES))
        blocks = plan.blocks or choose_blocks(load, plan.task_memory, plan.slots)
        for block, piece in lists.split(lists.shares(blocks)[lists.member]):
            cut = Record("group", piece, {"blocks": blocks})
            for other in range(blocks):
                yield Place(block, other).number, cut
    yield 0, Record("group", tally)


def keep_nodes_with_many_groups(plan: Plan, tiles: Grouped) -> Keyed:
    """tile: its lists, and the number of groups of each node that has more than L."""
    for number, records in tiles:
        tally: Counter[str] = Counter()
        info = {"blocks": plan.blocks or 1}
        lists = Lists.merge(tallies_apart(records, tally, info))
        groups = _count_groups(lists, Place.numbered(number, info["blocks"]), plan.lower_bound, tally)
        kept = groups > plan.lower_bound
        tally.update(with_groups=int(np.count_nonzero(groups)), with_many_groups=int(np.count_nonzero(kept)))
        lists = replace(
            lists, facts=np.stack([lists.degree, lists.in_degree, (groups * kept).astype(np.uint32)])
        )
        yield from step_output("group", number, lists, tally, info)


def _count_groups(lists: Lists, place: Place, bound: int, tally: Counter[str]) -> Array:
    """A node has a group in each list that holds a partner ahead of it."""
    nodes, partners = place.arrange(lists)
    rank = np.zeros(len(lists.ids), np.uint32)
    rank[nodes] = np.arange(len(nodes))
    common = lists.where(lists.role & IN > 0)
    ranks = rank[common.member]
    first = np.full(len(lists.ids), len(nodes), np.uint32)
    np.minimum.at(first, common.owner, ranks)
    lengths = count(common.owner, len(lists.ids))
    ahead = count(common.owner[ranks < partners], len(lists.ids))
    if place.first == place.second:
        grouped = ranks > first[common.owner]
        work, pairs = pairs_within(lengths), partners * (partners - 1) // 2
    else:
        grouped = (ranks >= partners) & (ahead > 0)[common.owner]
        work, pairs = int(ahead @ (lengths - ahead)), partners * (len(nodes) - partners)
    tally.update(tiles=1, pairs_at_most=min(pairs, work // max(bound + 1, 1)))
    return count(common.member[grouped], len(lists.ids))


class Group(Job):
    PHASES = (Phase("group", send_lists_to_tiles, keep_nodes_with_many_groups, reads="invert", keys="tiles"),)


if __name__ == "__main__":
    Group.run()
