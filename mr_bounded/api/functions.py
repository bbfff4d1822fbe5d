"""`evaluate` and `split`."""

import os
from collections.abc import Iterable
from typing import Unpack

import pyarrow as pa

from mr_bounded.analysis import evaluation, splits
from mr_bounded.api.opening import Options, for_caller, open_graph
from mr_bounded.base.errors import speaks_python
from mr_bounded.base.settings import whole_number
from mr_bounded.io.write.staging import Staging, check_plot


@speaks_python
def evaluate(
    graph: object,
    lower_bound: int = 0,
    *,
    index: str | Iterable[str] = "cn",
    metrics: str | Iterable[str] = (),
    probe: object = None,
    probe_fraction: float | None = None,
    split_at: object = None,
    negatives: object = None,
    sample_negatives: int | None = None,
    known_only: bool = False,
    seed: int = 0,
    repeats: int = 1,
    precision_at: int | None = None,
    pair_columns: tuple[str, str] | None = None,
    plot: str | os.PathLike[str] | None = None,
    **options: Unpack[Options],
) -> pa.Table:
    """Exact metrics, by default auc and precision, beside δ, for each index and repeat.

    With `probe`, the graph is the training graph. Otherwise its links from the time `split_at` on are held
    out, or `probe_fraction` of them, or a tenth.

    >>> evaluate([(1, 2), (2, 3), (3, 4)], probe=[(1, 3)], metrics="auc")["auc"].to_pylist()
    [0.75]
    """
    network = open_graph(graph, options)
    links, others = network._side(probe, pair_columns, labels=True), network._side(negatives, pair_columns)
    protocol = splits.Protocol(links, probe_fraction, split_at, others, sample_negatives, known_only, seed)
    with Staging(network._source.paths) as staging:
        name = "" if plot is None else check_plot(os.fspath(plot))
        place = staging.claim(name) if name else None
        results = evaluation.evaluate(
            network._engine, _bound(lower_bound), index, protocol, metrics, repeats, precision_at, bool(place)
        )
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
    split_at: object = None,
    negatives: object = None,
    sample_negatives: int | None = None,
    known_only: bool = False,
    seed: int = 0,
    pair_columns: tuple[str, str] | None = None,
    **options: Unpack[Options],
) -> dict[str, pa.Table]:
    """The tables train, probe and negatives that `evaluate` would use, each of source and target.

    Unless told otherwise, it samples as many negatives as there are probe links.

    >>> sets = split([(n, n + 1) for n in range(10)], probe_fraction=0.2)
    >>> {name: len(rows) for name, rows in sets.items()}
    {'train': 8, 'probe': 2, 'negatives': 2}
    """
    network = open_graph(graph, options)
    links, others = network._side(probe, pair_columns, labels=True), network._side(negatives, pair_columns)
    protocol = splits.Protocol(links, probe_fraction, split_at, others, sample_negatives, known_only, seed)
    sets = splits.tables(network._engine, protocol)
    return {name: for_caller(rows, network._source, across=True) for name, rows in sets.items()}


def _bound(value: object) -> int:
    return whole_number("-L", value)
