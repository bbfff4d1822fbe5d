"""`pairs`, `curve` and `distribution` on any engine, and what all questions share."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import table, to_numpy
from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import MISSING_BOUND, finite_number, optional_whole_number, whole_number
from mr_bounded.engines.engine import Engine
from mr_bounded.io.write.results import schema_with_id_type
from mr_bounded.queries.indices import INDICES, LOCAL, NAMES, WEIGHTED, index_names, one_index
from mr_bounded.queries.pairs import AllPairs
from mr_bounded.queries.path_indices import PATH_INDICES
from mr_bounded.queries.query import Query


class Rows(NamedTuple):
    """A result that may be too large to hold. Nothing runs until its tables are taken."""

    schema: pa.Schema
    tables: Iterable[pa.Table]
    query: Query | None = None  # if these are just its rows, which a cluster can then write itself
    across: bool = False  # whether the targets are from the second side of a bipartite graph
    afterwards: Callable[[], None] = lambda: None  # gives the warnings that need the whole run

    @classmethod
    def of(cls, rows: pa.Table) -> "Rows":
        return cls(schema_with_id_type(rows.schema, pa.string()), rows_in_pieces(rows))


def rows_in_pieces(rows: pa.Table, size: int = 1 << 18) -> Iterator[pa.Table]:
    return (rows[start : start + size] for start in range(0, len(rows), size))


def usable(
    engine: Engine, index: str | Iterable[str], bound: int, among: Collection[str] = NAMES
) -> tuple[str, ...]:
    """The indices' full names, if this run can give them."""
    weighted = engine.source.options.weight is not None
    names = index_names(index, among, LOCAL if weighted else INDICES)
    if engine.kind == "path" and (others := [name for name in names if name not in INDICES]):
        raise InputError(f"{others[0]} does not go with --direction path, which serves {', '.join(INDICES)}")
    if engine.kind == "path" and weighted:
        raise InputError("--direction path has no weighted index; drop --weight")
    if not weighted and (wanting := [name for name in names if name in WEIGHTED]):
        raise InputError(f"{wanting[0]} needs --weight, to name the column of the weights")
    for name in (name for name in names if name in PATH_INDICES):
        if engine.settings.runner != "memory":
            raise InputError(
                f"{name} needs -r memory: longer paths cross the whole graph, "
                f"and a task of -r {engine.settings.runner} holds only a part"
            )
        if bound:
            raise InputError(f"{name} scores pairs with no common neighbour too, so it takes no bound but 0")
        if engine.kind in ("out", "in"):
            raise InputError(f"{name} is defined for undirected and bipartite graphs; drop --direction")
        if engine.kind == "bipartite" and not PATH_INDICES.keys() >= {*names}:
            raise InputError(f"{name} pairs the two sides and the other indices one; ask for them apart")
    return names


def refuse_path(engine: Engine, command: str) -> None:
    if engine.kind == "path":
        raise InputError(f"{command} does not take --direction path, which is for pairs, predict and score")


def is_across(engine: Engine, index: str | Iterable[str]) -> bool:
    """Whether these indices' pairs have an end on each side of a bipartite graph."""
    return engine.kind == "bipartite" and bool(PATH_INDICES.keys() & index_names(index, NAMES))


def explained(engine: Engine, indices: tuple[str, ...], explain: object) -> int:
    """The most common neighbours to name for a pair, which is 0 without --explain."""
    most = optional_whole_number("--explain", explain, 1) or 0
    if most and is_across(engine, indices):
        raise InputError(f"{indices[0]} pairs the two sides, which have no common neighbours; drop --explain")
    return min(most, 1 << 31)


def pairs(
    engine: Engine, bound: int | None, index: str | Iterable[str] = (), min_score: float | None = None
) -> Rows:
    bound = optional_whole_number("-L", bound)
    if bound is None and min_score is None:
        raise InputError(MISSING_BOUND + " With --min-score it may be left out.")
    indices = usable(engine, index, bound or 0, LOCAL)
    query = AllPairs.of(
        bound or 0, indices, engine.kind != "bipartite", least_score(min_score), ordered=engine.kind == "path"
    )
    return Rows(query.schema, engine.run(query), query)


def count(engine: Engine, bound: int | None, index: str | Iterable[str], min_score: float | None) -> None:
    """Leave the totals of `pairs` in the engine's counters."""
    if min_score is None and bound is not None:
        usable(engine, index, 0, LOCAL)
        _pairs_by_cn(engine, whole_number("-L", bound))
    else:
        for _ in pairs(engine, bound, index, min_score).tables:
            pass


def distribution(engine: Engine, bound: int) -> pa.Table:
    """cn, pairs, linked."""
    refuse_path(engine, "distribution")
    return _without_links(engine, _pairs_by_cn(engine, whole_number("-L", bound)))


def curve(engine: Engine, bound: int, index: str = "cn") -> pa.Table:
    """L or threshold, pairs, linked, delta: each row counts the pairs above its first value."""
    refuse_path(engine, "curve")
    bound = whole_number("-L", bound)
    (index,) = usable(engine, one_index(index), bound, LOCAL)
    if index == "cn":
        totals = _pairs_by_cn(engine, bound)
        bins = to_numpy(totals["cn"]) - bound - 1
        first = {"L": bound + np.arange(bins.max(initial=0) + 1)}
    else:
        from mr_bounded.queries.histograms import ScoreHistogram, thresholds

        totals = _totals(engine, ScoreHistogram(bound, index), "threshold")
        bins = np.arange(len(totals))
        first = {"threshold": thresholds()[to_numpy(totals["threshold"])] if len(totals) else np.zeros(1)}
    counts = np.zeros((2, bins.max(initial=0) + 1), np.int64)
    counts[:, bins] = to_numpy(totals["pairs"]), to_numpy(totals["linked"])
    found, linked = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    deltas = linked / found if found.all() else pa.nulls(1, pa.float64())
    return _without_links(engine, table(first | {"pairs": found, "linked": linked, "delta": deltas}))


def least_score(given: object) -> float | None:
    return None if given is None else finite_number("--min-score", given)


def _pairs_by_cn(engine: Engine, bound: int) -> pa.Table:
    from mr_bounded.queries.histograms import CnHistogram

    return _totals(engine, CnHistogram(bound, ordered=engine.kind == "path"), "cn")


def _totals(engine: Engine, query: Query, key: str) -> pa.Table:
    totals = query.fold(engine.run(query))
    return table(dict.fromkeys([key, "pairs", "linked"], np.empty(0, np.int64))) if totals is None else totals


def _without_links(engine: Engine, rows: pa.Table) -> pa.Table:
    """Two nodes on one side of a bipartite graph are never linked, so δ would say nothing."""
    return rows.select([0, 1]) if engine.kind == "bipartite" else rows
