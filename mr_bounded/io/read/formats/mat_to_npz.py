"""A script: a MATLAB file on standard input becomes a .npz of its matrices on standard output."""

import io
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat


def arrays_in(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if sparse.issparse(value):
        yield from ((f"{name}.{part}", getattr(value, part)) for part in ("format", "shape", "data"))
        parts = ("row", "col") if value.format == "coo" else ("indices", "indptr")
        yield from ((f"{name}.{part}", getattr(value, part)) for part in parts)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        yield name, value
    elif isinstance(value, np.ndarray) and value.size == 1:  # a struct, such as SuiteSparse's `Problem`
        for field in value.dtype.names or ():
            yield from arrays_in(f"{name}.{field}", value[field].item())


if __name__ == "__main__":
    with suppress(ValueError, OSError):  # a lower limit may be set already
        resource.setrlimit(resource.RLIMIT_DATA, (2 * int(sys.argv[1]),) * 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    variables = loadmat(io.BytesIO(sys.stdin.buffer.read()))
    np.savez(sys.stdout.buffer, **dict(part for item in variables.items() for part in arrays_in(*item)))
