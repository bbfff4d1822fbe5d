"""Ranked predictions, curves and evaluation at L = 0, by counting time."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import mr_bounded as mb
from mr_bounded.base.arrays import Array
from mr_bounded.base.threads import available_cores
from mr_bounded.graph.block import Block
from mr_bounded.queries.indices import INDICES
from runners.bench import graphs, plain, synthetic
from runners.bench.copies import copies_of
from runners.bench.measure import Row, agree, best_time, output_of, python
from runners.bench.release import RELEASE, released_python

_GRAPHS = graphs.TWITTER, graphs.SLASHDOT, "synthetic-web-stanford"
_INDICES = "jaccard", "adamic-adar"
_CASES = [(option, k, index) for option, k in (("top", 1000), ("top_k", 10)) for index in _INDICES]
_CALLS = [f"predict(graph, 0, index={index!r}, {option}={k})" for option, k, index in _CASES]
_COUNT, _JOIN = "count(graph, 0)", "predict(graph, 0, index='jaccard', min_score=0.5)"


def _timed(command: Callable[..., list[str]], path: Path, *calls: str) -> list[tuple[float, str]]:
    """Each call's seconds, and a digest of its rows."""
    lines = output_of(command(Path(__file__).with_name("stopwatch.py"), path, *calls)).splitlines()
    return [json.loads(line) for line in lines]


def _with_means(rows: Iterator[Row], case: str, *ratios: str) -> Iterator[Row]:
    seen: dict[str, list[Row]] = {}
    for row in rows:
        seen.setdefault(row[case], []).append(row)
        yield row
    for name, alike in seen.items():
        means = {key: geometric_mean(row[key] for row in alike) for key in ratios if key in alike[-1]}
        yield {"graph": "geometric mean", case: name} | means


def ranking() -> Iterator[Row]:
    """Seconds, and the speed over the release, a compiled walk over every wedge, and sparse_dot_topn.

    --min-score stands beside the release's count of all pairs.
    """
    rows = (row for name in _GRAPHS for row in rankings_of(name))
    return _with_means(rows, "case", f"× {RELEASE}", "× plain")


def rankings_of(name: str) -> Iterator[Row]:
    path, (network, graph) = graphs.path_of(name), graphs.load(name)
    plain.best_scores(graphs.load(graphs.FACEBOOK)[1], "jaccard", 1, True, 1)  # it compiles off the clock
    *ours, (join, _) = _timed(python, path, *_CALLS, _JOIN)
    *released, (count, _) = _timed(released_python, path, *_CALLS, _COUNT)
    for (option, k, index), (seconds, rows), (before, their_rows) in zip(_CASES, ours, released, strict=True):
        agree(rows, their_rows, RELEASE)
        row = {"graph": graphs.short(name), "case": f"{option}={k}", "index": index, "ours": seconds}
        row[f"× {RELEASE}"] = before / seconds
        peers = {"plain": partial(plain.best_scores, graph, index, k, option == "top_k", available_cores())}
        if (option, index) == ("top_k", "adamic-adar"):  # the one that is a product of matrices
            peers["sparse_dot_topn"] = partial(_sparse_dot_topn, graph, k)
        scores = np.sort(mb.predict(network, 0, index=index, **{option: k})["score"].to_numpy())  # type: ignore[arg-type]
        for peer, function in peers.items():
            theirs, found = best_time(function)
            agree(True, np.allclose(np.sort(found[found > 0]), scores, rtol=1e-9), peer)
            row[f"× {peer}"] = theirs / seconds
        yield row
    row = {"graph": graphs.short(name), "case": "min_score=0.5", "index": "jaccard", "ours": join}
    yield row | {f"× {RELEASE}": count / join}


def ranking_growth() -> Iterator[Row]:
    """Ten copies of ego-Twitter: seconds, their growth over one copy's, and the speed over the release."""
    one, ten = graphs.path_of(graphs.TWITTER), copies_of(graphs.TWITTER, 10)
    runs = (
        _timed(command, path, *_CALLS)
        for command, path in ((python, one), (python, ten), (released_python, ten))
    )
    for (option, k, index), (small, _), (large, rows), (before, theirs) in zip(_CASES, *runs, strict=True):
        agree(rows, theirs, RELEASE)
        row = {"case": f"{option}={k}", "index": index, "ours": large, "growth": large / small}
        yield row | {f"× {RELEASE}": before / large}


def _sparse_dot_topn(graph: Block, k: int) -> Array:
    from scipy import sparse
    from sparse_dot_topn import sp_matmul_topn

    matrix, identity = graphs.matrix_of(graph).astype(np.float64), sparse.identity(len(graph), format="csr")
    # The extra columns push a node itself and its links under the threshold, so that k is enough.
    left = sparse.hstack([matrix @ sparse.diags(1 / np.log(graph.degree.clip(2))), -1e9 * identity], "csr")
    right = sparse.vstack([matrix, matrix + identity], "csr")
    scores: Array = sp_matmul_topn(left, right, k, threshold=0.0, n_threads=available_cores()).data
    return scores


def ranked_wheel() -> Iterator[Row]:
    """Seconds for each node's best 5 on a wheel, where every pair shares the hub."""
    calls = [f"predict(graph, 0, index={index!r}, top_k=5)" for index in INDICES]
    paths = (graphs.generated(f"synthetic-wheel-{n}", partial(synthetic.wheel, n)) for n in (10**5, 10**6))
    for index, (small, _), (large, _) in zip(
        INDICES, *(_timed(python, path, *calls) for path in paths), strict=True
    ):
        yield {"index": index, "100,000 nodes": small, "1,000,000": large, "growth": large / small}


def every_score() -> Iterator[Row]:
    """The time of what has to score every pair, over that of a plain count."""
    cases = [("curve", "jaccard"), *(("evaluate", index) for index in _INDICES)]
    calls = [f"{command}(graph, 0, index={index!r})" for command, index in cases]
    for name in graphs.TWITTER, graphs.SLASHDOT:
        count, *others = (seconds for seconds, _ in _timed(python, graphs.path_of(name), _COUNT, *calls))
        ratios = {" ".join(case): seconds / count for case, seconds in zip(cases, others, strict=True)}
        yield {"graph": graphs.short(name), "count (s)": count} | ratios
