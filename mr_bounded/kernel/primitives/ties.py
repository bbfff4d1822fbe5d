"""When two scores tie. This module is plain arithmetic, and does not import Numba."""

from typing import TypeVar

from mr_bounded.base.arrays import Array

Scores = TypeVar("Scores", float, Array)

TOLERANCE = 2.0**-38  # relative; scores further apart than this never tie
_SPLITTER = 2.0**13 + 1


def comparable(scores: Scores) -> Scores:
    """Round to 40 bits, about 12 digits (Veltkamp's split), so that 1/3 + 1/6 ties with 1/2."""
    scaled = scores * _SPLITTER
    return scaled - (scaled - scores)
