"""Getting a job's input ready for Step 1, or an earlier step's output ready for the next.

In comes the user's source. Out comes an `Intake`: the job's input files, and the sizes that its plan needs.
Whatever has to pass through the client is written there as compact records. Files that the tasks can read
in place are only named.
"""

import hashlib
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import ujson

from mr_bounded.base.errors import InputError
from mr_bounded.base.ids import text_bytes
from mr_bounded.base.progress import Advance
from mr_bounded.engines.cluster.remote import RemoteFiles
from mr_bounded.engines.cluster.stores import Store, literal
from mr_bounded.graph.record import Record
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reading import ROW_COUNTS, Reading, Report, refuse_if_all_left_out
from mr_bounded.io.read.splits import SplitLayout
from mr_bounded.io.source import Source
from mr_bounded.io.write.staging import SUCCESS
from mr_bounded.steps.runtime import records, version_1
from mr_bounded.steps.runtime.counters import LineCounter
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.rows import as_edges, of_edges
from mr_bounded.steps.runtime.stored_files import reports_in, row_counter, task_lists
from mr_bounded.steps.runtime.task_io import TaskIO


@dataclass
class Intake:
    """Rows are exact for what the client has read, and estimated for the rest."""

    inputs: list[str] = field(default_factory=list)
    rows: int = 0
    id_bytes: int = 0  # of the text ids in those rows
    layouts: dict[str, SplitLayout] = field(default_factory=dict)
    reports: list[Report] = field(default_factory=list)  # of the files on the cluster
    source: Source | None = None  # unless the input is an earlier step's records
    in_place: dict[str, int] = field(default_factory=dict)  # the files that tasks read, with their sizes
    digest: str = ""  # of what the client has read
    header: dict[str, Any] = field(default_factory=dict)  # of an earlier step's first record

    @property
    def id_length(self) -> float:
        return self.id_bytes / max(2 * self.rows, 1)

    @property
    def assumes_layouts(self) -> bool:
        """Whether some file is taken to be laid out as another is."""
        return any(layout.like for layout in self.layouts.values())

    def finish_reports(self, counters: Mapping[str, int]) -> None:
        """Add what Step 1's tasks have counted. Warn of rows that were left out, and refuse if all were.

        It may be called again with a later step's counters.
        """
        if self.source is None:
            return
        found, options = reports_in(counters), self.source.options
        for report in self.reports:
            if (uri := report["file"]) in self.in_place and not Reading(uri, options, report).rows_seen():
                counts = {key: counters.get(row_counter(key, uri), 0) for key in ROW_COUNTS}
                report.update(found.get(uri, {}) | {key: rows for key, rows in counts.items() if rows})
                Reading(uri, options, report).finish()
        refuse_if_all_left_out(self.source.reports + self.reports, options)


@dataclass
class InputWriter:
    """Writes rows as Step 1's input, and says as it goes how many rows and bytes they will come to."""

    folder: Path
    size: int | None = None  # of the source, in the steps of `advance`
    show: Advance = lambda step: None
    expect: Callable[[int, int], None] = lambda rows, size: None
    _done: float = 0

    def advance(self, step: float) -> None:
        self._done += step
        self.show(step)

    def write(self, rows: Iterable[Record], intake: Intake) -> None:
        path, io, digest, own = self.folder / "edges", TaskIO(Plan(0)), hashlib.sha256(), 0
        io.counters[LineCounter.INPUTS] += 1

        def counted(record: Record) -> tuple[int, Record]:
            nonlocal own
            own += len(record)
            intake.rows += len(record)
            intake.id_bytes += sum(map(text_bytes, as_edges(record)[:3])) if record.columns else 0
            return 0, record

        with path.open("wb") as sink:
            for line in io.write("read", map(counted, rows)):
                sink.writelines([line, b"\n"])
                digest.update(line)
                scale = self.size / self._done if self.size and self._done else 1
                self.expect(round(own * scale), round(sink.tell() * scale))
        if own or not intake.inputs:  # Hadoop would start a task for it
            intake.inputs.append(str(path))
        intake.digest += digest.hexdigest()

    def write_lists(self, lists: Iterable[Record], intake: Intake) -> None:
        """Each list of stored files is a file of its own, so that it gets a task of its own."""
        digest = hashlib.sha256()
        for number, listed in enumerate(lists):
            io, path = TaskIO(Plan(0)), self.folder / f"stored-files-{number}"
            io.counters[LineCounter.INPUTS] += 1
            path.write_bytes(lines := b"\n".join([*io.write("read", iter([(0, listed)])), b""]))
            digest.update(lines)
            intake.inputs.append(str(path))
        intake.digest += digest.hexdigest()


def take_edges(
    source: Source,
    local: Iterator[Edges],
    remote: RemoteFiles,
    writer: InputWriter,
    as_records: Callable[[Edges], Iterable[Record]] = of_edges,
) -> Intake:
    """The source's rows. `local` has those within the client's reach."""
    for pattern in source.uris:
        remote.add(pattern)
    intake = Intake(remote.inputs, remote.rows, remote.id_bytes, remote.layouts, remote.reports, source)
    intake.in_place = {uri: layout.size for uri, layout in remote.layouts.items()} | remote.parquet
    if remote.parquet:
        writer.write_lists(task_lists(remote.parquet, source.options), intake)
    fetched = remote.read(remote.for_client, alone=not (source.paths or intake.in_place))
    writer.write((record for edges in chain(local, fetched) for record in as_records(edges)), intake)
    if not intake.in_place:
        intake.finish_reports({})
    return intake


def read_again(intake: Intake, options: ReadOptions, store: Store, scratch: Path) -> Iterator[Edges]:
    """All the input's rows, at the client."""
    yield from RemoteFiles(store, options, scratch).read(intake.in_place)
    with (scratch / "edges").open("rb") as lines:
        yield from (as_edges(record) for _, record in TaskIO(Plan(0)).read("read", lines))


def take_records(source: Source, step: str, store: Store, scratch: Path) -> Intake:
    """The output of an earlier step."""
    uris, paths = [uri for pattern in source.uris for uri in store.visible_files(pattern)], list(source.paths)
    for folder in {str(path.parent) for path in paths if path.name.startswith("part-")}:
        _check_whole(folder, Path(folder, SUCCESS).exists())
    for folder in {uri.rpartition("/")[0] for uri in uris if uri.rpartition("/")[2].startswith("part-")}:
        _check_whole(folder, bool(store.files(f"{literal(folder)}/{SUCCESS}")))
    if not (paths or uris) or not all(path.is_file() for path in paths):  # a pipe reads only once
        with (scratch / "records").open("wb") as sink:
            for path in paths or [Path("/dev/stdin")]:
                with path.open("rb") as file:
                    shutil.copyfileobj(file, sink)
        paths = [scratch / "records"]

    def lines() -> Iterator[bytes]:
        for path in paths:
            with path.open("rb") as file:
                yield from file
        yield from store.lines(uris)

    intake = Intake(header=_header(next(lines(), b""), step))
    if intake.header["version"] == 1:
        InputWriter(scratch).write(version_1.convert(lines(), intake.header), intake)
    else:
        intake.inputs = [*source.uris, *(str(path.resolve()) for path in paths)]
    return intake


def _check_whole(folder: str, succeeded: bool) -> None:
    if not succeeded:
        raise InputError(f"{folder} has no {SUCCESS}, so the step that wrote it did not finish")


def _header(line: bytes, step: str) -> dict[str, Any]:
    try:
        header: dict[str, Any] = ujson.loads(line.split(b"\t", 2)[1])
        version, found = header["version"], header["step"]
    except (ValueError, TypeError, KeyError, IndexError):
        raise InputError(
            f"the input must be the output of the {step} step, but it holds no step records"
        ) from None
    if version not in (1, records.VERSION):
        raise InputError(
            f"the records have version {version}, and this release reads up to {records.VERSION}"
        )
    records.check_step(found, step)
    return header
