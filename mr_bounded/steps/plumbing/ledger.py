"""Count what passes, so that the steps need not: the summary's figures, and every line written and read."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import ujson

from mr_bounded.base.arrays import pairs_within
from mr_bounded.base.errors import MISSING_RECORDS, InputError
from mr_bounded.graph.census import Census
from mr_bounded.graph.record import Keyed, Record
from mr_bounded.steps.plumbing import records
from mr_bounded.steps.plumbing.plan import Plan

CARRIED = "carried "  # before a figure that was counted by an earlier release, on more than it stored


@dataclass
class Ledger:
    """A task takes over the notes that it meets, adds its own figures, and hands them all on."""

    plan: Plan
    counters: Counter[str] = field(default_factory=Counter)
    notes: list[Record] = field(default_factory=list)

    def read(self, step: str | None, lines: Iterable[bytes]) -> Keyed:
        for line in lines:
            if line[0] in b'["':  # a baseline's key and value, in JSON
                key, _, value = line.partition(b"\t")
                yield ujson.loads(key), ujson.loads(value)
            elif not self.keep((keyed := records.read(self.plan, step, line))[1]):
                self.counters["lines read"] += 1
                yield keyed

    def keep(self, record: Record) -> bool:
        """Take a record if it is a note."""
        if record.kind == "tally":
            self.counters.update(record.facts)
        elif record.kind in records.NOTES:
            self.notes.append(record)
        return record.kind in records.NOTES

    def write(self, step: str, output: Keyed, shuffled: bool = False) -> Iterator[bytes]:
        """The lines of the output, and then the notes."""
        count = size = 0
        for line in self._lines(step, output):
            count, size = count + 1, size + len(line) + 1
            yield line
        if shuffled:
            self.counters.update({f"records of {step}": count, f"bytes of {step}": size})
        for note in [*self.notes, Record("tally", facts=dict(self.counters))]:
            yield from records.write(self.plan, step, 0, note)

    def _lines(self, step: str, output: Keyed) -> Iterator[bytes]:
        for key, value in output:
            if type(value) is not Record:
                yield f"{ujson.dumps(key)}\t{ujson.dumps(value, escape_forward_slashes=False)}".encode()
            elif self.keep(value):
                self.counters["notes"] += value.kind != "tally"
            else:
                self.counters.update(_figures(step, value, self.plan.lower_bound))
                for line in records.write(self.plan, step, key, value):
                    self.counters["lines written"] += 1
                    yield line

    def check(self) -> None:
        """Once a step's whole output has been read, every line that any task wrote has been read once."""
        written, read = (
            (self.counters["lines written"], self.counters["notes"]),
            (self.counters["lines read"], len(self.notes)),
        )
        if written != read or not self.counters["inputs"]:
            raise InputError(MISSING_RECORDS)

    @property
    def blocks(self) -> int | None:
        return next((note.facts["blocks"] for note in self.notes if note.kind == "blocks"), None)

    def figures(self) -> Counter[str]:
        """The counters, with what the census tells."""
        census = Census.of(self.notes)
        xs, survivors = census.xs, census.xs.above(max(self.plan.lower_bound, 0))
        figures = Counter(
            arcs=int(xs.degree @ xs.nodes),
            work=census.work,
            survivors=int(survivors.nodes.sum()),
            surviving_arcs=int(survivors.degree @ survivors.nodes),
        )
        figures.update(census.totals)
        figures.update(self.counters)
        carried = {
            name.removeprefix(CARRIED): n for name, n in self.counters.items() if name.startswith(CARRIED)
        }
        return Counter(dict(figures) | carried)


def _figures(step: str, record: Record, bound: int) -> dict[str, int]:
    match step, record.kind:
        case _, "arcs":
            return {"rows": len(record)}
        case _, "loops":
            return {"rows": len(record), "self_loops": len(record)}
        case "invert", "heads":
            return {"lists": len(record), "surviving_work": pairs_within(record["length"])}
        case "group", "names" if "groups" in record.columns:
            some, many = (int(np.count_nonzero(record["groups"] > least)) for least in (0, bound))
            return {"with_groups": some, "with_many_groups": many}
    return {}
