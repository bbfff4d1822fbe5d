"""Negatives for each probe link as one array of shape (links, K, 2), the form that HeaRT publishes."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import InputError
from mr_bounded.base.progress import Advance
from mr_bounded.io.objects import open_pairs
from mr_bounded.io.read.edges import Edges, from_arrays
from mr_bounded.io.read.limits import BATCH_ROWS
from mr_bounded.io.source import Source


def open_negatives(given: Any, graph: Source, columns: tuple[str, str] | None) -> Source:
    """Such an array, from Python or in a .npy file. Or any pairs, perhaps with a column `probe_row`."""
    if isinstance(given, str | os.PathLike):
        if _is_three_dimensional_file(given):
            # Mapped afresh for each batch, so that the pages that were read do not stay in memory.
            return NegativeArray(lambda: np.load(given, mmap_mode="r"), graph)
    elif getattr(given, "ndim", None) == 3:
        return NegativeArray(lambda: np.asarray(given), graph)
    elif _is_list_of_lists_of_pairs(given):
        if len({len(pairs) for pairs in given}) > 1 or any(
            len(pair) != 2 for pairs in given for pair in pairs
        ):
            raise InputError(
                "the negatives must be equally many pairs for each link, or a table with probe_row"
            )
        array = np.fromiter((end for pairs in given for pair in pairs for end in pair), object)
        return NegativeArray(lambda: array.reshape(len(given), -1, 2), graph)
    return open_pairs(given, graph, columns, probe_rows=True)


class NegativeArray(Source):
    """Its rows carry the number of their link, as those of a table with `probe_row` do."""

    def __init__(self, load: Callable[[], Array], graph: Source) -> None:
        self._load, self._graph, self.shape = load, graph, load().shape
        self.size = self.shape[0]
        if self.shape[2] != 2 or not self.shape[1]:
            raise InputError(f"the negatives have the shape {self.shape}, and not (links, K, 2)")

    def batches(self, advance: Advance | None = None, compiled: bool = False) -> Iterator[Edges]:
        links, per_link, _ = self.shape
        step = max(1, BATCH_ROWS // per_link)
        for start in range(0, links, step):
            pairs, done = _as_pairs(self._load()[start : start + step]), start * per_link
            for edges in open_pairs(pairs, self._graph).batches():
                rows = (done + np.arange(len(edges.sources))) // per_link
                yield from_arrays(edges.sources, edges.targets).carrying({"probe_rows": rows})
                done += len(rows)
            if advance:
                advance(min(step, links - start))


def _as_pairs(part: Array) -> Array:
    pairs = np.array(part, part.dtype.newbyteorder("=")).reshape(-1, 2)
    are_whole = pairs.dtype.kind == "f" and np.isfinite(pairs).all() and (pairs == pairs.round()).all()
    return pairs.astype(np.int64) if are_whole else pairs


def _is_three_dimensional_file(name: str | os.PathLike[str]) -> bool:
    """The reader has the messages for all other files, damaged ones too."""
    with suppress(OSError, ValueError, EOFError):
        if Path(name).is_file():
            with open(name, "rb") as file:
                np.lib.format.read_magic(file)
            return bool(np.load(name, mmap_mode="r").ndim == 3)
    return False


def _is_list_of_lists_of_pairs(given: Any) -> bool:
    """A tuple of tuples is one pair of nodes whose names are tuples, so the middle level must be a list."""
    if not isinstance(given, list) or not given or not isinstance(given[0], list | np.ndarray):
        return False
    return len(given[0]) > 0 and isinstance(given[0][0], list | tuple | np.ndarray)
