"""What the two baselines have in common: adjacency lists in, the pipeline's rows out."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from mr_bounded.base import ids
from mr_bounded.base.arrays import table, text_array
from mr_bounded.graph.lists import IN, Lists
from mr_bounded.steps.filter import send_rows_to_both_ends
from mr_bounded.steps.plumbing.job import Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import Grouped, Keyed, Record, tallies_apart

Node = int | str
TALLY = "tally"  # the key that no node or pair has, as theirs are lists

_ROWS_AT_ONCE = 1 << 16


def build_lists(plan: Plan, parts: Grouped) -> Keyed:
    """[u]: the nodes that have u as a neighbour, and the nodes before u that it is linked to.

    All in id order.
    """
    for _, records in parts:
        tally: Counter[str] = Counter()
        lists = Lists.merge(tallies_apart(records, tally, {})).cleaned(plan.view.kind, tally)
        order = ids.order(lists.ids)
        names = np.array([_compact(str(name)) for name in lists.ids.to_pylist()], object)
        lists = lists.where(np.lexsort((order[lists.member], lists.owner)))
        common = lists.role & IN > 0
        link = (lists.role > 0) & (order[lists.member] < order[lists.owner]) & (plan.view.kind != "bipartite")
        starts = np.searchsorted(lists.owner, np.arange(len(names) + 1))
        for u in np.flatnonzero(np.diff(starts)):
            span = slice(starts[u], starts[u + 1])
            members = names[lists.member[span]]
            yield [names[u]], [members[common[span]].tolist(), members[link[span]].tolist()]
        yield TALLY, Record("lists", tally)


def _compact(name: str) -> Node:
    """Small plain integers travel without quotes."""
    return (
        int(name)
        if name.isascii() and name.isdecimal() and len(name) < 19 and str(int(name)) == name
        else name
    )


LISTS = Phase("lists", send_rows_to_both_ends, build_lists, reads="read")


def results(plan: Plan, pairs: Iterator[tuple[Node, Node, int, bool]], tally: Counter[str]) -> Keyed:
    """Only now is -L applied: the pairs above it as rows, and then the tally."""
    kept = (pair for pair in pairs if pair[2] > plan.lower_bound)
    tally.update(pairs=0, linked=0)
    while batch := list(islice(kept, _ROWS_AT_ONCE)):
        sources, targets, cn, linked = zip(*batch, strict=True)
        tally.update(pairs=len(batch), linked=sum(linked))
        if plan.lists_pairs:
            columns = {"source": text_array([*map(str, sources)]), "target": text_array([*map(str, targets)])}
            columns |= {"cn": np.array(cn, np.int64), "linked": np.array(linked, np.int8)}
            yield (
                0,
                Record("count", table(columns).drop_columns(["linked"] * (plan.view.kind == "bipartite"))),
            )
    tally["examined"] = tally["work"]
    yield 0, Record("count", tally)


def apart_from_tallies(groups: Grouped, tally: Counter[str]) -> Grouped:
    for key, values in groups:
        if key == TALLY:
            for record in values:
                tally.update(record.body)
        else:
            yield key, values
