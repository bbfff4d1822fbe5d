"""What is prepared about the longest lists, so that a search seldom has to read them.

Nearly every source has some of a few hubs as neighbours, and their lists are most of the work. In come a join
and how many lists count as long. Out come three further views of them:

- a *signature* for each partner: one word, whose bit w says whether the partner is in list w. The hubs that
  two nodes share are then one AND;
- the lists with each degree class in id order, which is the order of rank among partners that tie;
- bitmaps, to add a list to dense counters, or to look a neighbour up in a partner's long row.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.join import Join
from mr_bounded.kernel.primitives import csr
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.primitives.simd import count_ones, trailing_zeros

_AT_ONCE = 1 << 20  # members to rename, since NumPy copies its indices as 8 bytes each


class Hubs(NamedTuple):
    """Each view covers the first lists or rows, and may cover none."""

    signed: int  # how many lists the signatures cover: 64 at most
    signatures: Array  # per partner
    by_id: Csr  # lists
    list_bitmaps: Array
    row_bitmaps: Array  # of the partners' rows


def signatures(join: Join, signed: int) -> Array:
    words = np.zeros(join.partners if signed else 1, np.uint64)
    for w in range(signed):
        members = join.lists.values[join.lists.offsets[w] : join.lists.offsets[w + 1]]
        words[members[members < join.partners]] |= np.uint64(1 << w)
    return words


def lists_by_id(join: Join, count: int, class_starts: Array, id_order: Array, threads: int) -> Csr:
    """The first lists, with the members of each degree class in id order."""
    lists, nodes = join.lists, len(join.partner_rows.offsets) - 1  # with those that Lemma 1 has dropped
    by_rank = np.arange(nodes, dtype=NODE)
    by_rank[: len(id_order)] = by_class_and_id(class_starts, id_order)
    if not count or np.all(by_rank[1:] > by_rank[:-1]):
        return Csr(lists.offsets[: count + 1], lists.values)
    ranks = np.empty_like(by_rank)
    ranks[by_rank] = np.arange(nodes, dtype=NODE)
    ranked = csr.renumbered(lists, np.arange(count), np.diff(lists.offsets[: count + 1]), ranks, threads)
    for start in range(0, len(ranked.values), _AT_ONCE):
        some = ranked.values[start : start + _AT_ONCE]
        some[:] = by_rank.take(some, mode="clip")  # the padding at the end may hold anything
    return ranked


def by_class_and_id(class_starts: Array, id_order: Array) -> Array:
    """Ids often rise within a run of equal degree, and a stable sort is quick on those."""
    order = np.arange(len(id_order), dtype=NODE)
    for start, stop in pairwise(class_starts.tolist()):
        if stop - start > 1:
            order[start:stop] = start + id_order[start:stop].argsort(kind="stable")
    return order


@inlined
def first_bits(signature: np.uint64, neighbours: Array, lists: int) -> np.uint64:
    """The part of a source's signature that stands for so many of its first lists."""
    return signature & (~np.uint64(0) >> np.uint64(63 - neighbours[lists - 1])) if lists else np.uint64(0)


@inlined
def overlap_of(signature: np.uint64, contributions: Array) -> float:
    """What these hubs contribute, added in their order. Without `contributions`, each counts 1."""
    if not len(contributions):
        return float(count_ones(signature))
    total = 0.0
    while signature:
        total += contributions[np.uint64(trailing_zeros(signature))]
        signature &= signature - np.uint64(1)
    return total
