"""Step 1: build the adjacency lists, and keep those longer than L (Lemma 1)."""

from mr_bounded import graph
from mr_bounded.graph import semi_join
from mr_bounded.graph.record import Grouped, Keyed
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.rows import as_edges


def send_rows_to_both_ends(plan: Plan, rows: Keyed) -> Keyed:
    """part: the rows that its nodes are in, with repeats."""
    for _, record in rows:
        for entries in graph.parts.both_ends(plan.view.arcs(as_edges(record)), plan.view.kind):
            yield from graph.parts.by_part(entries, "owner", plan.parts)


def keep_long_lists(plan: Plan, parts: Grouped) -> Keyed:
    """part: how many of its nodes have each degree, each node's rank, and the survivors' lists."""
    for key, entries in parts:
        part = graph.parts.Part(entries, plan.view.kind)
        yield from ((key, degrees) for degrees in part.degrees(key, plan.parts))
        yield key, part.nodes()
        yield from ((key, lists) for lists in part.lists_longer_than(plan.lower_bound))
        if plan.nodes is not None:
            yield key, semi_join.note_of(part.neighbours_of(plan.nodes))
        del part


class Filter(Job):
    PHASES = (Phase("filter", send_rows_to_both_ends, keep_long_lists, reads="read"),)


if __name__ == "__main__":
    from mr_bounded.cli.main import run_job

    run_job(Filter)
