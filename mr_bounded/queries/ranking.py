"""A tile's best pairs under an index, without looking at the others."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from mr_bounded.base.arrays import Array, runs
from mr_bounded.kernel.count.groups import Groups
from mr_bounded.kernel.primitives.bitmaps import hub_bitmaps, signatures
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.primitives.ties import TOLERANCE
from mr_bounded.kernel.topk import best
from mr_bounded.kernel.topk.desk import Ranking, new_desk
from mr_bounded.kernel.topk.reach import Scale, new_scale
from mr_bounded.queries.found import Found, Goal, pick, reaching
from mr_bounded.queries.indices import INDICES
from mr_bounded.queries.tile import Tile

Result = TypeVar("Result")

_BITMAP_BYTES = 256  # for each row to rank


def best_pairs(tile: Tile, goal: Goal, wanted: Array, finish: Callable[[Found], Result]) -> Iterator[Result]:
    """What `finish` makes of each batch of the wanted x's best pairs."""
    memo, xs, index = tile.memo, np.flatnonzero(wanted).astype(NODE), INDICES[goal.index]
    if not len(xs) or not len(tile.ys):
        return iter(())
    scale = memo.once("scale", lambda: new_scale(None if index.is_sum else index.formula, tile.ys.degree))
    groups = tile.groups(goal.both_ways)
    signed = min(tile.memo.lists_from(tile.tuning.hub_degree), tile.tuning.signed_hubs)
    hub_lists, hub_rows = memo.once("hubs", lambda: _bitmaps(tile, groups, goal, len(xs)))
    ranking = Ranking(
        groups=groups,
        scale=scale,
        weights=memo.weights(goal.index),
        by_id=memo.once("by id", lambda: _hubs_by_id(tile, scale, goal, len(xs))),
        signatures=memo.once("signatures", lambda: signatures(groups, signed)),
        signed=signed,
        hub_lists=hub_lists,
        hub_rows=hub_rows,
        x_degree=tile.xs.degree.astype(NODE),
        x_order=tile.id_order[0],
        y_order=tile.id_order[1],
        floor=memo.once("floor", lambda: np.array([goal.min_score * (1 - TOLERANCE)])),  # from strip to strip
        bound=goal.bound,
        per_node=goal.per_node,
        with_links=goal.with_links,
        prices=tile.tuning.prices,
    )
    k = min(goal.count or len(tile.ys), len(tile.ys)) if goal.per_node else goal.count or 1
    desks = memo.once("desks", lambda: [new_desk(ranking, k) for _ in range(tile.threads)])

    def scored(pairs: Array) -> Result:
        xs, ys, cn, sums = (pairs[name].copy() for name in ("x", "y", "cn", "overlap"))
        found = xs, ys, tile.score(goal.index, sums, xs, ys), cn
        return finish(
            pick(found, np.flatnonzero(reaching(found[2], goal.min_score))) if goal.min_score else found
        )

    if not goal.per_node:
        xs = _likeliest_first(tile, goal, xs)
    return best.best_pairs(ranking, xs, desks, scored, tile.tuning.block_pairs, tile.effort)


def _hubs_by_id(tile: Tile, scale: Scale, goal: Goal, rows: int) -> Csr:
    """Ids break ties, which matter only if some of the tied pairs are left out."""
    repays = goal.per_node and rows == len(tile.xs)  # the sorting of shorter lists too
    hubs = tile.memo.lists_from(tile.tuning.hub_degree // (8 if repays else 1)) if goal.count else 0
    nodes = len(tile.ys.rows.offsets) - 1
    return best.in_id_order(tile.ys.lists, hubs, nodes, scale, tile.id_order[1], tile.threads)


def _bitmaps(tile: Tile, groups: Groups, goal: Goal, rows: int) -> tuple[Array, Array]:
    """Of lists to add, or for a weighted sum, of rows to look up. Only each node's best repay them."""
    room = min(_BITMAP_BYTES * rows, tile.tuning.bitmap_bytes) if goal.per_node and goal.count else 0
    weighted = INDICES[goal.index].weight is not None
    by_row = groups._replace(lists=groups.partner_rows, partners=tile.memo.neighbours)
    return (
        hub_bitmaps(groups, room * (not weighted), tile.tuning.sparsest_bitmap, tile.threads),
        hub_bitmaps(by_row, room * weighted, np.inf, tile.threads),
    )


def _likeliest_first(tile: Tile, goal: Goal, xs: Array) -> Array:
    """So that the floor is high from the start: from the better end of the degrees, and low ids first."""
    degree = tile.xs.degree.take(xs)
    low, high = INDICES[goal.index].score(*[np.array([1, 2])] * 3)
    if high <= low:
        xs, degree = xs[::-1], degree[::-1]
    starts = np.append(0, np.cumsum(runs(degree)[1]))
    return xs.take(best.by_tier_and_id(starts, tile.id_order[0].take(xs)))
