"""What MapReduce and Spark share: stage the input, plan the phases, and read or publish what they write."""

import pickle
import re
import tempfile
import uuid
import warnings
from abc import abstractmethod
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow as pa

from mr_bounded.base.errors import BoundedWarning, InputError, RunError
from mr_bounded.engines.cluster.intake import Intake, take_edges, take_records, with_line_in_file
from mr_bounded.engines.cluster.stores import Store, literal
from mr_bounded.engines.engine import Engine, Run
from mr_bounded.graph.sizing import Load, choose_blocks, choose_parts, tile_count
from mr_bounded.graph.view import Holdout, View
from mr_bounded.io.write.staging import SUCCESS, is_file_name, is_our_result, mark_success
from mr_bounded.queries.query import Query
from mr_bounded.steps.bounded import Bounded
from mr_bounded.steps.plumbing.endings import MERGE, PUBLISH, TALLY
from mr_bounded.steps.plumbing.job import Job, Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import RecordProtocol, tallies_apart

TRACEBACK = "Traceback (most recent call last)"


class ClusterEngine(Engine):
    job: type[Job] = Bounded
    splits_utf8_only = False

    @property
    @abstractmethod
    def store(self) -> Store: ...

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many tasks can run at once."""

    @abstractmethod
    def _launch(self, plan: Plan, phases: list[Phase], output: str | None) -> AbstractContextManager[str]:
        """Run the phases, the last one into `output` if given.

        Gives the folder of the last records written.
        """

    @property
    def shares_a_machine(self) -> bool:
        """Whether one counting task may take every slot's core, by threads."""
        return False

    def run(self, query: Query, holdout: Holdout | None = None) -> Iterator[pa.Table]:
        plan = self._plan(query, holdout)
        with self._launched(plan, self._phases(query), None) as folder, self.progress.phase("write", None):
            yield from self._rows(plan, self.store.lines(folder))

    def publish(self, query: Query, columns: list[str], uri: str, overwrite: bool) -> None:
        with self._publishing(uri, columns, overwrite) as output:
            plan = self._plan(query)
            with self._launched(plan, [*self._phases(query), TALLY, PUBLISH], output) as folder:
                list(self._rows(plan, self.store.lines(folder)))

    def records(self, query: Query) -> Generator[bytes, None, None]:
        """The lines that a job writes which ends before the counting."""
        with self._launched(self._plan(query), [*self.job.PHASES], None) as folder:
            yield from self.store.lines(folder)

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
        return recorded

    def publish_records(self, query: Query, uri: str, overwrite: bool) -> None:
        with (
            self._publishing(uri, [], overwrite) as output,
            self._launched(self._plan(query), [*self.job.PHASES], output),
        ):
            pass

    @cached_property
    def intake(self) -> Intake:
        step = self.job.PHASES[0].reads
        assert step
        if step != "read":
            return take_records(self.source, step, self.store, self.scratch)
        with self.progress.phase("read", self.source.size) as advance:
            local = self._checked(self.source.batches(advance))
            return take_edges(self.source, local, self.store, self.scratch, self.splits_utf8_only)

    @property
    def reports(self) -> list[dict[str, Any]]:
        return self.source.reports + self.intake.reports

    @cached_property
    def cleanups(self) -> ExitStack:
        return ExitStack()

    @cached_property
    def scratch(self) -> Path:
        return Path(
            self.cleanups.enter_context(
                tempfile.TemporaryDirectory(prefix="mr-bounded-", dir=self._tmp_dir())
            )
        )

    def _tmp_dir(self) -> str | None:
        return None

    def close(self) -> None:
        self.cleanups.close()

    @contextmanager
    def _launched(self, plan: Plan, phases: list[Phase], output: str | None) -> Iterator[str]:
        try:
            with self._launch(plan, phases, output) as folder:
                yield folder
        except InputError as error:
            raise InputError(with_line_in_file(str(error), self.store)) from None

    def _phases(self, query: Query) -> list[Phase]:
        return [*self.job.PHASES, *([MERGE] if query.merges_by_source else [])]

    def _plan(self, query: Query, holdout: Holdout | None = None) -> Plan:
        self.last = Run(query.lower_bound)
        tasks, threads = (1, self.slots) if self.shares_a_machine else (self.slots, 1)
        return Plan(
            query.lower_bound,
            View(self.kind, holdout),
            parts=self.intake.header.get("parts")
            or choose_parts(self.intake.load, self.settings.task_memory, self.slots),
            blocks=self.settings.blocks,
            task_memory=self.settings.task_memory,
            slots=tasks,
            cores=threads,
            layouts=self.intake.layouts,
            lists_pairs=query.lists_pairs,
            pickled_query=pickle.dumps(query),
        )

    def _rows(self, plan: Plan, lines: Iterable[bytes]) -> Iterator[pa.Table]:
        protocol, run, info = RecordProtocol(plan), self.last, dict[str, int]()
        yield from tallies_apart((protocol.read(line)[1] for line in lines), run.tally, info)
        run.blocks = info.get("blocks", 1)
        _check_complete(run.tally)
        for report in self.intake.reports:
            if report["file"] in plan.layouts:
                report.update(
                    {name: run.tally[f"{name} {report['file']}"] for name in ("rows", "skipped_rows")}
                )
                if report["skipped_rows"]:
                    message = f"{report['file']}: skipped {report['skipped_rows']:,} bad rows"
                    warnings.warn(message, BoundedWarning, stacklevel=1)

    @contextmanager
    def _publishing(self, uri: str, columns: list[str], overwrite: bool) -> Iterator[str]:
        """Where the cluster is to write what becomes `uri`.

        An earlier result stays until the new one is whole.
        """
        uri = uri.rstrip("/")
        if is_file_name(uri):
            raise InputError(
                f"a cluster writes a folder of parts, not one file such as {uri}; drop the ending"
            )
        earlier = self.store.files(literal(uri))
        if earlier:
            self._check_replaceable(uri, earlier, overwrite)
        output = f"{uri}.{uuid.uuid4().hex[:8]}.partial"
        try:
            yield output
            mark_success(self.scratch, columns)
            self.store.put(self.scratch / SUCCESS, f"{output}/{SUCCESS}")
        except BaseException:
            self.store.discard(output)
            raise
        self.store.remove(uri)
        self.store.move(output, uri)

    def _check_replaceable(self, uri: str, files: Iterable[str], overwrite: bool) -> None:
        if not overwrite:
            raise InputError(f"{uri} exists; give --overwrite to replace it")
        inputs = {file for pattern in self.source.uris for file in self.store.files(pattern)}
        if {_path(file) for file in inputs} & {_path(file) for file in files}:
            raise InputError(f"{uri} is or holds an input, so it cannot be an output")
        names = [_path(file).removeprefix(_path(uri) + "/") for file in files]
        if SUCCESS not in names or not is_our_result(names, self.store.head(f"{uri}/{SUCCESS}", 100)):
            raise InputError(
                f"{uri} holds more than a result of mr-bounded, so --overwrite will not remove it"
            )


def reducers(plan: Plan, phase: Phase, load: Load, slots: int) -> int:
    """A task for each key that the phase has under this load."""
    if phase.keys == "parts":
        return plan.parts
    if phase.keys == "many":
        return min(slots, 1 + load.entries // 20_000)
    return tile_count(plan.blocks or choose_blocks(load, plan.task_memory, plan.slots))


def task_failure(step: str, log: str) -> InputError | RunError:
    """A failed task's own error, out of its standard error."""
    errors = re.findall(
        r"^ *([\w.]+(?:Error|Exception|BadRow))\b:? ?(.*)$",
        log.rpartition(TRACEBACK)[2],
        re.MULTILINE,
    )
    kind, message = errors[0] if errors else ("", log.strip().rpartition("\n")[2])
    if kind.startswith("mr_bounded.") and not kind.endswith("RunError"):
        return InputError(message)
    if "MemoryError" in kind:
        message += "; lower --task-memory, so that tasks get smaller shares"
    return RunError(f"the {step} step failed: {kind}{': ' * bool(kind and message)}{message}")


def _path(uri: str) -> str:
    return uri.split("/", 3)[-1]


def _check_complete(tally: Counter[str]) -> None:
    if tally["pieces_written"] != tally["pieces_read"] or "nodes" not in tally:
        raise InputError("records are missing from the output of an earlier step; run that step again")
