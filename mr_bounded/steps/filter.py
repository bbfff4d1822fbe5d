"""Step 1: build each node's adjacency list, and keep those longer than L.

Lemma 1: two nodes have no more common neighbours than either has neighbours, so a node with at most L is in
no pair. The others are the *survivors*. A key is a part of the nodes, chosen by a hash of their ids.
"""

from mr_bounded import graph
from mr_bounded.graph import semi_join
from mr_bounded.graph.record import Grouped, Keyed
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.rows import as_edges


def mapper(plan: Plan, rows: Keyed) -> Keyed:
    """Emits each row twice: as `arcs` to the part of its source, and as `back` to the part of its target.

    An excluded pair goes to both parts too, as `excluded`.
    """
    for _, record in rows:
        if record.kind == "exclusions":
            ends = graph.parts.excluded_both_ways(plan.view.excluded(as_edges(record)))
        else:
            ends = graph.parts.both_ends(plan.view.arcs(as_edges(record)), plan.view.kind)
        for entries in ends:
            yield from graph.parts.by_part(entries, "owner", plan.parts)


def reducer(plan: Plan, parts: Grouped) -> Keyed:
    """Emits a part's degree histograms, its `nodes`, and the survivors' `neighbours` and `excluded`."""
    for key, entries in parts:
        part = graph.parts.Part(entries, plan.view.kind)
        yield from ((key, histogram) for histogram in part.degrees(key, plan.parts))
        yield key, part.nodes()
        yield from ((key, lists) for lists in part.lists_longer_than(plan.lower_bound))  # Lemma 1
        yield from ((key, pairs) for pairs in part.excluded_pairs(plan.lower_bound))
        if plan.nodes is not None:
            yield key, semi_join.note_of(part.neighbours_of(plan.nodes))
        del part  # before the next is built


class Filter(Job):
    PHASES = (Phase("filter", mapper, reducer, reads="read", is_surveyed=True),)


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Filter)
