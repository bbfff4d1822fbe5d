"""One map task, reduce task or counting task, from lines to lines.

Each decodes its input, passes the records through the phase's own function, and encodes what that emits.
Every runner calls these, so the steps are the same code on one machine, on Hadoop and on Spark.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from operator import itemgetter

from mr_bounded.graph.record import Keyed, Record, joined
from mr_bounded.steps.runtime.counters import LineCounter
from mr_bounded.steps.runtime.counting_tasks import CountingTask
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.results import delivered
from mr_bounded.steps.runtime.side_data import OpenBlocks, SideData
from mr_bounded.steps.runtime.stored_files import with_stored_files
from mr_bounded.steps.runtime.survey import leaving_notes
from mr_bounded.steps.runtime.task_io import TaskIO

# The combiner holds a sixteenth of a task's memory. Beyond 128 MB, lines are as long as they may be anyway.
_COMBINER_SHARE, _MOST_COMBINED = 16, 128 << 20


def run_mapper(phase: Phase, plan: Plan, source: Callable[[TaskIO], Keyed]) -> Iterator[bytes]:
    io = TaskIO(plan)
    records = with_stored_files(plan, source(io), io) if phase.reads == "read" else source(io)
    output = phase.mapper(plan, records)
    if phase.reducer:
        output = _combiner(output, min(plan.task_memory // _COMBINER_SHARE, _MOST_COMBINED))
    return io.write(phase.name, output, to_shuffle=bool(phase.reducer))


def run_reducer(phase: Phase, plan: Plan, lines: Iterable[bytes], task: int = 0) -> Iterator[bytes]:
    assert phase.reducer
    io = TaskIO(plan)
    by_key = groupby(io.read(phase.name, lines), itemgetter(0))
    output = phase.reducer(plan, ((key, map(itemgetter(1), run)) for key, run in by_key))
    written = io.write(phase.name, delivered(output, io, task) if phase.name == "count" else output)
    return leaving_notes(plan, phase.name, task, written) if plan.notes_folder else written


def run_counting_task(
    phase: Phase, plan: Plan, task: CountingTask, open_blocks: OpenBlocks
) -> Iterator[bytes]:
    io = TaskIO(plan)
    io.counters.update(task.counters)
    io.counters[LineCounter.READ] += 1  # the task's own
    output = phase.mapper(plan, iter([(task, SideData(open_blocks, io))]))
    return io.write(phase.name, delivered(output, io, task.number))


def from_split(records: Keyed, io: TaskIO) -> Keyed:
    """Rows that a task has parsed for itself, which no task wrote."""
    io.counters[LineCounter.INPUTS] += 1
    return ((key, record) for key, record in records if not io.keep(record))


def _combiner(output: Keyed, room: int) -> Keyed:
    """Emits the records of one key and kind joined, so that many keys do not mean many short lines."""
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
