"""What the two baselines have in common: adjacency lists in, the pipeline's rows out."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice

import numpy as np

from mr_bounded import graph
from mr_bounded.base.arrays import pairs_within, table, text_array
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.ids import PLAIN_INTEGER
from mr_bounded.graph.record import Grouped, Keyed
from mr_bounded.steps.filter import mapper as send_rows_to_both_ends
from mr_bounded.steps.runtime.counters import as_note
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan

Node = int | str

_ROWS_AT_ONCE = 1 << 16


def build_lists(plan: Plan, parts: Grouped) -> Keyed:
    """[u]: the nodes that have u as a neighbour, and the nodes before u that it is linked to.

    All in id order.
    """
    for key, entries in parts:
        part = graph.parts.Part(entries, plan.view.kind)
        yield from ((key, degrees) for degrees in part.degrees(key, plan.parts))
        yield key, as_note({RunCounter.EXAMINED_WEDGES: pairs_within(part.into[1])})
        for u, name in enumerate(map(_compact, part.ids.to_pylist())):
            neighbours, links = (
                sorted(
                    map(_compact, part.member_ids(raw.values[raw.offsets[u] :][: lengths[u]]).to_pylist()),
                    key=_id_order,
                )
                for raw, lengths in (part.into, part.linked)
            )
            yield [name], [neighbours, links[: bisect_left(links, _id_order(name), key=_id_order)]]


def _id_order(node: Node) -> tuple[bool, Node]:
    if isinstance(node, str) and not re.match(PLAIN_INTEGER, node):
        return True, node
    return False, int(node)


def _compact(name: Node) -> Node:
    """Small plain integers travel without quotes."""
    name = str(name)
    return (
        int(name)
        if name.isascii() and name.isdecimal() and len(name) < 19 and str(int(name)) == name
        else name
    )


LISTS = Phase("lists", send_rows_to_both_ends, build_lists, reads="read")


def results(plan: Plan, pairs: Iterator[tuple[Node, Node, int, bool]]) -> Keyed:
    """Only now is -L applied: the pairs above it as rows, and how many they are."""
    kept = (pair for pair in pairs if pair[2] > plan.lower_bound)
    yield 0, as_note({RunCounter.PAIRS: 0, RunCounter.LINKED: 0})
    while batch := list(islice(kept, _ROWS_AT_ONCE)):
        sources, targets, cn, linked = zip(*batch, strict=True)
        yield 0, as_note({RunCounter.PAIRS: len(batch), RunCounter.LINKED: sum(linked)})
        if plan.query.lists_pairs:
            columns = {"source": text_array([*map(str, sources)]), "target": text_array([*map(str, targets)])}
            columns |= {"cn": np.array(cn, np.int64), "linked": np.array(linked, np.int8)}
            yield 0, table(columns).drop_columns(["linked"] * (plan.view.kind == "bipartite"))
