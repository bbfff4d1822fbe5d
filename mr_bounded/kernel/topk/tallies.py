"""One word for each partner, to which each list that holds it adds.

From the top, a word has the row that it belongs to, a flag for a partner that is linked or settled, its sum
in whole units rounded up, and what it has `met`. A word of an earlier row is less than this row's zero and
counts as that, so nothing is cleared between rows. Where weights count, `met` has a bit for each list, and
so gives the exact sum too. In a row with too many lists for that, it counts them.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.count.groups import itself
from mr_bounded.kernel.primitives.csr import count_below, row
from mr_bounded.kernel.primitives.simd import bit_length, count_ones
from mr_bounded.kernel.topk.desk import Desk, Ranking, State, rest_of, span

_ONE = np.uint64(1)
_PRECISION = 9  # bits of a list's weight, on average


@inlined
def start_tallies(ranking: Ranking, desk: Desk, at: State) -> None:
    """Choose the row's form of word, and rule out x and its links."""
    lists, weighted = at.left, len(ranking.weights) > 0
    at.masked = weighted and lists - at.signed <= ranking.prices.mask_bits
    shift = (lists - at.signed if at.masked else bit_length(lists)) * weighted
    bits = min(bit_length(lists) + _PRECISION * weighted, 62 - shift)
    at.unit = rest_of(ranking, desk, lists) / ((1 << bits) - 1 - lists) if weighted else 1.0
    half = _ONE << np.uint64(shift + bits)
    if at.end >= ~(half + half):
        desk.tallies[:], at.end = 0, 0
    at.shift, at.zero, at.settled, at.end = shift, at.end, at.end + half, at.end + half + half

    links, (low, high) = row(ranking.groups.links, at.x), span(ranking, at)
    for y in links[count_below(links, low) : 0 if ranking.with_links else count_below(links, high)]:
        desk.tallies[y] = at.settled
    desk.tallies[itself(ranking.groups, at.x)] = at.settled


@inlined
def units_of(ranking: Ranking, at: State, w: int) -> int:
    return int(ranking.weights[w] / at.unit) + 1 if len(ranking.weights) else 1


@inlined
def add_list(ranking: Ranking, desk: Desk, at: State, place: int, ys: Array) -> None:
    """These are members of the list that has this place in the row."""
    step = np.uint64(units_of(ranking, at, row(ranking.groups.rows, at.x)[place])) << at.shift
    step += _ONE << np.uint64(place - at.signed) if at.masked else np.uint64(at.shift > 0)
    tallies, zero = desk.tallies, at.zero
    for i in range(len(ys)):
        tallies[ys[i]] = max(tallies[ys[i]], zero) + step


@inlined
def lists_in(met: int, masked: bool) -> int:
    return count_ones(np.uint64(met)) if masked else met
