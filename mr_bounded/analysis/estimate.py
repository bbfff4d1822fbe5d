"""What each bound would cost and find."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mr_bounded.analysis.questions import LADDER, sampled_totals
from mr_bounded.base import memory
from mr_bounded.base.arrays import table, to_numpy
from mr_bounded.engines.engine import Engine


def estimate(engine: Engine, bounds: Sequence[int] = ()) -> pa.Table:
    """L, survivors, work, pairs, output_bytes, memory_bytes."""
    rows = sampled_totals(engine, bounds or LADDER)
    if not bounds:  # up to the first bound that leaves nothing
        rows = rows[: np.count_nonzero(to_numpy(rows["work"])) + 1]
    tally = engine.last.tally
    peak = np.full(len(rows), memory.peak_bytes(tally["rows"], tally["nodes"], engine.kind != "undirected"))
    columns = {name: rows[name] for name in ("L", "survivors", "work", "pairs")}
    return table(columns | {"output_bytes": rows["bytes"], "memory_bytes": peak})
