"""A strip of a block as Step 3 stores it: a run of consecutive nodes, with their sorted lists end to end."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import MISSING_RECORDS, InputError
from mr_bounded.graph.record import Record, joined

# Each kind of list: the column of its members, and the column of `names` that has its lengths.
_LISTS = {"rows": ("w", "length"), "links": ("y", "links"), "excluded": ("y", "excluded")}


@dataclass(frozen=True)
class StoredStrip:
    first: int  # its first node's number
    names: Record  # for each node: id, degree, groups, and the lengths of its lists
    rows: Record  # w, and in a weighted graph its weight and strength
    links: Record  # y, in a directed graph
    excluded: Record  # y

    @classmethod
    def of(cls, records: Iterable[Record]) -> Self:
        """From its records, in their order. Those without a row were not stored."""
        records = list(records)

        def whole(kind: str, column: str) -> Record:
            pieces = [record for record in records if record.kind == kind]
            return joined(pieces or [Record(kind, {column: np.empty(0, np.uint32)})])

        names, lists = whole("names", "length"), [whole(kind, column) for kind, (column, _) in _LISTS.items()]
        if not len(names) or any(_lengths(names, some.kind).sum() != len(some) for some in lists):
            raise InputError(MISSING_RECORDS)
        return cls(names.facts["strip"], names, *lists)

    @property
    def last(self) -> int:
        """The number after its last node's."""
        return self.first + len(self.names)

    def offsets(self, lists: Record) -> Array:
        """Where each node's share of the rows, the links or the excluded starts."""
        return np.append(0, np.cumsum(_lengths(self.names, lists.kind)))

    def split(self, nodes: range, most: int) -> Iterable["StoredStrip"]:
        """Those of its nodes that are in the range, as strips of at most so many."""
        lists = [(some, self.offsets(some)) for some in (self.rows, self.links, self.excluded)]
        end = min(self.last, nodes.stop) - self.first
        for start in range(max(nodes.start - self.first, 0), end, most):
            stop = min(start + most, end)
            pieces = (some.cut(offsets[start], offsets[stop]) for some, offsets in lists)
            yield StoredStrip(self.first + start, self.names.cut(start, stop), *pieces)


def _lengths(names: Record, kind: str) -> Array:
    column = _LISTS[kind][1]
    return names[column] if column in names.columns else np.zeros(len(names), np.int64)
