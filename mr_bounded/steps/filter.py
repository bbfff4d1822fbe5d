"""Step 1: build the adjacency lists, and keep those longer than L (Lemma 1)."""

from collections import Counter

import numpy as np

from mr_bounded.base import ids
from mr_bounded.graph.lists import Lists
from mr_bounded.steps.plumbing.job import Job, Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import Grouped, Keyed, Record, step_output, tallies_apart


def send_rows_to_both_ends(plan: Plan, records: Keyed) -> Keyed:
    """part: the entries of that part's nodes, with repeats."""
    tally: Counter[str] = Counter()
    for edges in tallies_apart((record for _, record in records), tally, {}):
        lists = Lists.of_edges(plan.view.arcs(edges), plan.view.kind, tally)
        for part, piece in lists.split(lists.shares(plan.parts)[lists.owner]):
            yield part, Record("filter", piece)
    yield 0, Record("filter", tally)


def keep_long_lists(plan: Plan, parts: Grouped) -> Keyed:
    """part: the survivors' lists, and the degrees of all its nodes."""
    for part, records in parts:
        tally: Counter[str] = Counter()
        lists = Lists.merge(tallies_apart(records, tally, {})).cleaned(plan.view.kind, tally)
        lists = lists.where((lists.degree > plan.lower_bound)[lists.owner])
        survivors = lists.degree[lists.degree > max(plan.lower_bound, 0)]
        tally.update(
            survivors=len(survivors), surviving_arcs=int(np.sum(survivors)), surviving_entries=len(lists)
        )
        own = np.flatnonzero(lists.degree | lists.in_degree)
        tally.update(graph_nodes=len(own), id_bytes=ids.text_bytes(ids.take(lists.ids, own)))
        yield from step_output("filter", part, lists, tally, {"parts": plan.parts})


class Filter(Job):
    PHASES = (Phase("filter", send_rows_to_both_ends, keep_long_lists, reads="read"),)


if __name__ == "__main__":
    Filter.run()
