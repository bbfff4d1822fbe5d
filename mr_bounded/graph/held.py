"""How a counting task of Step 4 brings the graph into memory.

Stored blocks come in as rows, a strip at a time, and are turned into lists by common neighbour: the `Block`
that the kernel counts against. Such a block numbers just the neighbours that it has, so its size does not
follow the whole graph's. Each strip that then passes it is put into those numbers, and loses the neighbours
that the block lacks, since they can be common to no pair here.
"""

from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, to_arrow
from mr_bounded.base.errors import MISSING_RECORDS, InputError
from mr_bounded.graph.block import Block, Strip
from mr_bounded.graph.build import inverse
from mr_bounded.graph.degrees import DegreeHistogram
from mr_bounded.graph.record import Record, joined
from mr_bounded.graph.stored import StoredStrip
from mr_bounded.graph.weights import ListWeights, Weights
from mr_bounded.kernel.primitives import csr, subset, sums
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.primitives.simd import COPY

_NONE = np.empty(0, np.int64)
_NO_NODES = Record("names", {"id": to_arrow(_NONE), "degree": _NONE, "length": _NONE})


class HeldBlock:
    """The nodes of one stored block or of several consecutive ones, as one block in memory.

    `strips` is read three times, so that the rows need not be in memory beside the lists that they become:
    to find the neighbours, to size their lists, and to fill them.
    """

    def __init__(
        self,
        strips: Callable[[], Iterable[StoredStrip]],
        neighbours: DegreeHistogram,
        undirected: bool,
        with_rows: bool,
        neighbour_ids: list[Record] | None = None,
    ) -> None:
        self._undirected, self._present = undirected, subset.empty(int(neighbours.starts[-1]))
        self._first, self._weighted = 0, False
        names = self._find_neighbours(strips(), with_rows)
        of_each_degree = np.diff(subset.count_before(self._present, neighbours.starts))

        offsets = np.zeros(of_each_degree.sum() + 2, np.int64)  # one place on at first, to serve as cursors
        for stored in strips():
            local = self._local_rows(stored)
            csr.count_keys(local.values[: local.offsets[-1]], offsets[2:])
        np.cumsum(offsets, out=offsets)

        lists = Csr(offsets[:-1], np.zeros(offsets[-1] + COPY, NODE))
        rows = Csr(np.append(0, np.cumsum(names["length"])), np.zeros(len(lists.values) * with_rows, NODE))
        weights = _BlockWeights(rows, offsets[1:]) if self._weighted else None
        for stored in strips():
            local, start = self._local_rows(stored), stored.first - self._first
            if weights and len(stored.rows):
                weights.add(stored, local, start)
            csr.scatter_lists(local, 0, len(local.offsets) - 1, start, offsets[1:], lists.values)
            if with_rows:
                rows.values[rows.offsets[start] :][: local.offsets[-1]] = local.values[: local.offsets[-1]]

        self.block = Block(
            ids=names["id"],
            degree=names["degree"],
            rows=rows,
            links=Csr(np.zeros(len(names) + 1, np.int64), rows.values[:0]),  # they come with the strips
            lists=lists,
            neighbour_runs=(neighbours.degree, of_each_degree),
            neighbour_ids=None
            if neighbour_ids is None
            else self._in_order(neighbour_ids, names["id"], lists),
            weights=weights.by_row if weights else None,
            list_weights=weights.by_list if weights else None,
        )

    def meet(self, stored: StoredStrip) -> tuple[Strip, int]:
        """A strip in this block's numbers, and how far its first node is from the block's."""
        rows, own = _as_csr(stored, stored.rows, "w"), (self._first, self._first + len(self.block))
        links = rows if self._undirected else _as_csr(stored, stored.links, "y")
        strip = Strip(
            ids=stored.names["id"],
            degree=stored.names["degree"],
            rows=rows,
            links=subset.between(links, *own),
            excluded=subset.between(_as_csr(stored, stored.excluded, "y"), *own) if stored.excluded else None,
            groups=stored.names["groups"],
            weights=self._weights(stored, rows) if self._weighted and len(stored.rows) else None,
        )
        subset.restrict(self._present, rows)
        return strip, stored.first - self._first

    def _find_neighbours(self, strips: Iterable[StoredStrip], with_rows: bool) -> Record:
        """The first pass. Returns the block's nodes."""
        names: list[Record] = []
        for stored in strips:
            self._first = self._first if names else stored.first
            self._weighted |= with_rows and "weight" in stored.rows.columns
            names.append(Record("names", {name: stored.names[name] for name in _NO_NODES.columns}))
            subset.add(self._present, stored.rows["w"])
        subset.seal(self._present)
        return joined(names or [_NO_NODES])

    def _in_order(self, neighbour_ids: list[Record], node_ids: pa.Array, lists: Csr) -> pa.Array:
        """The id of each list. The records may name a neighbour several times."""
        named = joined(neighbour_ids or [Record("neighbour_ids", {"w": _NONE, "id": node_ids[:0]})])
        places = inverse(subset.count_before(self._present, named["w"]), len(lists.offsets) - 1)
        if np.any(places == len(named)):
            raise InputError(MISSING_RECORDS)
        return ids.take(named["id"], places)

    def _weights(self, stored: StoredStrip, rows: Csr) -> Weights:
        """The sums of the whole rows, and the entries that are left of them here."""
        whole, ws = Weights.of(rows.offsets, stored.rows["weight"]), stored.rows["w"]
        here = subset.count_before(self._present, ws) < subset.count_before(self._present, ws + 1)
        return whole._replace(entries=whole.entries[here])

    def _local_rows(self, stored: StoredStrip) -> Csr:
        rows = _as_csr(stored, stored.rows, "w")
        subset.restrict(self._present, rows)
        return rows


class _BlockWeights:
    """A held block's weights, filled a strip at a time as its lists are."""

    def __init__(self, rows: Csr, starts: Array) -> None:
        self._offsets, self._cursors, nodes = rows.offsets, starts.copy(), len(rows.offsets) - 1
        self.by_row = Weights(np.empty(rows.offsets[-1]), np.zeros(nodes), np.zeros(nodes))
        self.by_list = ListWeights(np.empty(rows.offsets[-1]), np.zeros(len(starts) - 1))

    def add(self, stored: StoredStrip, local: Csr, start: int) -> None:
        own, ws = Weights.of(local.offsets, stored.rows["weight"]), local.values[: local.offsets[-1]]
        for whole, part, at in zip(self.by_row, own, (self._offsets[start], start, start), strict=True):
            whole[at : at + len(part)] = part
        sums.scatter(ws, own.entries, self._cursors, self.by_list.entries)
        self.by_list.strength[ws] = stored.rows["strength"]


def _as_csr(stored: StoredStrip, lists: Record, column: str) -> Csr:
    """A copy, with the padding that the kernel's vector loads need."""
    return Csr(stored.offsets(lists), np.concatenate([lists[column], np.zeros(COPY, NODE)]))
