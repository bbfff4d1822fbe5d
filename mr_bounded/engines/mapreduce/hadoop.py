"""`-r hadoop`: mrjob's Hadoop runner, which submits each step with the `hadoop` command of this machine.

mrjob's own waits in silence, and leaves the job running if it is interrupted. This one follows the command's
log to show progress, kills the job when it is interrupted, and finds a failed task's own error in YARN's
logs.
"""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mrjob.hadoop import HadoopJobRunner, _log_record_from_hadoop
from mrjob.logs.step import _interpret_hadoop_jar_command_stderr

from mr_bounded.base.errors import InputError, RunError
from mr_bounded.base.processes import end_child
from mr_bounded.engines.cluster.failures import TRACEBACK, task_failure
from mr_bounded.engines.cluster.node import INSTALL
from mr_bounded.engines.cluster.stores import HadoopStore
from mr_bounded.engines.mapreduce.runner import Step
from mr_bounded.engines.mapreduce.streaming import Limit, Streaming

_LOG_TRIES = 8  # YARN gathers the logs only after the job has ended
_LOG_PAUSE_SECONDS = 2
_WORTH_ASKING = 10**10  # bytes. Asking HDFS for its room costs a JVM, and any cluster has this much

_FAILED_ATTEMPT = re.compile(r"(?:Status : FAILED\r?\n|Diagnostics report from attempt_\w+: (?=\S))(.+)")
# Hadoop's versions word it differently.
_TIMED_OUT = re.compile(r"(AttemptID:.*(?:Timed out|taskTimedOut: true|taskStuck: true).*)", re.IGNORECASE)
_CAUSES = (
    re.compile(r"(.*(?:Cannot run program|is running .*beyond|Killing the Job).*)"),
    _TIMED_OUT,
    _FAILED_ATTEMPT,
    re.compile(r"(.*(?:Error|ERROR|Exception).*)"),
)


class Hadoop(Streaming, HadoopJobRunner):  # type: ignore[misc]
    def store(self) -> HadoopStore:
        if not shutil.which(self.get_hadoop_bin()[0]):
            raise InputError(
                "-r hadoop needs the hadoop command: put it on PATH, or give HADOOP_HOME or --hadoop-bin"
            )
        return HadoopStore(self.get_hadoop_bin())

    def get_hadoop_version(self) -> str:
        """mrjob would start a JVM to ask, only to spell options that have not changed since Hadoop 2."""
        return "3"

    def free(self, folder: str) -> None:
        """The next job starts meanwhile."""
        try:
            self._removals.submit(super().free, folder)
        except RuntimeError:  # Python is ending, and starts no more threads
            super().free(folder)

    @cached_property
    def _removals(self) -> ThreadPoolExecutor:
        return ThreadPoolExecutor(1)

    def close(self) -> None:
        super().close()
        self._removals.shutdown()

    def _cleanup_hadoop_tmp(self) -> None:
        """All that is still to be freed is in this folder, unless --step-output-dir has moved it."""
        self._removals.shutdown(cancel_futures=not self._step_output_dir)
        with suppress(InputError):  # there is no hadoop command, and so nothing to remove
            self.store().discard(self._hadoop_tmp_dir)

    def _default_python_bin(self, local: bool = False) -> list[str]:
        """This Python has our dependencies, and a bare python3 seldom does."""
        return [sys.executable]

    def _limit(self, name: str) -> Limit | None:
        home = Path(shutil.which(self.get_hadoop_bin()[0]) or "hadoop").resolve().parents[1]
        site = Path(os.getenv("HADOOP_CONF_DIR") or home / "etc/hadoop", "yarn-site.xml")
        with suppress(OSError, ValueError, ElementTree.ParseError):
            value = ElementTree.parse(site).findtext(f"property[name='{name}']/value", "")
            return Limit(int(value), f"{name} in {site}")
        return None

    def check_room(self, disk_bytes: int) -> None:
        """A third of it is the steps' output, on HDFS. The rest is shuffled, on disks that we cannot see."""
        if disk_bytes > _WORTH_ASKING and (folder := self._hadoop_tmp_dir).startswith("hdfs:"):
            free = self.store().free_bytes("/".join(folder.split("/")[:3]) + "/")
            if disk_bytes // 3 > free:
                raise RunError(
                    f"the steps need about {disk_bytes / 3e9:,.0f} GB of HDFS before replication, and "
                    f"{free / 1e9:,.0f} GB is free; make room, or give --no-preflight to try anyway"
                )

    def _wd_mirror(self) -> None:
        """Hadoop uploads a job's files itself, where mrjob would start a JVM for each."""

    def _begin(self) -> None:
        super()._begin()
        self._find_binaries_and_jars()
        self._create_setup_wrapper_scripts()

    def _run_current_step(self) -> None:
        number, said = self.step.number, list[str]()
        pipes: dict[str, Any] = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
        }
        with subprocess.Popen(self._args_for_step(number), **pipes) as client:
            try:
                lines = _follow(client, said, self.step)
                outcome = _interpret_hadoop_jar_command_stderr(lines, record_callback=_log_record_from_hadoop)
            except BaseException:
                end_child(client)
                self._kill_job("".join(said))
                raise
        if client.returncode:
            raise self._failure(self.step.phase.name, outcome.get("application_id"), "".join(said))

    def _kill_job(self, log: str) -> None:
        """A job outlives the client that submitted it."""
        if job := re.search(r"job_\d+_\d+", log):
            subprocess.run([*self.get_hadoop_bin(), "job", "-kill", job[0]], capture_output=True)

    def _failure(self, step: str, application: str | None, log: str) -> InputError | RunError:
        """The task's own error, if Python got as far as raising one, or else Hadoop's reason."""
        if application and "Killing the Job" not in log:  # which is said before any task has run
            for task_log in self._task_logs(application):
                if TRACEBACK in task_log:
                    return task_failure(step, task_log)
            if not _FAILED_ATTEMPT.search(log):  # the client is not told of a task's last attempt
                log += _yarn_logs(application, "-am", "-1", "-log_files", "syslog")
        cause = _cause(log)
        if re.search(r"Cannot run program.*error=(2|13),", cause):  # it is not there, or not executable
            advice = f". {INSTALL}"
        elif _TIMED_OUT.search(cause):
            advice = "; a task that is slow to start needs a larger --jobconf mapreduce.task.timeout"
            advice += " and mapreduce.task.stuck.timeout-ms"
        else:
            advice = f"; see yarn logs -applicationId {application}" if application else ""
        return RunError(f"the {step} step failed: {cause}{advice}")

    def _task_logs(self, application: str | None) -> Iterator[str]:
        yield from super()._task_logs(application)
        for _ in range(_LOG_TRIES if shutil.which("yarn") else 0):
            log = _yarn_logs(str(application), "-log_files", "stderr")
            yield from log.split("End of LogType")
            if "LogAggregationType: AGGREGATED" in log:
                break
            time.sleep(_LOG_PAUSE_SECONDS)


def _yarn_logs(application: str, *which: str) -> str:
    if not shutil.which("yarn"):
        return ""
    command = ["yarn", "logs", "-applicationId", application, *which]
    return subprocess.run(command, capture_output=True, text=True, errors="replace").stdout


def _cause(log: str) -> str:
    """The line of a failed job's log that says the most."""
    for pattern in _CAUSES:
        if found := pattern.search(log):
            return found[1].strip()
    return log[-300:].strip()


def _follow(client: "subprocess.Popen[bytes]", said: list[str], step: Step) -> Iterator[bytes]:
    """The lines of the client's log. They are kept in `said`, and their percentages are shown."""
    done, whole = 0, 200 if step.phase.reducer else 100
    for line in client.stdout or ():
        said.append(line.decode(errors="replace"))
        if shares := re.search(rb"map (\d+)% reduce (\d+)%", line):
            step.advance(max(0, int(shares[1]) + int(shares[2]) - done) / whole)
            done = max(done, int(shares[1]) + int(shares[2]))
        yield line
