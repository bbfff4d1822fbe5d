"""A task's input and output: lines to records, and records to lines, with everything counted on the way.

Most records are data for a mapper or a reducer. The others are *notes*: counters, degree histograms and the
like, which are small and meant for the client. A task hands on the notes that it reads, after its own output,
so the output of any step holds all the notes so far.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import ujson

from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import MISSING_RECORDS, InputError
from mr_bounded.graph.degrees import GraphDegrees
from mr_bounded.graph.record import Keyed, Record
from mr_bounded.steps.runtime import records
from mr_bounded.steps.runtime.counters import (
    CARRIED,
    SHUFFLE_FIGURES,
    LineCounter,
    StoredCounters,
    as_note,
    counted_in,
    shuffled,
)
from mr_bounded.steps.runtime.plan import Plan


@dataclass
class TaskIO:
    plan: Plan
    counters: StoredCounters = field(default_factory=Counter)
    notes: list[Record] = field(default_factory=list)  # but for the counters

    def read(self, step: str | None, lines: Iterable[bytes]) -> Keyed:
        """The data in the lines that a step wrote. The notes are kept."""
        for line in lines:
            if line[0] in b'["':  # a baseline's key and value, in JSON
                key, _, value = line.partition(b"\t")
                yield ujson.loads(key), ujson.loads(value)
            elif not self.keep((keyed := records.read(self.plan, step, line))[1]):
                self.counters[LineCounter.READ] += 1
                yield keyed

    def keep(self, record: Record) -> bool:
        """Take a record if it is a note."""
        if record.kind == "tally":
            self.counters.update(record.facts)
        elif record.kind in records.NOTES:
            self.notes.append(record)
        return record.kind in records.NOTES

    def write(self, step: str, output: Keyed, to_shuffle: bool = False) -> Iterator[bytes]:
        """The lines of the output, and then the notes."""
        count = entries = size = 0
        for line, rows in self._lines(step, output):
            count, entries, size = count + 1, entries + rows, size + len(line) + 1
            yield line
        if to_shuffle:
            totals = zip(SHUFFLE_FIGURES, (count, entries, size), strict=True)
            self.counters.update({shuffled(what, step): total for what, total in totals})
        for note in [*self.notes, as_note(self.counters)]:
            key = note.facts.get("part", 0)  # so that no one reducer has to hold all the histograms
            yield from records.write(self.plan, step, key, note)

    def _lines(self, step: str, output: Keyed) -> Iterator[tuple[bytes, int]]:
        """Each with the number of entries that it adds."""
        for key, value in output:
            if type(value) is not Record:
                line = f"{ujson.dumps(key)}\t{ujson.dumps(value, escape_forward_slashes=False)}".encode()
                yield line, len(value) if type(value) is list else 1
            elif self.keep(value):
                self.counters[LineCounter.NOTES] += value.kind != "tally"
            else:
                self.counters.update(counted_in(step, value, self.plan.lower_bound))
                for place, line in enumerate(records.write(self.plan, step, key, value)):
                    self.counters[LineCounter.WRITTEN] += 1
                    yield line, 0 if place else len(value)

    def check(self) -> None:
        """Once a step's whole output has been read, every line that any task wrote has been read once."""
        written = self.counters[LineCounter.WRITTEN], self.counters[LineCounter.NOTES]
        read = self.counters[LineCounter.READ], len(self.notes)
        if written != read or not self.counters[LineCounter.INPUTS]:
            raise InputError(MISSING_RECORDS)

    @property
    def blocks(self) -> int | None:
        """How many Step 3 has made, if it has run."""
        return next((note.facts["blocks"] for note in self.notes if note.kind == "blocks"), None)

    def totals(self) -> StoredCounters:
        """The counters, with those that follow from the degree histograms."""
        degrees = GraphDegrees.of(self.notes)
        survivors = degrees.xs.above(max(self.plan.lower_bound, 0))
        totals = Counter[str](degrees.totals)
        totals[RunCounter.ARCS] = int(degrees.xs.degree @ degrees.xs.nodes)
        totals[RunCounter.WEDGES] = degrees.wedges
        totals[RunCounter.SURVIVORS] = int(survivors.nodes.sum())
        totals[RunCounter.SURVIVING_ARCS] = int(survivors.degree @ survivors.nodes)
        totals.update(self.counters)
        for name in [name for name in totals if name.startswith(CARRIED)]:
            totals[name.removeprefix(CARRIED)] = totals.pop(name)
        return totals
