"""The processes that run local tasks, each one task after another, as Hadoop's JVM reuse did.

Importing NumPy, Arrow, Numba and mrjob takes longer than a small task's work.
"""

import json
import os
import runpy
import signal
import subprocess
import sys
import threading
import traceback
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import import_module
from pathlib import Path
from subprocess import DEVNULL, PIPE
from types import SimpleNamespace
from typing import Any, NamedTuple

from mr_bounded.base.errors import RunError
from mr_bounded.base.processes import end_child
from mr_bounded.engines.cluster.failures import task_failure
from mr_bounded.steps.runtime.files import Span, read_spans

_LEAN_WORKER = 270 << 20  # one that holds on to much more would add it to its next task's peak


class LocalTask(NamedTuple):
    command: list[str]
    input: list[Span]
    output: str
    folder: str
    environment: dict[str, str]

    @property
    def log(self) -> Path:
        return Path(self.folder).with_name("stderr")


class Pool:
    """Without an environment for workers, each task gets a process of its own."""

    def __init__(self, environment: dict[str, str] | None) -> None:
        self._environment, self._starting, self._stopped = environment, threading.Lock(), False
        self._children: list[subprocess.Popen[bytes]] = []
        self._idle = [self._new_worker()] if environment else []

    def run(self, task: LocalTask, step: str, memory: int) -> str:
        """Returns its output file."""
        status, log = self._in_worker(task, memory) if self._environment else self._alone(task)
        if status < 0:
            advice = "; if memory ran out, lower --task-memory" * (status == -signal.SIGKILL)
            raise RunError(f"a task of the {step} step was killed by {signal.Signals(-status).name}{advice}")
        if status:
            raise task_failure(step, log or f"a task exited with {status} and no message; is the disk full?")
        return task.output

    def stop(self) -> None:
        with self._starting:
            self._stopped = True
        for child in self._children:
            end_child(child)

    def _start(self, command: list[str], **options: Any) -> "subprocess.Popen[bytes]":
        with self._starting:
            if self._stopped:
                raise RunError("the run has stopped")
            self._children.append(subprocess.Popen(command, stdin=PIPE, **options))
            return self._children[-1]

    def _new_worker(self) -> "subprocess.Popen[bytes]":
        return self._start(
            [sys.executable, "-P", "-m", __name__], env=self._environment, stdout=PIPE, stderr=DEVNULL
        )

    def _in_worker(self, task: LocalTask, memory: int) -> tuple[int, str]:
        import psutil

        try:
            worker = self._idle.pop()
        except IndexError:
            worker = self._new_worker()
        assert worker.stdin and worker.stdout
        with suppress(BrokenPipeError):
            worker.stdin.write(json.dumps(task).encode() + b"\n")
            worker.stdin.flush()
        if not (reply := worker.stdout.readline()):
            return worker.wait() or 1, ""
        if psutil.Process(worker.pid).memory_info().rss < _LEAN_WORKER + memory // 16:
            self._idle.append(worker)
        else:
            end_child(worker)
        return bool(log := json.loads(reply)), log

    def _alone(self, task: LocalTask) -> tuple[int, str]:
        with open(task.output, "wb") as output, task.log.open("wb") as log:
            child = self._start(
                task.command, cwd=task.folder, env=task.environment, stdout=output, stderr=log
            )
        assert child.stdin
        with suppress(BrokenPipeError), child.stdin:
            child.stdin.writelines(read_spans(task.input))
        return child.wait(), task.log.read_text(errors="replace")


def _run(task: LocalTask) -> None:
    os.chdir(task.folder)
    os.environ.clear()
    os.environ.update(task.environment)
    with open(task.output, "w") as stdout, task.log.open("w") as stderr:
        sys.argv, sys.stdin = task.command[1:], SimpleNamespace(buffer=read_spans(task.input))
        with redirect_stdout(stdout), redirect_stderr(stderr), suppress(SystemExit):
            runpy.run_path(sys.argv[0], run_name="__main__")


def _serve() -> None:
    requests, replies = sys.stdin, os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # so that nothing else can write among the replies
    with suppress(Exception):  # the first task will report it
        import_module("mr_bounded.steps.bounded"), import_module("mr_bounded.graph.parts")
    for request in requests:
        failure = ""
        try:
            _run(LocalTask(*json.loads(request)))
        except Exception:
            failure = traceback.format_exc()
        print(json.dumps(failure), file=replies, flush=True)


if __name__ == "__main__":
    _serve()
