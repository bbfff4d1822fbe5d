"""What the last tasks do with a query's rows: write them in their final bytes, or send them to the client.

A task may be tried several times, even at once. So each attempt writes its file under a name of its own, and
gives that name in a note of its ordinary output. The framework commits the output of just one attempt, and
the client takes just the files that are named there.
"""

import uuid
import warnings
from collections.abc import Iterator
from itertools import chain

import pyarrow as pa

from mr_bounded.base.errors import BoundedWarning
from mr_bounded.graph.record import Keyed, Record
from mr_bounded.steps.runtime.counters import WARNING
from mr_bounded.steps.runtime.rows import of_table
from mr_bounded.steps.runtime.task_io import TaskIO


def delivered(output: Keyed, io: TaskIO, task: int) -> Keyed:
    """The output of a task, with its tables as records, or else with a note on the file that has them."""
    if (result := io.plan.result) is None:
        yield from ((key, of_table(value) if isinstance(value, pa.Table) else value) for key, value in output)
        return
    tables = _tables(output, io)
    if (first := next(tables, None)) is None:
        return
    uri = f"{result.folder}/{uuid.uuid4().hex}/part-{task:05d}{result.format.part_ending}"
    with warnings.catch_warnings(record=True) as caught, io.plan.store.create(uri) as sink:
        warnings.simplefilter("always", BoundedWarning)
        size = result.format.write_rows(chain([first], tables), result.schema, sink)
    io.counters.update(f"{WARNING}{one.message}" for one in caught if one.category is BoundedWarning)
    yield 0, Record("result_file", facts={"uri": uri, "size": size})


def files_named(io: TaskIO) -> dict[str, int]:
    """The parts of the result with their sizes, in order, once the last tasks' output has been read."""
    parts = [note.facts for note in io.notes if note.kind == "result_file"]
    return {
        part["uri"]: part["size"] for part in sorted(parts, key=lambda part: part["uri"].rpartition("/")[2])
    }


def _tables(output: Keyed, io: TaskIO) -> Iterator[pa.Table]:
    for _, value in output:
        if not isinstance(value, pa.Table):
            io.keep(value)  # a baseline's counters
        elif len(value):
            yield value
