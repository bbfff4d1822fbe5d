"""A process that runs local tasks one after another, as Hadoop's JVM reuse did.

Importing NumPy, Arrow and mrjob takes longer than a small task's work.
"""

import json
import os
import runpy
import subprocess
import sys
import traceback
from contextlib import redirect_stderr, redirect_stdout, suppress
from typing import Any


class Worker:
    def __init__(self, environment: dict[str, str]) -> None:
        pipes: dict[str, Any] = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.DEVNULL,
        }
        self.process = subprocess.Popen([sys.executable, "-P", "-m", __name__], env=environment, **pipes)

    def run(self, **task: Any) -> str | None:
        """The task's traceback, which is empty if it succeeded. None if the process died."""
        assert self.process.stdin and self.process.stdout
        with suppress(BrokenPipeError):
            self.process.stdin.write(json.dumps(task).encode() + b"\n")
            self.process.stdin.flush()
        reply = self.process.stdout.readline()
        return str(json.loads(reply)) if reply else None


def _run(arguments: list[str], files: list[str], folder: str, environment: dict[str, str]) -> None:
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    with open(files[0]) as stdin, open(files[1], "w") as stdout, open(files[2], "w") as stderr:
        sys.argv, sys.stdin = arguments, stdin
        with redirect_stdout(stdout), redirect_stderr(stderr):
            runpy.run_path(arguments[0], run_name="__main__")


def _serve() -> None:
    requests, replies = sys.stdin, os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # so that nothing else can write among the replies
    for request in requests:
        failure = ""
        try:
            _run(**json.loads(request))
        except Exception:
            failure = traceback.format_exc()
        print(json.dumps(failure), file=replies, flush=True)


if __name__ == "__main__":
    _serve()
