"""mrjob's Hadoop runner, with progress, a way to stop, and the failed task's own error."""

import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from mrjob.hadoop import HadoopJobRunner, _log_record_from_hadoop
from mrjob.logs.step import _interpret_hadoop_jar_command_stderr

from mr_bounded.base.errors import InputError, RunError
from mr_bounded.base.processes import end_child
from mr_bounded.engines.cluster.failures import TRACEBACK, task_failure
from mr_bounded.engines.cluster.node import INSTALL
from mr_bounded.engines.cluster.stores import HadoopStore, Store
from mr_bounded.engines.mapreduce.runner import Step
from mr_bounded.engines.mapreduce.streaming import LARGEST_CONTAINER, Streaming

_LOG_TRIES = 8  # YARN gathers the logs only after the job has ended


class Hadoop(Streaming, HadoopJobRunner):  # type: ignore[misc]
    def store(self) -> Store:
        if not shutil.which(self.get_hadoop_bin()[0]):
            raise InputError(
                "-r hadoop needs the hadoop command: put it on PATH, or give HADOOP_HOME or --hadoop-bin"
            )
        return HadoopStore(self.get_hadoop_bin())

    def _default_python_bin(self, local: bool = False) -> list[str]:
        """This Python has our dependencies, and a bare python3 seldom does."""
        return [sys.executable]

    def _largest_container(self) -> tuple[int | None, str]:
        home = Path(shutil.which(self.get_hadoop_bin()[0]) or "hadoop").resolve().parents[1]
        site = Path(os.getenv("HADOOP_CONF_DIR") or home / "etc/hadoop", "yarn-site.xml")
        with suppress(OSError, ValueError, ElementTree.ParseError):
            value = ElementTree.parse(site).findtext(f"property[name='{LARGEST_CONTAINER}']/value", "")
            return int(value), f"{LARGEST_CONTAINER} in {site}"
        return None, ""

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
        for task_log in self._task_logs(application) if application and "Killing the Job" not in log else ():
            if TRACEBACK in task_log:
                return task_failure(step, task_log)
        causes = re.findall(
            r"^.*(?:Error|ERROR|Exception|is running .*beyond|Killing the Job).*$", log, re.MULTILINE
        )
        cause = next(
            (line for line in causes if "Cannot run program" in line), causes[0] if causes else log[-300:]
        )
        advice = f"; see yarn logs -applicationId {application}" if application else ""
        if "Cannot run program" in cause:
            advice = f". {INSTALL}"
        return RunError(f"the {step} step failed: {cause.strip()}{advice}")

    def _task_logs(self, application: str | None) -> Iterator[str]:
        yield from super()._task_logs(application)
        command = ["yarn", "logs", "-applicationId", str(application), "-log_files", "stderr"]
        for _ in range(_LOG_TRIES if shutil.which("yarn") else 0):
            log = subprocess.run(command, capture_output=True, text=True, errors="replace").stdout
            yield from log.split("End of LogType")
            if "LogAggregationType: AGGREGATED" in log:
                break
            time.sleep(2)


def _follow(client: "subprocess.Popen[bytes]", said: list[str], step: Step) -> Iterator[bytes]:
    done, whole = 0, 200 if step.phase.reducer else 100
    for line in client.stdout or ():
        said.append(line.decode(errors="replace"))
        if shares := re.search(rb"map (\d+)% reduce (\d+)%", line):
            step.advance(max(0, int(shares[1]) + int(shares[2]) - done) / whole)
            done = max(done, int(shares[1]) + int(shares[2]))
        yield line
