"""What all our MRJobs share: a list of phases, the plan, and the record protocol."""

import os
import pickle
import sys
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, cast

from mrjob.job import MRJob
from mrjob.options import _add_basic_args, _add_step_args
from mrjob.protocol import BytesValueProtocol
from mrjob.step import MRStep

from mr_bounded.base.errors import InputError
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import Grouped, Keyed, Record, RecordProtocol
from mr_bounded.steps.plumbing.splits import parse_split

COUNTERS = "mr-bounded"
_HEARTBEAT_SECONDS = 30  # Hadoop ends a task that has been silent for ten minutes


class Phase(NamedTuple):
    """One MapReduce step. Its functions take a task's whole input, as a stream, so Spark can run them too."""

    name: str
    mapper: Callable[[Plan, Keyed], Keyed] | None = None
    reducer: Callable[[Plan, Grouped], Keyed] | None = None
    reads: str | None = None  # the step whose records it takes
    keys: Literal["parts", "tiles", "many"] = "parts"  # that its reducers get


class Job(MRJob):  # type: ignore[misc]
    PHASES: ClassVar[tuple[Phase, ...]]
    ENDINGS: ClassVar[tuple[Phase, ...]] = ()  # that follow only if the client asks for them

    def __init__(self, args: list[str] | None = None) -> None:
        self._for_task = _is_task(sys.argv[1:] if args is None else args)
        super().__init__(args)

    def configure_args(self) -> None:
        if self._for_task:  # declaring the runners' hundred options would take longer than a small task
            self.arg_parser.add_argument("args", nargs="*")
            self.arg_parser.set_defaults(help=False)
            _add_basic_args(self.arg_parser)
            _add_step_args(self.arg_parser)
        else:
            super().configure_args()
        self.add_file_arg("--plan")
        self.add_passthru_arg("--phases")

    @cached_property
    def plan(self) -> Plan:
        return cast(Plan, pickle.loads(Path(self.options.plan).read_bytes()))

    @cached_property
    def phases(self) -> list[Phase]:
        known = {phase.name: phase for phase in self.PHASES + self.ENDINGS}
        names = self.options.phases
        return [known[name] for name in names.split(",")] if names else list(self.PHASES)

    def steps(self) -> list[MRStep]:
        functions = ({"mapper": phase.mapper, "reducer": phase.reducer} for phase in self.phases)
        return [
            MRStep(**{role: function for role, function in step.items() if function}) for step in functions
        ]

    def pick_protocols(self, step_num: int, step_type: str) -> tuple[Any, Any]:
        records = RecordProtocol(self.plan)
        return records.read, (
            BytesValueProtocol() if self.phases[step_num].name == "publish" else records
        ).write

    def map_pairs(self, pairs: Keyed, step_num: int = 0) -> Keyed:
        phase = self.phases[step_num]
        if phase.reads == "read":
            pairs = parse_split(self.plan, os.environ, self.stdin) or pairs
        pairs = _checked(pairs, phase)
        return self._reporting(phase, phase.mapper(self.plan, pairs) if phase.mapper else pairs)

    def reduce_pairs(self, pairs: Keyed, step_num: int = 0) -> Keyed:
        phase = self.phases[step_num]
        assert phase.reducer
        by_key = groupby(pairs if phase.mapper else _checked(pairs, phase), itemgetter(0))
        return self._reporting(
            phase, phase.reducer(self.plan, ((k, map(itemgetter(1), v)) for k, v in by_key))
        )

    def _reporting(self, phase: Phase, output: Keyed) -> Keyed:
        with self._heartbeat(phase.name):
            if phase.name != "group":
                yield from output
                return
            for key, record in output:
                # So that the client can warn of a huge result before it is written.
                if isinstance(record.body, Counter) and self.plan.lists_pairs:
                    self.increment_counter(COUNTERS, "pairs at most", record.body["pairs_at_most"])
                yield key, record

    @contextmanager
    def _heartbeat(self, status: str) -> Iterator[None]:
        done = threading.Event()

        def beat() -> None:
            while not done.wait(_HEARTBEAT_SECONDS):
                self.set_status(status)

        threading.Thread(target=beat, daemon=True).start()
        try:
            yield
        finally:
            done.set()

    @classmethod
    def run(cls) -> None:
        """mrjob runs a job's own file for each task. Run by a user, it is a command like the others."""
        if _is_task(sys.argv[1:]):
            super().run()
        else:
            import_module("mr_bounded.cli.main").run_job(cls)


def _is_task(args: list[str]) -> bool:
    return bool(args) and args[0].startswith("--step-num=")


def _checked(pairs: Keyed, phase: Phase) -> Keyed:
    for key, record in pairs:
        if phase.reads and not (isinstance(record, Record) and record.step == phase.reads):
            raise InputError(f"the {phase.name} step takes only the output of the {phase.reads} step")
        yield key, record
