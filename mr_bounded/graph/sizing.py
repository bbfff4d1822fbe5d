"""How the work of the steps is cut, so that every task keeps within its memory and the slots are filled.

In come the graph's sizes, from Step 1's degree histograms. Out go the number of parts (Steps 1 and 2), the
blocks (Step 3), and how many of them a counting task holds at once (Step 4). The bytes for each entry, node
and neighbour are those of the arrays that a task holds at its peak.
"""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.settings import MAX_BLOCKS
from mr_bounded.graph.degrees import DegreeHistogram, GraphDegrees

STRIP_SHARE = 1 << 10  # a strip has a task's bytes over this as entries; it takes some 30 bytes for each
BITMAP_SHARE = 32  # and the hubs' bitmaps take a task's bytes over this
BEST_LISTS_SHARE = 0.3  # of a task's room, at least, for its sources' best lists. Less means more tasks

_TASK_BASE_BYTES = 260 << 20  # Python, Arrow and Numba
_IN_FLIGHT = 0.1  # of a task's memory: bitmaps, strips and records
_MERGING = 0.12  # of a ranking task's room: best lists are rebuilt at each merge, which leaves gaps in memory
_PART_ENTRY_BYTES = 190  # if both its ends are new to their hash tables, which Step 1 cannot rule out
_WORTH_A_TASK = 1 << 21  # entries; with fewer, starting the task takes longer than its work
_THREAD_NODE_BYTES, _THREAD_NEIGHBOUR_BYTES = 26, 9  # the kernel's workspace, which each thread has
_OFFSET_BYTES = 8  # of a list
_ROW_START = 8  # entries that take as long as starting on a node's row


class Load(NamedTuple):
    """What the blocks have to hold between them."""

    entries: int
    nodes: int
    neighbours: int  # in the whole graph. Spreading the entries does not spread these
    links: int = 0  # of a directed graph, and excluded pairs
    id_length: float = 0  # the mean; 0 for integers
    with_rows: bool = False  # whether Step 4 holds the rows beside the lists
    weighted: bool = False
    with_neighbour_ids: bool = False
    with_best_lists: bool = False  # whether it keeps each source's best targets beside the block
    with_lists_by_id: bool = False  # whether it breaks ties, with a copy of the long lists in id order
    with_copy: bool = False  # whether it copies the block's share of some targets
    plan_bytes: int = 0  # that the plan takes in a counting task, with the query's own nodes or pairs

    @classmethod
    def of(cls, degrees: GraphDegrees, bound: int, with_rows: bool) -> "Load":
        survivors, totals = degrees.xs.above(bound), degrees.totals
        return cls(
            entries=int(survivors.degree @ survivors.nodes),
            nodes=int(survivors.nodes.sum()),
            neighbours=int(degrees.ws.nodes.sum()),
            links=int(survivors.links.sum()),
            id_length=totals["id_bytes"] / max(totals["nodes"], 1),
            with_rows=with_rows,
            weighted=totals["weighted_parts"] > 0,
        )

    @property
    def entry_bytes(self) -> int:
        return 4 + 4 * self.with_rows + 4 * self.with_lists_by_id + 16 * self.weighted

    @property
    def node_bytes(self) -> float:
        return 56 + 48 * self.with_rows + 48 * self.weighted + self._text_id_bytes

    @property
    def neighbour_bytes(self) -> float:
        named = (64 + self._text_id_bytes) * self.with_neighbour_ids
        scored = 94 if self.weighted else 20 if self.with_best_lists else 36  # a search keeps the least
        return 12 + scored * self.with_rows + named

    @property
    def _text_id_bytes(self) -> float:
        """Putting text in order takes several copies of it."""
        return 64 + 4 * self.id_length if self.id_length else 0

    def cost(self, entries: Array | int, nodes: Array | int, links: Array | int) -> Array:
        """Bytes of some nodes, in the heavier of Steps 3 and 4, without those of their neighbours."""
        return np.asarray(entries * float(self.entry_bytes) + nodes * self.node_bytes + links * 12)

    def held_bytes(self, share: float, threads: int = 1) -> float:
        """Of a task that holds this share of the blocks. The first thread's workspace is in the cost."""
        cost = share * float(self.cost(self.entries, self.nodes, self.links))
        # It has no more neighbours than the graph has, and no more than it has entries.
        neighbours = min(self.neighbours, cost / self.entry_bytes)
        nodes = min(self.nodes, cost / self.node_bytes)
        workspace = _THREAD_NODE_BYTES * nodes + _THREAD_NEIGHBOUR_BYTES * neighbours
        copy = (cost + _OFFSET_BYTES * neighbours) * self.with_copy
        return cost + self.neighbour_bytes * neighbours + (threads - 1) * workspace + copy

    def room(self, task_memory: int) -> float:
        """The bytes beside the plan. Smaller blocks cannot make up for a plan that takes most of the task."""
        room = _room(task_memory) * (1 - _MERGING * self.with_best_lists)
        return max(room - self.plan_bytes, room / 4)

    def room_for_blocks(self, task_memory: int) -> float:
        return self.room(task_memory) * (1 - BEST_LISTS_SHARE * self.with_best_lists)


def room_for_best_lists(load: Load, share: float, task_memory: int, threads: int) -> float:
    """The bytes that are left beside this share of the blocks."""
    room = load.room(task_memory)
    return max(room - load.held_bytes(share, threads), BEST_LISTS_SHARE * room)


def tasks_worth_starting(entries: int, slots: int) -> int:
    return max(1, min(slots, entries // _WORTH_A_TASK))


def choose_parts(entries: int, id_length: float, task_memory: int, slots: int, weighted: bool = False) -> int:
    """Into how many parts Steps 1 and 2 cut the nodes."""
    needed = math.ceil(entries * (_PART_ENTRY_BYTES + 4 * id_length + 48 * weighted) / _room(task_memory))
    return min(max(needed, tasks_worth_starting(entries, slots)), MAX_BLOCKS)


def blocks_for_slots(load: Load, slots: int) -> int:
    """The least B whose B (B + 1) / 2 tiles fill the slots."""
    return math.ceil((math.sqrt(8 * tasks_worth_starting(load.entries, slots) + 1) - 1) / 2)


def choose_blocks(load: Load, task_memory: int, slots: int) -> int:
    """The least B whose blocks fit in memory, and whose tiles fill the slots."""
    fitting = bisect_left(
        range(MAX_BLOCKS),
        True,
        1,
        key=lambda blocks: load.held_bytes(1 / blocks) <= load.room_for_blocks(task_memory),
    )
    return max(fitting, blocks_for_slots(load, slots))


def blocks_that_fit(load: Load, blocks: int, task_memory: int, threads: int) -> int:
    """How many of the blocks one task can hold at once. It has to hold one."""
    most = load.room_for_blocks(task_memory)
    return max(
        1, bisect_right(range(1, blocks + 1), most, key=lambda held: load.held_bytes(held / blocks, threads))
    )


def threads_that_fit(load: Load, share: float, task_memory: int, wanted: int) -> int:
    """How many threads can have a workspace beside this share of the blocks."""
    most = load.room_for_blocks(task_memory)
    return max(
        1, bisect_right(range(1, wanted + 1), most, key=lambda threads: load.held_bytes(share, threads))
    )


def cut_blocks(survivors: DegreeHistogram, load: Load, blocks: int) -> tuple[int, ...]:
    """Each block's first node, and then the number of survivors. The blocks take the same memory."""
    costs = load.cost(survivors.degree * survivors.nodes, survivors.nodes, survivors.links)
    return tuple(_even_cuts(survivors, costs, blocks))


def cut_sources(survivors: DegreeHistogram, tasks: int, most_nodes: int) -> list[range]:
    """The sources of each task that ranks: equal shares of the work, cut again where they are too many."""
    ranges = []
    for first, last in pairwise(
        _even_cuts(survivors, (survivors.degree + _ROW_START) * survivors.nodes, tasks)
    ):
        pieces = math.ceil((last - first) / most_nodes)
        cuts = [first + (last - first) * piece // pieces for piece in range(pieces)]
        ranges += [range(*ends) for ends in pairwise([*cuts, last])]
    return ranges or [range(0)]


def disk_bytes(rows: int, id_digits: float, keeps_steps: bool = False) -> int:
    """The most that -r local has on disk before it writes pairs, if a stored id takes so many bytes.

    That is in Step 1: for each row, two ids of input, four of shuffle, two of lists and one to spare.
    """
    return round(rows * max(id_digits, 3) * (12 if keeps_steps else 9))


def _even_cuts(nodes: DegreeHistogram, costs: Array, pieces: int) -> list[int]:
    """Ranges of the nodes' numbers that cost the same, given the cost of each degree's nodes."""
    totals = np.append(0, np.cumsum(costs))
    cuts = np.interp(np.linspace(0, totals[-1], pieces + 1), totals, nodes.starts)
    return [0, *cuts[1:-1].round().astype(int).tolist(), int(nodes.starts[-1])]


def _room(task_memory: int) -> float:
    """The bytes that a task has for its data."""
    return (1 - _IN_FLIGHT) * task_memory - _TASK_BASE_BYTES
