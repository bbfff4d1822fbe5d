"""The sparse accumulator: one word for each partner, to which every list that holds the partner adds.

In come lists, and out comes each partner's overlap with them. Adding a member is one `max` and one addition,
and nothing is cleared between sources. From its highest bits, a word holds:

    | generation | done | overlap, in units | lists |

- *generation* rises with each source. A word of an earlier source is less than `WordLayout.zero`, and counts
  as that.
- *done* marks a partner that needs no more thought: the source itself, a link, or a candidate already.
- *overlap* is exact if each list counts 1. A sum's contributions are rounded up to whole units, so that it is
  an upper bound.
- *lists* is there only for a sum. It is a mask with a bit for each list, from which the exact sum follows. If
  the source has too many lists for that, it is their number.
"""

from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.primitives.records import new_record
from mr_bounded.kernel.primitives.simd import bit_length

_ONE = np.uint64(1)
_BITS_PER_CONTRIBUTION = 9  # on average. Rounding then adds 0.2%, which lets few false candidates through


class WordLayout:
    """What the bits mean for the present source."""

    zero: np.uint64  # the word of a partner that has not been met
    done: np.uint64  # a word from here up is done
    end: np.uint64  # the next source's zero
    shift: int  # how many bits `lists` has
    is_mask: bool
    unit: float


class Accumulator(NamedTuple):
    words: Array
    layout: WordLayout


def new_accumulator(partners: int) -> Accumulator:
    return Accumulator(np.zeros(partners, np.uint64), new_record(WordLayout))


@inlined
def start_generation(
    accumulator: Accumulator, lists: int, total: float, is_sum: bool, mask_bits: int
) -> None:
    """For a source whose lists contribute `total` in all. With negative `mask_bits`, a sum has no mask."""
    layout = accumulator.layout
    layout.is_mask = is_sum and mask_bits >= 0
    layout.shift = (mask_bits if layout.is_mask else bit_length(lists)) * is_sum
    overlap_bits = min(bit_length(lists) + _BITS_PER_CONTRIBUTION * is_sum, 62 - layout.shift)
    layout.unit = total / ((1 << overlap_bits) - 1 - lists) if is_sum else 1.0  # each list may round up by 1
    done_bit = _ONE << np.uint64(layout.shift + overlap_bits)
    if layout.end >= ~(done_bit + done_bit):  # the generations have run out
        for y in range(len(accumulator.words)):
            accumulator.words[y] = 0
        layout.end = np.uint64(0)
    layout.zero = layout.end
    layout.done = layout.zero + done_bit
    layout.end = layout.done + done_bit


@inlined
def units_of(layout: WordLayout, contributions: Array, w: int) -> int:
    return int(contributions[w] / layout.unit) + 1 if len(contributions) else 1


@inlined
def add_list(accumulator: Accumulator, members: Array, units: int, bit: int) -> None:
    """`bit` is this list's place in the mask, if there is one."""
    words, layout = accumulator
    zero, amount = layout.zero, np.uint64(units) << np.uint64(layout.shift)
    amount += _ONE << np.uint64(bit) if layout.is_mask else np.uint64(layout.shift > 0)
    for i in range(len(members)):
        words[members[i]] = max(words[members[i]], zero) + amount
