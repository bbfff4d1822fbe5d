"""From a graph in memory to counts: beside the peers, the paper's plain algorithm, and one thread."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

from mr_bounded import Network, distribution
from mr_bounded.base.arrays import to_numpy
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.threads import available_cores
from mr_bounded.graph.block import Block
from mr_bounded.queries.histograms import CnHistogram
from mr_bounded.queries.tile import Tile
from runners.bench import graphs, plain
from runners.bench.measure import Row, agree, best_time, in_child
from runners.bench.peers import PEERS, Counts, Matrix

_LARGE = 1_000_000  # edges
_SLOW_TO_LOAD = "networkit", "networkx"
_FIRST_LIMIT, _LEAST_LIMIT = 150.0, 3.0  # seconds


def _ours(network: Network, bound: int) -> Counts:
    cn, pairs, linked = (to_numpy(column) for column in distribution(network, bound).columns)
    return Counts(int(pairs.sum()), int(linked.sum()), int(cn @ pairs))


def _ready(peer: str, matrix: Matrix, bound: int) -> "partial[Counts]":
    return partial(PEERS[peer](matrix, available_cores()), bound)


def peers() -> Iterator[Row]:
    """Seconds from a clean graph in degree order to pairs, linked pairs and the sum of CN."""
    ratios = []
    for name in graphs.at_hand():
        network, graph = graphs.load(name)
        matrix = graphs.matrix_of(graph)
        for bound in graphs.BOUNDS[name]:
            _ours(network, bound)  # in case it has to compile
            seconds, counts = best_time(partial(_ours, network, bound))
            row = {"graph": graphs.short(name), "L": bound, "pairs": counts.pairs, "ours": seconds}
            fastest = _FIRST_LIMIT
            for peer in PEERS:
                if peer in _SLOW_TO_LOAD and matrix.nnz > 3 * _LARGE:
                    continue
                limit = max(fastest, _LEAST_LIMIT)  # past the fastest so far, a peer cannot change the ratio
                result = in_child(partial(_ready, peer, matrix, bound), limit)
                row[peer] = result if isinstance(result, str) else result[0]
                if not isinstance(result, str):
                    agree(counts, result[1], peer)
                    fastest = min(fastest, result[0])
            ratios += [fastest / seconds] * (matrix.nnz >= 2 * _LARGE)
            yield row | {"ratio": fastest / seconds}
    yield {"graph": "a million edges or more: least", "ratio": min(ratios)}
    yield {"graph": "geometric mean", "ratio": geometric_mean(ratios)}


def _count(graph: Block, bound: int, threads: int) -> int:
    tile = Tile.whole(graph.above(bound), threads=threads)
    list(CnHistogram(bound).answer(tile))
    return tile.counters[RunCounter.PAIRS]


def _large_cases() -> Iterator[tuple[Row, Block, int]]:
    for name in graphs.at_hand():
        graph = graphs.load(name)[1]
        if graph.degree.sum() >= 2 * _LARGE:
            for bound in graphs.BOUNDS[name]:
                yield {"graph": graphs.short(name), "L": bound}, graph, bound


def plain_algorithm() -> Iterator[Row]:
    """Seconds to count, the speed over the paper's plain Steps 3 and 4, compiled, and over one thread."""
    cores = available_cores()
    plain.count(graphs.load(graphs.FACEBOOK)[1], 10, cores)  # it compiles off the clock
    for row, graph, bound in _large_cases():
        seconds, pairs = best_time(partial(_count, graph, bound, cores))
        theirs, found = best_time(partial(plain.count, graph.above(bound), bound, cores))
        agree(pairs, found, "the plain algorithm")
        alone = best_time(partial(_count, graph, bound, 1))[0]
        yield row | {"ours": seconds, "over plain": theirs / seconds, "over one thread": alone / seconds}
