"""The Spark engine: files in, the phases as RDDs, files out.

No pair passes through the driver's memory in bulk.
"""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from importlib.util import find_spec
from itertools import chain, islice
from pathlib import Path
from typing import Any

from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import is_uri
from mr_bounded.engines.cluster.engine import ClusterEngine
from mr_bounded.engines.cluster.stores import literal
from mr_bounded.engines.spark import fit
from mr_bounded.engines.spark.rdd import Rdd, RddDriver, ship_code
from mr_bounded.engines.spark.store import SparkStore, java_errors
from mr_bounded.steps.plumbing.endings import PUBLISH, SURVEY
from mr_bounded.steps.plumbing.ledger import Ledger
from mr_bounded.steps.plumbing.phase import Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.rows import parse_lines
from mr_bounded.steps.plumbing.tasks import from_split

_LINES_AT_ONCE = 1 << 16


class SparkEngine(ClusterEngine):
    splits_utf8_only = True  # Spark decodes lines before we see them

    @cached_property
    def context(self) -> Any:
        """The caller's own, if one is running."""
        if not find_spec("pyspark"):
            raise InputError("-r spark needs PySpark, which the extra `spark` installs")
        from pyspark import SparkContext

        from mr_bounded.engines.spark.context import own_context

        master = self.settings.spark_master or f"local[{self.settings.num_cores or '*'}]"
        if master.startswith("sc://") or (os.getenv("SPARK_REMOTE") and not self.settings.spark_master):
            raise InputError(fit.NO_CONNECT)
        own = own_context(master, self.settings.task_memory, self.scratch, self.progress)
        return SparkContext._active_spark_context or self.cleanups.enter_context(own)

    @cached_property
    def store(self) -> SparkStore:
        return SparkStore(self.context, self.scratch)

    @property
    def slots(self) -> int:
        return int(self.settings.num_cores or fit.slots(self.context))

    def _preflight(self) -> None:
        ship_code(self.context)
        fit.preflight(self.context, self.settings.task_memory)

    @contextmanager
    def _launch(self, plan: Plan, phases: list[Phase], output: str | None) -> Iterator[Iterable[bytes]]:
        driver, shared = (
            RddDriver(self.settings, self.slots, self.context),
            self.context.broadcast(replace(plan)),
        )
        folder = (self.store.shared_folder() or f"file://{self.scratch}/run") + f"-{uuid.uuid4().hex[:8]}"

        def load(uri: str) -> Rdd:
            return self.context.textFile(literal(uri), self.slots, use_unicode=False)

        try:
            with self.progress.phase("count", None), java_errors():
                inputs = [self._parsed(uri, shared) for uri in plan.layouts]
                inputs += [
                    load(self._shared(path, folder)) for path in self.intake.inputs if not is_uri(path)
                ]
                rows = driver.drive(
                    [p for p in phases if p != PUBLISH], plan, self.context.union(inputs), True
                )
                rows.saveAsTextFile(f"{folder}/rows")
                driver.close()
                notes = output and driver.run(SURVEY, plan, load(f"{folder}/rows")).collect()
                if output:
                    driver.run(PUBLISH, plan, load(f"{folder}/rows")).saveAsTextFile(output)
            yield notes or self.store.output(f"{folder}/rows")
        finally:
            with suppress(Exception):  # which would hide the failure that ended Spark
                driver.close()
            self.store.discard(folder)

    def _shared(self, path: str, folder: str) -> str:
        if not is_uri(folder):
            return f"file://{path}"
        self.store.put(Path(path), f"{folder}/input")
        return f"{folder}/input"

    def _parsed(self, uri: str, plan: Any) -> Rdd:
        kinds = "mapred.TextInputFormat", "io.LongWritable", "io.Text"
        lines = self.context.hadoopFile(literal(uri), *(f"org.apache.hadoop.{kind}" for kind in kinds))
        return lines.mapPartitions(partial(_parse_split, plan, uri))


def _parse_split(plan: Any, uri: str, lines: Iterator[tuple[int, str]]) -> Iterator[bytes]:
    """Spark gives each line with its offset."""
    first = list(islice(lines, 1))
    texts = (text for _, text in chain(first, lines))

    def next_chunk() -> bytes:
        chunk = "".join(f"{text}\n" for text in islice(texts, _LINES_AT_ONCE))
        if "\ufffd" in chunk:  # what Spark makes of bytes that are not UTF-8
            raise InputError(f"{uri} is not UTF-8 throughout; name its encoding with --encoding")
        return chunk.encode()

    parsed = parse_lines(plan.value, uri, max(first[0][0] - 1, 0) if first else 0, iter(next_chunk, b""))
    ledger = Ledger(plan.value)
    return ledger.write("read", from_split(parsed, ledger))
