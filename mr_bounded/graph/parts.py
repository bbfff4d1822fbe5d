"""The work of Steps 1 and 2 on one part of the nodes, those whose ids have one range of hashes.

Step 1's reducer gets every row that a node of its part is in, and builds their lists as `build.py` does for a
whole graph. Step 2's gets the same entries from the other end, for the survivors only, and builds the
inverted lists: for each node w, the survivors that have w as a neighbour.

An excluded pair takes the same way as an entry. Step 1 turns one of its ids into a number and Step 2 the
other, and each drops the pair if its own end is no survivor.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, runs, to_arrow, to_numpy
from mr_bounded.base.settings import Kind
from mr_bounded.graph import weights
from mr_bounded.graph.build import distinct, falling, inverse
from mr_bounded.graph.degrees import NOBODY
from mr_bounded.graph.numbering import Codes, Numbering, parts_of
from mr_bounded.graph.record import Keyed, Record
from mr_bounded.io.read.edges import Edges
from mr_bounded.kernel.primitives import csr, grouping, sums
from mr_bounded.kernel.primitives.csr import NODE, Csr

_AT_ONCE = 1 << 19  # entries that are written out together: about one line of a record


def dealt(record: Record, keys: Array, count: int) -> Keyed:
    """Each key with its rows, in their order."""
    if count == 1:
        yield 0, record
        return
    offsets, rows = grouping.order_by(keys, count)
    record = record.take(rows[: len(keys)])
    for key, (start, stop) in enumerate(pairwise(offsets.tolist())):
        if start < stop:
            yield key, record.cut(start, stop)


def by_part(record: Record, column: str, parts: int) -> Keyed:
    return dealt(record, parts_of(record[column], parts), parts)


def weights_in(record: Record) -> dict[str, Array]:
    """The columns that only a weighted graph has: an entry's weight, and a neighbour's total."""
    return {name: record[name] for name in ("weight", "strength") if name in record.columns}


def both_ends(edges: Edges, kind: Kind) -> Iterator[Record]:
    """Each row as its source sees it, and as its target does. A self-loop only shows that its node exists."""
    weight = {} if edges.weights is None else {"weight": edges.weights}
    rows = Record("arcs", {"owner": edges.sources, "member": edges.targets} | weight)
    if kind != "bipartite":
        same = _equal(edges.sources, edges.targets)
        yield Record("isolated", {"owner": edges.isolated})
        yield Record("loops", {"owner": ids.take(edges.sources, np.flatnonzero(same))})
        rows = rows.take(np.flatnonzero(~same)) if same.any() else rows
    yield rows
    yield Record("back", {**rows.columns, "owner": rows["member"], "member": rows["owner"]})


def excluded_both_ways(pairs: Edges) -> Iterator[Record]:
    yield Record("excluded", {"owner": pairs.sources, "member": pairs.targets})
    yield Record("excluded", {"owner": pairs.targets, "member": pairs.sources})


class Part:
    """The nodes of one part, with their lists. The members may be of any part, and keep their ids."""

    def __init__(self, records: Iterable[Record], kind: Kind) -> None:
        owners, members, arcs = Numbering(), Codes(), defaultdict(list)
        weighted, excluded = defaultdict(list), []
        for record in records:
            if record.kind == "excluded":
                excluded.append(record)
                continue
            owner = owners.add(record["owner"])
            if "member" in record.columns:
                arcs[record.kind].append((owner, members.add(record["member"])))
            if "weight" in record.columns:
                weighted[record.kind].append((*arcs[record.kind][-1], record["weight"]))
        self.kind, self.ids, self._member_ids = kind, owners.ids, members.finish(dense=False)
        self._excluded = _of_known_owners(excluded, owners)
        del owners, excluded
        self.linked = distinct(arcs["arcs"] + arcs["back"] if kind != "bipartite" else [], len(self.ids), 1)
        self.out, self.into = (
            self.linked if kind == "undirected" else distinct(arcs.pop(name, []), len(self.ids), 1)
            for name in ("arcs", "back")
        )
        self._weights: Array | None = None  # beside the entries of `out`
        self._strength: dict[str, Array] = {}  # of each node as a neighbour
        if weighted:
            self._weigh(weighted["arcs"], weighted["back"])

    def _weigh(self, arcs: weights.Arcs, back: weights.Arcs) -> None:
        out = _ascending(*self.out)
        into = out if self.kind == "undirected" else _ascending(*self.into)
        self.out = out, self.out[1]
        self._weights, inward = weights.added_up(out, arcs), weights.added_up(into, back)
        if self.kind == "undirected":
            self._weights = inward = np.maximum(self._weights, inward)
        self._strength = {"strength": sums.of_rows(into.offsets, inward)}

    def member_ids(self, codes: Array) -> pa.Array:
        return (
            to_arrow(codes.astype(np.int64))
            if self._member_ids is None
            else ids.take(self._member_ids, codes)
        )

    def degrees(self, part: int, parts: int) -> Iterator[Record]:
        """Its degree histograms, of the nodes that may pair and of the neighbours."""
        xs, ws, links = *self._ranked, self.linked[1]
        totals = {
            "nodes": len(xs) + len(ws) * (self.kind == "bipartite"),
            "link_ends": int(links.sum()),
            "id_bytes": ids.text_bytes(self.ids),
            "text_parts": int(self.ids.type == pa.string()),
            "weighted_parts": int(self._weights is not None),
        }
        # What Step 3 will hold beside the rows. An undirected graph's links are its rows.
        beside_rows = links * (self.kind != "undirected")
        for pairs in self._excluded:
            csr.count_keys(pairs["owner"], beside_rows)
        for kind, degree, order in ("degrees", self.out[1], xs), ("in_degrees", self.into[1], ws):
            values, nodes = runs(degree[order])
            summed = np.diff(np.cumsum(beside_rows[order])[np.cumsum(nodes) - 1], prepend=0)
            facts = {"part": part, "parts": parts} | ({"totals": totals} if kind == "degrees" else {})
            yield Record(kind, {"degree": values, "nodes": nodes, "links": summed}, facts)

    def nodes(self) -> Record:
        rank, in_rank = (inverse(order, len(self.ids)) for order in self._ranked)
        return Record("nodes", {"id": self.ids, "rank": rank, "in_rank": in_rank} | self._strength)

    def lists_longer_than(self, bound: int) -> Iterator[Record]:
        """The entries of the survivors' lists, by the owner's rank in the part."""
        (raw, degree), xs = self.out, self._ranked[0]
        xs = xs[degree[xs] > bound]  # Lemma 1
        for ranks, members in csr.entries(raw.values, raw.offsets[xs], degree[xs], _AT_ONCE):
            columns = {"rank": ranks, "member": self.member_ids(members)}
            if self._weights is not None:
                columns["weight"] = self._weights[sums.places_in(raw, xs[ranks].astype(NODE), members)]
            yield Record("neighbours", columns)

    def excluded_pairs(self, bound: int) -> Iterator[Record]:
        """Those of the survivors, by the owner's rank in the part."""
        rank = inverse(self._ranked[0], len(self.ids)) if self._excluded else np.empty(0, NODE)
        for pairs in self._excluded:
            kept = pairs.take(np.flatnonzero(self.out[1].take(pairs["owner"]) > bound))
            yield Record("excluded", {"rank": rank.take(kept["owner"]), "member": kept["member"]})

    def neighbours_of(self, nodes: pa.Array) -> pa.Array:
        """Of those nodes that are in this part."""
        (raw, degree), xs = self.out, np.flatnonzero(ids.positions(self.ids, nodes) >= 0)
        members = (column for _, column in csr.entries(raw.values, raw.offsets[xs], degree[xs], _AT_ONCE))
        return self.member_ids(np.unique(np.concatenate([np.empty(0, NODE), *members])))

    @cached_property
    def _ranked(self) -> tuple[Array, Array]:
        """Those that may pair, and those that are neighbours. Ties go by id, so a second try agrees."""
        by_id = inverse(ids.order(self.ids), len(self.ids))
        xs, ws = (by_id[falling(degree[by_id])] for _, degree in (self.out, self.into))
        return xs[self.out[1][xs] > 0] if self.kind == "bipartite" else xs, ws[self.into[1][ws] > 0]


class Inverted:
    """For each node of one part, the survivors that have it as a neighbour. Here ids give way to numbers."""

    def __init__(self, records: Iterable[Record]) -> None:
        owners, arcs, numbers, weighted, strengths, excluded = Numbering(), [], [], [], [], []
        for record in records:
            if record.kind == "excluded":
                excluded.append(record)
            elif record.kind == "numbers":
                numbers.append((owners.add(record["id"]), record["x"], record["w"]))
                if "strength" in record.columns:
                    strengths.append((numbers[-1][0], record["strength"]))
            else:
                arcs.append((owners.add(record["owner"]), record["x"]))
                if "weight" in record.columns:
                    weighted.append((arcs[-1][0], record["weight"]))
        self._ids, self._lists = owners.ids, grouping.group(arcs, owners.count, 1)
        self._x, self._w = np.full((2, owners.count), NOBODY)
        for owner, x, w in numbers:
            self._x[owner], self._w[owner] = x, w
        self._weights = weights.of_lists(self._lists, weighted, strengths) if weighted else None
        self._excluded = _of_known_owners(excluded, owners)

    def names(self, survivors: int, as_text: bool) -> Record:
        names = Record("names", {"x": self._x, "id": ids.as_text(self._ids) if as_text else self._ids})
        return names.take(np.flatnonzero(self._x < survivors))

    def members(self) -> Iterator[Record]:
        for batch, (owners, xs) in enumerate(self._entries(self._lists)):
            columns = {"w": self._w[owners], "x": xs}
            if self._weights:
                columns["weight"] = self._weights.entries[batch * _AT_ONCE :][: len(xs)]
                columns["strength"] = self._weights.strength[owners]
            yield Record("members", columns)

    def neighbour_ids(self, cuts: Sequence[int], as_text: bool) -> Iterator[Record]:
        """Each list's number and id, with one member x for each block that has any."""
        names, blocks = ids.as_text(self._ids) if as_text else self._ids, np.array(cuts, NODE)
        for owners, xs in self._entries(self._lists):
            _, rows = np.unique(owners.astype(np.int64) << 32 | csr.ranges_of(xs, blocks), return_index=True)
            owners = owners[rows]
            yield Record(
                "neighbour_ids", {"x": xs[rows], "w": self._w[owners], "id": ids.take(names, owners)}
            )

    def heads(self) -> Record:
        """Each list's first member, which is the one that has no accompanied group in it."""
        offsets, values = self._lists
        filled = np.flatnonzero(np.diff(offsets))
        first = np.minimum.reduceat(values[: offsets[-1]], offsets[filled])
        return Record("heads", {"x": first, "length": np.diff(offsets)[filled]})

    def links(self, survivors: int) -> Iterator[Record]:
        """An arc between two survivors links them, whichever way it points."""
        for owners, xs in self._entries(self._lists):
            ys = self._x[owners]
            xs, ys = xs[ys < survivors], ys[ys < survivors]
            yield Record("links", {"x": np.append(xs, ys), "y": np.append(ys, xs)})

    def excluded_pairs(self, survivors: int) -> Iterator[Record]:
        for pairs in self._excluded:
            ys = self._x.take(pairs["owner"])
            yield Record("excluded", {"x": pairs["x"], "y": ys}).take(np.flatnonzero(ys < survivors))

    @staticmethod
    def _entries(lists: Csr) -> Iterator[tuple[Array, Array]]:
        return csr.entries(lists.values, lists.offsets[:-1], np.diff(lists.offsets), _AT_ONCE)


def _of_known_owners(records: list[Record], nodes: Numbering) -> list[Record]:
    """Their rows whose owner is one of the nodes, with its number for its id. This uses up both arguments."""
    known, count = [], nodes.count
    while records:
        record = records.pop()
        owners = nodes.add(record["owner"])
        known.append(
            Record(record.kind, {**record.columns, "owner": owners}).take(np.flatnonzero(owners < count))
        )
    return known


def _ascending(lists: Csr, lengths: Array) -> Csr:
    return csr.renumbered(lists, np.arange(len(lengths)), lengths, None, 1)


def _equal(first: pa.Array, second: pa.Array) -> Array:
    if first.type == pa.int64():
        return np.asarray(to_numpy(first) == to_numpy(second))
    import pyarrow.compute as pc

    return to_numpy(pc.equal(first, second))
