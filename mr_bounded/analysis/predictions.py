"""`predict`: the unlinked pairs that score highest, on any engine. Ids here are the engines' own."""

from collections.abc import Iterator

import pyarrow as pa

from mr_bounded.analysis.neighbours import warn_of_unknown_nodes
from mr_bounded.analysis.questions import Rows, is_across, least_score, rows_in_pieces, usable
from mr_bounded.base import ids
from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import MISSING_BOUND, optional_whole_number
from mr_bounded.engines.engine import Engine
from mr_bounded.queries.indices import one_index
from mr_bounded.queries.pairs import ID_FIELDS
from mr_bounded.queries.path_indices import PATH_INDICES, PathParameters
from mr_bounded.queries.paths import PathPredictions
from mr_bounded.queries.predictions import BestOverall, BestPerNode, Predictions

_PREDICTIONS = pa.schema([*ID_FIELDS, ("score", pa.float64()), ("cn", pa.int64())])


def predict(
    engine: Engine,
    bound: int | None,
    *,
    index: str,
    top_k: int | None = None,
    top: int | None = None,
    nodes: pa.Array | None = None,
    min_score: float | None = None,
    beta: float | None = None,
    restart: float | None = None,
) -> Rows:
    bound, min_score = optional_whole_number("-L", bound), least_score(min_score)
    top_k, top = optional_whole_number("--top-k", top_k, 1), optional_whole_number("--top", top, 1)
    if top_k and top:
        raise InputError("give --top-k (for each node) or --top (overall), not both")
    (index,) = usable(engine, one_index(index), bound or 0)
    if bound is None and top_k is None and top is None and min_score is None:
        raise InputError(MISSING_BOUND + " With --top, --top-k or --min-score it may be left out.")

    def warn_of_missing_nodes() -> None:
        if nodes is not None:
            warn_of_unknown_nodes(engine, ids.number([nodes])[0], "the nodes", "they get no predictions")

    parameters = PathParameters.of([index], beta, restart)
    if index in PATH_INDICES:
        paths = PathPredictions(
            0, index=index, parameters=parameters, nodes=nodes, top_k=top_k, top=top, min_score=min_score
        )
        return Rows(_PREDICTIONS, engine.run(paths), paths, is_across(engine, index), warn_of_missing_nodes)
    if top:
        best = BestOverall(bound or 0, index, nodes, top, min_score=min_score)
        return Rows(_PREDICTIONS, _best_overall(engine, best), afterwards=warn_of_missing_nodes)
    query = predictions(bound or 0, index, nodes, top_k, min_score)
    return Rows(_PREDICTIONS, engine.run(query), query, is_across(engine, index), warn_of_missing_nodes)


def predictions(
    bound: int,
    index: str,
    nodes: pa.Array | None,
    top_k: int | None,
    min_score: float | None = None,
) -> Predictions:
    if top_k:
        return BestPerNode(bound, index, nodes, top_k, min_score=min_score)
    return Predictions(bound, index, nodes, min_score=min_score)


def _best_overall(engine: Engine, query: BestOverall) -> Iterator[pa.Table]:
    if (best := query.fold(engine.run(query))) is not None:
        yield from rows_in_pieces(best)
