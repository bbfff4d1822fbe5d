"""The weighted indices' scores, for pairs of a tile."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import InputError
from mr_bounded.graph.block import Strip
from mr_bounded.kernel import csr
from mr_bounded.kernel.csr import NODE
from mr_bounded.kernel.weighted import TERMS, Scratch, Terms, Weighted, weigh_pairs
from mr_bounded.queries.indices import WEIGHTED

if TYPE_CHECKING:
    from mr_bounded.queries.tile import Tile

_RANGE = 1e-290, 1e290  # of a node's sums, so that no formula overflows


def of_counted(tile: Tile, index: str, xs: Array, ys: Array) -> Array:
    """For pairs with a common neighbour, in runs of equal x."""
    if not len(xs):
        return np.empty(0)
    assert tile.ys.list_weights
    overlaps = _overlaps(tile, index, (tile.xs, xs), (tile.ys, ys), tile.ys.list_weights.entries)
    return _scores(tile, index, overlaps, xs, ys).clip(np.finfo(float).tiny)  # 0 is for no common neighbour


def of_any(tile: Tile, index: str, xs: Array, ys: Array) -> Array:
    """Quickest where y has the higher degree."""
    overlaps = np.zeros(len(xs))
    if not (tile.xs.weights and tile.ys.weights):  # nodes without a neighbour
        return overlaps
    order = csr.group([(ys, np.arange(len(xs), dtype=NODE))], len(tile.ys), 1).values[: len(xs)]
    overlaps[order] = _overlaps(tile, index, (tile.ys, ys[order]), (tile.xs, xs[order]), np.empty(0))
    return _scores(tile, index, overlaps, xs, ys).clip(np.finfo(float).tiny * (overlaps > 0))


def _overlaps(
    tile: Tile, index: str, first: tuple[Strip, Array], second: tuple[Strip, Array], list_weights: Array
) -> Array:
    memo, overlaps = tile.memo, np.empty(len(first[1]))
    mine = memo.once("weighted scratch", threading.local)
    if not hasattr(mine, "scratch"):
        mine.scratch = Scratch.of(memo.neighbours, len(tile.ys))
    terms, lists = (
        memo.once(("terms", index), lambda: _terms(tile, index)),
        Weighted(tile.ys.lists, list_weights),
    )
    weigh_pairs(_rows(first[0]), _rows(second[0]), lists, terms, first[1], second[1], mine.scratch, overlaps)
    return overlaps


def _rows(strip: Strip) -> Weighted:
    assert strip.weights
    return Weighted(strip.rows, strip.weights.entries)


def _terms(tile: Tile, index: str) -> Terms:
    assert tile.ys.list_weights
    strength, weight = tile.ys.list_weights.strength, WEIGHTED[index].index.weight
    _check(index, strength[tile.ys.neighbour_degree > 1])
    with np.errstate(divide="ignore", over="ignore"):  # at nodes that are no pair's common neighbour
        return Terms(TERMS[WEIGHTED[index].term], weight(strength) if weight else np.ones(len(strength)))


def _scores(tile: Tile, index: str, overlaps: Array, xs: Array, ys: Array) -> Array:
    assert tile.xs.weights and tile.ys.weights
    if WEIGHTED[index].index.is_sum:
        _check(index, overlaps[~(overlaps < _RANGE[1])])
        return overlaps
    own = [
        (weights.squares if WEIGHTED[index].term == "product" else weights.strength).take(nodes)
        for weights, nodes in ((tile.xs.weights, xs), (tile.ys.weights, ys))
    ]
    for strip, nodes, totals in zip((tile.xs, tile.ys), (xs, ys), own, strict=True):
        if not _in_range(totals):
            _check(index, totals[strip.degree.take(nodes) > 0])
    scores: Array = WEIGHTED[index].index.score(overlaps, *own)
    return scores


def _in_range(totals: Array) -> bool:
    return bool(_RANGE[0] < totals.min(initial=1) and totals.max(initial=1) < _RANGE[1])


def _check(index: str, totals: Array) -> None:
    if not _in_range(totals):
        raise InputError(
            f"some weights are too large or too small for {index} in 64 bits; bring them nearer to 1"
        )
