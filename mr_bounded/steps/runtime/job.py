"""What all our MRJobs share. A job is a list of phases, and mrjob runs its file once for each task.

The task loads the plan, passes its standard input through the phase's mapper or reducer to its standard
output, and meanwhile reports that it is alive.
"""

import os
import pickle
import sys
import threading
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import ClassVar, cast

from mrjob.job import MRJob
from mrjob.options import _add_basic_args, _add_step_args
from mrjob.step import MRStep

from mr_bounded.graph.record import Keyed
from mr_bounded.steps.runtime import tasks
from mr_bounded.steps.runtime.counting_tasks import CountingTask
from mr_bounded.steps.runtime.input_splits import parse_split
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.side_data import fetcher
from mr_bounded.steps.runtime.survey import SURVEY
from mr_bounded.steps.runtime.task_io import TaskIO

_HEARTBEAT_SECONDS = 30  # Hadoop ends a task that has been silent for ten minutes


class Job(MRJob):  # type: ignore[misc]
    PHASES: ClassVar[tuple[Phase, ...]]

    def __init__(self, args: list[str] | None = None) -> None:
        self._for_task = self.is_task(sys.argv[1:] if args is None else args)
        super().__init__(args)

    @staticmethod
    def is_task(args: list[str]) -> bool:
        """mrjob runs a job's own file for each task. Run by a user, it is a command like the others."""
        return bool(args) and args[0].startswith("--step-num=")

    @classmethod
    def all_phases(cls) -> tuple[Phase, ...]:
        """By step number. The survey runs only if the client asks for it."""
        return (*cls.PHASES, SURVEY)

    def configure_args(self) -> None:
        if self._for_task:  # declaring the runners' hundred options would take longer than a small task
            self.arg_parser.add_argument("args", nargs="*")
            self.arg_parser.set_defaults(help=False)
            _add_basic_args(self.arg_parser)
            _add_step_args(self.arg_parser)
        else:
            super().configure_args()
        self.add_file_arg("--plan")

    @cached_property
    def plan(self) -> Plan:
        return cast(Plan, pickle.loads(Path(self.options.plan).read_bytes()))

    @cached_property
    def task_number(self) -> int:
        """A reducer's output is the file part-NNNNN with this number."""
        return int(os.environ.get("mapreduce_task_partition", 0))  # noqa: SIM112

    def steps(self) -> list[MRStep]:
        return [
            MRStep(mapper=phase.mapper, **{"reducer": phase.reducer} if phase.reducer else {})
            for phase in self.all_phases()
        ]

    def run_mapper(self, step_num: int = 0) -> None:
        phase = self.all_phases()[step_num]

        def source(io: TaskIO) -> Keyed:
            if phase.reads == "read" and (parsed := parse_split(self.plan, os.environ, self.stdin)):
                return tasks.from_split(parsed, io)
            return io.read(phase.reads, self.stdin)

        if not phase.side_data:
            self._write(phase, tasks.run_mapper(phase, self.plan, source))
            return
        for _, record in source(TaskIO(self.plan)):
            task = CountingTask.of(record)
            self._write(phase, tasks.run_counting_task(phase, self.plan, task, fetcher(self.plan)))

    def run_reducer(self, step_num: int = 0) -> None:
        phase = self.all_phases()[step_num]
        self._write(phase, tasks.run_reducer(phase, self.plan, self.stdin, self.task_number))

    def _write(self, phase: Phase, lines: Iterator[bytes]) -> None:
        done, write = threading.Event(), self.stdout.write

        def beat() -> None:
            while not done.wait(_HEARTBEAT_SECONDS):
                self.set_status(phase.name)

        threading.Thread(target=beat, daemon=True).start()
        try:
            for line in lines:
                write(line)
                write(b"\n")
            self.stdout.flush()
        finally:
            done.set()
