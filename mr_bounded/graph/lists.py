"""Adjacency lists that carry their own ids: what the steps hand to each other. Nothing here needs Numba."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, pairs_within
from mr_bounded.base.settings import Kind
from mr_bounded.io.read.edges import Edges

# An entry's role. An undirected edge has both; a node's entry for itself with neither just says that it
# exists.
OUT = 1  # the member is a neighbour of the owner
IN = 2  # the owner is a neighbour of the member
_INVERSE = np.array([0, IN, OUT, OUT | IN], np.uint8)

NODE_FACTS = ("degree", "in_degree", "groups")


@dataclass(frozen=True)
class Lists:
    """Entry i puts node member[i] in the list of node owner[i]."""

    ids: pa.Array
    facts: Array  # a row for each of NODE_FACTS, a column for each id; 0 where it is not known here
    owner: Array
    member: Array
    role: Array

    @property
    def degree(self) -> Array:
        return self.facts[0, :]

    @property
    def in_degree(self) -> Array:
        """How many nodes have this one as a neighbour."""
        return self.facts[1, :]

    @property
    def groups(self) -> Array:
        """The number of accompanied groups that Step 3 found."""
        return self.facts[2, :]

    def __len__(self) -> int:
        return len(self.owner)

    @classmethod
    def of_edges(cls, edges: Edges, kind: Kind, tally: Counter[str]) -> "Lists":
        """Each row in the lists of both its ends."""
        names, (sources, targets, isolated) = ids.number([edges.sources, edges.targets, edges.isolated])
        loop = (sources == targets) & (kind != "bipartite")
        tally.update(rows=len(sources), self_loops=int(loop.sum()))
        alone, sources, targets = np.append(isolated, sources[loop]), sources[~loop], targets[~loop]
        roles = [OUT | IN, OUT | IN, 0] if kind == "undirected" else [OUT, IN, 0]
        return cls(
            names,
            np.zeros((len(NODE_FACTS), len(names)), np.uint32),
            np.concatenate([sources, targets, alone]),
            np.concatenate([targets, sources, alone]),
            np.repeat(np.array(roles, np.uint8), [len(sources), len(sources), len(alone)]),
        )

    @classmethod
    def merge(cls, pieces: Iterable["Lists"]) -> "Lists":
        parts = list(pieces)
        names, numbers = ids.number([part.ids for part in parts])
        facts = np.zeros((len(NODE_FACTS), len(names)), np.uint32)
        total = sum(map(len, parts))
        merged = cls(
            names, facts, np.empty(total, np.uint32), np.empty(total, np.uint32), np.empty(total, np.uint8)
        )
        while parts:  # letting go of each in turn
            part, renumbered = parts.pop(), numbers.pop()
            facts[:, renumbered] = np.maximum(facts[:, renumbered], part.facts)
            span = slice(total - len(part), total)
            merged.owner[span], merged.member[span] = renumbered[part.owner], renumbered[part.member]
            merged.role[span] = part.role
            total -= len(part)
        return merged

    def sorted(self) -> "Lists":
        """List after list, each member once with all its roles."""
        keys = self.owner.astype(np.uint64) << 33
        keys |= self.member.astype(np.uint64) << 2
        keys |= self.role
        keys.sort()
        role = keys.astype(np.uint8) & (OUT | IN)
        keys >>= 2
        first = np.ones(len(keys), bool)
        first[1:] = keys[1:] != keys[:-1]
        if not first.all():
            keys, role = keys[first], np.bitwise_or.reduceat(role, np.flatnonzero(first))
        member = keys.astype(np.uint32) & (1 << 31) - 1
        return replace(self, owner=(keys >> 31).astype(np.uint32), member=member, role=role)

    def cleaned(self, kind: Kind, tally: Counter[str]) -> "Lists":
        """Drop the repeats from whole lists, and note their owners' degrees."""
        lists = self.sorted()
        facts = np.zeros_like(self.facts)
        facts[0] = count(lists.owner[lists.role & OUT > 0], len(self.ids))
        facts[1] = count(lists.owner[lists.role & IN > 0], len(self.ids))
        nodes = facts if kind == "bipartite" else count(lists.owner, len(self.ids))
        tally.update(nodes=int(np.count_nonzero(nodes)), arcs=int(facts[0].sum()))
        tally.update(link_ends=int(np.count_nonzero(lists.role)), work=pairs_within(facts[1]))
        return replace(lists, facts=facts)

    def inverted(self) -> "Lists":
        return replace(self, owner=self.member, member=self.owner, role=_INVERSE[self.role])

    def where(self, entries: Array | slice) -> "Lists":
        return replace(self, owner=self.owner[entries], member=self.member[entries], role=self.role[entries])

    def named(self) -> Array:
        """Which nodes occur in an entry."""
        named = np.zeros(len(self.ids), bool)
        named[self.owner] = named[self.member] = True
        return named

    def trimmed(self, keep: Array | None = None) -> "Lists":
        """Without the nodes that no entry names, but for those to `keep`."""
        used = self.named() if keep is None else self.named() | keep
        numbers, kept = np.cumsum(used, dtype=np.uint32) - np.uint32(1), np.flatnonzero(used)
        return Lists(
            ids.take(self.ids, kept),
            self.facts[:, kept],
            numbers[self.owner],
            numbers[self.member],
            self.role,
        )

    def shares(self, parts: int) -> Array:
        """Spread the nodes over `parts`, in the same way in every task."""
        return (ids.stable_hash(self.ids) % np.uint64(parts)).astype(np.uint16)

    def split(self, part_of_entry: Array) -> Iterator[tuple[int, "Lists"]]:
        order, sizes = np.argsort(part_of_entry, kind="stable"), np.bincount(part_of_entry)
        for part, entries in enumerate(np.split(order, np.cumsum(sizes)[:-1])):
            if len(entries):
                yield part, self.where(entries).trimmed()


def count(nodes: Array, length: int) -> Array:
    """np.bincount, without its 64-bit copy of all the entries."""
    counts = np.zeros(length, np.int64)
    np.add.at(counts, nodes, 1)
    return counts
