"""Where scores stand among given levels: place 2i + 1 ties with level i, and place 2i is just under it.

Positive floats are in the order of their bits. So a table on the leading bits finds most places at once,
where a binary search would cost more than counting the pair did.
"""

from typing import Any, NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled
from mr_bounded.kernel.csr import NODE, count_below
from mr_bounded.kernel.formula import call
from mr_bounded.kernel.heap import comparable
from mr_bounded.kernel.rows import Pairs

_BUCKETS_PER_LEVEL, _MOST_BUCKETS = 16, 1 << 20


class Levels(NamedTuple):
    values: Array  # positive, comparable, distinct and ascending; then infinity
    starts: Array  # per bucket: how many values are in earlier ones
    lowest: int  # the bits of the first value
    shift: int


def new_levels(values: Array) -> Levels:
    bits = values.astype(np.float64).view(np.int64)
    lowest, highest = bits[[0, -1]].tolist() if len(bits) else (0, 0)
    shift = ((highest - lowest) // min(_BUCKETS_PER_LEVEL * len(bits) + 1, _MOST_BUCKETS)).bit_length()
    sizes = np.bincount(bits - lowest >> shift, minlength=1)
    return Levels(np.append(values, np.inf), np.append(0, np.cumsum(sizes)).astype(NODE), lowest, shift)


@compiled
def apply_formula(formula: int, pairs: Pairs, x_degree: Array, y_degree: Array, scores: Array) -> None:
    for i in range(len(pairs.x)):
        scores[i] = call(formula, pairs.cn[i], x_degree[pairs.x[i]], y_degree[pairs.y[i]])


@compiled
def add_places(levels: Levels, scores: Array, linked: Array, counts: Array) -> None:
    """counts[place, linked] counts the pairs."""
    values, starts, one = levels.values, levels.starts, np.uint64(1)
    for i in range(len(linked)):
        score: Any = np.float64(comparable(scores[i]))
        bucket = np.uint64(min(max(score.view(np.int64) - levels.lowest, 0) >> levels.shift, len(starts) - 2))
        at = np.uint64(starts[bucket])
        at += np.uint64(values[at] < score)
        if values[at] < score:
            at += np.uint64(count_below(values[at : starts[bucket + one]], score))
        counts[at + at + np.uint64(values[at] == score), np.uint8(linked[i])] += 1
