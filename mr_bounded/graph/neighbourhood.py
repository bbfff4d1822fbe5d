"""The small part of a graph that a question about a few nodes needs.

Answering on the whole graph costs time for every node, if only to look ids up and clear arrays. So we copy
the nodes in question, their neighbours, and their possible partners into a block of their own, and the same
query runs on that. Degrees and total weights stay those of the whole graph, and so does the order of the
nodes, so every score is the same to the last bit.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, runs
from mr_bounded.graph.block import Block
from mr_bounded.graph.weights import ListWeights, Weights
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.primitives.simd import COPY

# Copying sorts the entries, which costs about as much as this many entries add to a question on the whole.
COPY_COST = 32
_MOST_IDS = 1 << 10  # more are looked up faster all at once, by the query itself


class _Entries(NamedTuple):
    """Some lists of a Csr, as columns."""

    owners: Array
    members: Array
    places: Array  # among the Csr's values, and so among their weights


class Neighbourhoods:
    """Cuts from one block. Only the first cut reads it all, to index the ids."""

    def __init__(self, block: Block) -> None:
        self._block = block

    def around(self, sources: pa.Array | None, among: pa.Array | None) -> Block:
        """A block for the pairs that have one of the `sources`, or else those with both ends `among` these.

        It is the whole block if neither is given, or if a copy would not pay.
        """
        block, names = self._block, sources if among is None else among
        if names is None or len(names) > _MOST_IDS:
            return block
        xs, room = self._numbers(names), block.rows.offsets[-1] // COPY_COST
        if _lengths(block.rows, xs).sum() > room:
            return block
        own = _entries(block.rows, xs)
        if among is not None:
            weights = block.weights.entries.take(own.places) if block.weights else None
            return self._copy(xs, own.owners, own.members, weights)
        ws = np.unique(own.members)
        if _lengths(block.lists, ws).sum() > room:
            return block
        partners = _entries(block.lists, ws)
        weights = block.list_weights.entries.take(partners.places) if block.list_weights else None
        return self._copy(xs, partners.members, partners.owners, weights)

    def _copy(self, xs: Array, nodes: Array, neighbours: Array, weights: Array | None) -> Block:
        """The block in which nodes[i] has neighbours[i]. Only the xs have their links."""
        block = self._block
        kept, x_of = np.unique(np.append(nodes, xs), return_inverse=True)
        ws, w_of = np.unique(neighbours, return_inverse=True)
        x_of = x_of[: len(nodes)]
        rows, row_order = _grouped(x_of, w_of, len(kept))
        lists, list_order = _grouped(w_of, x_of, len(ws))
        linked = _entries(block.links, xs)
        here = np.isin(linked.members, kept)
        sources, targets = (np.searchsorted(kept, ends[here]) for ends in linked[:2])
        links, _ = _grouped(sources, targets, len(kept))
        by_row = by_list = None
        if weights is not None and block.weights and block.list_weights:
            by_row = Weights(weights[row_order], block.weights.strength[kept], block.weights.length[kept])
            by_list = ListWeights(weights[list_order], block.list_weights.strength[ws])
        degrees, ends = self._neighbour_runs
        return Block(
            ids=ids.take(block.ids, kept),
            degree=block.degree[kept],
            rows=rows,
            links=links,
            lists=lists,
            neighbour_runs=runs(degrees[np.searchsorted(ends, ws, "right")]),
            neighbour_ids=None if block.neighbour_ids is None else ids.take(block.neighbour_ids, ws),
            weights=by_row,
            list_weights=by_list,
        )

    def _numbers(self, names: pa.Array) -> Array:
        """Those of the names that are nodes, ascending and distinct."""
        hashes, nodes = self._by_hash
        asked = ids.stable_hash(names)
        starts, stops = np.searchsorted(hashes, asked), np.searchsorted(hashes, asked, "right")
        alike = np.unique(nodes[_ranges(starts, stops - starts)])
        numbers: Array = alike[ids.positions(ids.take(self._block.ids, alike), ids.number([names])[0]) >= 0]
        return numbers

    @cached_property
    def _by_hash(self) -> tuple[Array, Array]:
        """The ids' hashes in ascending order, and the node that has each."""
        hashes = ids.stable_hash(self._block.ids)
        nodes = np.argsort(hashes).astype(NODE)
        return hashes[nodes], nodes

    @cached_property
    def _neighbour_runs(self) -> tuple[Array, Array]:
        """Each degree, and the number after the last neighbour that has it."""
        degrees, repeats = self._block.neighbour_runs
        return degrees, np.cumsum(repeats)


def _lengths(csr: Csr, chosen: Array) -> Array:
    lengths: Array = csr.offsets[1:][chosen] - csr.offsets[chosen]
    return lengths


def _entries(csr: Csr, chosen: Array) -> _Entries:
    lengths = _lengths(csr, chosen)
    places = _ranges(csr.offsets[chosen], lengths)
    return _Entries(np.repeat(chosen, lengths), csr.values[places], places)


def _ranges(starts: Array, lengths: Array) -> Array:
    """The numbers of several ranges, end to end."""
    numbers: Array = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())
    return numbers


def _grouped(owners: Array, members: Array, count: int) -> tuple[Csr, Array]:
    """Each owner's members, and the order that the entries have there.

    Entries come sorted by owner or by member, so a stable sort leaves each list ascending.
    """
    order = np.argsort(owners, kind="stable")
    offsets = np.append(0, np.cumsum(np.bincount(owners, minlength=count)))
    return Csr(offsets, np.concatenate([members[order].astype(NODE), np.zeros(COPY, NODE)])), order
