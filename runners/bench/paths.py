"""The indices of longer paths beside SciPy and NetworKit."""

import os
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import mr_bounded as mb
from mr_bounded.base.arrays import Array, to_numpy
from runners.bench import graphs, scipy_paths
from runners.bench.measure import Row, agree, best_time, peak_memory, python
from runners.bench.scipy_paths import Matrix

Peer = Callable[[Array], Array]  # scores pairs that are sorted by source

_PAIRS = 100_000
_SAMPLED_SOURCES = 2 * scipy_paths.BLOCK * (os.cpu_count() or 1)
_PATIENCE = 5.0  # seconds; a peer that would take longer is timed on the sample only
_TOLERANCE = {"katz": 1e-15, "rooted-pagerank": 2e-8, "shortest-path": 0.0}


def paths() -> Iterator[Row]:
    """Seconds to score 100,000 random pairs on all cores, from a matrix that is in memory.

    A peer that would take over 5 s is timed on the pairs of 128 random sources for each core, and that time
    is scaled up. Its factorisation, if it has one, counts once. "our MB" is the peak of the whole command.
    """
    for name in graphs.FACEBOOK, "ca-AstroPh.edges.txt":
        graph = graphs.load(name)[1].above(0)
        matrix = graphs.matrix_of(graph)[: len(graph), : len(graph)].astype(float)
        pairs = _random_pairs(len(graph))
        ordered, network = scipy_paths.by_source(pairs), mb.Network(matrix)
        file = graphs.bench_folder() / "given-pairs.txt"
        np.savetxt(file, to_numpy(graph.ids)[pairs], "%d")
        for index, scripts in scipy_paths.SCRIPTS.items():
            expected = to_numpy(mb.score(network, ordered, index=index)["score"])
            ours, _ = best_time(partial(mb.score, network, pairs, index=index))
            command = python("-m", "mr_bounded", "score", "-q", "--index", index, "--pairs", file)
            shared = {"graph": graphs.short(name), "index": index, "ours": ours}
            shared["our MB"] = peak_memory([*command, str(graphs.path_of(name))])[1] / 10**6
            peers = {peer: partial(_scipy, script, matrix) for peer, script in scripts.items()}
            for peer, prepare in (
                peers | {"NetworKit": partial(_networkit, matrix)} if index == "katz" else peers
            ).items():
                theirs, rows, scores = _timed(prepare, ordered)
                if peer != "NetworKit":
                    agree(True, np.allclose(scores, expected[rows], rtol=1e-12, atol=_TOLERANCE[index]), peer)
                yield shared | {
                    "peer": peer,
                    "theirs": theirs,
                    "pairs timed": len(rows),
                    "ratio": theirs / ours,
                }


def _random_pairs(nodes: int) -> Array:
    random = np.random.default_rng(0)
    xs = random.integers(nodes, size=_PAIRS)
    return np.stack([xs, (xs + random.integers(1, nodes, _PAIRS)) % nodes], axis=1)


def _timed(prepare: Callable[[], Peer], pairs: Array) -> tuple[float, Array, Array]:
    """The seconds for all the pairs, and the rows that were scored, with their scores."""
    setting_up, peer = best_time(prepare)
    sources = np.unique(pairs[:, 0])
    sample = np.random.default_rng(0).choice(sources, _SAMPLED_SOURCES, replace=False)
    rows, start = np.flatnonzero(np.isin(pairs[:, 0], sample)), time.perf_counter()
    scores = peer(pairs[rows])
    seconds = (time.perf_counter() - start) * len(sources) / len(sample)
    if seconds <= _PATIENCE:
        rows, (seconds, scores) = np.arange(len(pairs)), best_time(partial(peer, pairs))
    return setting_up + seconds, rows, scores


def _scipy(script: Callable[[Matrix], scipy_paths.Scorer], matrix: Matrix) -> Peer:
    return partial(scipy_paths.in_blocks, script(matrix))


def _networkit(matrix: Matrix) -> Peer:
    """Its scores are not compared: from length 3 on, it does not count all the paths."""
    import networkit as nk
    from scipy import sparse

    lower, graph = sparse.tril(matrix).tocoo(), nk.Graph(matrix.shape[0])
    graph.addEdges((lower.row.astype(np.uint64), lower.col.astype(np.uint64)))

    def scores(pairs: Array) -> Array:
        index = nk.linkprediction.KatzIndex(graph, 5, scipy_paths.BETA)  # which does not keep its graph alive
        return np.array([score for _, score in index.runOn(pairs.tolist())])

    return scores
