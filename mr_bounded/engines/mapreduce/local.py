"""mrjob's two runners for one machine."""

import os
import signal
import subprocess
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import psutil
from mrjob.conf import combine_dicts
from mrjob.inline import InlineMRJobRunner
from mrjob.local import LocalMRJobRunner

import mr_bounded
from mr_bounded.base import jit_cache
from mr_bounded.base.errors import RunError
from mr_bounded.base.progress import Advance
from mr_bounded.base.threads import available_cores, stream
from mr_bounded.engines.cluster.engine import task_failure
from mr_bounded.engines.cluster.stores import LocalStore, Store, unescaped
from mr_bounded.engines.mapreduce.runner import TASK_ENVIRONMENT, Runner, kill_tree
from mr_bounded.engines.mapreduce.worker import Worker
from mr_bounded.io.write.staging import SUCCESS
from mr_bounded.steps.count import Count

_WORTH_A_MAPPER = 4 << 20  # bytes of records; fewer are mapped in less time than a process takes to start
_LEAN_WORKER = 250 << 20  # one that holds on to more would add it to its next task's peak
# With any of these, each task is started afresh, just as mrjob would start it.
_OWN_PROCESS_OPTIONS = (
    "python_bin",
    "task_python_bin",
    "setup",
    "py_files",
    "upload_archives",
    "upload_dirs",
    "upload_files",
    "bootstrap_mrjob",
)


class _Simulated(Runner):
    _advance: Advance

    def store(self) -> Store:
        return LocalStore()

    def _output_dir_for_step(self, step_num: int) -> str:
        return self.folder_of(step_num)

    def _input_paths_for_step(self, step_num: int) -> list[str]:
        """Without mrjob's globbing, which trips over brackets in a folder's name."""
        source = Path(self.folder_of(step_num - 1) if step_num else unescaped(self.launch.inputs[0]))
        return sorted(map(str, source.glob("part-*"))) if source.is_dir() else [str(source)]

    def _pick_mapper_split_size(self, input_paths: list[str], step_num: int) -> int:
        total = sum(Path(path).stat().st_size for path in input_paths)
        multiplies = self.launch.phases[step_num].keys == "many"  # a baseline's mapper turns little into much
        return max(total // (2 * self._num_cores()), 0 if multiplies else _WORTH_A_MAPPER)

    def _num_cores(self) -> int:
        return int(self._opts["num_cores"] or available_cores())

    def _run_step(self, step: dict[str, Any], step_num: int) -> None:
        name = self.launch.names[step_num]
        with self.launch.progress.phase(name) as advance:
            self._advance = lambda share: advance(share / len(step.keys() & {"mapper", "reducer"}))
            super()._run_step(step, step_num)
        if "reducer" in step:
            self.launch.shuffles[name] = _measure(Path(self._sorted_reducer_input_path(step_num)))
        Path(self.folder_of(step_num), SUCCESS).touch()
        if "ALL" in self._opts["cleanup"]:  # a step's task files are several times its output
            self.store().remove(self._step_dir(step_num))
        self._heed_counters(self._counters[step_num])


class Inline(_Simulated, InlineMRJobRunner):  # type: ignore[misc]
    def _run_multiple(self, tasks: Iterable[Callable[[], None]], num_processes: None = None) -> None:
        pending = list(tasks)
        for task in pending:
            task()
            self._advance(1 / len(pending))


class Local(_Simulated, LocalMRJobRunner):  # type: ignore[misc]
    """Tasks are children of this process. mrjob's pool in between hangs if a worker is killed."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._children: list[subprocess.Popen[bytes]] = []
        self._idle: list[Worker] = []
        self._starting, self._stopped = threading.Lock(), False

    @classmethod
    def _default_opts(cls) -> Any:
        environment = TASK_ENVIRONMENT | {"PYTHONPATH": str(Path(mr_bounded.__file__).parents[1])}
        # Left alone, sort takes a share of the whole machine's memory.
        sort = ["sort", "-t", "\t", "-k", "1,1", "-s", "-S", "256M"]
        return combine_dicts(super()._default_opts(), {"cmdenv": environment, "sort_bin": sort})

    def _invoke_task_func(self, task_type: str, step_num: int, task_num: int) -> Callable[..., None]:
        if self.launch.phases[step_num] in Count.PHASES and jit_cache.is_empty():
            jit_cache.announce_compiling()
        return partial(self._run_task, self.launch.names[step_num], self._substep_args(step_num, task_type))

    def run(self) -> None:
        try:
            super().run()
        finally:
            with self._starting:
                self._stopped = True
            for child in self._children:
                kill_tree(child)

    def _run_task(self, step: str, args: list[str], *streams_folder_and_environment: Any) -> None:
        *streams, folder, environment = streams_folder_and_environment
        if any(self._opts[name] for name in _OWN_PROCESS_OPTIONS):
            pipes = dict(zip(("stdin", "stdout", "stderr"), streams, strict=True))
            with self._unless_stopped():
                self._children.append(task := subprocess.Popen(args, cwd=folder, env=environment, **pipes))
            if task.wait():
                raise _failure(step, task.returncode, Path(streams[2].name).read_text(errors="replace"))
            return
        with self._unless_stopped():
            if self._idle:
                worker = self._idle.pop()
            else:
                worker = Worker(environment)
                self._children.append(worker.process)
        files = [os.path.abspath(file.name) for file in streams]
        log = worker.run(
            arguments=args[1:], files=files, folder=os.path.abspath(folder), environment=environment
        )
        if log != "":
            raise _failure(step, 1 if log else worker.process.wait(), log or "")
        if psutil.Process(worker.process.pid).memory_info().rss < _LEAN_WORKER:
            self._idle.append(worker)
        else:
            kill_tree(worker.process)

    @contextmanager
    def _unless_stopped(self) -> Iterator[None]:
        with self._starting:
            if self._stopped:
                raise RunError("the run has stopped")
            yield

    def _run_multiple(self, tasks: Iterable[Callable[[], None]], num_processes: None = None) -> None:
        pending = list(tasks)
        for _ in stream(lambda mine: (task() for task in mine), pending, self._num_cores()):
            self._advance(1 / len(pending))

    def _sort_input_func(self) -> Callable[[list[str], str], None]:
        return self._sort

    def _sort(self, inputs: list[str], output: str) -> None:
        """mrjob would go on to sort in memory, whatever the failure and the size."""
        environment = os.environ | {"LC_ALL": "C", "TMPDIR": self._get_local_tmp_dir()}
        with Path(output).open("wb") as sink:
            command = [*self._sort_bin(), *inputs]
            done = subprocess.run(
                command, stdin=subprocess.DEVNULL, stdout=sink, stderr=subprocess.PIPE, env=environment
            )
        if done.returncode:
            reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise RunError(f"sorting the shuffle failed: {reason or f'exit status {done.returncode}'}")


def _failure(step: str, status: int, log: str) -> Exception:
    if status < 0:
        advice = "; if memory ran out, lower --task-memory" * (status == -signal.SIGKILL)
        return RunError(f"a task of the {step} step was killed by {signal.Signals(-status).name}{advice}")
    return task_failure(step, log or f"a task exited with {status} and no message; is the disk full?")


def _measure(shuffle: Path) -> dict[str, int]:
    with shuffle.open("rb") as file:
        records = sum(chunk.count(b"\n") for chunk in iter(partial(file.read, 1 << 22), b""))
    return {"records": records, "bytes": shuffle.stat().st_size}
