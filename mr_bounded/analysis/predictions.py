"""`predict`: the unlinked pairs that score highest, on any engine. Ids here are the engines' own."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import pyarrow as pa

from mr_bounded.analysis.neighbours import warn_of_unknown_choices
from mr_bounded.analysis.questions import Rows, explained, is_across, least_score, rows_in_pieces, usable
from mr_bounded.base.arrays import regrouped, table
from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import MISSING_BOUND, optional_whole_number
from mr_bounded.engines.engine import Engine
from mr_bounded.io.source import Source
from mr_bounded.io.write.results import VIA
from mr_bounded.queries.explanations import ExtraColumns
from mr_bounded.queries.path_indices import PATH_INDICES, PathParameters
from mr_bounded.queries.predictions import BestOverall, BestPerNode, Predictions
from mr_bounded.queries.query import Query

_MEASURED_AT_ONCE = 1 << 20  # pairs; each batch looks its ids up among all the nodes


@dataclass(frozen=True)
class Request:
    """Which predictions are wanted, and with which columns. It needs no engine, so Spark's API has it too."""

    bound: int
    columns: ExtraColumns  # the first of its indices ranks the pairs
    top_k: int | None = None
    top: int | None = None
    min_score: float | None = None
    nodes: pa.Array | None = None
    targets: pa.Array | None = None
    exclude: Source | None = None
    ordered: bool = False

    @classmethod
    def of(
        cls,
        bound: object,
        indices: tuple[str, ...],
        *,
        top_k: object = None,
        top: object = None,
        min_score: object = None,
        explain: int = 0,
    ) -> Self:
        """From a user's numbers, which it checks."""
        if not indices:
            raise InputError("--index must name an index to rank by")
        if top_k is not None and top is not None:
            raise InputError("give --top-k (for each node) or --top (overall), not both")
        if bound is None and top_k is None and top is None and min_score is None:
            raise InputError(MISSING_BOUND + " With --top, --top-k or --min-score it may be left out.")
        return cls(
            optional_whole_number("-L", bound) or 0,
            ExtraColumns(indices, explain),
            optional_whole_number("--top-k", top_k, 1),
            optional_whole_number("--top", top, 1),
            least_score(min_score),
        )

    def query(self) -> Predictions:
        """For indices of common neighbours."""
        index, *further = self.columns.indices
        choices: dict[str, Any] = {
            "min_score": self.min_score,
            "targets": self.targets,
            "exclude": self.exclude,
            "ordered": self.ordered,
            "extra": self.columns if further or self.columns.explain else None,
        }
        if self.top:
            return BestOverall(self.bound, index, self.nodes, self.top, **choices)
        if self.top_k:
            return BestPerNode(self.bound, index, self.nodes, self.top_k, **choices)
        return Predictions(self.bound, index, self.nodes, **choices)


def predict(
    engine: Engine,
    bound: int | None,
    *,
    index: str | Iterable[str],
    top_k: int | None = None,
    top: int | None = None,
    min_score: float | None = None,
    nodes: pa.Array | None = None,
    targets: pa.Array | None = None,
    exclude: Source | None = None,
    explain: int | None = None,
    beta: float | None = None,
    restart: float | None = None,
) -> Rows:
    indices = usable(engine, index, optional_whole_number("-L", bound) or 0)
    most = explained(engine, indices, explain)
    request = Request.of(bound, indices, top_k=top_k, top=top, min_score=min_score, explain=most)
    request = replace(request, nodes=nodes, targets=targets, exclude=exclude, ordered=engine.kind == "path")
    parameters, across = PathParameters.of(indices, beta, restart), is_across(engine, indices)

    query = None
    if PATH_INDICES.keys() & indices:
        tables = _with_longer_paths(engine, request, parameters)
    elif top:
        tables = _best_overall(engine, request)
    else:
        tables = engine.run(query := request.query())
    afterwards = partial(warn_of_unknown_choices, engine, nodes, None if across else targets, exclude)
    return Rows(request.columns.schema, tables, query, across, afterwards)


def _best_overall(engine: Engine, request: Request) -> Iterator[pa.Table]:
    query = request.query()
    if (best := query.fold(engine.run(query))) is not None:
        yield from rows_in_pieces(request.columns.arranged(best))


def _with_longer_paths(engine: Engine, request: Request, parameters: PathParameters) -> Iterator[pa.Table]:
    """These indices run only in memory, so further columns can come from scoring the rows here."""
    from mr_bounded.analysis.given import Graph
    from mr_bounded.analysis.pair_lists import PairList

    columns, (index, *further) = request.columns, request.columns.indices
    ranked = _ranked_by(engine, replace(request, columns=ExtraColumns((index,))), parameters)
    if not further and not columns.explain:
        yield from ranked
        return
    graph = Graph(engine, None, is_across(engine, index), parameters)
    further = [name for name in further if name != "cn"]
    for rows in regrouped(ranked, _MEASURED_AT_ONCE):
        ranking, pairs = engine.last, PairList.of_tables([rows])
        measured, via = graph.measure_and_explain(pairs, further, False, columns.explain)
        engine.last = ranking
        more = {name: measured[name] for name in further} | {VIA: via}
        yield columns.arranged(table(dict(zip(rows.column_names, rows.columns, strict=True)) | more))


def _ranked_by(engine: Engine, request: Request, parameters: PathParameters) -> Iterator[pa.Table]:
    """source, target, score and cn, by an index of either kind."""
    from mr_bounded.queries.paths import PathPredictions

    (index,) = request.columns.indices
    if index not in PATH_INDICES:
        return _best_overall(engine, request) if request.top else engine.run(request.query())
    query: Query = PathPredictions(
        0, index=index, parameters=parameters, nodes=request.nodes, targets=request.targets,
        exclude=request.exclude, top_k=request.top_k, top=request.top, min_score=request.min_score,
    )  # fmt: skip
    return engine.run(query)
