"""The steps as jobs of one of mrjob's runners, from folder to folder."""

import pickle
from dataclasses import replace

from mr_bounded.base.progress import Progress
from mr_bounded.base.settings import Settings, is_uri
from mr_bounded.engines.cluster.driver import Driver
from mr_bounded.engines.cluster.stores import literal, unescaped
from mr_bounded.engines.mapreduce.runner import Runner, Step
from mr_bounded.steps.runtime import files, records
from mr_bounded.steps.runtime.job import Job
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.side_data import list_tasks
from mr_bounded.steps.runtime.survey import MERGE, SURVEY
from mr_bounded.steps.runtime.task_io import TaskIO

REDUCERS_PER_SLOT = 4  # at most. A reducer takes its keys in turn
_READ_BY_CLIENT = 1 << 29  # bytes; a survey of more is quicker as a job


class JobDriver(Driver[list[str]]):
    """Its data is a list of local paths, and of globs on the cluster."""

    def __init__(
        self, settings: Settings, slots: int, runner: Runner, job: type[Job], progress: Progress
    ) -> None:
        super().__init__(settings, slots)
        self._runner, self._job, self._progress = runner, job, progress
        self.folders: dict[str, str] = {}  # for the phases whose output is not temporary
        self.temporary: set[str] = set()

    def run(self, phase: Phase, plan: Plan, data: list[str], for_client: bool = False) -> list[str]:
        if not (output := self.folders.get(phase.name)):
            self.temporary.add(output := self._runner.new_folder(phase.name, for_client))
        if phase.side_data:
            plan, data = self._with_tasks(phase, plan, data)
        if phase.name not in ("count", MERGE.name):
            plan = replace(plan, pickled_query=b"")
        self._run(self._job.all_phases().index(phase), phase, plan, data, output)
        return [as_input(output)]

    def survey(self, plan: Plan, data: list[str], step: str | None) -> TaskIO:
        io, store, uris = TaskIO(plan), self._runner.store(), [uri for uri in data if is_uri(uri)]
        files.take_notes(list(files.scan(path for path in data if not is_uri(path))), step, io)
        readable = all(map(self._runner.can_read, uris))
        sizes = {file: size for uri in uris if readable for file, size in store.visible_files(uri).items()}
        if readable and sum(sizes.values()) <= _READ_BY_CLIENT:
            lines = store.lines(list(sizes))
        else:
            lines, step = store.output(unescaped(self.run(SURVEY, plan, uris, for_client=True)[0])), None
        for _ in io.read(step, lines):
            pass
        return io

    def try_nodes(self, plan: Plan) -> None:
        """Run one idle task, in a container of the full size."""
        tasks, output = self._runner.scratch / "idle", self._runner.new_folder("preflight", False)
        tasks.write_bytes(b"".join(TaskIO(plan).write("read", iter(()))) + b"\n")
        number, phase = (
            self._job.all_phases().index(SURVEY),
            SURVEY._replace(name="preflight", side_data=True),
        )
        self._run(number, phase, plan, [str(tasks)], output)
        self._runner.free(output)

    def free(self, data: list[str]) -> None:
        for folder in self.temporary & set(map(as_folder, data)) if self._runner.tidies else ():
            self.temporary.remove(folder)
            self._runner.free(folder)

    def _run(self, number: int, phase: Phase, plan: Plan, data: list[str], output: str) -> None:
        (self._runner.scratch / "plan").write_bytes(pickle.dumps(replace(plan)))
        keys = self.slots if phase.keys == "many" else phase.key_count(plan)
        reducers = min(keys, REDUCERS_PER_SLOT * self.slots)
        with self._progress.phase(phase.name) as advance:
            self._runner.run_step(Step(number, phase, data, output, reducers, plan.task_memory, advance))

    def _with_tasks(self, phase: Phase, plan: Plan, blocks: list[str]) -> tuple[Plan, list[str]]:
        """On one machine threads keep the cores busy, so each block is loaded just once."""
        shared = self.settings.runner in ("inline", "local")
        tasks = list_tasks(plan.blocks, plan.query.both_ways, 1 if shared else 2 * self.slots)
        lines = (line + b"\n" for task in tasks for line in records.write(plan, phase.reads or "", 0, task))
        (self._runner.scratch / "tasks").write_bytes(b"".join(lines))
        at_once = plan.blocks if self.settings.runner == "local" else 1
        threads = min(self.slots, 2 * -(-self.slots // at_once)) if shared else 1
        return replace(plan, threads=threads, side_data=self._runner.offer(blocks)), [
            str(self._runner.scratch / "tasks")
        ]


def as_input(folder: str) -> str:
    return literal(folder) if is_uri(folder) else folder


def as_folder(given: str) -> str:
    return unescaped(given) if is_uri(given) else given
