"""mrjob's two runners for one machine, with a shuffle that moves nothing.

Each mapper writes one file. A reducer reads its keys' lines from those files, where they lie.
"""

import os
from collections import defaultdict
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any

from mrjob.conf import combine_dicts, combine_local_envs
from mrjob.inline import InlineMRJobRunner
from mrjob.local import LocalMRJobRunner

import mr_bounded
from mr_bounded.base import jit_cache
from mr_bounded.base.threads import available_cores, stream
from mr_bounded.engines.cluster.stores import LocalStore, Store
from mr_bounded.engines.mapreduce.runner import TASK_ENVIRONMENT, Runner
from mr_bounded.engines.mapreduce.worker import LocalTask, Pool
from mr_bounded.io.write.staging import SUCCESS
from mr_bounded.steps.runtime import files
from mr_bounded.steps.runtime.files import Span
from mr_bounded.steps.runtime.task_store import LocalTaskStore, TaskStore

# The least is worth a task, and with the most, its output is still in the page cache when it is scanned.
_MAPPER_BYTES = 4 << 20, 256 << 20
_TASKS_PER_CORE = 4  # so that the last task keeps the other cores waiting for little
# With any of these, each task is started afresh, just as mrjob would start it.
_OWN_PROCESS_OPTIONS = (
    *("python_bin", "task_python_bin", "setup", "bootstrap_mrjob"),
    *("py_files", "upload_archives", "upload_dirs", "upload_files"),
)


class _OneMachine(Runner):
    @classmethod
    def _default_opts(cls) -> Any:
        environment = TASK_ENVIRONMENT | {"PYTHONPATH": str(Path(mr_bounded.__file__).parents[1])}
        return combine_dicts(super()._default_opts(), {"cmdenv": environment})

    def store(self) -> Store:
        return LocalStore()

    def task_store(self) -> TaskStore:
        return LocalTaskStore()

    def _num_cores(self) -> int:
        return int(self._opts["num_cores"] or available_cores())

    def _run_current_step(self) -> None:
        step, room = self.step, Path(self._step_dir(self.step.number))
        self.store().remove(str(room))
        for folder in room, Path(step.output):
            folder.mkdir(parents=True, exist_ok=True)
        inputs, tasks = files.visible(step.inputs), _TASKS_PER_CORE * self._num_cores()
        least, most = (1, 1) if step.phase.side_data else _MAPPER_BYTES  # a counting task is one line
        if step.phase.keys == "many":  # a baseline's mappers make much of little
            least = 1
        splits = _split(inputs, min(max(sum(map(os.path.getsize, inputs)) // tasks, least), most))
        mapped = self._run_tasks("mapper", splits, room if step.phase.reducer else Path(step.output))
        if step.phase.reducer:
            shuffled = _by_key(mapped, tasks)
            step.free_inputs()  # which leaves more of the disk and the page cache to the shuffle
            mapped = self._run_tasks("reducer", shuffled, Path(step.output))
        list(mapped)
        Path(step.output, SUCCESS).touch()
        if self._opts["cleanup"] != ["NONE"]:
            self.store().remove(str(room))

    def _run_tasks(self, role: str, inputs: list[list[Span]], folder: Path) -> Iterator[str]:
        """Each task's output file, as it ends."""
        outputs = {str(folder.resolve() / f"part-{number:05d}"): spans for number, spans in enumerate(inputs)}
        for output in self._execute(role, outputs):
            self.step.advance(1 / len(inputs) / (2 if self.step.phase.reducer else 1))
            yield output

    def _execute(self, role: str, outputs: dict[str, list[Span]]) -> Iterator[str]:
        raise NotImplementedError


class Inline(_OneMachine, InlineMRJobRunner):  # type: ignore[misc]
    def _begin(self) -> None:
        return

    def _execute(self, role: str, outputs: dict[str, list[Span]]) -> Iterator[str]:
        job = self._mrjob_cls(
            [f"--step-num={self.step.number}", f"--{role}", *self._mr_job_extra_args(local=True)]
        )
        for job.task_number, (output, spans) in enumerate(outputs.items()):
            with open(output, "wb") as sink:
                job.sandbox(files.read_spans(spans), sink, BytesIO()).execute()
            yield output


class Local(_OneMachine, LocalMRJobRunner):  # type: ignore[misc]
    """Tasks are children of this process. mrjob's pool in between hangs if a worker is killed."""

    _pool: Pool | None = None

    def open(self) -> None:
        super().open()
        for name in "python_bin", "task_python_bin":  # tasks run in folders of their own
            if (command := self._opts[name]) and os.sep in command[0]:
                self._opts[name] = [os.path.abspath(command[0]), *command[1:]]
        self._workers()  # one imports what it needs while the client reads

    def _workers(self) -> Pool:
        afresh = any(self._opts[name] for name in _OWN_PROCESS_OPTIONS)
        self._pool = self._pool or Pool(None if afresh else combine_local_envs(os.environ, self._cmdenv()))
        return self._pool

    def rest(self) -> None:
        if self._pool:
            self._pool.stop()
        self._pool = None

    def _begin(self) -> None:
        self._create_setup_wrapper_scripts()
        if jit_cache.is_empty():
            jit_cache.announce_compiling()

    def _execute(self, role: str, outputs: dict[str, list[Span]]) -> Iterator[str]:
        step, pool, tasks = self.step, self._workers(), []
        if role == "mapper":
            self._create_dist_cache_dir(step.number)
        for number, (output, spans) in enumerate(outputs.items()):
            place = role, step.number, number
            folder, environment = os.path.abspath(self._setup_working_dir(*place)), self._env_for_task(*place)
            tasks.append(LocalTask(self._substep_args(step.number, role), spans, output, folder, environment))
        return stream(
            lambda mine: (pool.run(task, step.phase.name, step.task_memory) for task in mine),
            tasks,
            max(1, self._num_cores() // step.cores),
        )


def _split(paths: list[str], size: int) -> list[list[Span]]:
    """Runs of whole lines, of about this many bytes each."""
    splits, filled = list[list[Span]](), size
    for path in paths:
        with open(path, "rb") as file:
            start, end = 0, os.path.getsize(path)
            while start < end:
                if filled >= size:
                    splits, filled = [*splits, []], 0
                file.seek(min(start + max(size - filled, 1), end) - 1)
                file.readline()
                stop = file.tell()
                splits[-1].append((os.path.abspath(path), start, stop))
                filled, start = filled + stop - start, stop
    return splits


def _by_key(mapped: Iterator[str], reducers: int) -> list[list[Span]]:
    keys = defaultdict(list)
    for line in (line for path in mapped for line in files.scan([path])):
        keys[line.key].append(line.span)
    ordered = [sorted(keys[key]) for key in sorted(keys)]
    reducers = min(
        reducers, len(ordered), 1 + sum(b - a for spans in ordered for _, a, b in spans) // _MAPPER_BYTES[0]
    )
    return [[span for spans in ordered[task::reducers] for span in spans] for task in range(reducers)]
