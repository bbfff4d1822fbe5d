"""The phases as native RDD operations (the paper's Appendix B), with the same tiles and the same kernel."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from mr_bounded.engines.cluster.engine import reducers
from mr_bounded.engines.cluster.shipping import ARCHIVE, zip_code
from mr_bounded.graph.sizing import Load
from mr_bounded.steps.plumbing.job import Phase
from mr_bounded.steps.plumbing.records import Grouped, Keyed

Rdd = Any


def ship_code(context: Any) -> None:
    if not Path(context._temp_dir, ARCHIVE).exists():
        context.addPyFile(zip_code(context._temp_dir))


def run_phases(records: Rdd, phases: Sequence[Phase], plan: Any, load: Load) -> Rdd:
    """`records` are (key, record), and `plan` is a broadcast of the plan."""
    for phase in phases:
        if phase.mapper:
            records = records.mapPartitions(partial(_map, phase, plan))
        if phase.name == "count":  # Step 3 leaves each tile whole in one partition, so there is no shuffle
            records = records.mapPartitions(partial(_reduce, phase, plan, _adjacent))
        elif phase.reducer:
            # A partition is held whole, so there is one for each key that there can be.
            records = records.partitionBy(reducers(plan.value, phase, load, 0), int)
            records = records.mapPartitions(partial(_reduce, phase, plan, _gathered))
    return records


def _map(phase: Phase, plan: Any, records: Keyed) -> Keyed:
    assert phase.mapper
    return phase.mapper(plan.value, records)


def _reduce(phase: Phase, plan: Any, group: Any, records: Keyed) -> Keyed:
    assert phase.reducer
    return phase.reducer(plan.value, group(records))


def _adjacent(records: Keyed) -> Grouped:
    return ((key, map(itemgetter(1), run)) for key, run in groupby(records, itemgetter(0)))


def _gathered(records: Keyed) -> Grouped:
    by_key = defaultdict(list)
    for key, record in records:
        by_key[key].append(record)
    return ((key, _draining(by_key[key])) for key in by_key)


def _draining(records: list[Any]) -> Iterator[Any]:
    while records:
        yield records.pop()
