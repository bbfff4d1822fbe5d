"""`score`: what the graph says of pairs that the user gives, on any engine. Ids here are the engines' own."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from mr_bounded.analysis.given import Graph
from mr_bounded.analysis.neighbours import as_sources, degrees, warn_of_unknown_nodes
from mr_bounded.analysis.pair_lists import PairList, joined
from mr_bounded.analysis.questions import explained, is_across, usable
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, table
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import warn
from mr_bounded.engines.engine import Engine
from mr_bounded.io.source import Source
from mr_bounded.io.write.results import VIA
from mr_bounded.queries.path_indices import PathParameters


def score(
    engine: Engine,
    given: Source,
    index: str | Iterable[str],
    *,
    with_degrees: bool = False,
    with_linked: bool = False,
    explain: int | None = None,
    beta: float | None = None,
    restart: float | None = None,
) -> pa.Table:
    """source, target, score (or a column for each of several indices), cn, and the rest, in their order."""
    indices = usable(engine, index, 0) or ("cn",)
    most = explained(engine, indices, explain)
    graph = Graph(engine, None, is_across(engine, indices), PathParameters.of(indices, beta, restart))
    rows = joined(given.local_batches())
    pairs = PairList.of(rows)
    asked = _from_source_copies(engine, pairs) if engine.kind == "path" else pairs
    is_loop = np.zeros(len(pairs), bool) if graph.across else pairs.xs == pairs.ys

    # A node and its own source copy may have common neighbours, but the pair is to score 0.
    without_loops = replace(asked, xs=np.where(is_loop, asked.ys, asked.xs))
    if most:
        found, via = graph.measure_and_explain(without_loops, indices, with_linked, most)
    else:
        found = graph.measure(without_loops, indices, with_linked)
    if engine.kind == "path":
        engine.last.counters[RunCounter.NODES_FOUND] //= 2  # both copies of each were found
    warn_of_unknown_nodes(engine, pairs.names, "the pairs", "their pairs score 0")
    if is_loop.any():
        warn(f"{np.count_nonzero(is_loop):,} of the pairs join a node to itself; they score 0")

    columns = {"source": rows.sources, "target": rows.targets}
    if len(indices) == 1:
        columns["score"] = found[indices[0]]
    else:
        columns |= {name: found[name] for name in indices if name != "cn"}
    columns["cn"] = found["count"]
    if with_linked:
        columns["linked"] = found["linked"].view(np.int8)
    if with_degrees:
        columns["source_degree"], columns["target_degree"] = _degrees_of_ends(graph, asked)
    if most:
        columns[VIA] = via
    return table(columns)


def _from_source_copies(engine: Engine, pairs: PairList) -> PairList:
    """The ordered pairs as pairs of the split graph, which `graph/splitting.py` explains."""
    names = pa.concat_arrays([ids.as_text(pairs.names), as_sources(engine, pairs.names)])
    return PairList(names, pairs.xs + len(pairs.names), pairs.ys)


def _degrees_of_ends(graph: Graph, pairs: PairList) -> tuple[Array, Array]:
    if graph.across:
        return graph.ends(pairs, "degree")
    degree = degrees(graph.engine, pairs.names).clip(0)
    return degree[pairs.xs], degree[pairs.ys]
