"""How many nodes of each degree each part has. That is small, and gives every node its number.

Nodes are numbered by falling degree, then by part, then by their rank in the part. So the survivors of any
bound are the first numbers, a block is a range of them, and no number needs its degree sent with it.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import RunError
from mr_bounded.graph.record import Record

NOBODY = np.uint32(0xFFFFFFFF)


@dataclass(frozen=True)
class Ranking:
    """Runs of nodes that have the same degree and part, in the order of their numbers."""

    degree: Array
    part: Array
    nodes: Array
    links: Array  # of the run's nodes in all, where those are not simply their rows

    @classmethod
    def of(cls, notes: list[Record]) -> "Ranking":
        columns = [
            [note["degree"], np.full(len(note), note.facts["part"]), note["nodes"], note["links"]]
            for note in notes
        ]
        runs = np.concatenate([np.empty((4, 0), np.int64), *(np.array(c, np.int64) for c in columns)], axis=1)
        if runs[2].sum() >= NOBODY:
            raise RunError(f"the graph has {runs[2].sum():,} nodes, and a node's number has only 32 bits")
        return cls(*runs[:, np.lexsort((runs[1], -runs[0]))])

    @property
    def starts(self) -> Array:
        """Each run's first number, and then how many nodes there are."""
        return np.append(0, np.cumsum(self.nodes))

    def above(self, bound: int) -> "Ranking":
        runs = np.count_nonzero(self.degree > bound)
        return Ranking(self.degree[:runs], self.part[:runs], self.nodes[:runs], self.links[:runs])

    def numbers(self, part: int) -> Array:
        """For each rank in a part, its node's number. The rank after the last is nobody's."""
        starts, nodes = self.starts[:-1][self.part == part], self.nodes[self.part == part]
        numbers = np.repeat(starts - (np.cumsum(nodes) - nodes), nodes) + np.arange(nodes.sum())
        return np.append(numbers, NOBODY).astype(np.uint32)

    def degrees(self, first: int, last: int) -> Array:
        return np.repeat(self.degree, np.diff(self.starts.clip(first, last)))


@dataclass(frozen=True)
class Census:
    xs: Ranking  # the nodes that may pair, by their degree
    ws: Ranking  # their neighbours, by how many nodes have them
    totals: Counter[str]
    parts: int

    @property
    def work(self) -> int:
        """How many pairs the lists generate, before any lemma."""
        return int(self.ws.degree * (self.ws.degree - 1) // 2 @ self.ws.nodes)

    @classmethod
    def of(cls, notes: Iterable[Record]) -> "Census":
        notes = list(notes)
        xs, ws = ([note for note in notes if note.kind == kind] for kind in ("degrees", "in_degrees"))
        totals = sum((Counter(note.facts["totals"]) for note in xs), Counter[str]())
        return cls(Ranking.of(xs), Ranking.of(ws), totals, xs[0].facts["parts"] if xs else 1)
