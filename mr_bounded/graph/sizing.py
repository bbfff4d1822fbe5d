"""How many parts and blocks a graph needs, so that every task keeps within its memory."""

import math
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.settings import MAX_BLOCKS
from mr_bounded.graph.degrees import DegreeHistogram, GraphDegrees

STRIP_SHARE = 1 << 10  # of a task's bytes, the entries of a strip
BITMAP_SHARE = 32  # and its hubs' bitmaps

_TASK_BASE_BYTES = 260 << 20  # Python, Arrow and Numba
_IN_FLIGHT = 0.1  # of a task's memory: bitmaps, strips and records
_PART_ENTRY_BYTES = 190  # if both its ends are new to their hash tables, which Step 1 cannot rule out
_WORTH_A_TASK = 1 << 21  # entries; with fewer, starting the task takes longer than its work


class Load(NamedTuple):
    """What the blocks have to hold between them."""

    entries: int
    nodes: int
    neighbours: int  # in the whole graph. Spreading the entries does not spread these
    links: int = 0  # of a directed graph
    id_length: float = 0  # the mean; 0 for integers
    with_rows: bool = False  # whether Step 4 holds the rows beside the lists
    weighted: bool = False

    @classmethod
    def of(cls, degrees: GraphDegrees, bound: int, with_rows: bool) -> "Load":
        xs, id_length = degrees.xs.above(bound), degrees.totals["id_bytes"] / max(degrees.totals["nodes"], 1)
        sums = xs.degree @ xs.nodes, xs.nodes.sum(), degrees.ws.nodes.sum(), xs.links.sum()
        entries, nodes, neighbours, links = map(int, sums)
        return cls(
            entries, nodes, neighbours, links, id_length, with_rows, degrees.totals["weighted_parts"] > 0
        )

    def cost(self, entries: Array, nodes: Array, links: Array) -> Array:
        """Bytes, in the heavier of Steps 3 and 4."""
        per_node = 56 + 48 * self.with_rows + (64 + 4 * self.id_length if self.id_length else 0)
        per_entry = 4.0 + 4 * self.with_rows + 16 * self.weighted
        return np.asarray(entries * per_entry + nodes * (per_node + 48 * self.weighted) + links * 12)


def choose_parts(entries: int, id_length: float, task_memory: int, slots: int, weighted: bool = False) -> int:
    """Into how many parts Steps 1 and 2 cut the nodes."""
    needed = math.ceil(entries * (_PART_ENTRY_BYTES + 4 * id_length + 48 * weighted) / _room(task_memory))
    return min(max(1, needed, min(slots, entries // _WORTH_A_TASK)), MAX_BLOCKS)


def choose_blocks(load: Load, task_memory: int, slots: int) -> int:
    """The least B whose blocks fit in memory, and whose tiles fill the slots."""
    room, per_neighbour = _room(task_memory), 12 + (36 + 58 * load.weighted) * load.with_rows
    per_entry, total = load.cost(*np.array([[1, load.entries], [0, load.nodes], [0, load.links]]))
    # A block has no more neighbours than the graph has, and no more than it has entries.
    capacity = max(room - per_neighbour * load.neighbours, room / (1 + per_neighbour / per_entry))
    for_slots = math.ceil((math.sqrt(8 * min(slots, load.entries // _WORTH_A_TASK) + 1) - 1) / 2)
    return min(max(1, for_slots, math.ceil(total / capacity)), MAX_BLOCKS)


def cut_blocks(survivors: DegreeHistogram, load: Load, blocks: int) -> tuple[int, ...]:
    """Each block's first node, and then the number of survivors. The blocks cost the same."""
    costs = np.append(
        0, np.cumsum(load.cost(survivors.degree * survivors.nodes, survivors.nodes, survivors.links))
    )
    return tuple(
        np.interp(np.linspace(0, costs[-1], blocks + 1), costs, survivors.starts).round().astype(int).tolist()
    )


def disk_bytes(rows: int, id_digits: float, keeps_steps: bool = False) -> int:
    """The most that -r local has on disk before it writes pairs, if a stored id takes so many bytes.

    That is in Step 1: for each row, two ids of input, four of shuffle, two of lists and one to spare.
    """
    return round(rows * max(id_digits, 3) * (12 if keeps_steps else 9))


def _room(task_memory: int) -> float:
    return (1 - _IN_FLIGHT) * task_memory - _TASK_BASE_BYTES
