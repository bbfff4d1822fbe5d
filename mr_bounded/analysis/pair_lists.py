"""Pairs of nodes at the client, as two arrays of positions in one array of ids."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from mr_bounded.analysis.neighbours import in_id_order
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, table
from mr_bounded.io.read.edges import Edges, from_arrays

_NO_IDS = pa.nulls(0, pa.string())


def joined(batches: Iterable[Edges]) -> Edges:
    """All the rows as one batch, without the isolated nodes."""
    filled = [edges for edges in batches if len(edges.sources)]
    if not filled:
        return Edges(_NO_IDS, _NO_IDS, _NO_IDS)
    sources, targets = (_one_column([edges[end] for edges in filled]) for end in (0, 1))
    values = {name: np.concatenate([edges.values[name] for edges in filled]) for name in filled[0].values}
    return Edges(sources, targets, sources[:0]).carrying(values)


def _one_column(pieces: list[pa.Array]) -> pa.Array:
    mixed = len({piece.type for piece in pieces}) > 1
    return one_chunk(pa.chunked_array([ids.as_text(piece) if mixed else piece for piece in pieces]))


@dataclass(frozen=True)
class PairList:
    """Pair i is names[xs[i]] and names[ys[i]]. Each column has a value for each pair."""

    names: pa.Array
    xs: Array
    ys: Array
    columns: dict[str, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, edges: Edges) -> "PairList":
        names, (xs, ys) = ids.number([edges.sources, edges.targets])
        return cls(names, xs, ys, edges.values)

    @classmethod
    def of_tables(cls, tables: Iterable[pa.Table]) -> "PairList":
        """From the columns source and target."""
        return cls.of(joined(from_arrays(one_chunk(rows[0]), one_chunk(rows[1])) for rows in tables))

    @classmethod
    def chain(cls, lists: Sequence["PairList"]) -> "PairList":
        """Lists with the same names and columns, one after the other."""
        xs, ys = np.concatenate([part.xs for part in lists]), np.concatenate([part.ys for part in lists])
        columns = {name: np.concatenate([part[name] for part in lists]) for name in lists[0].columns}
        return cls(lists[0].names, xs, ys, columns)

    def __len__(self) -> int:
        return len(self.xs)

    def __getitem__(self, column: str) -> Array:
        return self.columns[column]

    @property
    def keys(self) -> Array:
        """A number for each pair."""
        keys: Array = self.xs.astype(np.int64) * len(self.names) + self.ys
        return keys

    def where(self, rows: Array | slice) -> "PairList":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return PairList(self.names, self.xs[rows], self.ys[rows], columns)

    def with_columns(self, **columns: Array) -> "PairList":
        return replace(self, columns=self.columns | columns)

    def bare(self) -> "PairList":
        return replace(self, columns={})

    def with_reversed(self) -> "PairList":
        """The pairs, and then each again with its ends swapped."""
        return PairList.chain([self, replace(self, xs=self.ys, ys=self.xs)])

    def compact(self) -> "PairList":
        """Without the names that no pair has."""
        is_used = np.zeros(len(self.names), bool)
        is_used[self.xs] = is_used[self.ys] = True
        return self if is_used.all() else self.among(ids.take(self.names, np.flatnonzero(is_used)))

    def among(self, names: pa.Array) -> "PairList":
        """The same pairs, by their places among other names, which must include theirs."""
        places = ids.positions(self.names, names)
        return replace(self, names=names, xs=places[self.xs], ys=places[self.ys])

    def in_id_order(self) -> "PairList":
        return self.among(in_id_order(self.names))

    def unordered(self) -> "PairList":
        """With the earlier name first, and without the pairs of a node with itself."""
        turned = replace(self, xs=np.minimum(self.xs, self.ys), ys=np.maximum(self.xs, self.ys))
        return turned.where(self.xs != self.ys)

    def distinct(self, merge: np.ufunc = np.add) -> "PairList":
        """Each pair once, in the order of the names, with its repeats' values merged."""
        keys = self.keys
        order = np.argsort(keys, kind="stable" if self.columns else None)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        columns = {name: merge.reduceat(column[order], starts) for name, column in self.columns.items()}
        return PairList(self.names, self.xs[order[starts]], self.ys[order[starts]], columns)

    def rows_in(self, other: "PairList") -> Array:
        """For each pair, a row of the other list that has it in the same order, or -1."""
        places = ids.positions(self.names, other.names)
        xs, ys = places[self.xs], places[self.ys]
        (keys, rows), wanted = other._sorted, xs * len(other.names) + ys
        found = np.searchsorted(keys[:-1], wanted)  # np.isin takes ten times as long
        return np.where((keys[found] == wanted) & (xs >= 0) & (ys >= 0), rows[found], -1)

    def are_in(self, other: "PairList") -> Array:
        return self.rows_in(other) >= 0

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        """The keys in ascending order and their rows, each followed by -1."""
        order = np.argsort(keys := self.keys)
        return np.append(keys[order], -1), np.append(order, -1)

    def ends(self) -> tuple[pa.Array, pa.Array]:
        return ids.take(self.names, self.xs), ids.take(self.names, self.ys)

    def table(self) -> pa.Table:
        return table(dict(zip(ids.ID_COLUMNS, self.ends(), strict=True)))


def place_in_group(groups: Array) -> Array:
    """For each entry, how many before it are of the same group."""
    order = np.argsort(groups, kind="stable")
    places = np.empty(len(groups), np.int64)
    places[order] = np.arange(len(groups)) - np.searchsorted(groups[order], groups[order])
    return places
