"""Phases that may follow the counting."""

from collections import Counter

import pyarrow as pa

from mr_bounded.base.errors import InputError
from mr_bounded.steps.plumbing.job import Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import Grouped, Keyed, Record, cut_rows, tallies_apart


def merge_by_source(plan: Plan, parts: Grouped) -> Keyed:
    """part: the best rows of its sources, out of those from every tile."""
    query = plan.query
    for part, records in parts:
        tally: Counter[str] = Counter()
        info: dict[str, int] = {}
        merged = query.fold(tallies_apart(records, tally, info))
        for body in [*(cut_rows(merged) if merged else ()), tally]:
            yield part, Record("count", body, info)


def keep_tallies(plan: Plan, records: Keyed) -> Keyed:
    """The tallies alone, for a client that leaves the rows on the cluster."""
    return ((key, record) for key, record in records if isinstance(record.body, Counter))


def publish_rows(plan: Plan, records: Keyed) -> Keyed:
    """The rows alone, as lines of TSV."""
    from mr_bounded.io.write.text import encode

    for _, record in records:
        if isinstance(record.body, pa.Table):
            lines = bytes(encode(record.body, "\t"))
            if lines.count(b"\n") != len(record.body) or b"\r" in lines:
                raise InputError("a cluster cannot write ids that hold a line break; give -o a local path")
            yield None, lines[:-1]


MERGE = Phase("merge", reducer=merge_by_source, reads="count")
TALLY = Phase("tally", keep_tallies, reads="count")
PUBLISH = Phase("publish", publish_rows, reads="count")  # it skips the tally phase, and reads what that read
ENDINGS = (MERGE, TALLY, PUBLISH)
