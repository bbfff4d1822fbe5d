"""What the MapReduce and Spark engines share: stage the input, drive the steps, and hand over the result.

A query's rows come back to the client as records, if the client has more to do with them. If they only have
to be stored, the counting tasks write them in their final bytes, and the client moves or joins those files.
"""

import pickle
import shutil
import tempfile
from abc import abstractmethod
from collections.abc import Collection, Generator, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.errors import InputError, warn
from mr_bounded.engines.cluster import intake
from mr_bounded.engines.cluster.destination import Destination
from mr_bounded.engines.cluster.intake import Intake
from mr_bounded.engines.cluster.remote import RemoteFiles, with_line_in_file
from mr_bounded.engines.cluster.stores import Store
from mr_bounded.engines.engine import Engine, Run
from mr_bounded.graph.holdout import Holdout
from mr_bounded.graph.semi_join import MOST_KEYS
from mr_bounded.graph.sizing import choose_parts
from mr_bounded.graph.view import View
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.source import Source
from mr_bounded.io.write import formats
from mr_bounded.io.write.formats import TableFormat
from mr_bounded.io.write.staging import is_file_name, mark_success
from mr_bounded.queries.query import Query
from mr_bounded.steps.bounded import Bounded
from mr_bounded.steps.runtime import results
from mr_bounded.steps.runtime.counters import (
    BLOCKS,
    SHUFFLE_FIGURES,
    WARNING,
    StoredCounters,
    of_the_run,
    shuffled,
)
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan, ResultFiles
from mr_bounded.steps.runtime.rows import as_table, of_excluded
from mr_bounded.steps.runtime.task_io import TaskIO
from mr_bounded.steps.runtime.task_store import TaskStore

_COPIED_AT_ONCE = 1 << 20  # bytes, which stay in the cache
_INTEGER_DIGITS = 10  # of a usual integer id, as text


class ClusterEngine(Engine):
    job: type[Job] = Bounded
    splits_utf8_only = False
    _last_step: str | None = None  # if the job is to stop before its own last one
    _parts_are_alike = True  # until a task fails on one
    exclusions = Intake()  # the latest query's excluded pairs, which are a second input to Step 1

    @property
    @abstractmethod
    def store(self) -> Store: ...

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many tasks can run at once."""

    @property
    def task_store(self) -> TaskStore:
        store: TaskStore = self.store.for_tasks()
        return store

    @property
    def shares_a_machine(self) -> bool:
        """Whether the tasks' store is the client's own disk."""
        return False

    @abstractmethod
    def exchange_folder(self) -> str:
        """A new temporary folder that the tasks can write and the client can read."""

    @abstractmethod
    def _launch(
        self, plan: Plan, phases: list[Phase], output: str | None
    ) -> AbstractContextManager[Iterable[bytes]]:
        """Run the phases, and give the lines that the last one wrote. With an `output`, it writes there."""

    def run(self, query: Query, holdout: Holdout | None = None) -> Generator[pa.Table, None, None]:
        with self._launched(query, holdout) as (plan, lines), self.progress.phase("write", None):
            io = TaskIO(plan)
            yield from (as_table(record) for _, record in io.read(None, lines))
            self._finish(io)

    def edges(self) -> Iterator[Edges]:
        return intake.read_again(self.intake, self.source.options, self.store, self.scratch)

    def write(self, query: Query, schema: pa.Schema, name: str | None, place: Path | BinaryIO) -> None:
        form = TableFormat.of(name)
        # Parquet files cannot be joined as they are, and --work-dir keeps the rows for any format.
        if form.parquet or self.settings.work_dir:
            with closing(self.run(query)) as tables:
                formats.write_result(tables, schema, name, place)
        elif isinstance(place, Path) and not is_file_name(name or ""):
            self._write_folder(query, schema, place)
        else:
            result = ResultFiles(self.exchange_folder(), form, schema)
            with self._parts(query, result) as parts, formats.opened(place) as sink:
                form.write_with_header(self._chunks(parts), schema, sink)

    def publish(self, query: Query, schema: pa.Schema, uri: str, overwrite: bool) -> None:
        form = TableFormat.of(uri.rstrip("/"))
        with (
            self._publishing(query, uri, schema.names, overwrite) as output,
            self._parts(query, ResultFiles(f"{output}.attempts", form, schema)) as parts,
        ):
            if parts:
                self.store.gather(list(parts), output)
                return
            with (empty := self.scratch / f"part-00000{form.part_ending}").open("wb") as sink:
                form.write_rows([], schema, sink)
            self.store.put(empty, f"{output}/{empty.name}")

    def records(self, query: Query) -> Generator[bytes, None, None]:
        """The lines that a job writes which ends before the counting."""
        with self._launched(query) as (_, lines):
            yield from lines

    def publish_records(self, query: Query, uri: str, overwrite: bool) -> None:
        with self._publishing(query, uri, [], overwrite) as output, self._launched(query, output=output):
            pass

    def continue_from_records(self, lower_bound: int | None) -> int:
        """Take on the settings that an earlier step's records were made with. Returns their L."""
        recorded: int = self.intake.header["lower_bound"]
        if lower_bound not in (None, recorded):
            raise InputError(
                f"the input was made with -L {recorded}, not {lower_bound}; the later steps need no -L"
            )
        if self.settings.work_dir:
            raise InputError(
                "--work-dir is for jobs that start from a graph; keep this step's output with -o"
            )
        self.kind = self.intake.header["graph"]
        if self.kind == "path":
            raise InputError(
                "steps that were kept with --direction path serve only the command that kept them"
            )
        if self.intake.header["version"] == 1:  # which the intake has turned back into rows
            self._last_step, self.job = self.job.PHASES[-1].name, Bounded
            self.settings = replace(
                self.settings, blocks=self.intake.header.get("blocks", self.settings.blocks)
            )
        return recorded

    @cached_property
    def intake(self) -> Intake:
        step = self.job.PHASES[0].reads
        assert step
        if self.settings.preflight:
            self._preflight()
        if step != "read":
            return intake.take_records(self.source, step, self.store, self.scratch)
        with self.progress.phase("read", self.source.size) as advance:
            taken = intake.InputWriter(self.scratch, self.source.size, advance, self._check_room)
            local = self._checked(self.source.batches(taken.advance))
            return intake.take_edges(self.source, local, self._remote_files(self.source), taken)

    def _take_exclusions(self, pairs: Source | None) -> Intake:
        if pairs is None:
            return Intake()
        (folder := self.scratch / "exclusions").mkdir(exist_ok=True)
        remote = self._remote_files(pairs, self.intake.in_place)
        return intake.take_edges(pairs, pairs.batches(), remote, intake.InputWriter(folder), of_excluded)

    def _remote_files(self, source: Source, taken: Collection[str] = ()) -> RemoteFiles:
        alike = self._parts_are_alike and source.size is not None  # a pipe allows no second try
        return RemoteFiles(self.store, source.options, self.scratch, self.splits_utf8_only, alike, taken)

    def finish_reports(self, counters: StoredCounters) -> None:
        """Take what Step 1's tasks have counted of the files that they read. It may refuse the input."""
        for taken in self.intake, self.exclusions:
            if taken.in_place:
                taken.finish_reports(counters)

    @abstractmethod
    def _preflight(self) -> None:
        """Refuse settings and nodes that cannot do the work. The input is listed next, before any is read."""

    def _check_room(self, rows: int, staged_bytes: int) -> None:
        """Stop early if the input, which is expected to come to this much, will not fit on this machine."""
        return

    @property
    def reports(self) -> list[dict[str, Any]]:
        return self.source.reports + self.intake.reports

    @property
    def inputs(self) -> list[str]:
        """Of the first step: local files of records, and globs on the cluster."""
        return self.intake.inputs + self.exclusions.inputs

    @property
    def rows_and_id_length(self) -> tuple[int, float]:
        """Of Step 1's input as its mappers emit it: about how many rows, and the mean length of a text id."""
        both = self.intake, self.exclusions
        rows, id_length = sum(taken.rows for taken in both), max(taken.id_length for taken in both)
        # Splitting the nodes doubles the rows, and makes every id text.
        return (2 * rows, id_length or _INTEGER_DIGITS) if self.kind == "path" else (rows, id_length)

    @cached_property
    def cleanups(self) -> ExitStack:
        return ExitStack()

    @cached_property
    def scratch(self) -> Path:
        return Path(self.cleanups.enter_context(tempfile.TemporaryDirectory(prefix="mr-bounded-")))

    def close(self) -> None:
        self.cleanups.close()

    @contextmanager
    def _launched(
        self,
        query: Query,
        holdout: Holdout | None = None,
        output: str | None = None,
        result: ResultFiles | None = None,
    ) -> Iterator[tuple[Plan, Iterable[bytes]]]:
        """If the input is refused while some files' layouts are assumed, try again with each one's own."""
        self.exclusions = self._take_exclusions(query.exclude)
        with ExitStack() as launches:
            while True:
                plan = replace(self._plan(query, holdout), result=result)
                try:
                    lines = launches.enter_context(self._launch(plan, self._phases(), output))
                    break
                except InputError as error:
                    if not (self.intake.assumes_layouts or self.exclusions.assumes_layouts):
                        raise InputError(with_line_in_file(str(error), self.store)) from None
                    self._parts_are_alike = False
                    if self.intake.assumes_layouts:
                        del self.intake
                    if self.exclusions.assumes_layouts:
                        self.exclusions = self._take_exclusions(query.exclude)
            yield plan, lines

    def _phases(self) -> list[Phase]:
        names = [phase.name for phase in self.job.PHASES]
        return list(self.job.PHASES[: names.index(self._last_step) + 1 if self._last_step else None])

    def _plan(self, query: Query, holdout: Holdout | None = None) -> Plan:
        self.last, task_memory = Run(query.lower_bound), self.settings.task_memory
        weighted = self.source.options.weight is not None
        rows, id_length = self.rows_and_id_length
        parts = choose_parts(2 * rows, id_length, task_memory, self.slots, weighted)
        view = View(self.kind, holdout)
        # Kept steps serve any query, and a weighted index needs its partners' whole rows.
        nodes = None if self.settings.work_dir or weighted else query.only_nodes
        nodes = None if nodes is None or len(nodes) > MOST_KEYS else ids.number([nodes])[0]
        return Plan(
            query.lower_bound,
            view,
            parts,
            task_memory,
            self.intake.layouts | self.exclusions.layouts,
            pickle.dumps(replace(query, exclude=None)),
            nodes,
            self.task_store,
            exclusion_files=frozenset(self.exclusions.in_place),
            with_neighbour_ids=query.needs_neighbour_ids,
        )

    @contextmanager
    def _parts(self, query: Query, result: ResultFiles) -> Iterator[dict[str, int]]:
        """Have the tasks write the rows, and give their files' sizes. Files that are not moved then go."""
        try:
            with self._launched(query, result=result) as (plan, lines):
                io = TaskIO(plan)
                list(io.read(None, lines))
                self._finish(io)
                with self.progress.phase("write", None):
                    yield results.files_named(io)
        finally:
            self.store.discard(result.folder)

    def _write_folder(self, query: Query, schema: pa.Schema, folder: Path) -> None:
        """On one machine the tasks write beside the folder, so that their files need only be renamed."""
        beside = f"{folder.absolute()}.attempts"
        result = ResultFiles(
            beside if self.shares_a_machine else self.exchange_folder(), TableFormat(), schema
        )
        with self._parts(query, result) as parts:
            folder.mkdir()
            (folder / "part-00000").touch()
            if self.shares_a_machine:
                for number, path in enumerate(parts):
                    Path(path).replace(folder / f"part-{number:05d}")
            else:
                for number, (_, copy) in enumerate(self.store.copy(parts, self.scratch)):
                    shutil.copyfile(copy, folder / f"part-{number:05d}")
            mark_success(folder, schema.names)

    def _chunks(self, parts: dict[str, int]) -> Iterator[bytes]:
        paths = (
            map(Path, parts)
            if self.shares_a_machine
            else (copy for _, copy in self.store.copy(parts, self.scratch))
        )
        for path in paths:
            with path.open("rb") as file:
                yield from iter(partial(file.read, _COPIED_AT_ONCE), b"")

    def _finish(self, io: TaskIO) -> None:
        """Once the last step's output has been read: check that it was whole, and keep its counters."""
        io.check()
        run, totals = self.last, io.totals()
        run.counters, run.blocks = of_the_run(totals), totals[BLOCKS] or self.settings.blocks or 1
        for phase in self.job.PHASES:
            if phase.name not in run.resumed and (phase.side_data or shuffled("bytes", phase.name) in totals):
                run.shuffles[phase.name] = {
                    what: totals[shuffled(what, phase.name)] for what in SHUFFLE_FIGURES
                }
        for name in totals:
            if name.startswith(WARNING):
                warn(name.removeprefix(WARNING))
        self.finish_reports(totals)

    def _publishing(
        self, query: Query, uri: str, columns: list[str], overwrite: bool
    ) -> AbstractContextManager[str]:
        target = Destination(self.store, uri, self.scratch)
        target.check([*self.source.uris, *(query.exclude.uris if query.exclude else ())], overwrite)
        return target.replaced(columns, try_first=self.settings.preflight)
