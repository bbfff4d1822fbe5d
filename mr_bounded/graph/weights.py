"""Weights beside a graph's entries. The builder makes the lists as if there were none, and then asks here."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.threads import stream
from mr_bounded.kernel.primitives import sums
from mr_bounded.kernel.primitives.csr import Csr

Arcs = Iterable[tuple[Array, Array, Array]]  # batches of owners, members and weights


class Weights(NamedTuple):
    """Of a strip's rows. A node's sums are always those of the whole graph."""

    entries: Array
    strength: Array  # x: its total weight
    length: Array  # x: the root of the total of its weights' squares

    @classmethod
    def of(cls, offsets: Array, entries: Array) -> "Weights":
        with np.errstate(over="ignore"):  # an index that needs these checks them
            squares = sums.of_rows(offsets, entries * entries)
        return cls(entries, sums.of_rows(offsets, entries), np.sqrt(squares))


class ListWeights(NamedTuple):
    """Of a block's lists."""

    entries: Array
    strength: Array  # w: its total weight as a neighbour, in the whole graph


def added_up(rows: Csr, arcs: Arcs, threads: int = 1) -> Array:
    """For each entry of the ascending rows, the total weight of its arcs."""
    totals = np.zeros((rows.offsets[-1], 2))
    placed = stream(lambda mine: ((sums.places_in(rows, u, v), w) for u, v, w in mine), arcs, threads)
    for places, weights in placed:
        sums.add_at(places, weights, totals)
    entries: Array = totals[:, 0] + totals[:, 1]
    return entries


def of_graph(rows: Csr, lists: Csr, arcs: Arcs, threads: int) -> tuple[Weights, ListWeights]:
    """Where the rows are the lists, the graph is undirected, and the larger of two directions counts."""
    by_row = added_up(rows, arcs, threads)
    by_list = np.empty_like(by_row)
    sums.scatter(rows.values[: len(by_row)], by_row, lists.offsets.copy(), by_list)
    if rows is lists:
        by_row = by_list = np.maximum(by_row, by_list, out=by_row)
    return Weights.of(rows.offsets, by_row), ListWeights(by_list, sums.of_rows(lists.offsets, by_list))


def of_lists(
    lists: Csr, arcs: Iterable[tuple[Array, Array]], strengths: Iterable[tuple[Array, Array]]
) -> ListWeights:
    """From batches of owners and weights, in the order that filled the lists, and of owners and totals."""
    found, cursors = (
        ListWeights(np.empty(lists.offsets[-1]), np.zeros(len(lists.offsets) - 1)),
        lists.offsets.copy(),
    )
    for owners, weights in arcs:
        sums.scatter(owners, weights, cursors, found.entries)
    for owners, strength in strengths:
        found.strength[owners] = strength
    return found
