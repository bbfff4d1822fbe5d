"""Records with named fields that compiled code can change, and that mypy can check.

A NamedTuple cannot be changed, and Numba's own classes need reference counts. A NumPy record needs neither.
"""

from typing import TypeVar, cast

import numpy as np

Fields = TypeVar("Fields")

_CACHE_LINE = 64  # bytes


def dtype_of(fields: type) -> np.dtype[np.void]:
    """The record type that has the class's annotated attributes as its fields."""
    return np.dtype(list(fields.__annotations__.items()), align=True)


def new_record(fields: type[Fields]) -> Fields:
    """A record of zeros, for one thread. Unused ones around it keep other threads off its cache line."""
    spare = -(-_CACHE_LINE // dtype_of(fields).itemsize)
    return cast(Fields, np.zeros(2 * spare + 1, dtype_of(fields)).view(np.recarray)[spare])
