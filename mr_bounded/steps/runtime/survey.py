"""Phases that the client adds where it needs them."""

from mr_bounded import graph
from mr_bounded.base.errors import InputError
from mr_bounded.graph.record import Grouped, Keyed
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.rows import as_table, of_table


def send_rows_to_sources(plan: Plan, results: Keyed) -> Keyed:
    for _, rows in results:
        yield from graph.parts.by_part(rows, "source", plan.parts)


def merge_by_source(plan: Plan, parts: Grouped) -> Keyed:
    """part: the best rows of its sources, out of those from every block."""
    for part, results in parts:
        yield part, of_table(plan.query.fold(map(as_table, results)))


def drop_all(plan: Plan, records: Keyed) -> Keyed:
    """What is left is the notes, for a client that leaves the data on the cluster."""
    return (keyed for keyed in records if False)


def publish_rows(plan: Plan, results: Keyed) -> Keyed:
    """The rows alone, as lines of TSV."""
    from mr_bounded.io.write.text import encode

    for _, rows in results:
        lines = bytes(encode(as_table(rows), "\t"))
        if lines.count(b"\n") != len(rows) or b"\r" in lines:
            raise InputError("a cluster cannot write ids that hold a line break; give -o a local path")
        yield None, lines[:-1]


MERGE = Phase("merge", send_rows_to_sources, merge_by_source, reads="count")
SURVEY = Phase("survey", drop_all)
PUBLISH = Phase("publish", publish_rows)
ENDINGS = MERGE, SURVEY, PUBLISH
