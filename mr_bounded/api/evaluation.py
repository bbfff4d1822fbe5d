"""The public functions that test how well a method predicts links: `evaluate` and `split`."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Unpack

import pyarrow as pa

from mr_bounded.analysis import evaluation
from mr_bounded.analysis.protocol import Protocol
from mr_bounded.api.opening import OpenGraph, Options, for_caller, open_graph, refuse_one_pair
from mr_bounded.base.errors import speaks_python
from mr_bounded.io.write.staging import Staging, check_plot


@speaks_python
def evaluate(
    graph: object,
    lower_bound: int = 0,
    *,
    index: str | Iterable[str] = "cn",
    scores: Mapping[str, object] | None = None,
    metrics: str | Iterable[str] = (),
    probe: object = None,
    probe_fraction: float | None = None,
    probe_per_node: int | None = None,
    split_at: object = None,
    valid: object = None,
    valid_fraction: float | None = None,
    keep_connected: bool = False,
    all_probe_links: bool = False,
    negatives: object = None,
    sample_negatives: int | None = None,
    negatives_per_link: int | None = None,
    hard_negatives: bool = False,
    known_only: bool = False,
    seed: int = 0,
    repeats: int = 1,
    precision_at: int | None = None,
    beta: float | None = None,
    restart: float | None = None,
    pair_columns: tuple[str, str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> pa.Table:
    """Measure how well some indices, and your own methods, find links that they have not seen.

    The *probe links* are ranked against *negatives*, by their scores in the training graph. By default a
    tenth of the links is the probe, and the negatives are all unlinked pairs. The metrics are exact.

    Parameters
    ----------
    graph : Network, path, NetworkX graph, table, matrix or list of edges
    lower_bound : int, default 0
        For the indices, the pairs with at most this many common neighbours tie below all others.
    index : str or list, default "cn"
        The similarity indices. `score` has the formulas.
    scores : dict, optional
        Your own methods by name. Each is a table of source, target and score, or a function from two NumPy
        arrays of ids to an array of scores. The pairs that a table lacks tie below all others.
    metrics : str or list, default "auc,precision"
        Any of auc, precision, ap, hits@K, mrr, recall@K and ndcg@K. Where each link has its own negatives,
        its rank is 1 + those above it + half of those tied; mrr is the mean of 1 / rank, and hits@K the share
        of ranks up to K.
    probe, probe_fraction, probe_per_node, split_at, valid, valid_fraction, keep_connected, all_probe_links
        Which links are held out, as in `split`.
    negatives, sample_negatives, negatives_per_link, hard_negatives, known_only, seed, pair_columns
        Which pairs they are ranked against, as in `split`. With none of the first three, all unlinked pairs.
    repeats : int, default 1
        Repeat with this many seeds in a row.
    precision_at : int, optional
        How many of the best pairs `precision` looks at. By default, as many as there are probe links.
    beta : float, default 0.005
        For katz: a path of length l counts beta ** l.
    restart : float, default 0.15
        For rooted-pagerank: the chance that the walk returns to its root.
    plot : path, optional
        Draw the ROC and precision-recall curves, as .png, .svg or .pdf.
    **options
        How to read the graph and where to run: the keywords of `Network`.

    Returns
    -------
    pyarrow.Table
        A row for each method and repeat: index (the method's name), repeat, each metric, delta (the training
        graph's self-predictability, if a pass saw every pair), probe_links, and r (precision's cut).

    Examples
    --------
    >>> path, mine = [(1, 2), (2, 3), (3, 4)], {"mine": lambda sources, targets: -(sources + targets)}
    >>> evaluate(path, probe=[(1, 3)], scores=mine).select(["index", "auc"]).to_pylist()
    [{'index': 'cn', 'auc': 0.75}, {'index': 'mine', 'auc': 1.0}]

    References
    ----------
    Lü and Zhou, "Link prediction in complex networks: a survey", Physica A 390 (2011).
    Hu et al., "Open Graph Benchmark: datasets for machine learning on graphs", NeurIPS 2020.
    """
    arguments, network = locals(), open_graph(graph, options)
    protocol = _protocol(network, arguments)
    with Staging(network._source.paths) as staging:
        name = "" if plot is None else check_plot(os.fspath(plot))
        place = staging.claim(name) if name else None
        results = evaluation.evaluate(
            network._engine, lower_bound, index, protocol, metric_names=metrics, repeats=repeats,
            precision_at=precision_at, with_curves=bool(place), scores=scores, beta=beta, restart=restart,
        )  # fmt: skip
        if place:
            from mr_bounded.io.write.plots import draw_curves

            draw_curves(results.curves, place, name)
    return results.rows


@speaks_python
def split(
    graph: object,
    *,
    probe: object = None,
    probe_fraction: float | None = None,
    probe_per_node: int | None = None,
    split_at: object = None,
    valid: object = None,
    valid_fraction: float | None = None,
    keep_connected: bool = False,
    all_probe_links: bool = False,
    negatives: object = None,
    sample_negatives: int | None = None,
    negatives_per_link: int | None = None,
    hard_negatives: bool = False,
    known_only: bool = False,
    seed: int = 0,
    pair_columns: tuple[str, str] | None = None,
    **options: Unpack[Options],
) -> dict[str, pa.Table]:
    """Split a graph into training links, probe links and negatives, to train and test your own method on.

    The sets depend only on the ids and the seed, and `evaluate` makes the same ones from the same arguments.
    The exception is the default: `split` draws as many negatives as there are probe links, and `evaluate`
    takes all unlinked pairs.

    Parameters
    ----------
    graph : Network, path, NetworkX graph, table, matrix or list of edges
    probe : pairs, optional
        The probe links, in any form that a graph may have. `graph` is then the training graph. If they have
        a column `label`, the rows with 0 are the negatives.
    probe_fraction : float, default 0.1
        Or hold out this share of the links: at random, or with `time` the latest.
    probe_per_node : int, optional
        Or, with `bipartite`, this many links of each first-side node that has more.
    split_at : number, date or str, optional
        Or, with `time`, the links from this time on.
    valid_fraction : float, optional
        Also hold out this share of the links, as a validation set. They neither train nor are negatives.
    valid : pairs, optional
        Or, with `probe`, the validation links themselves.
    keep_connected : bool
        Hold out no link of one spanning forest, so that the training graph has the same components.
    all_probe_links : bool
        Keep the probe rows that repeat a training link or each other, as ogbl-collab does.
    negatives : pairs or array, optional
        The negatives. An array of shape (links, K, 2) in the probe's order gives each link its own, and so
        does a table with a column `probe_row`, counted from 0.
    sample_negatives : int, optional
        Or draw this many of the pairs that are linked in no set.
    negatives_per_link : int, optional
        Or draw this many such pairs (u, w) for each probe link (u, v).
    hard_negatives : bool
        Take half of those from each end: its best by resource allocation, filled up by drawing.
    known_only : bool
        Keep only the pairs whose two ends have a training link.
    seed : int, default 0
    pair_columns : pair of names, optional
        The two id columns of `probe`, `valid` and `negatives`.
    **options
        How to read the graph and where to run: the keywords of `Network`.

    Returns
    -------
    dict of pyarrow.Table
        "train", "valid" if it was asked for, "probe" and "negatives", each with source and target. The first
        has any weight too, and the last has probe_row where each link has its own negatives.

    Examples
    --------
    >>> sets = split([(n, n + 1) for n in range(10)], probe_fraction=0.2, negatives_per_link=3)
    >>> {name: len(rows) for name, rows in sets.items()}
    {'train': 8, 'probe': 2, 'negatives': 6}

    References
    ----------
    Li et al., "Evaluating graph neural networks for link prediction: current pitfalls and new benchmarking",
    NeurIPS 2023, for hard negatives (HeaRT).
    """
    arguments, network = locals(), open_graph(graph, options)
    sets = evaluation.split_tables(network._engine, _protocol(network, arguments))
    return {name: for_caller(rows, network._source, across=True) for name, rows in sets.items()}


def _protocol(network: OpenGraph, arguments: Mapping[str, Any]) -> Protocol:
    for name in "probe", "valid", "negatives":
        refuse_one_pair(arguments[name])
    return Protocol.of(network._source, arguments)
