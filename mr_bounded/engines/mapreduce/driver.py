"""The steps as jobs of one of mrjob's runners, from folder to folder.

Before each job it writes the plan to a file, which mrjob gives to every task. After Steps 1 and 3 it reads
the notes that the reducers left, and learns which file holds which block.
"""

import os
import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from mr_bounded.base.progress import Progress
from mr_bounded.base.settings import Settings, is_uri
from mr_bounded.engines.cluster.driver import Driver
from mr_bounded.engines.cluster.stores import literal, unescaped
from mr_bounded.engines.mapreduce.runner import Runner, Step
from mr_bounded.steps.runtime import files, records
from mr_bounded.steps.runtime.counting_tasks import CountingTask
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.survey import NOTES_ENDING, SURVEY, FileContents, read_left_notes
from mr_bounded.steps.runtime.task_io import TaskIO

_READ_BY_CLIENT = 1 << 29  # bytes of stored steps; a survey of more is quicker as a job


class JobDriver(Driver[list[str]]):
    """Its data is a list of local paths, and of globs on the cluster."""

    def __init__(
        self, settings: Settings, slots: int, runner: Runner, job: type[Job], progress: Progress
    ) -> None:
        super().__init__(settings, slots)
        self._runner, self._job, self._progress = runner, job, progress
        self.folders: dict[str, str] = {}  # for the phases whose output is not temporary
        self.temporary: set[str] = set()
        self._notes_folders: dict[str, str] = {}  # for an output, where its reducers left their notes
        self._files_by_key: dict[int, dict[str, int]] = {}  # of the output that was surveyed last

    def run(self, phase: Phase, plan: Plan, data: list[str], for_client: bool = False) -> list[str]:
        if not (output := self.folders.get(phase.name)):
            self.temporary.add(output := self._runner.new_folder(phase.name, for_client))
        if phase.is_surveyed:
            self._notes_folders[output] = self._runner.notes_folder(phase.name)
            plan = replace(plan, notes_folder=self._notes_folders[output])
        self._run(self._job.all_phases().index(phase), phase, plan, data, output)
        return [as_input(output)]

    def count(
        self, phase: Phase, plan: Plan, tasks: list[CountingTask], blocks: list[str], for_client: bool
    ) -> list[str]:
        with (listed := self._runner.scratch / "tasks").open("wb") as sink:
            for task in tasks:
                sink.writelines(line + b"\n" for line in records.write(plan, "group", 0, task.as_record()))
        block_files = {
            block: {self._runner.for_tasks(file): size for file, size in sizes.items()}
            for block, sizes in self._files_by_key.items()
        }
        return self.run(phase, replace(plan, block_files=block_files), [str(listed)], for_client)

    def survey(self, plan: Plan, data: list[str], step: str | None) -> TaskIO:
        io, store, output = TaskIO(plan), self._runner.store(), as_folder(data[0])
        self._files_by_key = defaultdict(dict)
        if folder := self._notes_folders.get(output):
            for contents in read_left_notes(store.output(folder, f"*{NOTES_ENDING}"), step, io):
                self._add_file(f"{output}/{contents.name}", contents.size, contents.keys)
            return io

        for path in files.visible(given for given in data if not is_uri(given)):
            self._scan(path, path, step, io)
        uris = [given for given in data if is_uri(given)]
        sizes = {file: size for uri in uris for file, size in store.visible_files(uri).items()}
        if sum(sizes.values()) > _READ_BY_CLIENT:
            self._survey_by_job(plan, uris, sizes, io)
        elif sizes:
            with tempfile.TemporaryDirectory(dir=self._runner.scratch) as copies:
                for uri, copy in store.copy(sizes, Path(copies)):
                    self._scan(uri, str(copy), step, io)
        return io

    def try_nodes(self, plan: Plan) -> None:
        """Run one idle task, in a container of the full size."""
        idle, output = self._runner.scratch / "idle", self._runner.new_folder("preflight", False)
        idle.write_bytes(b"".join(TaskIO(plan).write("read", iter(()))) + b"\n")
        number = self._job.all_phases().index(SURVEY)
        self._run(number, SURVEY._replace(name="preflight", side_data=True), plan, [str(idle)], output)
        self._runner.free(output)

    def free(self, data: list[str]) -> None:
        for folder in self.temporary & set(map(as_folder, data)) if self._runner.tidies else ():
            self.temporary.remove(folder)
            self._runner.free(folder)

    def _scan(self, uri: str, path: str, step: str | None, io: TaskIO) -> None:
        lines = list(files.scan([path]))
        files.take_notes(lines, step, io)
        keys = {line.key for line in lines if line.header["kind"] not in records.NOTES}
        self._add_file(uri, os.path.getsize(path), keys)

    def _survey_by_job(self, plan: Plan, uris: list[str], sizes: dict[str, int], io: TaskIO) -> None:
        """Files are told by their base names, since a mapper may spell a folder otherwise."""
        by_name = defaultdict(list)
        for uri in sizes:
            by_name[uri.rpartition("/")[2]].append(uri)
        output = as_folder(self.run(SURVEY, plan, uris, for_client=True)[0])
        for _, record in io.read(None, self._runner.store().output(output)):
            contents = FileContents(**record.facts)
            for uri in by_name.get(contents.name, sizes):
                self._add_file(uri, sizes[uri], contents.keys)

    def _add_file(self, file: str, size: int, keys: Iterable[int]) -> None:
        for key in keys:
            self._files_by_key[key][file if is_uri(file) else os.path.abspath(file)] = size

    def _run(self, number: int, phase: Phase, plan: Plan, data: list[str], output: str) -> None:
        (self._runner.scratch / "plan").write_bytes(pickle.dumps(plan.for_phase(phase.name)))
        # A reducer takes its parts in turn. A block gets its own file, so that a task can fetch just that.
        reducers = {"parts": min(plan.parts, self.slots), "blocks": plan.blocks, "many": self.slots}
        with self._progress.phase(phase.name) as advance:
            step = Step(
                number=number,
                phase=phase,
                inputs=data,
                output=output,
                reducers=reducers[phase.keys],
                task_memory=plan.task_memory,
                advance=advance,
                cores=self.settings.task_cores if phase.side_data else 1,
                slots=self.slots,
                input_bytes=_input_bytes(plan, data) if phase.reads == "read" else 0,
                free_inputs=lambda: self.free(data),
            )
            self._runner.run_step(step)


def _input_bytes(plan: Plan, data: list[str]) -> int:
    staged = files.visible(given for given in data if not is_uri(given))
    return sum(map(os.path.getsize, staged)) + sum(layout.size for layout in plan.layouts.values())


def as_input(folder: str) -> str:
    return literal(folder) if is_uri(folder) else folder


def as_folder(given: str) -> str:
    return unescaped(given) if is_uri(given) else given
