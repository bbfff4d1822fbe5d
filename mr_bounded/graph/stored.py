"""A strip of a block as Step 3 stores it: a run of consecutive nodes, with their sorted rows end to end."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from mr_bounded.base.errors import MISSING_RECORDS, InputError
from mr_bounded.graph.record import Record, joined


@dataclass(frozen=True)
class StoredStrip:
    first: int  # its first node's number
    names: Record  # for each node: id, degree, the length of its row, links, groups
    rows: Record  # w, and in a weighted graph its weight and strength
    links: Record  # y, in a directed graph

    @classmethod
    def of(cls, records: Iterable[Record]) -> Self:
        """From its records, in their order. Those without a row were not stored."""
        none, records = np.empty(0, np.uint32), list(records)
        names, rows, links = (
            joined([record for record in records if record.kind == kind] or [Record(kind, {column: none})])
            for kind, column in (("names", "length"), ("rows", "w"), ("links", "y"))
        )
        if not len(names) or (names["length"].sum(), names["links"].sum()) != (len(rows), len(links)):
            raise InputError(MISSING_RECORDS)
        return cls(names.facts["strip"], names, rows, links)

    @property
    def last(self) -> int:
        """The number after its last node's."""
        return self.first + len(self.names)

    def split(self, nodes: range, most: int) -> Iterable["StoredStrip"]:
        """Those of its nodes that are in the range, as strips of at most so many."""
        entries, links = (np.append(0, np.cumsum(self.names[name])) for name in ("length", "links"))
        end = min(self.last, nodes.stop) - self.first
        for start in range(max(nodes.start - self.first, 0), end, most):
            stop = min(start + most, end)
            yield StoredStrip(
                self.first + start,
                self.names.cut(start, stop),
                self.rows.cut(entries[start], entries[stop]),
                self.links.cut(links[start], links[stop]),
            )
