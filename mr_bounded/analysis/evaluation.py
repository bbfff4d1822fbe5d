"""Exact AUC and precision (the paper's section 5.1), from two passes over the training graph.

The first scores the probe links. The second counts how many unlinked pairs stand under, at and over
each of those scores. The pairs at or under the bound are one tied class below all others, whose size
follows by subtraction.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.analysis.questions import measure, read_pairs, warn
from mr_bounded.analysis.summary import delta
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk, to_numpy
from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import whole_number
from mr_bounded.engines.engine import Engine
from mr_bounded.graph.view import Holdout
from mr_bounded.io.source import Source
from mr_bounded.kernel.ties import comparable
from mr_bounded.queries.given import LowestLots
from mr_bounded.queries.histograms import Standings

PROBE_FRACTION = 0.1
_SCHEMA = pa.schema(
    [
        ("index", pa.string()),
        ("repeat", pa.int64()),
        *((name, pa.float64()) for name in ("auc", "precision", "delta")),
        *((name, pa.int64()) for name in ("probe_links", "r")),
    ]
)


class _Probe(NamedTuple):
    sources: pa.Array
    targets: pa.Array
    holdout: Holdout | None = None  # what makes the input the training graph


def evaluate(
    engine: Engine,
    bound: int,
    indices: Sequence[str],
    probe: Source | None,
    fraction: float | None,
    seed: int,
    repeats: int,
    r: int | None,
) -> pa.Table:
    """A row for each index and repeat."""
    if engine.kind == "bipartite":
        raise InputError("there is nothing to evaluate in a bipartite graph: its pairs are never linked")
    if probe is not None and (fraction is not None or repeats != 1):
        raise InputError("--probe gives the probe links, so --probe-fraction and --repeats do not apply")
    if fraction is not None and not 0 < fraction < 1:
        raise InputError(f"--probe-fraction must be between 0 and 1, not {fraction}")
    r = None if r is None else whole_number("--precision-at", r, 1)
    rows = []
    for repeat in range(whole_number("--repeats", repeats, 1)):
        if probe:
            links = _Probe(*read_pairs(probe))
        else:
            links = _hold_out(engine, fraction or PROBE_FRACTION, seed + repeat)
        rows += [row | {"repeat": repeat} for row in _evaluate_once(engine, bound, indices, links, r)]
    return pa.Table.from_pylist(rows, _SCHEMA)


def averages(results: pa.Table) -> dict[str, Any]:
    """For the summary: the first index's means, and each index's means and standard deviations."""
    rows, by_index = results.to_pylist(), dict[str, dict[str, float]]()
    for index in dict.fromkeys(row["index"] for row in rows):
        by_index[index] = {}
        for name in "auc", "precision":
            values = [row[name] for row in rows if row["index"] == index]
            by_index[index] |= {name: float(np.mean(values)), f"{name}_std": float(np.std(values))}
    first = by_index[rows[0]["index"]]
    return {"auc": first["auc"], "precision": first["precision"], "indices": by_index}


def _hold_out(engine: Engine, fraction: float, seed: int) -> _Probe:
    query = LowestLots(0, seed, fraction)
    lowest = query.fold(engine.run(query))
    if not lowest:
        raise InputError("the graph has no links to hold out")
    lowest = lowest[: max(1, round(fraction * engine.last.tally["link_ends"] / 2))]
    return _Probe(
        one_chunk(lowest["source"]), one_chunk(lowest["target"]), Holdout(seed, lowest["lot"][-1].as_py())
    )


def _evaluate_once(
    engine: Engine, bound: int, indices: Sequence[str], probe: _Probe, r: int | None
) -> Iterator[dict[str, Any]]:
    names, (xs, ys) = ids.number([probe.sources, probe.targets])
    xs, ys = np.unique(np.sort([xs, ys], axis=0)[:, xs != ys], axis=1)
    measured = measure(engine, names, xs, ys, indices, with_linked=True, holdout=probe.holdout)
    new_nodes, missing = len(names) - engine.last.tally["nodes_found"], ~measured["linked"]
    probes, above = int(missing.sum()), missing & (measured["count"] > bound)
    if new_nodes:
        warn(
            f"{new_nodes:,} nodes of the probe links are not in the training "
            "graph; they count as isolated nodes"
        )
    if probes < len(xs):
        warn(f"{len(xs) - probes:,} probe links are in the training graph too, and were left out")

    distinct = [np.unique(comparable(measured[name][above]), return_counts=True) for name in indices]
    query = Standings(bound, tuple(indices), tuple(levels for levels, _ in distinct))
    counts = np.zeros(query.starts[-1], np.int64)
    for rows in engine.run(query, probe.holdout):
        counts[to_numpy(rows["place"])] += to_numpy(rows["pairs"])

    tally = engine.last.tally
    nodes = tally["nodes"] + new_nodes
    unlinked = nodes * (nodes - 1) // 2 - tally["link_ends"] // 2
    if not 0 < probes < unlinked:
        raise InputError(
            "AUC needs a probe link that is not in the training graph, and a pair that is in neither"
        )
    cut = min(r or probes, unlinked)
    for name, (_, repeats), standings in zip(
        indices, distinct, np.split(counts, query.starts[1:-1]), strict=True
    ):
        # Classes of tied pairs, from the lowest: how many pairs each has, and how many of them are
        # probe links.
        sizes = np.append(unlinked - standings.sum(), standings)
        hits = np.zeros_like(sizes)
        hits[0], hits[2::2] = probes - repeats.sum(), repeats
        quality = {"auc": _auc(sizes, hits), "precision": _precision(sizes, hits, cut)}
        yield {
            "index": name,
            **quality,
            "delta": delta(tally["linked"], tally["pairs"]),
            "probe_links": probes,
            "r": cut,
        }


def _auc(sizes: Array, hits: Array) -> float:
    misses = sizes - hits
    beaten = np.cumsum(misses) - misses / 2  # a tie counts half
    return float((hits * beaten).sum() / hits.sum() / misses.sum())


def _precision(sizes: Array, hits: Array, r: int) -> float:
    """The class that the cut runs through gets its expected share."""
    ahead = sizes.sum() - np.cumsum(sizes)
    return float((hits * (np.clip(r - ahead, 0, sizes) / np.maximum(sizes, 1))).sum() / r)
