"""The innermost loop of the package: add to the counter of each member of a list."""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.primitives.simd import COPY, prefetch

READ_AHEAD = 12 * COPY  # members: as many as are counted during one trip to memory


@inlined
def add_one(counts: Array, members: Array) -> None:
    """For members that are in the cache."""
    for i in range(len(members)):
        counts[members[i]] += 1


@inlined
def add_long_list(counts: Array, members: Array, amount: int) -> None:
    """For members that are in memory. The processor's own prefetcher starts too late for most lists."""
    whole = len(members) & -COPY
    for start in range(0, whole, COPY):
        prefetch(members, min(start + READ_AHEAD, whole))
        for i in range(COPY):
            counts[members[np.uint64(start + i)]] += amount
    for i in range(whole, len(members)):
        counts[members[np.uint64(i)]] += amount
