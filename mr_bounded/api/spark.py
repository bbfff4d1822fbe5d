"""The public functions that work inside the caller's own SparkSession, from DataFrames to a DataFrame."""

import pickle
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

import pyarrow as pa

from mr_bounded.analysis.predictions import Request
from mr_bounded.base.errors import InputError, speaks_python
from mr_bounded.base.settings import (
    TASK_MEMORY,
    Settings,
    graph_kind,
    optional_whole_number,
    parse_size,
    whole_number,
)
from mr_bounded.engines.spark import fit, frames
from mr_bounded.engines.spark.frames import Frame, PairFrame
from mr_bounded.engines.spark.rdd import RddDriver
from mr_bounded.engines.spark.store import java_errors
from mr_bounded.graph.sizing import choose_parts
from mr_bounded.graph.view import View
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.queries.indices import index_names
from mr_bounded.queries.pairs import AllPairs
from mr_bounded.queries.query import Query
from mr_bounded.steps.bounded import Bounded
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.rows import of_edges, of_excluded


@speaks_python
def spark_pairs(
    edges: Any,
    lower_bound: int,
    *,
    index: str | Iterable[str] = (),
    columns: tuple[str, str] | None = None,
    bipartite: bool = False,
    direction: Literal["out", "in", "path"] | None = None,
    blocks: int | None = None,
    task_memory: int | str = TASK_MEMORY,
    task_cores: int = 1,
) -> Any:
    """Find the pairs with more than L common neighbours, from a Spark DataFrame to a Spark DataFrame.

    The call counts the edges and runs Steps 1 to 3, so cache a DataFrame that is costly to compute. The
    blocks stay on the executors' disks, and Step 4 runs whenever the result is used.

    Parameters
    ----------
    edges : pyspark.sql.DataFrame, or RDD of pairs
        A row for each edge.
    lower_bound : int
        L.
    index : str or list of str, optional
        Add a column with each of these indices' scores. `score` has the formulas.
    columns : two names, or numbers from 1, optional
        The columns of `edges` that hold the ids.
    bipartite, direction
        How to read the edges, as for `Network`.
    blocks : int, optional
        Cut the graph into this many blocks, and not as the memory suggests.
    task_memory : int or str, default "2G"
        The memory of a Python task, for each core. The executors need room for it outside their heap.
    task_cores : int, default 1
        The threads of a counting task, which then holds as many times `task_memory`.

    Returns
    -------
    pyspark.sql.DataFrame
        The rows of `pairs`: source, target, cn, linked, and the scores. Ids keep their type.

    Examples
    --------
    >>> edges = spark.createDataFrame([(1, 2), (2, 3)], "a int, b int")  # doctest: +SKIP
    >>> spark_pairs(edges, 0).collect()  # doctest: +SKIP
    [Row(source=1, target=3, cn=1, linked=0)]
    """
    settings = Settings("spark", blocks=blocks, task_memory=parse_size(task_memory), task_cores=task_cores)
    options = ReadOptions(columns=columns, kind=graph_kind(bipartite, direction))
    bound = whole_number("-L", lower_bound)
    query = AllPairs.of(bound, index_names(index), not bipartite, ordered=direction == "path")
    return _run(query, query.schema, frames.as_frame(edges, "edges"), None, options, settings)


@speaks_python
def spark_predict(
    edges: Any,
    lower_bound: int | None = None,
    *,
    index: str | Iterable[str] = "cn",
    top_k: int | None = None,
    min_score: float | None = None,
    nodes: Any = None,
    targets: Any = None,
    exclude: Any = None,
    explain: int | None = None,
    columns: tuple[str, str] | None = None,
    bipartite: bool = False,
    direction: Literal["out", "in", "path"] | None = None,
    blocks: int | None = None,
    task_memory: int | str = TASK_MEMORY,
    task_cores: int = 1,
) -> Any:
    """Find the unlinked pairs that are most likely to be links, from Spark DataFrames to a Spark DataFrame.

    As with `spark_pairs`, the call runs Steps 1 to 3, and Step 4 runs whenever the result is used.

    Parameters
    ----------
    edges : pyspark.sql.DataFrame, or RDD of pairs
        A row for each edge.
    lower_bound : int
        Only the pairs with more than this many common neighbours. With `top_k` or `min_score` it may be
        left out, and is then 0.
    index : str or list of str, default "cn"
        The index to rank by, from the ten that `score` lists. Of several, the first ranks, and each gets a
        column in place of `score`.
    top_k : int, optional
        Give each node's best K, with that node as the source. Equal scores rank in the order of the ids.
    min_score : float, optional
        Only the pairs that score at least this.
    nodes : DataFrame of one column, optional
        Predict only for these nodes, each as the source.
    targets : DataFrame of one column, optional
        Suggest only these nodes. Like `nodes`, they go to every counting task, and must fit in one.
    exclude : DataFrame, or RDD of pairs, optional
        Pairs that are never suggested, in either order. They go before the cut, so lists stay full. They are
        shuffled as the edges are, so they may be as many.
    explain : int, optional
        Add the column `via`, with up to this many common neighbours, by rising degree.
    columns, bipartite, direction, blocks, task_memory, task_cores
        As for `spark_pairs`.

    Returns
    -------
    pyspark.sql.DataFrame
        The rows of `predict`: source, target, score, cn. Ids keep the type that they have in `edges`.

    Examples
    --------
    >>> friends = spark.createDataFrame([(1, 2), (2, 3), (2, 4)], "a int, b int")  # doctest: +SKIP
    >>> blocked = spark.createDataFrame([(3, 1)], "a int, b int")  # doctest: +SKIP
    >>> spark_predict(friends, top_k=1, exclude=blocked).where("source = 1").collect()  # doctest: +SKIP
    [Row(source=1, target=4, score=1.0, cn=1)]
    """
    settings = Settings("spark", blocks=blocks, task_memory=parse_size(task_memory), task_cores=task_cores)
    options = ReadOptions(columns=columns, kind=graph_kind(bipartite, direction))
    if lower_bound is None and top_k is None and min_score is None:
        raise InputError("give lower_bound=, top_k= or min_score=")
    via = min(optional_whole_number("--explain", explain, 1) or 0, 1 << 31)
    request = Request.of(lower_bound, index_names(index), top_k=top_k, min_score=min_score, explain=via)
    graph = frames.as_frame(edges, "edges")
    excluded = None if exclude is None else frames.as_frame(exclude, "exclude")
    request = replace(
        request, nodes=_nodes(nodes, "nodes"), targets=_nodes(targets, "targets"), ordered=direction == "path"
    )
    return _run(request.query(), request.columns.schema, graph, excluded, options, settings)


def _nodes(given: Any, argument: str) -> pa.Array | None:
    return None if given is None else frames.collect_nodes(frames.as_frame(given, argument), argument)


def _run(
    query: Query, schema: pa.Schema, edges: Frame, exclude: Frame, options: ReadOptions, settings: Settings
) -> Frame:
    session, context = edges.sparkSession, edges.sparkSession.sparkContext
    driver = RddDriver(settings, fit.slots(context), context)
    fit.preflight(context, settings)
    graph = PairFrame.of(edges, options, "edges")
    inputs, rows, id_bytes = [frames.no_rows(context), graph.lines(of_edges)], graph.rows, graph.id_bytes
    if exclude is not None:
        excluded = PairFrame.of(exclude, ReadOptions(), "exclude")
        inputs.append(excluded.lines(of_excluded))
        rows, id_bytes = rows + excluded.rows, id_bytes + excluded.id_bytes
    parts = choose_parts(2 * rows, id_bytes / max(2 * rows, 1), settings.task_memory, driver.slots)
    plan = Plan(
        query.lower_bound,
        View(options.kind),
        parts,
        settings.task_memory,
        pickled_query=pickle.dumps(query),
        with_neighbour_ids=query.needs_neighbour_ids,
    )
    with java_errors():
        lines = driver.drive(Bounded.PHASES, plan, context.union(inputs), for_client=True)
    return frames.result_frame(session, lines, plan, schema, graph.id_type)
