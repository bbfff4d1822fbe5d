"""A stored block brought into memory, and stored strips put into its numbers: the loading in Step 4."""

from collections.abc import Callable, Iterable

import numpy as np

from mr_bounded.base.arrays import Array, to_arrow
from mr_bounded.base.errors import MISSING_RECORDS, InputError
from mr_bounded.graph.block import Block, Strip
from mr_bounded.graph.degrees import DegreeHistogram
from mr_bounded.graph.record import Record, join, joined
from mr_bounded.graph.weights import ListWeights, Weights
from mr_bounded.kernel.primitives import csr, subset, sums
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.primitives.simd import COPY

Stored = dict[str, list[Record]]  # a strip's records by kind, in their order


class Held:
    """A block by common neighbour. It numbers just the neighbours that it has, in the graph's order.

    `strips` is read three times, so that the rows need not be in memory beside the lists that they become.
    """

    def __init__(
        self, strips: Callable[[], Iterable[Stored]], ws: DegreeHistogram, undirected: bool, with_rows: bool
    ) -> None:
        self._undirected, self._present, names = undirected, subset.empty(int(ws.starts[-1])), []
        self._weighted = False
        for stored in strips():
            names += stored["names"]
            self._weighted |= with_rows and _has_weights(stored)
            for record in stored["rows"]:
                subset.add(self._present, record["w"])
        subset.seal(self._present)
        self.first = names[0].facts["strip"] if names else 0
        none = np.empty(0, np.int64)
        named = joined(names or [Record("names", {"id": to_arrow(none), "degree": none, "length": none})])
        del names
        repeats = np.diff(subset.count_before(self._present, ws.starts))

        offsets = np.zeros(repeats.sum() + 2, np.int64)  # one place on at first, to serve as the cursors
        for stored in strips():
            local = self._local(stored)
            csr.count_keys(local.values[: local.offsets[-1]], offsets[2:])
        np.cumsum(offsets, out=offsets)
        lists = Csr(offsets[:-1], np.zeros(offsets[-1] + COPY, NODE))
        rows = Csr(np.append(0, np.cumsum(named["length"])), np.zeros(len(lists.values) * with_rows, NODE))
        weighing = _Weighing(rows, offsets[1:]) if self._weighted else None
        for stored in strips():
            local, start = self._local(stored), stored["names"][0].facts["strip"] - self.first
            if weighing and stored["rows"]:
                weighing.add(stored, local, start)
            csr.scatter_lists(local, 0, len(local.offsets) - 1, start, offsets[1:], lists.values)
            if with_rows:
                rows.values[rows.offsets[start] :][: local.offsets[-1]] = local.values[: local.offsets[-1]]

        self.block = Block(
            ids=named["id"],
            degree=named["degree"],
            rows=rows,
            links=Csr(np.zeros(len(named) + 1, np.int64), rows.values[:0]),  # they come with the strips
            lists=lists,
            neighbour_runs=(ws.degree, repeats),
            weights=weighing.by_row if weighing else None,
            list_weights=weighing.by_list if weighing else None,
        )

    def meet(self, stored: Stored) -> tuple[Strip, int]:
        """A strip in this block's numbers, and how far its first node is from the block's."""
        rows = _lists(stored, "length", "rows", "w")
        links = rows if self._undirected else _lists(stored, "links", "links", "y")
        strip = Strip(
            ids=_column(stored, "names", "id"),
            degree=_column(stored, "names", "degree"),
            rows=rows,
            links=subset.between(links, self.first, self.first + len(self.block)),
            groups=_column(stored, "names", "groups"),
            weights=self._weights(stored, rows) if self._weighted and stored["rows"] else None,
        )
        subset.restrict(self._present, rows)
        return strip, stored["names"][0].facts["strip"] - self.first

    def _weights(self, stored: Stored, rows: Csr) -> Weights:
        """The sums of the whole rows, and the entries that are left of them here."""
        whole, ws = (
            Weights.of(rows.offsets, _column(stored, "rows", "weight")),
            rows.values[: rows.offsets[-1]],
        )
        here = subset.count_before(self._present, ws) < subset.count_before(self._present, ws + 1)
        return whole._replace(entries=whole.entries[here])

    def _local(self, stored: Stored) -> Csr:
        rows = _lists(stored, "length", "rows", "w")
        subset.restrict(self._present, rows)
        return rows


class _Weighing:
    """A held block's weights, filled a strip at a time as its lists are."""

    def __init__(self, rows: Csr, starts: Array) -> None:
        self._offsets, self._cursors, nodes = rows.offsets, starts.copy(), len(rows.offsets) - 1
        self.by_row = Weights(np.empty(rows.offsets[-1]), np.zeros(nodes), np.zeros(nodes))
        self.by_list = ListWeights(np.empty(rows.offsets[-1]), np.zeros(len(starts) - 1))

    def add(self, stored: Stored, local: Csr, start: int) -> None:
        own, ws = (
            Weights.of(local.offsets, _column(stored, "rows", "weight")),
            local.values[: local.offsets[-1]],
        )
        for whole, part, at in zip(self.by_row, own, (self._offsets[start], start, start), strict=True):
            whole[at : at + len(part)] = part
        sums.scatter(ws, own.entries, self._cursors, self.by_list.entries)
        self.by_list.strength[ws] = _column(stored, "rows", "strength")


def _has_weights(stored: Stored) -> bool:
    return any("weight" in record.columns for record in stored["rows"])


def _column(stored: Stored, kind: str, name: str) -> Array:
    column: Array = join([record[name] for record in stored[kind]])
    return column


def _lists(stored: Stored, lengths: str, kind: str, name: str) -> Csr:
    offsets = np.append(0, np.cumsum(_column(stored, "names", lengths)))
    values = np.concatenate([*(record[name] for record in stored[kind]), np.zeros(COPY, NODE)])
    if len(values) != offsets[-1] + COPY:
        raise InputError(MISSING_RECORDS)
    return Csr(offsets, values)
