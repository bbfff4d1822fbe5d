"""`-r spark`: this engine finds or starts a SparkContext, makes an RDD of the input, and drives the steps.

Local input goes to the executors, and results come back, through a folder that both sides reach. No pair
passes through the driver's memory in bulk.
"""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path

from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import is_uri
from mr_bounded.engines.cluster.engine import ClusterEngine
from mr_bounded.engines.cluster.stores import linked_into, literal
from mr_bounded.engines.spark import fit
from mr_bounded.engines.spark.inputs import parsed_files
from mr_bounded.engines.spark.rdd import Context, Rdd, RddDriver, ship_code
from mr_bounded.engines.spark.store import SparkStore, java_errors, qualified
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan


class SparkEngine(ClusterEngine):
    splits_utf8_only = True  # Spark decodes lines before we see them

    @cached_property
    def context(self) -> Context:
        """The caller's own, if one is running."""
        if not find_spec("pyspark"):
            raise InputError("-r spark needs PySpark, which the extra `spark` installs")
        from pyspark import SparkContext

        from mr_bounded.engines.spark.context import own_context

        master = self.settings.spark_master
        if master.startswith("sc://") if master else os.getenv("SPARK_REMOTE"):
            raise InputError(fit.NO_CONNECT)
        own = own_context(self.settings, self.scratch, self.progress)
        return SparkContext._active_spark_context or self.cleanups.enter_context(own)

    @cached_property
    def store(self) -> SparkStore:
        return SparkStore(self.context, self.scratch)

    @property
    def slots(self) -> int:
        return int(self.settings.num_cores or fit.slots(self.context))

    @property
    def shares_a_machine(self) -> bool:
        return bool(self.context.master.startswith("local"))

    def exchange_folder(self) -> str:
        return f"{self._exchange_root}-{uuid.uuid4().hex[:8]}"

    @cached_property
    def _exchange_root(self) -> str:
        home = None if self.shares_a_machine else self.store.home_folder()
        return f"{home}/.{self.scratch.name}" if home else f"{self.scratch}/run"

    def _preflight(self) -> None:
        ship_code(self.context)
        must_be_shared = None if is_uri(self._exchange_root) else self.scratch
        fit.preflight(self.context, self.settings, must_be_shared)

    @contextmanager
    def _launch(self, plan: Plan, phases: list[Phase], output: str | None) -> Iterator[Iterable[bytes]]:
        driver, folder = RddDriver(self.settings, self.slots, self.context), self.exchange_folder()
        try:
            with self.progress.phase("count", None), java_errors():
                counted = driver.drive(phases, plan, self._input(plan, folder), for_client=True)
                if plan.result:  # the tasks write the rows themselves, and hand back only notes
                    lines = counted.collect()
                else:
                    counted.saveAsTextFile(qualified(f"{folder}/rows"))
                    lines = self.store.output(f"{folder}/rows")
                driver.close()
            yield lines
        finally:
            with suppress(Exception):  # which would hide the failure that ended Spark
                driver.close()
            self.store.discard(folder)

    def _input(self, plan: Plan, folder: str) -> Rdd:
        inputs = [parsed_files(self.context, plan, self.slots)] if plan.layouts else []
        if staged := [Path(path) for path in self.inputs if not is_uri(path)]:
            if is_uri(folder):
                self.store.put_all(staged, f"{folder}/input")
            else:
                linked_into(Path(folder, "input"), staged)
            inputs.append(self.context.textFile(literal(qualified(f"{folder}/input")), self.slots, False))
        return self.context.union(inputs)
