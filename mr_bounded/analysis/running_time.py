"""A rough model of how long a whole command takes, from starting Python to the last row written.

Each phase costs so much for each row, entry, wedge or result row. The costs are seconds of one core of the
benchmark's machine, with the compiled code already cached. The benchmark's section `estimates` sets the model
against true times, and is the place to check it after a change.
"""

import math
from typing import NamedTuple

from mr_bounded.graph.sizing import tasks_worth_starting

_START, _START_OF_STEPS = 0.6, 3.0  # imports, and on top of those the tasks' own and four jobs
_READ_ROW, _BUILD_ROW = 40e-9, 40e-9  # hardly shared among threads
_STEPS_ROW, _STEPS_ENTRY = 350e-9, 200e-9  # Step 1, and Steps 2 and 3 for each entry that survives it
_TEXT_IDS = 2.5  # times as long as integers take, up to the counting
# Reaching a list in memory is the dear part. A wedge is cheap, since hubs' lists are added as bitmaps.
_COUNT_ENTRY, _COUNT_WEDGE = 80e-9, 0.05e-9
_RANK_ENTRY, _RANK_WEDGE = 400e-9, 0.5e-9
# Those are for so few nodes that their counters fit the first cache. With more, a wedge's cost grows about as
# their square root, until each is a trip to memory.
_CACHED_NODES, _UNCACHED = 4000, 20
_EACH_BLOCK = 0.3  # of the cost of an entry, again: it meets half of the blocks, where its lists are shorter
_WRITE_ROW = 100e-9


class JobSize(NamedTuple):
    rows: int  # of the input
    has_text_ids: bool
    survivors: int
    entries: int  # in the survivors' lists
    wedges: int  # between survivors
    written: int  # rows of the result
    ranks: bool  # whether it is each node's best K, and not all pairs


def in_memory(job: JobSize, cores: int) -> float:
    return _START + job.rows * (_READ_ROW + _BUILD_ROW) * _id_cost(job) + _counting(job, 1) / cores


def through_steps(job: JobSize, slots: int, parts: int, blocks: int) -> float:
    """For input that the tasks read in place. A graph too small to fill the slots leaves some idle."""
    steps = (job.rows * (_READ_ROW + _STEPS_ROW) + job.entries * _STEPS_ENTRY) * _id_cost(job)
    counting_tasks = min(slots, max(2, tasks_worth_starting(job.entries, slots)))
    return _START + _START_OF_STEPS + steps / min(slots, parts) + _counting(job, blocks) / counting_tasks


def _counting(job: JobSize, blocks: int) -> float:
    entry, wedge = (_RANK_ENTRY, _RANK_WEDGE) if job.ranks else (_COUNT_ENTRY, _COUNT_WEDGE)
    wedge *= min(math.sqrt(1 + job.survivors / _CACHED_NODES), _UNCACHED)
    return (
        job.entries * entry * (1 + _EACH_BLOCK * (blocks - 1)) + job.wedges * wedge + job.written * _WRITE_ROW
    )


def _id_cost(job: JobSize) -> float:
    return _TEXT_IDS if job.has_text_ids else 1
