"""The steps as one MRJob, on mrjob's inline, local, hadoop or emr runner.

This engine makes the runner, checks that the work will fit, and starts the driver at the first step that
--work-dir does not already have.
"""

import hashlib
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import yaml

from mr_bounded.base.errors import InputError, RunError
from mr_bounded.base.settings import is_uri
from mr_bounded.base.threads import available_cores
from mr_bounded.engines.cluster.destination import check_writable
from mr_bounded.engines.cluster.driver import CLUSTER_SLOTS
from mr_bounded.engines.cluster.engine import ClusterEngine
from mr_bounded.engines.cluster.stores import Store, literal
from mr_bounded.engines.mapreduce.driver import JobDriver, as_folder, as_input
from mr_bounded.engines.mapreduce.runner import Runner
from mr_bounded.graph.sizing import disk_bytes
from mr_bounded.io.write.staging import SUCCESS
from mr_bounded.queries.predictions import BestOverall
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.records import VERSION
from mr_bounded.steps.runtime.task_store import TaskStore

_RUNNERS = {"inline": "local.Inline", "local": "local.Local", "hadoop": "hadoop.Hadoop", "emr": "emr.Emr"}
_LONG_UPLOAD = 1 << 28  # bytes; they take longer to upload than a job takes to start
_USUAL_ID_DIGITS = 5  # of an integer id in a record, which covers a billion nodes


class MapReduceEngine(ClusterEngine):
    @cached_property
    def store(self) -> Store:
        return self._runner.store()

    @property
    def task_store(self) -> TaskStore:
        return self._runner.task_store()

    def exchange_folder(self) -> str:
        return self._runner.new_folder("result", for_client=True)

    @property
    def shares_a_machine(self) -> bool:
        return self.settings.runner in ("inline", "local")

    @property
    def slots(self) -> int:
        configured = self.settings.num_cores or self._runner.option("num_cores")
        return int(configured or (available_cores() if self.shares_a_machine else CLUSTER_SLOTS))

    @cached_property
    def scratch(self) -> Path:
        return self._runner.scratch

    def continue_from_records(self, lower_bound: int | None) -> int:
        job, recorded = self.job, super().continue_from_records(lower_bound)
        if self.job != job:  # a runner serves one job
            self.__dict__.pop("_runner").rest()
        return recorded

    def _preflight(self) -> None:
        self._runner.check_fit(self.settings.task_memory, self.settings.task_cores)
        work_dir = self.settings.work_dir or ""
        if is_uri(work_dir) and not self.shares_a_machine and self._runner.can_read(work_dir):
            check_writable(self.store, f"{work_dir.rstrip('/')}/{uuid.uuid4().hex[:8]}", self.scratch)
        # Every task checks its node. Where the first would start only after a long upload, try one now.
        if self.settings.runner == "hadoop" and (self.source.size is None or self.source.size > _LONG_UPLOAD):
            for pattern in self.source.uris:
                self.store.visible_files(pattern)
            self._driver().try_nodes(Plan(0, task_memory=self.settings.task_memory))

    def _driver(self) -> JobDriver:
        return JobDriver(self.settings, self.slots, self._runner, self.job, self.progress)

    def _check_room(self, rows: int, staged_bytes: int) -> None:
        if self.shares_a_machine and rows:
            needed = disk_bytes(rows, staged_bytes / rows / 2, bool(self.settings.work_dir))
            room = shutil.disk_usage(self.scratch).free + (self.scratch / "edges").stat().st_size
            if needed > room:
                raise RunError(
                    f"about {rows:,} rows need {needed / 1e9:.1f} GB of disk, and {room / 1e9:.1f} GB is "
                    f"free in {self.scratch.parents[1]}; give --local-tmp-dir a larger one"
                )

    @contextmanager
    def _launch(self, plan: Plan, phases: list[Phase], output: str | None) -> Iterator[Iterable[bytes]]:
        if self.settings.preflight:
            rows, id_length = self.rows_and_id_length
            self._runner.check_room(
                disk_bytes(rows, id_length or _USUAL_ID_DIGITS, bool(self.settings.work_dir))
            )
        driver = self._driver()
        driver.folders, data = self._kept_folders(plan, phases), self.inputs
        driver.check_input = self.finish_reports
        for place, phase in reversed(list(enumerate(phases))):
            if phase.name in driver.folders and self._is_finished(driver.folders[phase.name]):
                self.last.resumed = [done.name for done in phases[: place + 1]]
                phases, data = phases[place + 1 :], [as_input(driver.folders[phase.name])]
                break
        for phase in phases:
            if phase.name in driver.folders:
                self.store.remove(driver.folders[phase.name])  # what a failed run left
        if output:
            driver.folders[phases[-1].name] = output
        try:
            data = driver.drive(phases, plan, data, for_client=not output)
            self._runner.rest()
            yield self.store.output(as_folder(data[0]))
        finally:
            self._runner.rest()
            driver.free(list(map(as_input, driver.temporary)))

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
        in_place = sorted(self.intake.in_place | self.exclusions.in_place)
        remote = self.store.stamp(in_place) if in_place else ""
        shaping: tuple[object, ...] = plan.lower_bound, plan.view, plan.parts, plan.task_memory, plan.layouts
        if self.exclusions.source:
            shaping = *shaping, self.exclusions.digest, sorted(plan.exclusion_files)
        run = _digest(VERSION, self.job.__name__, self.intake.digest, remote, shaping)
        # Step 1 serves any query with these exclusions. So do Steps 2 and 3, unless it decides the blocks.
        blocks: object = self.settings.blocks or (self.slots, plan.query.needs_rows)
        if plan.query.rows_per_source and not self.settings.blocks:
            blocks = blocks, "beside the best lists"
        if isinstance(plan.query, BestOverall) and not self.settings.blocks:
            blocks = blocks, "beside their lists in id order"
        if plan.query.copies_block and not self.settings.blocks:
            blocks = blocks, "beside their copy"
        if plan.with_neighbour_ids:
            blocks = blocks, "with the neighbours' ids", len(plan.pickled_query)  # Step 2 knows their cuts
        endings = {
            "invert": f"-{_digest(blocks)}" * plan.with_neighbour_ids,
            "group": f"-{_digest(blocks)}",
            "count": f"-{_digest(blocks, plan.pickled_query)}",
        }
        return {
            phase.name: f"{root}/{run}/{phase.name}{endings.get(phase.name, '')}"
            for phase in phases
            if not (phase.name == "count" and plan.result)  # whose files are moved away
        }

    @cached_property
    def _runner(self) -> Runner:
        module, name = _RUNNERS[self.settings.runner].split(".")
        runner_class = getattr(import_module(f"mr_bounded.engines.mapreduce.{module}"), name)
        options = [f"--runner={self.settings.runner}", *self.settings.mrjob_args]
        if self.settings.num_cores and self.shares_a_machine:
            options.append(f"--num-cores={self.settings.num_cores}")
        try:
            job = self.job(options)
            job._runner_class = lambda: runner_class
            runner: Runner = job.make_runner()
        except (InputError, RunError):
            raise
        except (ValueError, OSError, yaml.YAMLError) as error:
            raise InputError(f"mrjob refused its options: {error}") from error
        self.cleanups.callback(runner.close)
        runner.open()
        return runner


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
