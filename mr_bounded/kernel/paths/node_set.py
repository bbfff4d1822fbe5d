"""A set of nodes that takes members in any order, and lists them in ascending order.

It is a bitmap. Listing it is cheaper than sorting, and emptying it costs only as much as it has members.
"""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined, view
from mr_bounded.kernel.primitives.csr import NODE
from mr_bounded.kernel.primitives.simd import LANES, lanes_above, trailing_zeros

_ONE = np.uint64(1)


class NodeSet(NamedTuple):
    bits: Array
    listed: Array  # the members in ascending order, as of the last `list_members`
    size: Array  # one number: how many those are

    @classmethod
    def empty(cls, nodes: int) -> "NodeSet":
        return cls(np.zeros(nodes // 64 + LANES, np.uint64), np.empty(nodes, NODE), np.zeros(1, np.int64))


@view
def members(nodes: NodeSet) -> Array:
    return nodes.listed[: nodes.size[0]]


@inlined
def include(nodes: NodeSet, node: int) -> None:
    nodes.bits[np.uint64(node) >> np.uint64(6)] |= _ONE << (np.uint64(node) & np.uint64(63))


@inlined
def list_members(nodes: NodeSet) -> None:
    """One vector instruction passes over 4,096 absent nodes, so a small set in a large graph is cheap."""
    size = 0
    for first in range(0, len(nodes.bits) - LANES + 1, LANES):
        filled = lanes_above(nodes.bits, first, np.uint64(0))
        while filled:
            place = first + trailing_zeros(filled)
            word = nodes.bits[place]
            while word:
                nodes.listed[np.uint64(size)] = 64 * place + trailing_zeros(word)
                size, word = size + 1, word & word - _ONE
            filled &= filled - _ONE
    nodes.size[0] = size


@inlined
def clear_set(nodes: NodeSet) -> None:
    for node in members(nodes):
        nodes.bits[node >> NODE(6)] = 0
    nodes.size[0] = 0
