"""The baselines' reducer: add up each pair's scores, and only then apply L."""

import numpy as np

from mr_bounded import graph
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, runs, table
from mr_bounded.base.counters import RunCounter
from mr_bounded.graph.record import Grouped, Keyed
from mr_bounded.steps.runtime.counters import as_note
from mr_bounded.steps.runtime.plan import Plan

_BYTES_PER_SCORE = 1 << 7  # of a task's memory: adding up takes some 60 for each
_NO_PAIRS = np.empty(0, np.uint64)


def as_pairs(x: Array, y: Array) -> Array:
    """Two 32-bit numbers as one, which NumPy can sort."""
    pairs: Array = y.astype(np.uint64) << 32 | x
    return pairs


def ends_of(pairs: Array) -> tuple[Array, Array]:
    return pairs.astype(np.uint32), (pairs >> 32).astype(np.uint32)


def add_up(pairs: Array, scores: Array | None = None) -> tuple[Array, Array]:
    """The distinct pairs, and each one's total. Without scores, each counts 1."""
    if scores is None:
        return runs(np.sort(pairs))
    order = np.argsort(pairs)
    distinct, repeats = runs(pairs[order])
    return distinct, np.add.reduceat(scores[order], np.cumsum(repeats) - repeats)


class _Totals:
    """Each pair's score so far. Scores are added up many at a time, so memory follows the distinct pairs."""

    def __init__(self, at_once: int) -> None:
        self._at_once, self._pairs, self._cn = at_once, _NO_PAIRS, np.empty(0, np.int64)
        self._new_pairs, self._new_scores = list[Array](), list[Array]()

    def add(self, pairs: Array, scores: Array | None) -> None:
        self._new_pairs.append(pairs)
        self._new_scores += [] if scores is None else [scores]
        if sum(map(len, self._new_pairs)) > max(self._at_once, len(self._pairs)):
            self.so_far()

    def so_far(self) -> tuple[Array, Array]:
        if self._new_pairs:
            scores = np.concatenate(self._new_scores) if self._new_scores else None
            pairs, cn = add_up(np.concatenate(self._new_pairs), scores)
            if len(self._pairs):
                pairs, cn = add_up(np.append(self._pairs, pairs), np.append(self._cn, cn))
            self._pairs, self._cn, self._new_pairs, self._new_scores = pairs, cn, [], []
        return self._pairs, self._cn


def add_scores(plan: Plan, buckets: Grouped) -> Keyed:
    """Emits the pairs above L as rows, and how many they are."""
    yield 0, as_note({RunCounter.PAIRS: 0, RunCounter.LINKED: 0})
    for _, records in buckets:
        xs, ys = graph.numbering.Numbering(), graph.numbering.Numbering()
        totals, links = _Totals(plan.task_memory // _BYTES_PER_SCORE), [_NO_PAIRS]
        for record in records:
            pairs = as_pairs(xs.add(record["x"]), ys.add(record["y"]))
            if record.kind == "links":
                links.append(pairs)
            else:
                totals.add(pairs, record.columns.get("score"))
        pairs, cn = totals.so_far()
        pairs, cn = pairs[cn > plan.lower_bound], cn[cn > plan.lower_bound]
        linked = np.isin(pairs, np.concatenate(links), assume_unique=True)
        yield 0, as_note({RunCounter.PAIRS: len(cn), RunCounter.LINKED: int(linked.sum())})
        if plan.query.lists_pairs and len(cn):
            x, y = ends_of(pairs)
            columns = {"source": ids.take(xs.ids, x), "target": ids.take(ys.ids, y), "cn": cn}
            if plan.view.kind != "bipartite":
                columns["linked"] = linked.astype(np.int8)
            yield 0, ids.with_text_ids(table(columns))
