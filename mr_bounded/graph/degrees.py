"""Degree histograms: how many nodes have each degree. They are small, and yet give every node its number.

Each reducer of Step 1 reports the histogram of its own part of the nodes. Nodes are then numbered by falling
degree, then by part, then by their rank within the part, with no global sort. So the survivors of any bound
are the first numbers, a block is a range of numbers, and a number tells its node's degree.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import RunError
from mr_bounded.graph.record import Record

NOBODY = np.uint32(0xFFFFFFFF)  # the number of a node that has none

_ZSTD = pa.Codec("zstd", 3)


@dataclass(frozen=True)
class DegreeHistogram:
    """Of the whole graph, by falling degree, which is the order of the nodes' numbers."""

    degree: Array
    nodes: Array  # how many have it
    links: Array  # of those nodes in all: their excluded pairs, and their links in a directed graph

    @classmethod
    def of(cls, parts: Sequence[Record]) -> Self:
        """The sum of the parts' histograms."""
        rising = np.unique(np.concatenate([np.empty(0, np.int64), *(part["degree"] for part in parts)]))
        nodes, links = np.zeros((2, len(rising)), np.int64)
        for part in parts:
            bins = np.searchsorted(rising, part["degree"])
            nodes[bins] += part["nodes"]
            links[bins] += part["links"]
        if nodes.sum() >= NOBODY:
            raise RunError(f"the graph has {nodes.sum():,} nodes, and a node's number has only 32 bits")
        return cls(rising[::-1].copy(), nodes[::-1].copy(), links[::-1].copy())

    @property
    def starts(self) -> Array:
        """The first number of each degree, and then how many nodes there are."""
        return np.append(0, np.cumsum(self.nodes))

    def above(self, bound: int) -> "DegreeHistogram":
        """Of the nodes whose degree is above the bound."""
        bins = np.count_nonzero(self.degree > bound)
        return DegreeHistogram(self.degree[:bins], self.nodes[:bins], self.links[:bins])

    def degrees(self, first: int, last: int) -> Array:
        """Of the nodes with these numbers."""
        return np.repeat(self.degree, np.diff(self.starts.clip(first, last)))


@dataclass(frozen=True)
class GraphDegrees:
    """All that Step 1 tells of a graph."""

    xs: DegreeHistogram  # the nodes that may pair, by their degree
    ws: DegreeHistogram  # their neighbours, by how many nodes have them
    totals: Counter[str]  # those of `Part.degrees`
    parts: int

    @classmethod
    def of(cls, notes: Sequence[Record]) -> Self:
        xs, ws = _of_kind(notes, "degrees"), _of_kind(notes, "in_degrees")
        totals = sum((Counter(note.facts["totals"]) for note in xs), Counter[str]())
        return cls(DegreeHistogram.of(xs), DegreeHistogram.of(ws), totals, xs[0].facts["parts"] if xs else 1)

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for whole in (self.xs, self.ws) for column in vars(whole).values())

    @property
    def wedges(self) -> int:
        """How many pairs the lists generate, before any lemma."""
        return int(self.ws.degree * (self.ws.degree - 1) // 2 @ self.ws.nodes)


class PartHistograms:
    """Each part's own histogram, from which Step 2 numbers the part's nodes.

    Ten billion edges make thousands of parts with thousands of degrees each, and every mapper of Step 2 gets
    them all. So each is kept compressed, at about a byte for a degree, and unpacked only for a moment.
    """

    def __init__(self, notes: Sequence[Record], kind: str, whole: DegreeHistogram) -> None:
        self._starts = whole.starts[:-1]
        self._packed: dict[int, tuple[int, bytes]] = {}
        for note in _of_kind(notes, kind):
            bins = np.searchsorted(-whole.degree, -note["degree"].astype(np.int64))
            columns = np.array([np.diff(bins, prepend=0), note["nodes"]], np.uint32)
            # All the first bytes, then all the second ones: most of the high bytes are zeros.
            planes = columns.view(np.uint8).reshape(-1, 4).T.tobytes()
            self._packed[note.facts["part"]] = len(planes), _ZSTD.compress(planes, asbytes=True)

    def numbers(self, part: int) -> Array:
        """For each rank in a part, its node's number. The rank after the last is nobody's."""
        starts = self._starts.copy()
        for earlier in (other for other in self._packed if other < part):
            bins, nodes = self._unpacked(earlier)
            starts[bins] += nodes
        bins, nodes = self._unpacked(part)
        numbers = np.repeat(starts[bins] - (np.cumsum(nodes) - nodes), nodes) + np.arange(nodes.sum())
        return np.append(numbers, NOBODY).astype(np.uint32)

    def _unpacked(self, part: int) -> tuple[Array, Array]:
        """The bins of the whole histogram that it has nodes in, and how many."""
        size, packed = self._packed[part]
        planes = np.frombuffer(_ZSTD.decompress(packed, size), np.uint8).reshape(4, -1)
        gaps, nodes = planes.T.copy().view(np.uint32).reshape(2, -1).astype(np.int64)
        return np.cumsum(gaps), nodes


def _of_kind(notes: Iterable[Record], kind: str) -> list[Record]:
    return [note for note in notes if note.kind == kind]
