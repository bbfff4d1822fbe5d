"""The public functions that count: the pairs above a bound, their totals, and what a count would cost."""

from collections.abc import Iterable, Iterator
from typing import Any, Unpack

import pyarrow as pa

from mr_bounded.analysis import questions
from mr_bounded.analysis.summary import summarise
from mr_bounded.api.opening import Options, open_graph
from mr_bounded.base.errors import speaks_python
from mr_bounded.base.settings import whole_number


@speaks_python
def pairs(
    graph: object,
    lower_bound: int | None = None,
    *,
    index: str | Iterable[str] = (),
    min_score: float | None = None,
    **options: Unpack[Options],
) -> pa.Table:
    """List every pair of nodes, linked or not, with more than `lower_bound` common neighbours.

    With Γ(x) for the neighbours of x, those are the pairs for which CN(x, y) = |Γ(x) ∩ Γ(y)| > L.

    Parameters
    ----------
    graph : Network, path, NetworkX graph, table, matrix or list of edges
    lower_bound : int
        The bound L. It may be left out only with `min_score`, and is then 0.
    index : str or list of str, optional
        Similarity indices to add as columns, such as "jaccard" or "all". `score` has their formulas.
    min_score : float, optional
        Keep only the pairs whose first index, or else whose CN, is at least this.
    **options
        How to read the graph and where to run: the keywords of `Network`.

    Returns
    -------
    pyarrow.Table
        source, target, cn, linked (1 or 0; absent if bipartite), and a column for each index. Each pair
        comes once, and the rows come in no fixed order.

    Examples
    --------
    >>> pairs([(1, 2), (2, 3), (3, 4), (4, 1), (1, 3)], 1).sort_by("source").to_pylist()
    [{'source': 1, 'target': 3, 'cn': 2, 'linked': 1}, {'source': 2, 'target': 4, 'cn': 2, 'linked': 0}]

    References
    ----------
    Cui, Pu and Xu, "Bounded link prediction for very large networks", arXiv:1506.06516.
    """
    network = open_graph(graph, options)
    return network._table(questions.pairs(network._engine, lower_bound, index, min_score))


@speaks_python
def pair_batches(
    graph: object,
    lower_bound: int | None = None,
    *,
    index: str | Iterable[str] = (),
    min_score: float | None = None,
    **options: Unpack[Options],
) -> Iterator[pa.RecordBatch]:
    """Give the rows of `pairs` a batch at a time, for a result that is too large to hold.

    Parameters
    ----------
    graph, lower_bound, index, min_score, **options
        As for `pairs`.

    Returns
    -------
    iterator of pyarrow.RecordBatch
        In memory, the counting goes on only as the batches are taken.

    Examples
    --------
    >>> sum(map(len, pair_batches([(1, 2), (1, 3), (1, 4)], 0)))
    3
    """
    network = open_graph(graph, options)
    return network._batches(questions.pairs(network._engine, lower_bound, index, min_score))


@speaks_python
def count(graph: object, lower_bound: int, **options: Unpack[Options]) -> dict[str, Any]:
    """Count the pairs with more than `lower_bound` common neighbours, without listing them.

    The share of them that are linked is the graph's self-predictability, δ = linked / pairs. Where it is
    high, common neighbours predict links well.

    Parameters
    ----------
    graph : Network, path, NetworkX graph, table, matrix or list of edges
    lower_bound : int
        The bound L.
    **options
        How to read the graph and where to run: the keywords of `Network`.

    Returns
    -------
    dict
        The run's summary, with `nodes`, `edges`, `pairs`, `linked` and `self_predictability` (None if there
        are no pairs). docs/output.md lists its other keys.

    Examples
    --------
    >>> count([(1, 2), (2, 3), (3, 1), (3, 4)], 0)["self_predictability"]
    0.6

    References
    ----------
    Cui, Pu and Xu, "Bounded link prediction for very large networks", arXiv:1506.06516.
    """
    network = open_graph(graph, options)
    questions.count(network._engine, whole_number("-L", lower_bound), (), None)
    return summarise(network._engine)


@speaks_python
def curve(graph: object, lower_bound: int, *, index: str = "cn", **options: Unpack[Options]) -> pa.Table:
    """Give the self-predictability for every bound from `lower_bound` up, from one count.

    δ(L) is the share of the pairs with more than L common neighbours that are linked.

    Parameters
    ----------
    graph : Network, path, NetworkX graph, table, matrix or list of edges
    lower_bound : int
        The first bound.
    index : str, default "cn"
        With another index, the bound stays, and each row counts the pairs that also score above a threshold.
    **options
        How to read the graph and where to run: the keywords of `Network`.

    Returns
    -------
    pyarrow.Table
        L (or threshold), pairs, linked, delta. A bipartite graph has only the first two.

    Examples
    --------
    >>> curve([(1, 2), (2, 3), (3, 1), (3, 4)], 0).to_pylist()
    [{'L': 0, 'pairs': 5, 'linked': 3, 'delta': 0.6}]

    References
    ----------
    Cui, Pu and Xu, "Bounded link prediction for very large networks", arXiv:1506.06516, Fig. 9.
    """
    network = open_graph(graph, options)
    return questions.curve(network._engine, lower_bound, index)


@speaks_python
def distribution(graph: object, lower_bound: int = 0, **options: Unpack[Options]) -> pa.Table:
    """Count the pairs that have each number of common neighbours.

    Parameters
    ----------
    graph : Network, path, NetworkX graph, table, matrix or list of edges
    lower_bound : int, default 0
        Leave out the pairs with this many common neighbours or fewer, which is faster.
    **options
        How to read the graph and where to run: the keywords of `Network`.

    Returns
    -------
    pyarrow.Table
        cn, pairs, and how many of those are linked (absent if bipartite), by rising cn.

    Examples
    --------
    >>> distribution([(1, 2), (2, 3), (3, 1), (3, 4)]).to_pylist()
    [{'cn': 1, 'pairs': 5, 'linked': 3}]

    References
    ----------
    Cui, Pu and Xu, "Bounded link prediction for very large networks", arXiv:1506.06516, Fig. 2.
    """
    network = open_graph(graph, options)
    return questions.distribution(network._engine, lower_bound)


@speaks_python
def estimate(
    graph: object,
    lower_bounds: int | Iterable[int] = (),
    *,
    top_k: int | None = None,
    slots: int | None = None,
    **options: Unpack[Options],
) -> pa.Table:
    """Tell what each bound would cost and find, from the degrees and a sample of the nodes.

    Parameters
    ----------
    graph : Network, path, NetworkX graph, table, matrix or list of edges
    lower_bounds : int or list of int, optional
        By default 0, 1, 2, 5, 10, 20 and so on.
    top_k : int, optional
        Estimate `predict` with this `top_k`, and not `pairs`.
    slots : int, optional
        How many tasks your cluster runs at once. By default `num_cores`, or this machine's cores.
    **options
        How to read the graph and where to run: the keywords of `Network`.

    Returns
    -------
    pyarrow.Table
        A row for each bound L, with the expected `pairs`, and the time, memory and disk that they need.
        docs/commands.md explains every column.

    Examples
    --------
    >>> estimate([(1, 2), (2, 3), (3, 1), (3, 4)], [0, 1])["pairs"].to_pylist()
    [5, 0]
    """
    from mr_bounded.analysis import estimate as estimates

    network = open_graph(graph, options)
    bounds = lower_bounds if isinstance(lower_bounds, Iterable) else [lower_bounds]
    checked = [whole_number("lower_bounds=", bound) for bound in bounds]
    return estimates.estimate(network._engine, checked, top_k=top_k, slots=slots)
