"""Random partners for nodes, to be the negatives of their links.

In come, for each of some lists, its owner, its length and any partners that are chosen already. Out go the
full lists. This is rejection sampling: a candidate is drawn again if it is forbidden to the owner or is in
the list. Each list has a SplitMix64 generator of its own, so it does not depend on the others.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.primitives.csr import Csr, row

_U = np.uint64


@compiled
def fill_lists(
    lists: Csr, chosen: Array, owners: Array, seeds: Array, forbidden: Csr, candidates: Array, marks: Array
) -> None:
    """List i has its first chosen[i] members. The candidates must suffice. `marks` is 0 for each node."""
    for i, owner in enumerate(owners):
        members, state = row(lists, i), seeds[i]
        _mark(row(forbidden, owner), marks, i + 1)
        _mark(members[: chosen[i]], marks, i + 1)
        filled = chosen[i]
        while filled < len(members):
            state += _U(0x9E3779B97F4A7C15)
            node = candidates[_mix(state) % _U(len(candidates))]
            members[filled] = node
            filled += marks[node] != i + 1
            marks[node] = i + 1


@inlined
def _mark(nodes: Array, marks: Array, mark: int) -> None:
    for node in nodes:
        marks[node] = mark


@inlined
def _mix(value: np.uint64) -> np.uint64:
    value = (value ^ value >> _U(30)) * _U(0xBF58476D1CE4E5B9)
    value = (value ^ value >> _U(27)) * _U(0x94D049BB133111EB)
    return value ^ value >> _U(31)
