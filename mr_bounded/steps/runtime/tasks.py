"""One map task or reduce task, from lines to lines. Every runner calls these two."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import itemgetter

from mr_bounded.graph.record import Keyed, Record, joined
from mr_bounded.steps.runtime.counters import LineCounter
from mr_bounded.steps.runtime.input_splits import with_stored_files
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.survey import PUBLISH
from mr_bounded.steps.runtime.task_io import TaskIO

_BUFFER_SHARE, _MOST_BUFFERED = 16, 128 << 20  # of a task's memory


def run_mapper(phase: Phase, plan: Plan, source: Callable[[TaskIO], Keyed]) -> Iterator[bytes]:
    io = TaskIO(plan)
    records = with_stored_files(plan, source(io), io) if phase.reads == "read" else source(io)
    output = phase.mapper(plan, records)
    if phase == PUBLISH:
        return (line for _, line in output)
    if phase.reducer:
        output = _combined(output, min(plan.task_memory // _BUFFER_SHARE, _MOST_BUFFERED))
    return io.write(phase.name, output, to_shuffle=bool(phase.reducer))


def run_reducer(phase: Phase, plan: Plan, lines: Iterable[bytes]) -> Iterator[bytes]:
    assert phase.reducer
    io = TaskIO(plan)
    by_key = groupby(io.read(phase.name, lines), itemgetter(0))
    return io.write(phase.name, phase.reducer(plan, ((key, map(itemgetter(1), run)) for key, run in by_key)))


def from_split(records: Keyed, io: TaskIO) -> Keyed:
    """Rows that a task has parsed for itself, which no task wrote."""
    io.counters[LineCounter.INPUTS] += 1
    return ((key, record) for key, record in records if not io.keep(record))


def _combined(output: Keyed, room: int) -> Keyed:
    """Join the records of one key and kind, so that many keys do not mean many short lines."""
    held, size = defaultdict[tuple[int, str], list[Record]](list), 0
    for key, value in output:
        if type(value) is not Record or not value.columns:
            yield key, value
            continue
        held[key, value.kind].append(value)
        if (size := size + value.nbytes) > room:
            yield from ((key, joined(held.pop((key, kind)))) for key, kind in list(held))
            size = 0
    yield from ((key, joined(records)) for (key, _), records in held.items())
