"""What each bound would cost and find."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mr_bounded.base import memory
from mr_bounded.base.arrays import Array, table, to_numpy
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.threads import available_cores
from mr_bounded.engines.engine import Engine
from mr_bounded.graph import sizing
from mr_bounded.queries.sampling import Estimate

_LADDER = (0, 1, 2, 5, *(step * 10**power for power in range(1, 7) for step in (1, 2, 5)))
_STORED_SHARE = 0.65  # of an id's text, in a record: digits go into base 64, and other text is compressed
_STORED_WEIGHT = 6  # bytes, for each end of a row


def estimate(
    engine: Engine, bounds: Sequence[int] = (), top_k: int | None = None, slots: int | None = None
) -> pa.Table:
    """L, survivors, work, pairs, output_bytes, memory_bytes, and what -r local would need to count."""
    query = Estimate(min(bounds or _LADDER), tuple(sorted(set(bounds or _LADDER))))
    rows = query.fold(engine.run(query))
    assert rows is not None  # even an empty tile answers
    if not bounds:  # up to the first bound that leaves nothing
        rows = rows[: np.count_nonzero(to_numpy(rows["work"])) + 1]
    counters = engine.last.counters
    peak = np.full(
        len(rows),
        memory.peak_bytes(counters[RunCounter.ROWS], counters[RunCounter.NODES], engine.kind != "undirected"),
    )
    columns = {name: rows[name] for name in ("L", "survivors", "work", "pairs")}
    return table(columns | {"output_bytes": rows["bytes"], "memory_bytes": peak} | _local_needs(engine, rows))


def _local_needs(engine: Engine, rows: pa.Table) -> dict[str, Array]:
    """Disk, the reducers of Steps 1 and 2, and the blocks of Steps 3 and 4."""
    counters, settings, weighted = (
        engine.last.counters,
        engine.settings,
        engine.source.options.weight is not None,
    )
    survivors, entries, id_bytes = (to_numpy(rows[name]) for name in ("survivors", "entries", "id_bytes"))
    id_length = id_bytes[0] / max(survivors[0], 1)
    text_length = id_length * bool(rows["text_ids"][0].as_py())
    room = settings.task_memory, settings.num_cores or available_cores()
    loads = (
        sizing.Load(
            size,
            nodes,
            counters[RunCounter.NODES],
            2 * size * (engine.kind in ("out", "in")),
            text_length,
            weighted=weighted,
        )
        for size, nodes in zip(entries.tolist(), survivors.tolist(), strict=True)
    )
    stored_id = _STORED_SHARE * id_length + _STORED_WEIGHT * weighted
    return {
        "local_disk_bytes": np.full(len(rows), sizing.disk_bytes(counters[RunCounter.ROWS], stored_id)),
        "local_parts": np.full(
            len(rows), sizing.choose_parts(2 * counters[RunCounter.ROWS], text_length, *room, weighted)
        ),
        "local_blocks": np.array([settings.blocks or sizing.choose_blocks(load, *room) for load in loads]),
    }
