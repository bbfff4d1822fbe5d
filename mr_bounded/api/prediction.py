"""The public functions that rank unlinked pairs, and that score given ones."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Unpack

import pyarrow as pa

from mr_bounded.analysis import predictions, questions, scores
from mr_bounded.api.opening import OpenGraph, Options, for_caller, open_graph
from mr_bounded.base.errors import speaks_python


@speaks_python
def predict(
    graph: object,
    lower_bound: int | None = None,
    *,
    index: str | Iterable[str] = "cn",
    top_k: int | None = None,
    top: int | None = None,
    nodes: object = None,
    targets: object = None,
    exclude: object = None,
    min_score: float | None = None,
    explain: int | None = None,
    beta: float | None = None,
    restart: float | None = None,
    node_column: str | int | None = None,
    pair_columns: tuple[str, str] | None = None,
    **options: Unpack[Options],
) -> pa.Table:
    """Find the unlinked pairs that are most likely to be links.

    The ranking is exact: the result is what scoring every pair above the bound would give. Equal scores
    rank in the order of the ids.

    Parameters
    ----------
    graph : Network, path, NetworkX graph, table, matrix or list of edges
    lower_bound : int
        Only the pairs with more than this many common neighbours. With `top_k`, `top` or `min_score` it may
        be left out, and is then 0.
    index : str or list of str, default "cn"
        The similarity index to rank by. `score` has the formulas. Of several, the first ranks, and each gets
        a column in place of `score`.
    top_k : int, optional
        Give each node's best K, best first, with that node as the source.
    top : int, optional
        Or give the best N overall, best first. With neither, every pair is given.
    nodes : list, table or path, optional
        Predict only for these nodes, each as the source.
    targets : list, table or path, optional
        Suggest only these nodes. Without `top_k` and `nodes` a pair comes once, and both its ends must be
        among them.
    exclude : list of pairs, table or path, optional
        Never suggest these pairs, in either order. They go before the best are chosen, so lists stay full,
        and they change no score.
    min_score : float, optional
        Only the pairs that score at least this.
    explain : int, optional
        Add the column `via`: a list of up to this many common neighbours, by rising degree and then by id.
    beta, restart : float, optional
        For katz and rooted-pagerank, as in `score`.
    node_column : name, or number from 1, optional
        The column of `nodes` and `targets` that holds the ids. By default, the first.
    pair_columns : two names, or numbers from 1, optional
        The columns of `exclude` that hold the ids.
    **options
        How to read the graph and where to run: the keywords of `Network`.

    Returns
    -------
    pyarrow.Table
        source, target, score (or a column for each index), cn, and perhaps via.

    Examples
    --------
    >>> predict([(1, 2), (2, 3), (3, 4)], index="jaccard", top=1).to_pylist()
    [{'source': 1, 'target': 3, 'score': 0.5, 'cn': 1}]
    >>> star = [("hub", "ann"), ("hub", "bob"), ("hub", "cat")]
    >>> predict(star, top_k=1, nodes=["ann"], exclude=[("bob", "ann")], explain=3).to_pylist()
    [{'source': 'ann', 'target': 'cat', 'score': 1.0, 'cn': 1, 'via': ['hub']}]

    References
    ----------
    Lü and Zhou, "Link prediction in complex networks: a survey", Physica A 390 (2011).
    """
    arguments, network = locals(), open_graph(graph, options)
    return network._table(_predictions(network, arguments))


@speaks_python
def predict_batches(
    graph: object,
    lower_bound: int | None = None,
    *,
    index: str | Iterable[str] = "cn",
    top_k: int | None = None,
    nodes: object = None,
    targets: object = None,
    exclude: object = None,
    min_score: float | None = None,
    explain: int | None = None,
    beta: float | None = None,
    restart: float | None = None,
    node_column: str | int | None = None,
    pair_columns: tuple[str, str] | None = None,
    **options: Unpack[Options],
) -> Iterator[pa.RecordBatch]:
    """Give the rows of `predict` a batch at a time, for a result that is too large to hold.

    Parameters
    ----------
    graph, lower_bound, index, top_k, nodes, targets, exclude, min_score, explain, beta, restart
        As for `predict`.
    node_column, pair_columns, **options
        As for `predict`.

    Returns
    -------
    iterator of pyarrow.RecordBatch
        In memory, the ranking goes on only as the batches are taken.

    Examples
    --------
    >>> sum(map(len, predict_batches([(1, 2), (2, 3), (3, 4)], top_k=1)))
    4
    """
    arguments, network = locals(), open_graph(graph, options)
    return network._batches(_predictions(network, arguments))


@speaks_python
def score(
    graph: object,
    pairs: object,
    *,
    index: str | Iterable[str] = "cn",
    linked: bool = False,
    degrees: bool = False,
    explain: int | None = None,
    beta: float | None = None,
    restart: float | None = None,
    pair_columns: tuple[str, str] | None = None,
    **options: Unpack[Options],
) -> pa.Table:
    """Score the given pairs, linked or not, by one or more similarity indices.

    With kx for the degree of x, CN for the number of common neighbours of x and y, and z running over them:

    ============================  ====================
    cn                            CN
    jaccard                       CN / (kx + ky − CN)
    salton                        CN / √(kx ky)
    sorensen                      2 CN / (kx + ky)
    hub-promoted                  CN / min(kx, ky)
    hub-depressed                 CN / max(kx, ky)
    leicht-holme-newman           CN / (kx ky)
    adamic-adar, aa               Σ 1 / ln kz
    resource-allocation, ra       Σ 1 / kz
    preferential-attachment, pa   kx ky
    ============================  ====================

    "all" stands for these ten. docs/commands.md has the indices that use edge weights or longer paths.

    Parameters
    ----------
    graph : Network, path, NetworkX graph, table, matrix or list of edges
    pairs : list of pairs, table or path
        In any form that a graph may have. A pair with an unknown node scores 0, with a warning.
    index : str or list of str, default "cn"
        The indices to score by.
    linked : bool, default False
        Add the column `linked`: 1 if the pair is an edge, and else 0.
    degrees : bool, default False
        Add the columns `source_degree` and `target_degree`.
    explain : int, optional
        Add the column `via`: a list of up to this many common neighbours, by rising degree and then by id.
    beta : float, default 0.005
        For katz: a path of length l counts beta ** l.
    restart : float, default 0.15
        For rooted-pagerank: the chance that the walk returns to its root.
    pair_columns : two names, or numbers from 1, optional
        The columns of `pairs` that hold the ids.
    **options
        How to read the graph and where to run: the keywords of `Network`.

    Returns
    -------
    pyarrow.Table
        A row for each pair, in their order: source, target, score, cn, and what else was asked for. Of
        several indices, each has a column in place of `score`.

    Examples
    --------
    >>> score([(1, 2), (2, 3), (3, 4)], [(1, 3)], index="ra", degrees=True).to_pylist()
    [{'source': 1, 'target': 3, 'score': 0.5, 'cn': 1, 'source_degree': 1, 'target_degree': 2}]

    References
    ----------
    Lü and Zhou, "Link prediction in complex networks: a survey", Physica A 390 (2011).
    """
    network = open_graph(graph, options)
    given, indices = network._pairs(pairs, pair_columns), questions.usable(network._engine, index, 0)
    rows = scores.score(
        network._engine, given, indices, with_degrees=degrees, with_linked=linked, explain=explain, beta=beta,
        restart=restart,
    )  # fmt: skip
    return for_caller(rows, network._source, questions.is_across(network._engine, indices), given)


def _predictions(network: OpenGraph, arguments: Mapping[str, Any]) -> questions.Rows:
    """From the arguments of `predict` or `predict_batches`."""
    exclude, column = arguments["exclude"], arguments["node_column"]
    as_given = "index", "top_k", "top", "min_score", "explain", "beta", "restart"
    return predictions.predict(
        network._engine,
        arguments["lower_bound"],
        nodes=network._nodes(arguments["nodes"], "--nodes", column),
        targets=network._nodes(arguments["targets"], "--targets", column),
        exclude=None if exclude is None else network._pairs(exclude, arguments["pair_columns"]),
        **{name: arguments[name] for name in as_given if name in arguments},
    )
