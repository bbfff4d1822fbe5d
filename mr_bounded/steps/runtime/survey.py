"""How the client learns what a step wrote, without reading all of it.

To plan the next step it needs the notes, and which file holds which keys. A reducer that the client has
started leaves both in a small file of its own. For stored steps there is none, so the client scans their
files, or has a map-only job do that if they are large.
"""

import os
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from mr_bounded.graph.record import Keyed, Record
from mr_bounded.steps.runtime import records
from mr_bounded.steps.runtime.counters import LineCounter
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.task_io import TaskIO

NOTES_ENDING = ".notes"


@dataclass
class FileContents:
    """Of one file of a step's output."""

    name: str  # without its folder
    size: int = 0
    data_lines: int = 0
    keys: list[int] = field(default_factory=list)  # of those lines


def mapper(plan: Plan, data: Keyed) -> Keyed:
    """Emits no data, which leaves the notes. On Hadoop it adds the `contents` of its split."""
    keys = sorted({key for key, _ in data})
    if uri := os.environ.get("mapreduce_map_input_file"):  # noqa: SIM112
        yield 0, Record("contents", facts=vars(FileContents(uri.rpartition("/")[2], keys=keys)))


SURVEY = Phase("survey", mapper)


def leaving_notes(plan: Plan, step: str, task: int, output: Iterable[bytes]) -> Iterator[bytes]:
    """A reducer's lines as they are. At their end, its `contents` and notes go to a file as well."""
    contents, keys, notes = FileContents(f"part-{task:05d}"), set(), []
    for line in output:
        contents.size += len(line) + 1
        if records.read_header(line)[0]["kind"] in records.NOTES:
            notes.append(line)
        else:
            contents.data_lines += 1
            keys.add(records.decode_key(line))
        yield line
    contents.keys = sorted(keys)
    with plan.store.create(f"{plan.notes_folder}/{uuid.uuid4().hex}{NOTES_ENDING}") as sink:
        for line in [*records.write(plan, step, 0, Record("contents", facts=vars(contents))), *notes]:
            sink.write(line + b"\n")


def read_left_notes(lines: Iterable[bytes], step: str | None, io: TaskIO) -> list[FileContents]:
    """Take the notes of one attempt of each reducer. Any attempt's will do, since all had the same input."""
    found: dict[str, FileContents] = {}
    is_repeat = False
    for line in lines:
        _, record = records.read(io.plan, step, line)
        if record.kind == "contents":
            contents = FileContents(**record.facts)
            is_repeat = found.setdefault(contents.name, contents) is not contents
        elif not is_repeat:
            io.keep(record)
    io.counters[LineCounter.READ] += sum(contents.data_lines for contents in found.values())
    return list(found.values())
