"""The work of Step 3 on one block, a range of the survivors' numbers.

The block's entries come in from the inverted lists, in no order, and are put into a row for each node. The
rows go out sorted, in strips of consecutive nodes, so that Step 4 can read a block a little at a time.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import MISSING_RECORDS, InputError
from mr_bounded.graph.build import distinct, inverse
from mr_bounded.graph.parts import dealt, weights_in
from mr_bounded.graph.record import Keyed, Record, joined
from mr_bounded.kernel.primitives import csr, sums
from mr_bounded.kernel.primitives.csr import NODE

_NODE_ENTRIES = 8  # that take as much of a strip's memory as a node itself does


def by_block(record: Record, cuts: Sequence[int]) -> Keyed:
    return dealt(record, csr.ranges_of(record["x"], np.array(cuts, NODE)), len(cuts) - 1)


class BlockRows:
    """A block's rows. The lengths of `whole` ones are the nodes' degrees, so entries go straight in place."""

    def __init__(self, records: Iterable[Record], first: int, degree: Array, whole: bool) -> None:
        self._first, self._degree, self.heads = first, degree, np.zeros(len(degree), NODE)
        self.lengths = degree if whole else _lengths(records := list(records), first, len(degree))
        filling, names, partners = csr.Filling(self.lengths), [], defaultdict(list)
        self._weights: dict[str, Array] = {}  # beside the rows' entries
        self._cursors: dict[str, Array] = {}
        self.neighbour_ids: list[Record] = []
        for record in records:
            x = record["x"] - NODE(first)
            if record.kind == "members":
                self._add(filling, x, record)
            elif record.kind == "heads":
                csr.count_keys(x, self.heads)
            elif record.kind == "neighbour_ids":
                self.neighbour_ids.append(Record(record.kind, {"w": record["w"], "id": record["id"]}))
            elif record.kind == "names":
                names.append(Record("names", {"x": x, "id": record["id"]}))
            else:
                partners[record.kind].append((x, record["y"]))
        if not filling.is_exact or sum(map(len, names)) != len(degree):
            raise InputError(MISSING_RECORDS)
        named = joined(names)
        self._ids = ids.take(named["id"], inverse(named["x"], len(degree)))
        self._rows = filling.csr
        # Of the kinds `links` and `excluded`, those that the block has: the lists, and their lengths.
        self._partners = {kind: distinct(partners.pop(kind), len(degree), 1) for kind in sorted(partners)}

    def _add(self, filling: csr.Filling, x: Array, record: Record) -> None:
        for name, column in weights_in(record).items():
            if name not in self._weights:
                self._weights[name] = np.empty(filling.csr.offsets[-1])
                self._cursors[name] = filling.csr.offsets.copy()
            sums.scatter(x, column, self._cursors[name], self._weights[name])
        filling.add(x, record["w"])

    def _weights_of(self, start: int, stop: int) -> dict[str, Array]:
        """Those of some rows, in the order that the rows have once they are sorted."""
        if not self._weights:
            return {}
        span = slice(*self._rows.offsets[[start, stop]])
        owners = np.repeat(np.arange(start, stop), self.lengths[start:stop])
        order = np.argsort(owners << 32 | self._rows.values[span])
        return {name: column[span][order] for name, column in self._weights.items()}

    def strips(self, groups: Array, entries: int) -> Iterator[Record]:
        """Runs of nodes with about so many entries: their names, and then each kind of sorted list."""
        counts = {"links": np.zeros(len(groups), np.int64)}
        counts |= {kind: lengths for kind, (_, lengths) in self._partners.items()}
        sizes = np.append(0, np.cumsum(self.lengths + sum(counts.values()) + _NODE_ENTRIES))
        names = Record(
            "names",
            {"id": self._ids, "degree": self._degree, "length": self.lengths, **counts, "groups": groups},
        )
        for start, stop in csr.even_ranges(sizes, -(-sizes[-1] // entries)):
            strip = {"strip": self._first + start}
            yield Record("names", names.cut(start, stop).columns, strip)
            weights = self._weights_of(start, stop)
            yield Record("rows", {"w": _sorted(self._rows, self.lengths, start, stop)} | weights, strip)
            for kind, lists in self._partners.items():
                yield Record(kind, {"y": _sorted(*lists, start, stop)}, strip)


def _sorted(lists: csr.Csr, lengths: Array, start: int, stop: int) -> Array:
    """These lists end to end, each one ascending."""
    offsets, values = csr.renumbered(lists, np.arange(start, stop), lengths[start:stop], None, 1)
    return values[: offsets[-1]]


def _lengths(records: list[Record], first: int, nodes: int) -> Array:
    lengths = np.zeros(nodes, np.int64)
    for record in records:
        if record.kind == "members":
            csr.count_keys(record["x"] - NODE(first), lengths)
    return lengths
