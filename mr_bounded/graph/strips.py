"""The builder's last stage on one block of the survivors: the work of Step 3."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.base.errors import MISSING_RECORDS, InputError
from mr_bounded.graph.build import distinct, inverse
from mr_bounded.graph.parts import dealt
from mr_bounded.graph.record import Keyed, Record, joined
from mr_bounded.kernel import csr
from mr_bounded.kernel.csr import NODE


def by_block(record: Record, cuts: Sequence[int]) -> Keyed:
    return dealt(record, csr.ranges_of(record["x"], np.array(cuts, NODE)), len(cuts) - 1)


class Assembly:
    """A block's rows. The census gives their lengths, so each entry goes straight to its place."""

    def __init__(self, records: Iterable[Record], first: int, degree: Array) -> None:
        self._first, self._degree, self.heads = first, degree, np.zeros(len(degree), NODE)
        filling, names, links = csr.Filling(degree), [], []
        for record in records:
            x = record["x"] - NODE(first)
            if record.kind == "members":
                filling.add(x, record["w"])
            elif record.kind == "heads":
                csr.tally(x, self.heads)
            elif record.kind == "names":
                names.append(Record("names", {"x": x, "id": record["id"]}))
            else:
                links.append((x, record["y"]))
        if not filling.is_exact or sum(map(len, names)) != len(degree):
            raise InputError(MISSING_RECORDS)
        named = joined(names)
        self._ids = ids.take(named["id"], inverse(named["x"], len(degree)))
        self._rows, self._links = filling.csr, distinct(links, len(degree), 1) if links else None

    def strips(self, groups: Array, entries: int) -> Iterator[Record]:
        """Runs of nodes with about so many entries: their names, their sorted rows, and any links."""
        links, link_count = self._links or (self._rows, np.zeros(len(groups), np.int64))
        sizes = np.append(0, np.cumsum(self._degree + link_count + 8))
        for start, stop in csr.even_ranges(sizes, -(-sizes[-1] // entries)):
            span, nodes, strip = slice(start, stop), np.arange(start, stop), {"strip": self._first + start}
            names = {"id": self._ids[span], "degree": self._degree[span], "links": link_count[span]}
            yield Record("names", names | {"groups": groups[span]}, strip)
            for kind, column, lists, lengths in (
                ("rows", "w", self._rows, self._degree),
                ("links", "y", links, link_count),
            ):
                offsets, values = csr.renumbered(lists, nodes, lengths[span], None, 1)
                yield Record(kind, {column: values[: offsets[-1]]}, strip)
