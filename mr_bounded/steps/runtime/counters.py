"""The steps' counters. They travel in the records, because Hadoop allows a job only 120 of its own, and EMR
may take ten minutes to report them. Stored records call them `tally`.

Besides the run's counters (`base/counters.py`), from which the summary is made, there are those that prove a
step's output whole, and some with a step's or a file's name in them.
"""

from collections import Counter
from collections.abc import Mapping
from enum import StrEnum

import numpy as np

from mr_bounded.base.arrays import pairs_within
from mr_bounded.base.counters import Counters, RunCounter
from mr_bounded.graph.record import Record

StoredCounters = Counter[str]  # by the names that records store

CARRIED = "carried "  # before a counter that version 1 took from the whole graph, not from its records
SHUFFLE_FIGURES = "records", "entries", "bytes"  # a record here is a line, and an entry one of its rows
BLOCKS = "blocks"  # how many Step 4 has read
WARNING = "warning "  # before the text of a task's warning, which the client repeats


class LineCounter(StrEnum):
    """Once a step's whole output has been read, as many lines have been read as were ever written."""

    WRITTEN = "lines written"
    READ = "lines read"
    NOTES = "notes"  # written, and handed on ever since
    INPUTS = "inputs"  # at least 1, or else the counters themselves are missing


def as_note(counters: Mapping[str, int]) -> Record:
    return Record("tally", facts=dict(counters))


def shuffled(what: str, step: str) -> str:
    """The name of the counter of one of a step's `SHUFFLE_FIGURES`."""
    return f"{what} of {step}"


def of_the_run(counters: StoredCounters) -> Counters:
    return Counter({name: counters[name] for name in RunCounter if name in counters})


def counted_in(step: str, record: Record, bound: int) -> dict[RunCounter, int]:
    """What a record that a step writes adds to the run's counters, so that the steps need not count."""
    match step, record.kind:
        case _, "arcs":
            return {RunCounter.ROWS: len(record)}
        case _, "loops":
            return {RunCounter.ROWS: len(record), RunCounter.SELF_LOOPS: len(record)}
        case "invert", "heads":
            return {
                RunCounter.LISTS: len(record),
                RunCounter.SURVIVING_WEDGES: pairs_within(record["length"]),
            }
        case "group", "names" if "groups" in record.columns:
            some, many = (int(np.count_nonzero(record["groups"] > least)) for least in (0, bound))
            return {RunCounter.WITH_GROUPS: some, RunCounter.WITH_MANY_GROUPS: many}
    return {}
