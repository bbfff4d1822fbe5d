"""What a graph says of pairs that the caller names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.analysis.pair_lists import PairList
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, to_arrow, to_numpy
from mr_bounded.engines.engine import Engine
from mr_bounded.graph.holdout import Holdout
from mr_bounded.queries.given import EVERY_NODE, GivenPairs, GivenPairsAcross, LinksOf
from mr_bounded.queries.nodes import AllNodes
from mr_bounded.queries.path_indices import PATH_INDICES, PathParameters
from mr_bounded.queries.paths import GivenPathScores
from mr_bounded.queries.query import Query


class Nodes(NamedTuple):
    ids: pa.Array
    degree: Array
    has_link: Array

    def look_up(self, column: Array, names: pa.Array) -> Array:
        """A column's value for each name, or zero for one that the graph lacks."""
        values: Array = np.append(column, column.dtype.type(0))[ids.positions(names, self.ids)]
        return values


@dataclass
class Graph:
    """An engine's graph, less any held-out links."""

    engine: Engine
    holdout: Holdout | None = None
    across: bool = False  # whether a pair has an end on each side of a bipartite graph
    parameters: PathParameters = field(default_factory=PathParameters)

    def measure(
        self,
        pairs: PairList,
        indices: Sequence[str],
        with_linked: bool = False,
        same_bits: bool = False,
        batches: int = 1,
    ) -> PairList:
        """The pairs with further columns: count (the CN), one for each index, and perhaps linked.

        `GivenPathScores` explains the last two arguments.
        """
        return self._measure(pairs, indices, with_linked, 0, same_bits, batches)[0]

    def measure_and_explain(
        self, pairs: PairList, indices: Sequence[str], with_linked: bool, explain: int
    ) -> tuple[PairList, pa.Array]:
        """As `measure`, and for each pair a list of up to `explain` common neighbours."""
        measured, tables = self._measure(pairs, indices, with_linked, explain)
        no_list = pa.ListArray.from_arrays(to_arrow(np.zeros(2, np.int32)), pa.nulls(0, pa.string()))
        lists = pa.concat_arrays([no_list, *(one_chunk(rows["via"]).cast(no_list.type) for rows in tables)])
        list_of_pair = np.zeros(len(pairs), np.int64)
        if tables:
            list_of_pair[np.concatenate([to_numpy(rows["row"]) for rows in tables])] = np.arange(
                1, len(lists)
            )
        return measured, lists.take(to_arrow(list_of_pair))

    def _measure(
        self,
        pairs: PairList,
        indices: Sequence[str],
        with_linked: bool,
        explain: int,
        same_bits: bool = False,
        batches: int = 1,
    ) -> tuple[PairList, list[pa.Table]]:
        """Also returns the answers that have a column `via`. The last query counts the nodes found."""
        names, xs, ys = pairs.names, pairs.xs, pairs.ys
        queries: list[Query] = [
            GivenPathScores(
                0, index=index, parameters=self.parameters, names=names, sources=xs, targets=ys,
                same_bits=same_bits, batches=batches,
            )
            for index in indices
            if index in PATH_INDICES
        ]  # fmt: skip
        if self.across:
            queries.append(GivenPairsAcross(EVERY_NODE, names, xs, ys))
        else:
            local = tuple(index for index in indices if index not in PATH_INDICES)
            queries.append(GivenPairs(EVERY_NODE, names, xs, ys, local, with_linked, explain))

        columns = {"count": np.zeros(len(pairs), np.int64)} | {name: np.zeros(len(pairs)) for name in indices}
        if with_linked:
            columns["linked"] = np.zeros(len(pairs), bool)
        explained = []
        for query in queries:
            for rows in self.engine.run(query, self.holdout):
                for name in columns.keys() & rows.column_names:
                    columns[name][to_numpy(rows["row"])] = to_numpy(rows[name])
                if "via" in rows.column_names:
                    explained.append(rows.select(["row", "via"]))
        return pairs.with_columns(**columns), explained

    def links_of(self, nodes: pa.Array) -> PairList:
        """Each link with an end among these distinct nodes, once. Across two sides, with its source there."""
        return PairList.of_tables(self.engine.run(LinksOf(EVERY_NODE, nodes, self.across), self.holdout))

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
