"""Integer ids as text. Arrow's cast takes longer than it took to find the pairs."""

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, to_numpy
from mr_bounded.base.jit import compiled

_U = np.uint64
_POWERS = 10 ** np.arange(1, 19)


def spelled(numbers: pa.Array) -> pa.Array:
    """What `numbers.cast(pa.string())` gives, for int64 without nulls."""
    values = to_numpy(numbers)
    powers = _POWERS[: _POWERS.searchsorted(values.max(initial=0), "right")]
    room = len(values) * (len(powers) + 1)
    if values.min(initial=0) < 0 or room >= 1 << 31:
        return numbers.cast(pa.string())
    offsets, digits = np.zeros(len(values) + 1, np.int32), np.empty(room, np.uint8)
    _spell(values, powers, offsets, digits)
    return pa.Array.from_buffers(pa.string(), len(values), [None, *map(pa.py_buffer, (offsets, digits))])


@compiled
def _spell(values: Array, powers: Array, offsets: Array, digits: Array) -> None:
    """All to one width, which takes no branch. Each number overwrites the leading zeros of the next."""
    for power in powers:
        for i in range(len(values)):
            offsets[i + 1] += values[i] >= power
    for i in range(len(values)):
        offsets[i + 1] += offsets[i] + 1
    for i in range(len(values) - 1, -1, -1):
        rest, end = _U(values[i]), offsets[i + 1]
        for place in range(min(len(powers) + 1, end)):
            digits[_U(end - 1 - place)] = _U(ord("0")) + rest % _U(10)
            rest //= _U(10)
