"""The fastest parser, for the commonest bytes: two integers a line, and nothing else."""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined

_MAX_DIGITS = 18  # these always fit in int64
_ZERO, _NINE, _CR, _LF = b"09\r\n"


@compiled
def parse_pairs(text: Array, delimiter: int, other_delimiter: int, firsts: Array, seconds: Array) -> bool:
    """Fill the two columns, if the text is just that many such lines. It must end in a line feed."""
    at = 0
    for line in range(len(firsts)):
        if at == len(text):
            return False
        firsts[line], at = _integer(text, at)
        if firsts[line] < 0 or (text[at] != delimiter and text[at] != other_delimiter):
            return False
        seconds[line], at = _integer(text, at + 1)
        at += text[at] == _CR
        if seconds[line] < 0 or text[at] != _LF:
            return False
        at += 1
    return at == len(text)


@inlined
def _integer(text: Array, start: int) -> tuple[int, int]:
    """The number that starts here, and its end. -1 if it would not be written just so: 07 is not 7."""
    value, at = 0, start
    while _ZERO <= text[np.uint64(at)] <= _NINE:
        value = 10 * value + (text[np.uint64(at)] - _ZERO)
        at += 1
    digits = at - start
    return value if digits == 1 or (1 < digits <= _MAX_DIGITS and text[start] != _ZERO) else -1, at
