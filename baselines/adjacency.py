"""The baselines' first job: from the rows of the input to one adjacency list for each node."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from mr_bounded import graph
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, pairs_within
from mr_bounded.base.counters import RunCounter
from mr_bounded.graph.record import Grouped, Keyed
from mr_bounded.steps.filter import mapper as send_rows_to_both_ends
from mr_bounded.steps.runtime.counters import as_note
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan

if TYPE_CHECKING:
    from mr_bounded.kernel.primitives.csr import Csr

Node = int | str


def build_lists(plan: Plan, parts: Grouped) -> Keyed:
    """Emits, in JSON, [u] with the nodes that have u as a neighbour, and the earlier nodes linked to u."""
    for key, entries in parts:
        part = graph.parts.Part(entries, plan.view.kind)
        yield from ((key, degrees) for degrees in part.degrees(key, plan.parts))
        yield key, as_note({RunCounter.EXAMINED_WEDGES: pairs_within(part.into[1])})
        neighbours = _in_id_order(part, *part.into, only_earlier=False)
        links = _in_id_order(part, *part.linked, only_earlier=True)
        for node, *lists in zip(part.ids.to_pylist(), neighbours, links, strict=True):
            yield [node], lists


def _in_id_order(
    part: graph.parts.Part, lists: Csr, lengths: Array, only_earlier: bool
) -> Iterator[list[Node]]:
    """Each node's list, or those of its members that come before the node itself."""
    owners = np.repeat(np.arange(len(lengths)), lengths)
    shifts = lists.offsets[: len(lengths)] - (np.cumsum(lengths, dtype=np.int64) - lengths)
    member_ids = part.member_ids(lists.values[np.arange(len(owners)) + shifts[owners]])
    names, (nodes, members) = ids.number([part.ids, member_ids])
    places = ids.order(names)
    entries = owners * len(names) + places[members]
    entries = np.sort(entries[places[members] < places[nodes][owners]] if only_earlier else entries)
    ascending = np.array(ids.take(names, np.argsort(places)).to_pylist(), object)
    ordered = ascending[entries % len(names)]
    for start, stop in pairwise(np.searchsorted(entries, np.arange(len(lengths) + 1) * len(names)).tolist()):
        yield ordered[start:stop].tolist()


ADJACENCY_LISTS = Phase("lists", send_rows_to_both_ends, build_lists, reads="read")
