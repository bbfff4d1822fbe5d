"""A rough split of a graph into communities, from a few looks at each node.

A node's parent is the largest member of its longest list. That makes trees, and a large tree joins the one
to which most of a sample of its nodes lead.
"""

import numpy as np

from mr_bounded.base.arrays import Array, runs
from mr_bounded.base.jit import compiled
from mr_bounded.kernel.count.groups import Groups
from mr_bounded.kernel.primitives.csr import NODE

_SAMPLE, _VOTES = 256, 3  # fewer votes may be chance
_LARGE_TREES = 4096  # at most


def communities(groups: Groups, entries: int) -> list[Array]:
    """The x of a whole graph, none without neighbours, in shares of about so many entries."""
    offsets, nodes = groups.rows.offsets[: groups.last + 1], groups.last
    parents = _largest_member(groups, offsets[:-1])
    order, roots = np.empty(nodes, NODE), np.empty(nodes, NODE)
    _preorder(parents, np.ones(nodes, NODE), order, roots)
    if joined := _join_trees(groups, order, roots):
        labels = np.arange(nodes, dtype=NODE)
        labels[list(joined)] = list(joined.values())
        roots = labels.take(roots)
        order = order.take(roots.take(order).argsort(kind="stable"))
    ends = np.append(0, np.cumsum(np.diff(offsets).take(order)))
    borders, marks = ends[_starts(roots.take(order))], np.arange(entries, ends[-1], entries)
    nearest = borders[np.searchsorted((borders[:-1] + borders[1:]) // 2, marks)]
    cuts = np.searchsorted(ends, np.where(abs(nearest - marks) < entries, nearest, marks))
    return [share for share in np.split(order, np.sort(cuts)) if len(share)]


def _largest_member(groups: Groups, entries: Array) -> Array:
    members: Array = groups.lists.values.take(groups.lists.offsets.take(groups.rows.values.take(entries)))
    return members


def _starts(labels: Array) -> Array:
    """Of the runs of equal ones; then the end."""
    return np.append(0, np.cumsum(runs(labels)[1]))


def _join_trees(groups: Groups, order: Array, roots: Array) -> dict[int, int]:
    """Some roots, each with the least root that it is joined to."""
    starts, offsets, joined = _starts(roots.take(order)), groups.rows.offsets, dict[int, int]()

    def leader(root: int) -> int:
        while root in joined:
            root = joined[root]
        return root

    for tree in np.flatnonzero(np.diff(starts) > max(len(order) // _LARGE_TREES, _VOTES)):
        xs = order[starts[tree] : starts[tree + 1]]
        xs = xs[:: -(-len(xs) // _SAMPLE)]
        votes = roots.take(_largest_member(groups, (offsets.take(xs) + offsets[1:].take(xs)) // 2))
        others, counts = np.unique(votes[votes != xs[0]], return_counts=True)
        if counts.max(initial=0) >= _VOTES:
            low, high = sorted([leader(int(xs[0])), leader(int(others[counts.argmax()]))])
            if low < high:
                joined[high] = low
    return {root: leader(root) for root in joined}


@compiled
def _preorder(parents: Array, room: Array, order: Array, roots: Array) -> None:
    """No parent comes after its child. `room` is each tree's size, and then where its next branch goes."""
    for x in range(len(parents) - 1, -1, -1):
        room[parents[x]] += room[x] * (parents[x] != x)
    filled = 0
    for x, parent in enumerate(parents):
        if parent == x:
            at, filled, roots[x] = filled, filled + room[x], x
        else:
            at, roots[x] = room[parent], roots[parent]
            room[parent] += room[x]
        order[at], room[x] = x, at + 1
