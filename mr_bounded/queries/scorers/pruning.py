"""Put a tile and a goal to the search in `kernel/topk`, with what is worth preparing for it."""

from collections.abc import Callable, Iterator

import numpy as np

from mr_bounded.base.arrays import Array, runs
from mr_bounded.kernel.join import Join
from mr_bounded.kernel.primitives import bitmaps, formulas
from mr_bounded.kernel.primitives.csr import NODE
from mr_bounded.kernel.topk import hubs
from mr_bounded.kernel.topk.dense import MOST_BOUND_FOR_SUMS
from mr_bounded.kernel.topk.driver import best_pairs
from mr_bounded.kernel.topk.length_filter import DegreeClasses, degree_classes
from mr_bounded.kernel.topk.tie_break import id_quantiles
from mr_bounded.kernel.topk.workspace import TopKProblem, new_workspace
from mr_bounded.queries.scorers.scorer import Goal, Result
from mr_bounded.queries.tile import Tile

_NONE = np.empty(0, np.uint8)
_BITMAP_BYTES_PER_SOURCE = 256  # so that filling the bitmaps costs little beside the searches
_SHORTER_FOR_ALL = 8  # where every node is a source, lists this much shorter than a hub's repay sorting by id


def search(
    tile: Tile,
    goal: Goal,
    wanted: Array,
    join: Join,
    formula: int,
    contributions: Array,
    thresholds: Array,
    finish: Callable[[Array], Result],
) -> Iterator[Result]:
    """What `finish` makes of each batch of the kernel's results."""
    memo, xs = tile.memo, np.flatnonzero(wanted).astype(NODE)
    classes = memo.once("length filter", lambda: degree_classes(formula, tile.ys.degree))
    # A sum is known only within bounds until it is verified, so a tie cannot be seen before.
    breaks_ties = tile.tuning.tie_break and goal.per_source and goal.count and not len(contributions)
    problem = TopKProblem(
        join=join,
        classes=classes,
        contributions=contributions,
        hubs=memo.once(
            "hubs", lambda: _prepare_hubs(tile, goal, join, classes, is_sum=len(contributions) > 0)
        ),
        source_degree=tile.xs.degree.astype(NODE),
        source_order=tile.id_order[0],
        partner_order=tile.id_order[1],
        quantiles=memo.once("quantiles", lambda: id_quantiles(tile.id_order[1])) if breaks_ties else _NONE,
        bound=goal.bound,
        per_source=goal.per_source,
        thresholds=thresholds,
        costs=tile.tuning.topk,
    )
    k = min(goal.count or len(tile.ys), len(tile.ys)) if goal.per_source else goal.count or 1
    workspaces = memo.once("workspaces", lambda: [new_workspace(join, k) for _ in range(tile.threads)])
    if not goal.per_source:
        xs = _likeliest_first(tile, formula, xs)
    return best_pairs(problem, xs, workspaces, finish, tile.tuning.batch_pairs, tile.reporter)


def _prepare_hubs(tile: Tile, goal: Goal, join: Join, classes: DegreeClasses, is_sum: bool) -> hubs.Hubs:
    tuning, threads, lists_from = tile.tuning, tile.threads, tile.memo.lists_from
    signed = min(lists_from(tuning.hub_degree), tuning.signature_bits)
    # Ids break ties, which matter only where some of the tied pairs are left out.
    sorted_from = tuning.sorted_degree // (
        _SHORTER_FOR_ALL if goal.per_source and goal.sources is None else 1
    )
    by_id = hubs.lists_by_id(
        join, lists_from(sorted_from) if goal.count else 0, classes.starts, tile.id_order[1], threads
    )
    # Only each source's best K read enough lists, and verify enough candidates, to repay bitmaps.
    room = _BITMAP_BYTES_PER_SOURCE * (goal.sources or len(tile.ys)) if goal.per_source and goal.count else 0
    of_lists, of_rows = not is_sum or goal.bound > MOST_BOUND_FOR_SUMS, is_sum and tuning.row_bitmaps
    room = min(room, tuning.bitmap_bytes // max(1, of_lists + of_rows))
    return hubs.Hubs(
        signed=signed,
        signatures=hubs.signatures(join, signed),
        by_id=by_id,
        list_bitmaps=bitmaps.first_lists(
            join.lists, join.partners, room * of_lists, tuning.sparsest_bitmap, threads
        ),
        row_bitmaps=bitmaps.first_lists(
            join.partner_rows, tile.memo.neighbours, room * of_rows, np.inf, threads
        ),
    )


def _likeliest_first(tile: Tile, formula: int, xs: Array) -> Array:
    """So that the threshold is high from the start: from the better end of the degrees, and low ids first."""
    degree, twins = tile.xs.degree.take(xs), np.array([1, 2])  # two nodes with the same neighbours
    low, high = formulas.apply(formula, twins, twins, twins) if formula else twins
    if high <= low:
        xs, degree = xs[::-1], degree[::-1]
    starts = np.append(0, np.cumsum(runs(degree)[1]))
    return xs.take(hubs.by_class_and_id(starts, tile.id_order[0].take(xs)))
