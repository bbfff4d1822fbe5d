"""The steps as one MRJob, on mrjob's inline, local, hadoop or emr runner."""

import hashlib
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from mr_bounded.base.errors import InputError, RunError
from mr_bounded.base.settings import is_uri
from mr_bounded.base.threads import available_cores
from mr_bounded.engines.cluster.engine import ClusterEngine, reducers
from mr_bounded.engines.cluster.stores import Store, literal
from mr_bounded.engines.mapreduce.runner import Launch, Runner
from mr_bounded.graph.sizing import Load
from mr_bounded.io.write.staging import SUCCESS
from mr_bounded.steps.plumbing.endings import PUBLISH, TALLY
from mr_bounded.steps.plumbing.job import Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import VERSION

_RUNNERS = {"inline": "local.Inline", "local": "local.Local", "hadoop": "hadoop.Hadoop", "emr": "emr.Emr"}
_CLUSTER_SLOTS = 32  # when the user does not say; small graphs take fewer whatever this is


class MapReduceEngine(ClusterEngine):
    @cached_property
    def store(self) -> Store:
        return self._idle_runner.store()

    @property
    def shares_a_machine(self) -> bool:
        return self.settings.runner in ("inline", "local")

    @property
    def slots(self) -> int:
        configured = self.settings.num_cores or self._idle_runner.option("num_cores")
        return int(configured or (available_cores() if self.shares_a_machine else _CLUSTER_SLOTS))

    def _tmp_dir(self) -> str | None:
        folder: str | None = self._idle_runner.option("local_tmp_dir")
        if folder:
            Path(folder).mkdir(parents=True, exist_ok=True)
        return folder

    @contextmanager
    def _launch(self, plan: Plan, phases: list[Phase], output: str | None) -> Iterator[str]:
        kept, inputs = self._kept_folders(plan, phases), self.intake.inputs
        for place, phase in reversed(list(enumerate(phases))):
            if phase.name in kept and self._is_finished(kept[phase.name]):
                self.last.resumed = [done.name for done in phases[: place + 1]]
                phases, inputs = phases[place + 1 :], [literal(kept[phase.name])]
                break
        if not phases:
            yield kept[self.last.resumed[-1]]
            return
        for phase in phases:
            if phase.name in kept:
                self.store.remove(kept[phase.name])  # what a failed run left

        (self.scratch / "plan").write_bytes(pickle.dumps(plan))
        launch = Launch(
            phases=phases,
            # A reducer takes its tiles in turn, so too few cost less than many idle ones.
            reducers=[reducers(plan, phase, Load(2 * self.intake.rows, 0), self.slots) for phase in phases],
            inputs=inputs,
            folders=kept | ({phases[-1].name: output} if output else {}),
            task_memory=plan.task_memory,
            progress=self.progress,
            shuffles=self.last.shuffles,
        )
        arguments = [f"--plan={self.scratch / 'plan'}", f"--phases={','.join(launch.names)}", *inputs]
        with self._make_runner(arguments) as runner:
            runner.run_phases(launch)
            yield runner.folder_of(len(phases) - 1 - (phases[-1] is PUBLISH))

    def _is_finished(self, folder: str) -> bool:
        return any(uri.endswith(f"/{SUCCESS}") for uri in self.store.files(literal(folder)))

    def _kept_folders(self, plan: Plan, phases: list[Phase]) -> dict[str, str]:
        """Under --work-dir, each named by all that its contents depend on, so that none is ever stale."""
        root = self.settings.work_dir
        if not root:
            return {}
        if is_uri(root) == self.shares_a_machine:
            where = "a local folder" if self.shares_a_machine else "a URI, such as hdfs:///tmp/work"
            raise InputError(f"with -r {self.settings.runner}, --work-dir must be {where}")
        root = root.rstrip("/") if is_uri(root) else str(Path(root).resolve())
        remote = self.store.stamp(sorted(plan.layouts)) if plan.layouts else ""
        shaping = vars(plan) | {"pickled_query": None, "lists_pairs": None}  # Steps 1 to 3 serve any query
        run = _digest(VERSION, self.job.__name__, self.intake.digest, remote, shaping)
        asked = f"-{_digest(plan.pickled_query)}"
        return {
            phase.name: f"{root}/{run}/{phase.name}{asked * (phase.name in ('count', 'merge'))}"
            for phase in phases
            if phase not in (TALLY, PUBLISH)
        }

    @cached_property
    def _idle_runner(self) -> Runner:
        """One that never runs, for mrjob's options and file system."""
        return self._make_runner([])

    def _make_runner(self, arguments: list[str]) -> Runner:
        module, name = _RUNNERS[self.settings.runner].split(".")
        runner_class = getattr(import_module(f"mr_bounded.engines.mapreduce.{module}"), name)
        options = [f"--runner={self.settings.runner}", *self.settings.mrjob_args]
        if self.settings.num_cores and self.shares_a_machine:
            options.append(f"--num-cores={self.settings.num_cores}")
        try:
            job = self.job(options + arguments)
            job._runner_class = lambda: runner_class
            runner: Runner = job.make_runner()
        except (InputError, RunError):
            raise
        except (ValueError, OSError, yaml.YAMLError) as error:
            raise InputError(f"mrjob refused its options: {error}") from error
        return runner


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
