"""`estimate`: what each bound would find, and what it would need of memory, disk and time.

One query samples the graph for all the bounds (`queries/sampling.py`). The rest is arithmetic on its totals.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.analysis import running_time
from mr_bounded.analysis.questions import refuse_path
from mr_bounded.base import memory
from mr_bounded.base.arrays import Array, table, to_numpy
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.settings import MAX_CORES, optional_whole_number, whole_number
from mr_bounded.base.threads import available_cores
from mr_bounded.engines.engine import Engine
from mr_bounded.graph import sizing
from mr_bounded.queries.sampling import EstimateWithNodes

_LADDER = (0, 1, 2, 5, *(step * 10**power for power in range(1, 7) for step in (1, 2, 5)))
_STORED_SHARE = 0.65  # of an id's text, in a record: digits go into base 64, and other text is compressed
_STORED_WEIGHT = 6  # bytes, for each end of a row
_SCORE_BYTES = 12  # of a prediction beside its ids: a count twice takes 6, and one with a fraction 24


class _AtBound(NamedTuple):
    """The query's totals for one bound, and the unlinked partners of each of a sample of its survivors."""

    bound: int
    survivors: int
    entries: int
    id_bytes: int
    text_ids: int
    work: int
    pairs: int
    pair_bytes: int
    partners: Array

    @property
    def id_length(self) -> float:
        return self.id_bytes / max(self.survivors, 1)

    def predictions(self, top_k: int) -> int:
        """The rows of `predict --top-k`. With 1, that is the number of nodes that get any."""
        return round(
            self.survivors * int(np.minimum(self.partners, top_k).sum()) / max(len(self.partners), 1)
        )


def estimate(
    engine: Engine, bounds: Sequence[int] = (), top_k: int | None = None, slots: int | None = None
) -> pa.Table:
    """A row for each bound; docs/commands.md explains the columns.

    The job that is estimated is `pairs`, or with `top_k` each node's best so many. `slots` is how many tasks
    a cluster runs at once, by default as many as this run has cores.
    """
    refuse_path(engine, "estimate")
    top_k, cores = optional_whole_number("--top-k", top_k, 1), engine.settings.num_cores or available_cores()
    slots = cores if slots is None else whole_number("--slots", slots, 1, MAX_CORES)
    # Only the first side of a bipartite graph pairs, and its size is that of the survivors of 0.
    is_bipartite = engine.kind == "bipartite"
    found = _sample(engine, {*(bounds or _LADDER), *[0] * is_bipartite})
    nodes = found[0].survivors if is_bipartite else engine.last.counters[RunCounter.NODES]
    if bounds:
        shown = [at for at in found if at.bound in bounds]
    else:  # up to the first bound that leaves nothing
        shown = found[: sum(at.work > 0 for at in found) + 1]
    rows = [_row(engine, at, found[0], nodes, top_k, cores, slots) for at in shown]
    return table({name: np.array([row[name] for row in rows]) for name in rows[0]})


def _sample(engine: Engine, bounds: set[int]) -> list[_AtBound]:
    query = EstimateWithNodes(min(bounds), tuple(sorted(bounds)))
    rows = query.fold(engine.run(query))
    assert rows is not None  # even an empty tile answers
    columns = {name: to_numpy(rows[name]) for name in rows.column_names}
    summed, found = ("survivors", "entries", "id_bytes", "text_ids", "work", "pairs", "bytes"), []
    for bound in query.bounds:
        here = columns["L"] == bound
        totals = [int(columns[name][here].sum()) for name in summed]
        found.append(_AtBound._make([bound, *totals, columns["partners"][here & (columns["node"] > 0)]]))
    return found


def _row(
    engine: Engine, at: _AtBound, least: _AtBound, nodes: int, top_k: int | None, cores: int, slots: int
) -> dict[str, float]:
    """`least` is the least bound, whose survivors tell best how long an id is."""
    counters, settings = engine.last.counters, engine.settings
    rows, weighted = counters[RunCounter.ROWS], engine.source.options.weight is not None
    text_length = least.id_length * bool(least.text_ids)
    load = sizing.Load(
        at.entries,
        at.survivors,
        counters[RunCounter.NODES],
        2 * at.entries * (engine.kind in ("out", "in")),
        text_length,
        with_rows=bool(top_k),
        weighted=weighted,
        with_best_lists=bool(top_k),
        with_lists_by_id=bool(top_k),
    )
    blocks = settings.blocks or sizing.choose_blocks(load, settings.task_memory, slots)
    parts = sizing.choose_parts(2 * rows, text_length, settings.task_memory, slots, weighted)
    written = at.predictions(top_k) if top_k else at.pairs
    output_bytes = round(written * (2 * at.id_length + _SCORE_BYTES)) if top_k else at.pair_bytes
    steps_bytes = sizing.disk_bytes(rows, _STORED_SHARE * least.id_length + _STORED_WEIGHT * weighted)
    job = running_time.JobSize(
        rows, bool(text_length), at.survivors, at.entries, at.work, written, bool(top_k)
    )
    return {
        "L": at.bound,
        "survivors": at.survivors,
        "work": at.work,
        "pairs": at.pairs,
        "output_bytes": output_bytes,
        "memory_bytes": memory.peak_bytes(rows, counters[RunCounter.NODES], engine.kind != "undirected"),
        "local_disk_bytes": steps_bytes + output_bytes,
        "local_parts": parts,
        "local_blocks": blocks,
        "paired_nodes": at.predictions(1),
        "paired_share": _rounded(at.predictions(1) / max(nodes, 1), 3),
        "memory_seconds": _rounded(running_time.in_memory(job, cores), 2),
        "cluster_seconds": _rounded(running_time.through_steps(job, slots, parts, blocks), 2),
    }


def _rounded(number: float, digits: int) -> float:
    """To so many significant digits, since more would claim a precision that is not there."""
    return float(f"{number:.{digits}g}")
