"""When two scores tie.

Scores that are mathematically equal, such as 1/3 + 1/6 and 1/2, may differ in their last bits. So scores are
compared after rounding to 40 bits. This module is plain arithmetic, and does not import Numba.
"""

from typing import TypeVar

from mr_bounded.base.arrays import Array

Scores = TypeVar("Scores", float, Array)

TOLERANCE = 2.0**-38  # relative; scores further apart than this never tie
ROUNDING = 2.0**-51  # relative; what each term of a sum may change it by, if they are added in another order
_SPLITTER = 2.0**13 + 1  # drops 13 of the 53 bits


def comparable(scores: Scores) -> Scores:
    """Round to 40 bits, about 12 digits, by Veltkamp's splitting."""
    scaled = scores * _SPLITTER
    return scaled - (scaled - scores)
