"""Pairs that the user names, and what the graph says of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, table, to_numpy
from mr_bounded.engines.engine import Engine
from mr_bounded.graph.view import Holdout
from mr_bounded.io.read.edges import Edges
from mr_bounded.queries.given import EVERY_NODE, GivenPairs
from mr_bounded.queries.indices import THREE_STEP
from mr_bounded.queries.nodes import AllNodes
from mr_bounded.queries.query import Query
from mr_bounded.queries.three_steps import GivenWalks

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

    def __len__(self) -> int:
        return len(self.xs)

    def __getitem__(self, column: str) -> Array:
        return self.columns[column]

    @property
    def keys(self) -> Array:
        """A number for each pair."""
        keys: Array = self.xs.astype(np.int64) * len(self.names) + self.ys
        return keys

    def where(self, rows: Array) -> "PairList":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return PairList(self.names, self.xs[rows], self.ys[rows], columns)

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

    def are_in(self, other: "PairList") -> Array:
        """Which of these pairs the other list has. np.isin takes ten times as long."""
        places = ids.positions(self.names, other.names)
        known = PairList(other.names, places[self.xs], places[self.ys])
        keys, wanted = np.append(np.sort(other.keys), -1), known.keys
        found: Array = (
            (keys[np.searchsorted(keys[:-1], wanted)] == wanted) & (known.xs >= 0) & (known.ys >= 0)
        )
        return found

    def table(self) -> pa.Table:
        return table({"source": ids.take(self.names, self.xs), "target": ids.take(self.names, self.ys)})


def in_id_order(names: pa.Array) -> pa.Array:
    return ids.take(names, np.argsort(ids.order(names)))


class Nodes(NamedTuple):
    ids: pa.Array
    degree: Array
    has_link: Array

    def look_up(self, column: Array, names: pa.Array) -> Array:
        """A column's value for each name, or zero for a stranger."""
        values: Array = np.append(column, column.dtype.type(0))[ids.positions(names, self.ids)]
        return values


@dataclass
class Graph:
    """An engine's graph, less any held-out links."""

    engine: Engine
    holdout: Holdout | None = None
    across: bool = False  # whether a pair has an end on each side of a bipartite graph

    def measure(self, pairs: PairList, indices: Sequence[str], with_linked: bool = False) -> PairList:
        """The pairs with the columns count (the CN), one for each index, and perhaps linked."""
        columns = {"count": np.zeros(len(pairs), np.int64)} | {name: np.zeros(len(pairs)) for name in indices}
        if with_linked:
            columns["linked"] = np.zeros(len(pairs), bool)
        given, near = (
            (EVERY_NODE, pairs.names, pairs.xs, pairs.ys),
            [n for n in indices if n not in THREE_STEP],
        )
        queries: list[Query] = [GivenWalks(*given, name) for name in indices if name in THREE_STEP]
        if not self.across:
            queries.append(GivenPairs(*given, tuple(near), with_linked))
        for query in queries or [GivenWalks(*given, None)]:
            for rows in self.engine.run(query, self.holdout):
                for name in columns.keys() & rows.column_names:
                    columns[name][to_numpy(rows["row"])] = to_numpy(rows[name])
        return replace(pairs, columns=columns)

    @cached_property
    def sides(self) -> tuple[Nodes, Nodes]:
        """The nodes that can be a pair's source, and those that can be its target."""
        first = self._nodes(second_side=False)
        return first, self._nodes(second_side=True) if self.across else first

    def ends(self, pairs: PairList, column: str) -> tuple[Array, Array]:
        """A column of `Nodes`, for each pair's source and target."""
        sources, targets = (side.look_up(getattr(side, column), pairs.names) for side in self.sides)
        return sources[pairs.xs], targets[pairs.ys]

    def _nodes(self, second_side: bool) -> Nodes:
        tables = list(self.engine.run(AllNodes(EVERY_NODE, second_side), self.holdout))
        names, numbers = ids.number([one_chunk(rows["source"]) for rows in tables])
        nodes = Nodes(names, np.zeros(len(names), np.int64), np.zeros(len(names), bool))
        for places, rows in zip(numbers, tables, strict=True):
            nodes.degree[places] = to_numpy(rows["degree"])
            nodes.has_link[places] |= to_numpy(rows["has_link"])
        return nodes
