"""The steps as RDD operations, after the paper's Appendix B.

Every RDD here holds the lines of step records, as the files between MapReduce jobs do. Steps 1 to 3 are each
a `mapPartitions`, a shuffle and another `mapPartitions`. Their output is cached on the executors' disks, a
partition for each block in the end. A counting task is one partition that reads the cached blocks that it
needs, without a shuffle. So the graph is never collected or broadcast.
"""

from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

from mr_bounded.base.settings import Settings
from mr_bounded.engines.cluster.driver import Driver
from mr_bounded.engines.cluster.shipping import ARCHIVE, zip_code
from mr_bounded.engines.spark.spool import BlockSpool, reading_order
from mr_bounded.steps.runtime import tasks
from mr_bounded.steps.runtime.counting_tasks import CountingTask
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.records import decode_key
from mr_bounded.steps.runtime.survey import SURVEY
from mr_bounded.steps.runtime.task_io import TaskIO

# PySpark is an extra, so its types are only named here.
Context = Any
Rdd = Any  # of lines
SharedPlan = Any  # a Broadcast of a Plan


def ship_code(context: Context) -> None:
    if not Path(context._temp_dir, ARCHIVE).exists():
        context.addPyFile(zip_code(context._temp_dir))


class RddDriver(Driver[Rdd]):
    def __init__(self, settings: Settings, slots: int, context: Context) -> None:
        super().__init__(settings, slots)
        self._context, self._cached = context, list[Rdd]()
        ship_code(context)

    def run(self, phase: Phase, plan: Plan, data: Rdd, for_client: bool = False) -> Rdd:
        shared = self._context.broadcast(plan.for_phase(phase.name))
        lines = data.mapPartitions(partial(_map, phase, shared))
        if not phase.reducer:
            return lines
        # A partition for each key, so that a reducer needs no sort.
        shuffled = lines.keyBy(decode_key).partitionBy(phase.key_count(plan), int).values()
        return shuffled.mapPartitionsWithIndex(partial(_reduce, phase, shared))

    def count(
        self, phase: Phase, plan: Plan, tasks: list[CountingTask], blocks: Rdd, for_client: bool
    ) -> Rdd:
        shared = self._context.broadcast(plan.for_phase(phase.name))

        def counted(task: CountingTask) -> Rdd:
            wanted = [_partitions(blocks, some) for some in reading_order(task, plan) if some]
            return self._context.union(wanted).coalesce(1).mapPartitions(partial(_count, phase, shared, task))

        return self._with_task_cores(self._context.union([counted(task) for task in tasks]))

    def survey(self, plan: Plan, data: Rdd, step: str | None) -> TaskIO:
        """This computes the data, and caches it in place of what it was made from."""
        from pyspark import StorageLevel

        notes, io = self.run(SURVEY, plan, data.persist(StorageLevel.DISK_ONLY)).collect(), TaskIO(plan)
        self.close()
        self._cached.append(data)
        list(io.read(None, notes))
        return io

    def free(self, data: Rdd) -> None:
        """An RDD is used only when a later one is, so `survey` lets go of it."""

    def close(self) -> None:
        while self._cached:
            self._cached.pop().unpersist()

    def _with_task_cores(self, counting: Rdd) -> Rdd:
        """Only this stage's tasks take several cores. Steps 1 to 3 still run a task on each."""
        from pyspark.resource import ResourceProfileBuilder, TaskResourceRequests

        if (cores := self.settings.task_cores) == 1:
            return counting
        if self._context.master.startswith("local"):  # which has no profiles, so run fewer tasks at once
            return counting.coalesce(max(1, self.slots // cores))
        return counting.withResources(
            ResourceProfileBuilder().require(TaskResourceRequests().cpus(cores)).build
        )


def _partitions(rdd: Rdd, wanted: Iterable[int]) -> Rdd:
    """Just these, and without a shuffle. PySpark has no name for Spark's PartitionPruningRDD."""
    from pyspark import RDD

    jvm = rdd.context._jvm
    pruned = jvm.org.apache.spark.rdd.PartitionPruningRDD.create(
        rdd._jrdd.rdd(), jvm.PythonUtils.toSeq(list(wanted)).toSet()
    )
    return RDD(pruned.toJavaRDD(), rdd.context, rdd._jrdd_deserializer)


def _map(phase: Phase, plan: SharedPlan, lines: Iterator[bytes]) -> Iterator[bytes]:
    return tasks.run_mapper(phase, plan.value, lambda io: io.read(phase.reads, lines))


def _reduce(phase: Phase, plan: SharedPlan, number: int, lines: Iterator[bytes]) -> Iterator[bytes]:
    return tasks.run_reducer(phase, plan.value, lines, number)


def _count(phase: Phase, plan: SharedPlan, task: CountingTask, lines: Iterator[bytes]) -> Iterator[bytes]:
    with BlockSpool(lines, kept=reading_order(task, plan.value)[0]) as spool:
        yield from tasks.run_counting_task(phase, plan.value, task, spool.open)
