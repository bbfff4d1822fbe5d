"""The questions that users ask, each written once for any engine. Ids here are the engines' own."""

import math
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.analysis.given import Graph, PairList, joined
from mr_bounded.base import ids
from mr_bounded.base.arrays import table, to_numpy
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.settings import MISSING_BOUND, whole_number
from mr_bounded.engines.engine import Engine
from mr_bounded.io.source import Source
from mr_bounded.queries.histograms import CnHistogram, ScoreHistogram, thresholds
from mr_bounded.queries.indices import INDICES, NAMES, THREE_STEP, TWO_STEP, WEIGHTED, index_names, one_index
from mr_bounded.queries.pairs import ID_FIELDS, AllPairs
from mr_bounded.queries.predictions import BestOverall, BestPerNode, Candidates
from mr_bounded.queries.query import Query
from mr_bounded.queries.three_steps import WalkPredictions

_PREDICTIONS = pa.schema([*ID_FIELDS, ("score", pa.float64()), ("cn", pa.int64())])


class Rows(NamedTuple):
    """A result that may be too large to hold. Nothing runs until its tables are taken."""

    schema: pa.Schema
    tables: Iterable[pa.Table]
    query: Query | None = None  # if these are just its rows, which a cluster can then write itself
    across: bool = False  # whether the targets are from the second side of a bipartite graph

    @classmethod
    def of(cls, rows: pa.Table) -> "Rows":
        return cls(ids.with_text_ids(rows[:0]).schema, rows_in_pieces(rows))


def rows_in_pieces(rows: pa.Table, size: int = 1 << 18) -> Iterator[pa.Table]:
    return (rows[start : start + size] for start in range(0, len(rows), size))


def usable(
    engine: Engine, index: str | Iterable[str], bound: int, among: Sequence[str] = NAMES
) -> tuple[str, ...]:
    """The indices' full names, if this run can give them."""
    weighted = engine.source.options.weight is not None
    names = index_names(index, among, TWO_STEP if weighted else INDICES)
    if not weighted and (wanting := [name for name in names if name in WEIGHTED]):
        raise InputError(f"{wanting[0]} needs --weight, to name the column of the weights")
    for name in THREE_STEP.keys() & names:
        if engine.settings.runner != "memory":
            raise InputError(
                f"{name} needs -r memory: a walk of three steps crosses the whole graph, "
                f"and a task of -r {engine.settings.runner} holds only a part"
            )
        if bound:
            raise InputError(f"{name} scores pairs with no common neighbour too, so it takes no bound but 0")
        if engine.kind in ("out", "in"):
            raise InputError(f"{name} is defined for undirected and bipartite graphs; drop --direction")
        if engine.kind == "bipartite" and not THREE_STEP.keys() >= {*names}:
            raise InputError(f"{name} pairs the two sides and the other indices one; ask for them apart")
    return names


def is_across(engine: Engine, index: str | Iterable[str]) -> bool:
    """Whether these indices' pairs have an end on each side of a bipartite graph."""
    return engine.kind == "bipartite" and bool(THREE_STEP.keys() & index_names(index, NAMES))


def pairs(
    engine: Engine, bound: int | None, index: str | Iterable[str] = (), min_score: float | None = None
) -> Rows:
    if bound is None and min_score is None:
        raise InputError(MISSING_BOUND)
    indices = usable(engine, index, bound or 0, TWO_STEP)
    query = AllPairs.of(bound or 0, indices, engine.kind != "bipartite", _least_score(min_score))
    return Rows(query.schema, engine.run(query), query)


def count(engine: Engine, bound: int | None, index: str | Iterable[str], min_score: float | None) -> None:
    """Leave the totals of `pairs` in the engine's counters."""
    if min_score is None and bound is not None:
        distribution(engine, bound)
    else:
        for _ in pairs(engine, bound, index, min_score).tables:
            pass


def distribution(engine: Engine, bound: int) -> pa.Table:
    """cn, pairs, linked."""
    return _without_links(engine, _totals(engine, CnHistogram(bound), "cn"))


def curve(engine: Engine, bound: int, index: str = "cn") -> pa.Table:
    """L or threshold, pairs, linked, delta: each row counts the pairs above its first value."""
    (index,) = usable(engine, one_index(index), bound, TWO_STEP)
    if index == "cn":
        totals = _totals(engine, CnHistogram(bound), "cn")
        bins = to_numpy(totals["cn"]) - bound - 1
        first = {"L": bound + np.arange(bins.max(initial=0) + 1)}
    else:
        totals = _totals(engine, ScoreHistogram(bound, index), "threshold")
        bins = np.arange(len(totals))
        first = {"threshold": thresholds()[to_numpy(totals["threshold"])] if len(totals) else np.zeros(1)}
    counts = np.zeros((2, bins.max(initial=0) + 1), np.int64)
    counts[:, bins] = to_numpy(totals["pairs"]), to_numpy(totals["linked"])
    found, linked = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    deltas = linked / found if found.all() else pa.nulls(1, pa.float64())
    return _without_links(engine, table(first | {"pairs": found, "linked": linked, "delta": deltas}))


def predict(
    engine: Engine,
    bound: int | None,
    index: str,
    top_k: int | None,
    top: int | None,
    nodes: pa.Array | None,
    min_score: float | None = None,
) -> Rows:
    if top_k is not None and top is not None:
        raise InputError("give --top-k (for each node) or --top (overall), not both")
    (index,) = usable(engine, one_index(index), bound or 0)
    if bound is None and top_k is None and top is None and min_score is None:
        raise InputError(MISSING_BOUND + " With --top, --top-k or --min-score it may be left out.")
    min_score = _least_score(min_score)
    top = None if top is None else whole_number("--top", top, 1)
    top_k = None if top_k is None else whole_number("--top-k", top_k, 1)
    if top is not None and index not in THREE_STEP:
        best = BestOverall(bound or 0, index, nodes, top, min_score=min_score)
        return Rows(_PREDICTIONS, _best_overall(engine, best))
    query = predictions(bound or 0, index, nodes, top_k, top, min_score)
    return Rows(
        _PREDICTIONS, _noting_absent(engine, query, engine.run(query)), query, is_across(engine, index)
    )


def predictions(
    bound: int,
    index: str,
    nodes: pa.Array | None,
    top_k: int | None,
    top: int | None = None,
    min_score: float | None = None,
) -> Candidates | WalkPredictions:
    if index in THREE_STEP:
        return WalkPredictions(bound, index, nodes, top_k, top, min_score)
    if top_k:
        return BestPerNode(bound, index, nodes, top_k, min_score=min_score)
    return Candidates(bound, index, nodes, min_score=min_score)


def score(engine: Engine, given: Source, index: str | Iterable[str], degrees: bool = False) -> pa.Table:
    """source, target, score (or a column for each of several indices), cn; in the order given."""
    indices, rows = usable(engine, index, 0) or ("cn",), joined(given.local_batches())
    graph = Graph(engine, across=is_across(engine, indices))
    found = graph.measure(PairList.of(rows), indices)
    named = len(found.names)
    unknown = f"{named - engine.last.counters[RunCounter.NODES_FOUND]:,} of the {named:,} nodes in the pairs"
    warn_of_strangers(
        engine, found.names, "the pairs", f"{unknown} are not in the graph; their pairs score 0"
    )
    if not graph.across and (loops := np.count_nonzero(found.xs == found.ys)):
        warn(f"{loops:,} of the pairs join a node to itself; they score 0")
    scores = (
        {"score": found[indices[0]]} if len(indices) == 1 else {n: found[n] for n in indices if n != "cn"}
    )
    columns = {"source": rows.sources, "target": rows.targets} | scores | {"cn": found["count"]}
    if degrees:
        columns["source_degree"], columns["target_degree"] = graph.ends(found, "degree")
    return table(columns)


def warn_of_strangers(engine: Engine, names: pa.Array, what: str, if_some: str | None = None) -> None:
    """If the last query did not find all these names. None at all points to another way of writing ids."""
    found = engine.last.counters[RunCounter.NODES_FOUND]
    if len(names) and not found:
        ours = engine.source.an_id()
        example = f"they have ids such as {str(names[0])!r}" + (f", and it has {ours!r}" if ours else "")
        warn(f"no id of {what} is in the graph: {example}")
    elif found < len(names) and if_some:
        warn(if_some)


def _least_score(given: object) -> float | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) < math.inf:
        raise InputError(f"--min-score must be a finite number from 0, not {given!r}")
    return float(given)


def _totals(engine: Engine, query: Query, key: str) -> pa.Table:
    totals = query.fold(engine.run(query))
    return table(dict.fromkeys([key, "pairs", "linked"], np.empty(0, np.int64))) if totals is None else totals


def _without_links(engine: Engine, rows: pa.Table) -> pa.Table:
    """Two nodes on one side of a bipartite graph are never linked, so δ would say nothing."""
    return rows.select([0, 1]) if engine.kind == "bipartite" else rows


def _best_overall(engine: Engine, query: BestOverall) -> Iterator[pa.Table]:
    if (best := query.fold(_noting_absent(engine, query, engine.run(query)))) is not None:
        yield from rows_in_pieces(best)


def _noting_absent(
    engine: Engine, query: Candidates | WalkPredictions, tables: Iterator[pa.Table]
) -> Iterator[pa.Table]:
    yield from tables
    if query.nodes is not None:
        asked = ids.number([query.nodes])[0]
        found = engine.last.counters[RunCounter.NODES_FOUND]
        absent = f"{len(asked) - found:,} of the {len(asked):,} nodes asked for"
        if query.lower_bound == 0:
            warn_of_strangers(
                engine, asked, "the nodes", f"{absent} are not in the graph, or have no neighbour"
            )
        elif len(asked) > found:
            warn(f"{absent} are not in the graph, or have at most L neighbours")
