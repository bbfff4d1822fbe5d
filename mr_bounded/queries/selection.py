"""Narrow a tile to a set of sources and a set of targets.

`--targets` and `--direction path` both come down to this. The kernels then run unchanged on a smaller tile,
whose lists hold only the targets, so a list of the best K is never cut short afterwards.
"""

from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.graph import splitting
from mr_bounded.graph.block import Block, Strip
from mr_bounded.graph.weights import Weights
from mr_bounded.kernel.primitives import csr, subset
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.primitives.simd import COPY
from mr_bounded.queries.memo import Memo
from mr_bounded.queries.tile import Tile


def narrowed(
    tile: Tile, sources: Array, targets: pa.Array | None, *, both_ways: bool, ordered: bool
) -> tuple[Tile, Array]:
    """The tile of these sources, given as a mask, with those targets. Also the sources' former numbers.

    If a pair comes once, and not `both_ways`, its source has to be a target too. If pairs are `ordered`,
    the graph's nodes are split, and each side keeps its own kind of copy.
    """
    if ordered:
        sources = sources & splitting.is_source_copy(tile.xs.ids)
    elif not both_ways:
        assert targets is not None
        sources = sources & tile.among(targets)[0]
    memo, kept = tile.memo.once("targets", lambda: _block_of_targets(tile, targets))
    xs = np.flatnonzero(sources).astype(NODE)
    strip = _strip_of(tile.xs, xs, kept)
    if ordered:
        strip = replace(strip, ids=splitting.original_ids(strip.ids))
    if both_ways:  # the strip now stands apart from the block, and is told which partners are its own nodes
        shift, selves = len(memo.block), _selves(ids.positions(strip.ids, memo.block.ids))
    else:
        shift, selves = int(subset.count_before(kept, np.array([min(tile.shift, len(tile.ys))]))[0]), None
    thresholds = None if tile.thresholds is None else tile.thresholds.take(xs)
    counters = tile.counters if targets is None else Counter()  # some of the pairs say nothing of the graph
    return replace(
        tile, xs=strip, memo=memo, shift=shift, counters=counters, thresholds=thresholds, selves=selves
    ), xs


def _block_of_targets(tile: Tile, targets: pa.Array | None) -> tuple[Memo, Array]:
    """With the subset of the old block's numbers that it has."""
    block = tile.ys
    is_target = tile.among(targets)[1] if targets is not None else ~splitting.is_source_copy(block.ids)
    ys = np.flatnonzero(is_target).astype(NODE)
    kept = subset.of(ys, len(block.rows.offsets))
    list_weights = block.list_weights
    if list_weights:
        members = block.lists.values[: block.lists.offsets[-1]]
        stays = subset.count_before(kept, members) < subset.count_before(kept, members + 1)
        list_weights = list_weights._replace(entries=list_weights.entries[stays])
    narrow = Block(
        ids=ids.take(block.ids, ys),
        degree=block.degree.take(ys),
        rows=csr.take(block.rows, ys),
        links=csr.empty(len(ys)),  # they come with the sources
        weights=_weights_of(block, ys),
        lists=_restricted(Csr(block.lists.offsets.copy(), block.lists.values.copy()), kept),
        neighbour_runs=block.neighbour_runs,
        neighbour_ids=block.neighbour_ids,
        list_weights=list_weights,
    )
    return Memo(narrow), kept


def _strip_of(strip: Strip, xs: Array, partners: Array) -> Strip:
    return Strip(
        ids=ids.take(strip.ids, xs),
        degree=strip.degree.take(xs),
        rows=csr.take(strip.rows, xs),
        links=_restricted(csr.take(strip.links, xs), partners),
        excluded=strip.excluded and _restricted(csr.take(strip.excluded, xs), partners),
        weights=_weights_of(strip, xs),
    )


def _weights_of(strip: Strip, xs: Array) -> Weights | None:
    if not strip.weights:
        return None
    entries, strength, length = strip.weights
    chosen = np.zeros(len(strip.rows.offsets) - 1, bool)
    chosen[xs] = True
    return Weights(
        entries[np.repeat(chosen, np.diff(strip.rows.offsets))], strength.take(xs), length.take(xs)
    )


def _restricted(lists: Csr, members: Array) -> Csr:
    subset.restrict(members, lists)
    return lists


def _selves(places: Array) -> Csr:
    """For each source, a list with its own place among the partners, if it has one."""
    found = places >= 0
    return Csr(
        np.append(0, np.cumsum(found)), np.concatenate([places[found].astype(NODE), np.zeros(COPY, NODE)])
    )
