"""From pairs of a key and a value to a list for each key, by radix partitioning in two passes.

Writing each value straight to its list would miss the cache every time. So the values first go to *buckets*
of some hundred keys, with the rest of their key in their spare high bits, and each bucket is then split.
"""

from collections.abc import Sequence

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled
from mr_bounded.base.threads import each
from mr_bounded.kernel.primitives.csr import AHEAD, NODE, SORT_THREADS, Csr, allocate, even_ranges, row
from mr_bounded.kernel.primitives.simd import COPY, prefetch

_BUCKET_BITS = 9  # at most: 512 keys' values fit the second-level cache in a graph of the usual density
_U = np.uint64


def group(pairs: Sequence[tuple[Array, Array]], keys: int, threads: int) -> Csr:
    """For each key, the values that are paired with it, in the order given."""
    parts = max(1, min(threads, SORT_THREADS, len(pairs)))
    shares = [pairs[len(pairs) * part // parts : len(pairs) * (part + 1) // parts] for part in range(parts)]
    largest = max((int(some.max(initial=0)) for _, some in pairs), default=0)
    bits = min(_BUCKET_BITS, 32 - largest.bit_length())
    cursors, offsets = np.zeros((parts, (keys >> bits) + 1), np.int64), np.zeros(keys + 1, np.int64)
    each(lambda i: [_count_buckets(key, bits, cursors[i]) for key, _ in shares[i]], range(parts), parts)
    buckets = allocate(cursors)
    sizes, values = np.diff(buckets.offsets), buckets.values
    each(lambda i: [_fill(*pair, bits, cursors[i], values) for pair in shares[i]], range(parts), parts)

    def split(span: tuple[int, int]) -> None:
        _split(buckets, *span, bits, np.empty(sizes[slice(*span)].max(), NODE), offsets[1:])

    each(split, even_ranges(buckets.offsets, parts), parts)
    return Csr(offsets, values)


def order_by(keys: Array, count: int) -> Csr:
    """For each of so many keys, the places that have it."""
    return group([(keys, np.arange(len(keys), dtype=NODE))], count, 1)


@compiled
def _count_buckets(keys: Array, bits: int, counts: Array) -> None:
    for key in keys:
        counts[_U(key) >> _U(bits)] += 1


@compiled
def _fill(keys: Array, values: Array, bits: int, cursors: Array, out: Array) -> None:
    for i in range(len(keys)):
        prefetch(out, cursors[_U(keys[_U(min(i + 2 * AHEAD, len(keys) - 1))]) >> _U(bits)] + COPY // 2)
        bucket = _U(keys[i]) >> _U(bits)
        out[_U(cursors[bucket])] = _U(keys[i]) << _U(32 - bits) | _U(values[i])
        cursors[bucket] += 1


@compiled
def _split(buckets: Csr, first: int, last: int, bits: int, scratch: Array, ends: Array) -> None:
    """A counting sort of each bucket, whose cursors finish as its lists' ends."""
    shift = _U(32 - bits)
    for bucket in range(first, last):
        tagged, total = row(buckets, bucket), buckets.offsets[bucket]
        cursors = ends[bucket << bits :][: 1 << bits]
        for i, value in enumerate(tagged):
            scratch[i] = value
            cursors[value >> shift] += 1
        for key in range(len(cursors)):
            cursors[key], total = total, total + cursors[key]
        for value in scratch[: len(tagged)]:
            buckets.values[_U(cursors[value >> shift])] = value & (_U(1) << shift) - _U(1)
            cursors[value >> shift] += 1
