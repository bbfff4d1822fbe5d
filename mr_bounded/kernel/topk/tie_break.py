"""Turn away partners that tie with the K-th best and lose by their id, before they become candidates.

A source of low degree has hundreds of partners that share just one or two neighbours with it, and all tie.
Scores are compared on 40 of their 53 bits, so the others have room for a byte that says roughly where a
partner's id stands. One comparison of two such *keys* then tests the score and the id together.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.primitives.heap import comparable

_QUANTILES = 256  # as many as a byte tells apart
_SAMPLE = 16 * _QUANTILES  # ids, from which the quantiles are estimated. Uneven ones only prune less
_LAST_BIT = 2.0**-53


def id_quantiles(id_order: Array) -> Array:
    """For each partner, a byte that never falls as the id rises."""
    sample = np.sort(id_order[:: len(id_order) // _SAMPLE + 1])
    return np.searchsorted(sample[np.arange(1, _QUANTILES) * len(sample) // _QUANTILES], id_order).astype(
        np.uint8
    )


@inlined
def key_of(quantiles: Array, score: float, y: int) -> float:
    """Of one source's partners, one with a lower key ranks lower. Without quantiles, the key is the score."""
    return float(comparable(score) * (1 - quantiles[y] * _LAST_BIT)) if len(quantiles) else score


@inlined
def loses_tie(quantiles: Array, score: float, y: int, best_keys: Array) -> bool:
    """`best_keys` is a heap of the K best keys that other partners are sure of."""
    return len(quantiles) > 0 and len(best_keys) > 0 and key_of(quantiles, score, y) < best_keys[0]
