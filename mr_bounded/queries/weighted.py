"""The weighted indices' scores, for pairs of a tile."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import InputError
from mr_bounded.base.threads import stream
from mr_bounded.graph.block import Strip
from mr_bounded.kernel.count.rows import Pairs
from mr_bounded.kernel.primitives import grouping
from mr_bounded.kernel.weighted import TERMS, Scratch, Terms, Weighted, weigh_pairs
from mr_bounded.queries.indices import WEIGHTED

if TYPE_CHECKING:
    from mr_bounded.queries.found import Goal
    from mr_bounded.queries.tile import Consumer, Scored, Tile

Result = TypeVar("Result")

_LARGEST = 1e290  # of a node's sum, or of one over it, so that no formula overflows
_LEAST_SCORE = np.finfo(float).tiny  # 0 is for the pairs without a common neighbour
_CHUNK_ROWS = 512  # worth a call from Python, yet over in a moment


def of_counted(tile: Tile, index: str, xs: Array, ys: Array) -> Array:
    """For pairs with a common neighbour, in runs of equal x."""
    if not len(xs):
        return np.empty(0)
    assert tile.ys.list_weights
    overlaps = _overlaps(tile, index, (tile.xs, xs), (tile.ys, ys), tile.ys.list_weights.entries)
    return _scores(tile, index, overlaps, xs, ys).clip(_LEAST_SCORE)


def of_any(tile: Tile, index: str, xs: Array, ys: Array) -> Array:
    """Quickest where y has the higher degree."""
    overlaps = np.zeros(len(xs))
    if not (tile.xs.weights and tile.ys.weights):  # nodes without a neighbour
        return overlaps
    order = grouping.order_by(ys, len(tile.ys)).values[: len(xs)]
    overlaps[order] = _overlaps(tile, index, (tile.ys, ys[order]), (tile.xs, xs[order]), np.empty(0))
    return _scores(tile, index, overlaps, xs, ys).clip(_LEAST_SCORE * (overlaps > 0))


def contenders(tile: Tile, goal: Goal, wanted: Array, consumer: Consumer[Result]) -> Iterator[Result]:
    """Give a consumer the wanted x's pairs that the goal asks for, and a few that narrowly miss it."""
    from mr_bounded.kernel.primitives.formula import address_of
    from mr_bounded.kernel.topk import contenders as kernel
    from mr_bounded.kernel.walks import alike_together

    xs = alike_together(tile.xs.rows, np.flatnonzero(wanted))  # they find their lists in the cache
    index = WEIGHTED[goal.index].index
    if not (len(tile.ys) and tile.xs.weights and tile.ys.list_weights):
        return iter(())
    contest = kernel.Contest(
        tile.groups(goal.both_ways),
        tile.xs.weights.entries,
        tile.ys.list_weights.entries,
        _terms(tile, goal.index),
        0 if index.is_sum else address_of(index.formula),
        *_own_sums(tile, goal.index),
        goal.bound,
        goal.min_score if goal.min_score > _LEAST_SCORE else 0.0,
        goal.per_node,
        goal.with_links,
    )
    k = min(goal.count or 0, len(tile.ys)) if goal.per_node else goal.count or 0

    def scored(chunks: Iterator[Array]) -> Iterator[Scored]:
        judge = kernel.Judge.of(len(tile.ys), k)
        for chunk in chunks:
            for sources, targets, cn in kernel.contenders(contest, chunk, judge):
                pairs = Pairs(sources, targets, cn, tile.linked(sources, targets))
                yield pairs, [of_counted(tile, goal.index, sources, targets)]
            tile.effort.on_progress(len(chunk) / len(xs))

    chunks = [xs[start : start + _CHUNK_ROWS] for start in range(0, len(xs), _CHUNK_ROWS)]
    return stream(lambda mine: consumer(scored(mine)), chunks, tile.threads)


def _overlaps(
    tile: Tile, index: str, first: tuple[Strip, Array], second: tuple[Strip, Array], list_weights: Array
) -> Array:
    mine, overlaps = tile.memo.once("weighted scratch", threading.local), np.empty(len(first[1]))
    if not hasattr(mine, "scratch"):
        mine.scratch = Scratch.of(tile.memo.neighbours, len(tile.ys))
    terms, lists = _terms(tile, index), Weighted(tile.ys.lists, list_weights)
    weigh_pairs(_rows(first[0]), _rows(second[0]), lists, terms, first[1], second[1], mine.scratch, overlaps)
    return overlaps


def _rows(strip: Strip) -> Weighted:
    assert strip.weights
    return Weighted(strip.rows, strip.weights.entries)


def _terms(tile: Tile, index: str) -> Terms:
    def compute() -> Terms:
        assert tile.ys.list_weights
        shared, weight = tile.ys.neighbour_degree > 1, WEIGHTED[index].index.weight
        strength = _checked(index, np.where(shared, tile.ys.list_weights.strength, 1), divides=bool(weight))
        return Terms(TERMS[WEIGHTED[index].term], weight(strength) if weight else np.ones(len(strength)))

    return tile.memo.once(("terms", index), compute)


def _scores(tile: Tile, index: str, overlaps: Array, xs: Array, ys: Array) -> Array:
    (x_sums, y_sums), formula = _own_sums(tile, index), WEIGHTED[index].index
    scores: Array = overlaps if formula.is_sum else formula.score(overlaps, x_sums.take(xs), y_sums.take(ys))
    return scores


def _own_sums(tile: Tile, index: str) -> tuple[Array, Array]:
    """Of the x and of the y: what the formula takes in place of degrees."""
    squared = WEIGHTED[index].term == "product"

    def of(strip: Strip, place: int | None) -> Array:
        assert strip.weights
        sums = (strip.weights.length if squared else strip.weights.strength)[: len(strip)]
        tile.memo.once(
            ("fits", index, place),
            lambda: len(_checked(index, sums[strip.degree > 0] ** (1 + squared), squared)),
        )
        return sums

    return of(tile.xs, tile.shift), of(tile.ys, None)


def _checked(index: str, sums: Array, divides: bool) -> Array:
    if not sums.max(initial=1) < _LARGEST or (divides and sums.min(initial=1) < 1 / _LARGEST):
        raise InputError(f"some weights are too large or too small for {index}; bring them nearer to 1")
    return sums
