"""The batch that every format yields, and the rules for an id."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, text_array, to_arrow
from mr_bounded.io.read.limits import BATCH_ROWS, MAX_ID_BYTES
from mr_bounded.io.read.reading import Reading, shown

_CANONICAL = re.compile(r"(?:0,|[1-9][0-9]{0,17}+,)*+")
_UNDECODED = re.compile("[\ud800-\udfff]")


class Edges(NamedTuple):
    """Rows in file order and as written, in three arrays of one type without nulls.

    The type is string, or int64 if casting to string gives every id back exactly.
    """

    sources: pa.Array
    targets: pa.Array
    isolated: pa.Array  # ids that the file declares as nodes, with or without edges
    symmetric: bool = False  # the format says that each row stands for both directions
    weights: Array | None = None  # float64, one for each row. These and the rest are None unless asked for
    times: Array | None = None  # float64
    labels: Array | None = None  # bool
    scores: Array | None = None  # float64: what another method gave each pair
    probe_rows: Array | None = None  # float64: the probe link that each pair is a negative of

    def carrying(self, values: Mapping[str, Any]) -> "Edges":
        """The same rows with these values, by field."""
        arrays: dict[str, Any] = {
            field: np.asarray(column, bool if field == "labels" else np.float64)
            for field, column in values.items()
        }
        return self._replace(**arrays)

    @property
    def values(self) -> dict[str, Array]:
        """Those of the weights, times and so on that it has."""
        return {
            field: column
            for field, column in zip(self._fields[4:], self[4:], strict=True)
            if column is not None
        }


def from_arrays(sources: pa.Array, targets: pa.Array) -> Edges:
    return Edges(sources, targets, sources.slice(0, 0))


def from_numbers(sources: Array, targets: Array, isolated: Array) -> Edges:
    return Edges(to_arrow(sources), to_arrow(targets), to_arrow(isolated))


def id_array(ids: Sequence[str]) -> pa.Array:
    """Ids as int64 where that loses nothing, and as strings otherwise."""
    joined = ",".join([*ids, ""])
    if joined.count(",") == len(ids) and _CANONICAL.fullmatch(joined):
        return to_arrow(np.fromstring(joined, np.int64, sep=","))
    return text_array(ids)


class Pending:
    """Rows gathered one at a time, until they are taken as batches."""

    def __init__(self, fields: Iterable[str] = ()) -> None:
        self.values: dict[str, list[float]] = {field: [] for field in fields}
        self.sources: list[str] = []
        self.targets: list[str] = []
        self.isolated: list[str] = []

    def add(self, source: str, targets: Sequence[str], values: Mapping[str, float] | None = None) -> None:
        if values:
            for field, value in values.items():
                self.values[field] += [value] * len(targets)
        if len(targets) == 1:  # the usual case, spared a list
            self.sources.append(source)
        elif targets:
            self.sources += [source] * len(targets)
        else:
            self.isolated.append(source)
        self.targets += targets

    def take(self, symmetric: bool = False) -> Iterator[Edges]:
        lists = self.sources, self.targets, self.isolated
        self.sources, self.targets, self.isolated = [], [], []
        values, self.values = self.values, {field: [] for field in self.values}
        # A list's head is repeated for each neighbour, so a long id calls for a short batch.
        step = min(BATCH_ROWS, (BATCH_ROWS << 6) // max(map(len, lists[0]), default=1))
        for at in range(0, max(map(len, lists)), step):
            parts = [ids[at : at + step] for ids in lists]
            ids, rows = id_array(list(chain(*parts))), len(parts[0])
            edges = Edges(ids[:rows], ids[rows : 2 * rows], ids[2 * rows :], symmetric)
            yield edges.carrying({field: column[at : at + step] for field, column in values.items()})


def numbered_nodes(count: int, reading: Reading, first: int = 1) -> Iterator[Edges]:
    """The `count` nodes that a header declares, unless the rows read make that many implausible."""
    if count > BATCH_ROWS + 10 * reading.report["rows"]:
        reading.warn(f"it declares {count:,} nodes, far more than it uses. Those without edges are left out")
        return
    for start in range(0, count, BATCH_ROWS):
        nodes = first + np.arange(start, min(start + BATCH_ROWS, count), dtype=np.int64)
        yield from_numbers(nodes[:0], nodes[:0], nodes)


def id_fault(ids: Sequence[str]) -> str | None:
    """Why these cannot all be ids, or None."""
    if not all(ids):
        return "an id is empty"
    text = "".join(ids)
    if not text.isascii() and _UNDECODED.search(text):
        culprit = next(filter(_UNDECODED.search, ids))
        return (
            f"the id {shown(_UNDECODED.sub('?', culprit))} is not in the encoding that the file is read in. "
            "Name the right one, as in --encoding cp1252"
        )
    if "\0" in text:
        return "an id holds a line break or a NUL byte"
    if len(text) * 4 > MAX_ID_BYTES and any(len(one.encode()) > MAX_ID_BYTES for one in ids):
        return f"an id is longer than the limit of {MAX_ID_BYTES:,} bytes"
    return None
