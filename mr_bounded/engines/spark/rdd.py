"""The phases as native RDD operations (the paper's Appendix B), with the same blocks and the same kernel."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from mr_bounded.base.settings import Settings
from mr_bounded.engines.cluster.driver import Driver
from mr_bounded.engines.cluster.shipping import ARCHIVE, zip_code
from mr_bounded.graph.record import Record
from mr_bounded.steps.plumbing import files, tasks
from mr_bounded.steps.plumbing.endings import SURVEY
from mr_bounded.steps.plumbing.ledger import Ledger
from mr_bounded.steps.plumbing.phase import Phase
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import decode_key
from mr_bounded.steps.plumbing.side_data import Task, list_tasks

Rdd = Any  # of the lines of records


def ship_code(context: Any) -> None:
    if not Path(context._temp_dir, ARCHIVE).exists():
        context.addPyFile(zip_code(context._temp_dir))


class RddDriver(Driver[Rdd]):
    def __init__(self, settings: Settings, slots: int, context: Any) -> None:
        super().__init__(settings, slots)
        self._context, self._kept = context, list[Rdd]()
        ship_code(context)

    def run(self, phase: Phase, plan: Plan, data: Rdd, for_client: bool = False) -> Rdd:
        if phase.side_data:
            return self._count(phase, plan, data)
        shared = self._context.broadcast(replace(plan))
        lines = data.mapPartitions(partial(_map, phase, shared))
        if not phase.reducer:
            return lines
        # A partition for each key, so that a reducer needs no sort.
        shuffled = lines.keyBy(decode_key).partitionBy(phase.key_count(plan), int).values()
        return shuffled.mapPartitions(lambda lines: tasks.run_reducer(phase, shared.value, lines))

    def survey(self, plan: Plan, data: Rdd, step: str | None) -> Ledger:
        ledger = Ledger(plan)
        list(ledger.read(None, self._notes(plan, data)))
        return ledger

    def free(self, data: Rdd) -> None:
        """An RDD is used only when a later one is, so `_notes` lets go of it."""

    def close(self) -> None:
        while self._kept:
            self._kept.pop().unpersist()

    def _notes(self, plan: Plan, data: Rdd) -> list[bytes]:
        """This computes the data, and keeps it on the executors' disks in place of what it was made from."""
        from pyspark import StorageLevel

        notes: list[bytes] = self.run(SURVEY, plan, data.persist(StorageLevel.DISK_ONLY)).collect()
        self.close()
        self._kept.append(data)
        return notes

    def _count(self, phase: Phase, plan: Plan, blocks: Rdd) -> Rdd:
        notes, shared = self._notes(plan, blocks), self._context.broadcast(replace(plan))
        counted = [
            _partitions(blocks, {task.facts["held"], *range(task.facts["first"], task.facts["last"])})
            .coalesce(1)
            .mapPartitions(partial(_count, phase, shared, task))
            for task in list_tasks(plan.blocks, plan.query.both_ways, 2 * self.slots)
        ]
        handed_on = Ledger(plan)
        list(handed_on.read(None, notes))
        return self._context.union(
            [*counted, self._context.parallelize(handed_on.write(phase.name, iter(())), 1)]
        )


def _partitions(rdd: Rdd, wanted: set[int]) -> Rdd:
    """Just these, and without a shuffle. PySpark has no name for Spark's PartitionPruningRDD."""
    from pyspark import RDD

    jvm = rdd.context._jvm
    pruned = jvm.org.apache.spark.rdd.PartitionPruningRDD.create(
        rdd._jrdd.rdd(), jvm.PythonUtils.toSeq(list(wanted)).toSet()
    )
    return RDD(pruned.toJavaRDD(), rdd.context, rdd._jrdd_deserializer)


def _map(phase: Phase, plan: Any, lines: Iterator[bytes]) -> Iterator[bytes]:
    return tasks.run_mapper(phase, plan.value, lambda ledger: ledger.read(phase.reads, lines))


def _count(phase: Phase, plan: Any, task: Record, lines: Iterator[bytes]) -> Iterator[bytes]:
    """The blocks come in no sure order, and the held one is read several times, so they go to a file."""
    with tempfile.NamedTemporaryFile() as spool:
        spool.writelines(line + b"\n" for line in lines)
        spool.flush()
        yield from tasks.run_mapper(
            phase, plan.value, lambda ledger: iter([(0, Task(task, files.scan([spool.name]), ledger))])
        )
