"""Ranked predictions at L = 0, with the graph in memory."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

import mr_bounded as mb
from mr_bounded.base.arrays import Array
from mr_bounded.base.threads import available_cores
from mr_bounded.queries.indices import INDICES
from runners.bench import graphs, plain, ranking_peers, synthetic
from runners.bench.copies import copies_of
from runners.bench.measure import Row, agree, best_time

_GRAPHS = graphs.TWITTER, graphs.SLASHDOT, "synthetic-web-stanford"
_INDICES = "cn", "jaccard", "adamic-adar"


def _seconds(function: Callable[..., Any], network: mb.Network, **options: Any) -> tuple[float, Any]:
    function([(x, x // 2) for x in range(9)], 0, **options)  # it compiles off the clock
    return best_time(partial(function, network, 0, **options))


def _speed_over(peer: str, function: Callable[[], Array], seconds: float, ours: Any) -> float:
    theirs, found = best_time(function)
    if peer not in ranking_peers.UNCHECKED:  # some peers add up in single precision
        scores, found = np.sort(ours["score"].to_numpy()), np.sort(found[found > 0])
        agree(True, len(found) == len(scores) and np.allclose(found, scores, rtol=1e-4), peer)
    return theirs / seconds


def ranking() -> Iterator[Row]:
    """Each node's best 10, as a Python call: seconds, and the speed over each peer on the same threads."""
    ratios = []
    for name in _GRAPHS:
        network, graph = graphs.load(name)
        for index in _INDICES:
            seconds, ours = _seconds(mb.predict, network, index=index, top_k=10)
            speeds = {
                peer: _speed_over(peer, function, seconds, ours)
                for peer, prepare in ranking_peers.PEERS.items()
                if (function := prepare(graphs.matrix_of(graph), index, 10, available_cores()))
            }
            if index != "adamic-adar":
                ratios.append(min(speeds["similaripy"], speeds.get("implicit", np.inf)))
            yield {"graph": graphs.short(name), "index": index, "ours": seconds} | speeds
    for figure, of in ("geometric mean", geometric_mean), ("least", min):
        yield {"graph": f"over the better of similaripy and implicit: {figure}", "similaripy": of(ratios)}


def best_overall() -> Iterator[Row]:
    """The best 1,000 pairs of all: seconds, and the speed over a compiled loop that scores every pair."""
    plain.best_scores(graphs.load(graphs.FACEBOOK)[1], "jaccard", 1, 1)  # it compiles off the clock
    for name in _GRAPHS:
        network, graph = graphs.load(name)
        for index in _INDICES[1:]:
            seconds, ours = _seconds(mb.predict, network, index=index, top=1000)
            loop = partial(plain.best_scores, graph, index, 1000, available_cores())
            speed = _speed_over("the plain loop", loop, seconds, ours)
            yield {"graph": graphs.short(name), "index": index, "ours": seconds, "speed": speed}


def ranking_growth() -> Iterator[Row]:
    """Seconds for each node's best 10 on a graph, and on one of its kind that is ten times as large."""
    wheels = [graphs.generated(f"synthetic-wheel-{n}", partial(synthetic.wheel, n)) for n in (10**5, 10**6)]
    kinds: dict[str, Sequence[str | Path]] = {
        "ego-twitter, and 10 copies": [graphs.TWITTER, copies_of(graphs.TWITTER, 10)],
        "block models of 0.5 and 5 million edges": [graphs.social(500_000), graphs.social(5_000_000)],
        "wheels of 0.1 and 1 million nodes": wheels,
    }
    for kind, names in kinds.items():
        networks = [graphs.load(name)[0] for name in names]
        for index in INDICES if names is wheels else _INDICES[1:]:
            small, large = (_seconds(mb.predict, network, index=index, top_k=10)[0] for network in networks)
            yield {"graphs": kind, "index": index, "small": small, "large": large, "growth": large / small}


def every_score() -> Iterator[Row]:
    """The time of what has to score every pair, over that of a plain count. `evaluate` also splits."""
    cases = (mb.curve, "jaccard"), (mb.evaluate, "jaccard"), (mb.evaluate, "adamic-adar")
    for name in graphs.TWITTER, graphs.SLASHDOT:
        network = graphs.load(name)[0]
        count = _seconds(mb.count, network)[0]
        ratios = {
            f"{function.__name__} {index}": _seconds(function, network, index=index)[0] / count
            for function, index in cases
        }
        yield {"graph": graphs.short(name), "count (s)": count} | ratios
