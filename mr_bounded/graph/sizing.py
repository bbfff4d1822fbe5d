"""Which tile a pair belongs to, and the order of the nodes inside one."""

import math
from typing import NamedTuple

import numpy as np

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.base.settings import MAX_BLOCKS
from mr_bounded.graph.lists import Lists

_TASK_BASE_BYTES = 300 << 20  # Python, Arrow, Numba, and the records in flight
_BYTES_PER_ENTRY = 64  # a task's measured peak, with room for uneven parts
_BYTES_PER_NODE = 300  # likewise; most of it is Arrow's hash table of ids, just as it grows
_WORTH_A_TASK = 1 << 20  # entries; with fewer, starting the task takes longer than its work


class Load(NamedTuple):
    """What the tasks of a step have to hold between them."""

    entries: int
    nodes: int  # at most. Spreading the entries does not spread these: a task may meet them all
    id_bytes: int = 0  # of all those nodes' ids; 0 for integers

    @classmethod
    def at_most(cls, rows: int, id_bytes: int) -> "Load":
        """Before Step 1 has counted: every row may bring new nodes, and all may survive."""
        return cls(2 * rows, 2 * rows, id_bytes)


def entries_per_task(load: Load, task_memory: int) -> float:
    room = max(task_memory - _TASK_BASE_BYTES, task_memory // 8)
    # An id's text comes with every piece that names it, and is copied as the hash table grows.
    id_length = load.id_bytes / max(load.nodes, 1)
    per_entry, per_node = _BYTES_PER_ENTRY + 2 * id_length, _BYTES_PER_NODE + 3 * id_length
    return max(room / (per_entry + per_node), (room - load.nodes * per_node) / per_entry)


def choose_parts(load: Load, task_memory: int, slots: int) -> int:
    """Into how many parts Steps 1 and 2 cut the nodes."""
    needed = math.ceil(load.entries / entries_per_task(load, task_memory))
    return min(max(1, needed, min(slots, load.entries // _WORTH_A_TASK)), MAX_BLOCKS)


def choose_blocks(load: Load, task_memory: int, slots: int) -> int:
    """The least B whose tiles fit in memory and fill the slots. A tile holds up to 2/B of the entries."""
    tasks = min(slots, load.entries // _WORTH_A_TASK)
    for_slots = math.ceil((math.sqrt(8 * tasks + 1) - 1) / 2)
    for_memory = math.ceil(2 * load.entries / entries_per_task(load, task_memory))
    return min(max(1, for_slots, for_memory if for_memory > 2 else 1), MAX_BLOCKS)


def tile_count(blocks: int) -> int:
    return blocks * (blocks + 1) // 2


class Place(NamedTuple):
    """Tile (first, second) has the pairs with one node in each of these blocks, out of `blocks`."""

    first: int = 0
    second: int = 0
    blocks: int = 1

    @classmethod
    def numbered(cls, number: int, blocks: int) -> "Place":
        second = (math.isqrt(8 * number + 1) - 1) // 2
        return cls(number - tile_count(second), second, blocks)

    @property
    def number(self) -> int:
        """Tiles are numbered without gaps, so that a partitioner deals them out evenly."""
        return tile_count(max(self.first, self.second)) + min(self.first, self.second)

    def swapped(self) -> "Place":
        return Place(self.second, self.first, self.blocks)

    def arrange(self, lists: Lists) -> tuple[Array, int]:
        """The tile's nodes in order, and how many of them, from the start, are in the first block.

        Within a block they go by falling degree, and then by id.
        """
        block, named = lists.shares(self.blocks), np.zeros(len(lists.ids), bool)
        named[lists.member] = True
        nodes = np.flatnonzero(named)
        second = block[nodes] != self.first
        magnitude = lists.degree[nodes].astype(np.int64)
        order = np.lexsort((ids.order(ids.take(lists.ids, nodes)), -magnitude, second))
        return nodes[order], int(np.count_nonzero(~second))
