"""From adjacency lists to accompanied groups, which both baselines' mappers start from.

In a list, the members ahead of y are an *accompanied group* of y. Each of them, x, has the list's owner in
common with y. A key of the shuffle is a bucket of the nodes y, chosen by a hash of their ids.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from baselines.adjacency import Node
from mr_bounded import graph
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, text_array, to_arrow
from mr_bounded.base.settings import MAX_BLOCKS
from mr_bounded.graph.record import Keyed, Record
from mr_bounded.steps.runtime.plan import Plan

_BUCKETS_PER_PART = 32  # a reducer holds one's distinct pairs. With more, records are too short to be quick
_BYTES_PER_ENTRY = 1 << 10  # of a task's memory: a batch of lists takes a tenth of it, as Python objects

# Takes the ids, and some groups as two columns x and y of places among them.
AsRecord = Callable[[pa.Array, Array, Array], Record]


def send_groups(plan: Plan, lists: Keyed, as_record: AsRecord) -> Keyed:
    """Emits to each bucket its nodes' groups, in the form that `as_record` gives them, and their `links`."""
    from mr_bounded.kernel.primitives import csr  # which loads Numba, as a client need not

    buckets, at_once = min(plan.parts * _BUCKETS_PER_PART, MAX_BLOCKS), plan.task_memory // _BYTES_PER_ENTRY
    for members, lengths, links in _batches(lists, at_once):
        yield from graph.parts.by_part(links, "y", buckets)
        names, (nodes,) = ids.number([members])
        starts = np.repeat(np.cumsum(lengths) - lengths, lengths)  # of the group of each entry
        sizes = np.arange(len(nodes)) - starts
        keys = graph.numbering.parts_of(names, buckets)[nodes]
        order = np.lexsort((nodes, keys))
        for key, (first, last) in enumerate(pairwise(np.searchsorted(keys[order], np.arange(buckets + 1)))):
            groups = order[first:last]
            for group, x in csr.entries(nodes, starts[groups], sizes[groups], at_once):
                yield key, as_record(names, x, nodes[groups].take(group))


def _batches(lists: Keyed, entries: int) -> Iterator[tuple[pa.Array, Array, Record]]:
    """Some whole lists: their members end to end, their lengths, and their owners' links."""
    while True:
        members, lengths, xs, ys = list[Node](), list[int](), list[Node](), list[Node]()
        for (node,), (neighbours, links) in lists:
            members += neighbours
            lengths.append(len(neighbours))
            xs += links
            ys += [node] * len(links)
            if len(members) + len(xs) + len(lengths) >= entries:
                break
        if not lengths:
            return
        yield _as_ids(members), np.array(lengths), Record("links", {"x": _as_ids(xs), "y": _as_ids(ys)})


def _as_ids(nodes: list[Node]) -> pa.Array:
    if str in set(map(type, nodes)):
        return text_array([*map(str, nodes)])
    return to_arrow(np.array(nodes, np.int64))
