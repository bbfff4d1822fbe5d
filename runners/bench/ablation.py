"""What each of the kernel's techniques gains: the time without it, over the time with all of them."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.graph.block import Block
from mr_bounded.kernel.tuning import Technique, Tuning
from mr_bounded.queries.scorers import scorer_of
from mr_bounded.queries.scorers.scorer import Goal
from mr_bounded.queries.tile import Tile
from runners.bench import graphs, products
from runners.bench.measure import Row, agree

Work = Callable[[Tile, Array], int]  # on the wanted sources; returns the number of pairs

_COUNTING = [technique for technique in Technique if technique <= Technique.BITMAPS]
_RANKING = [technique for technique in Technique if technique >= Technique.BITMAPS]
_TRIAL_WEDGES, _SAMPLE_SECONDS = 6e7, 0.15  # a trial shows how many sources take that long
_ROUNDS = 4


def ablation() -> Iterator[Row]:
    """On one thread. The last rows have each technique's largest gain on each kind of graph.

    Large graphs are timed on evenly spaced sources and scaled up, and what is prepared once is added.
    """
    largest: dict[str, Row] = {}
    for kind, name, graph, bound in _graphs():
        cases = {f"count, L = {bound}": (bound, partial(_count, bound), _COUNTING)}
        for index in "cn", "jaccard", "adamic-adar":
            cases[f"best 10, {index}"] = 0, partial(_rank, index), _RANKING
        for case, (bound, work, techniques) in cases.items():
            gains = _gains(graph.above(bound), work, techniques)
            best = largest.setdefault(kind, {"graph": kind, "case": "largest gain"})
            best |= {key: max(gain, best.get(key, 0)) for key, gain in gains.items()}
            yield {"graph": name, "case": case} | gains
    yield from largest.values()


def _graphs() -> Iterator[tuple[str, str, Block, int]]:
    for name in graphs.at_hand():
        kind = "block models" if name in graphs.SYNTHETIC else "real graphs"
        yield kind, graphs.short(name), graphs.load(name)[1], graphs.BOUNDS[name][0]
    for product in products.SMALL, products.LARGE:
        yield "products", product.name, graphs.load(product.path)[1], product.bound


def _gains(graph: Block, work: Work, techniques: list[Technique]) -> Row:
    """Of the techniques that the default tuning uses here."""
    trial = _Sample(Tile.whole(graph), work, np.square(graph.degree, dtype=float).sum() / _TRIAL_WEDGES)
    trial.run()
    stride = trial.seconds / _SAMPLE_SECONDS
    default = _Sample(Tile.whole(graph), work, stride)
    without = {
        technique: _Sample(Tile.whole(graph, tuning=Tuning().without(technique)), work, stride)
        for technique in filter(trial.tile.reporter.techniques.get, techniques)
    }
    for _ in range(_ROUNDS):  # taking turns, so that a slow spell of the machine hits them all
        pairs = default.run()
        for technique, sample in without.items():
            agree(pairs, sample.run(), f"the kernel without {technique.name}")
    return {
        technique.name.lower().replace("_", " "): sample.seconds / default.seconds
        for technique, sample in without.items()
    }


class _Sample:
    """Evenly spaced sources of a tile, and the best of their times."""

    def __init__(self, tile: Tile, work: Work, stride: float) -> None:
        self.tile, self._work, self._stride, self._best = tile, work, math.ceil(stride), math.inf
        # The first call prepares. The second shows what any call costs, which must not be scaled up.
        self._preparing, self._overhead = (self._timed(slice(-1, None))[0] for _ in range(2))

    def run(self) -> int:
        seconds, pairs = self._timed(slice(self._stride // 2, None, self._stride))
        self._best = min(self._best, seconds)
        return pairs

    @property
    def seconds(self) -> float:
        """For all the sources."""
        return self._preparing + max(self._best - self._overhead, 0) * self._stride

    def _timed(self, sources: slice) -> tuple[float, int]:
        wanted = np.zeros(len(self.tile.xs), bool)
        wanted[sources] = True
        start, pairs = time.process_time(), self._work(self.tile, wanted)
        return time.process_time() - start, pairs


def _count(bound: int, tile: Tile, wanted: Array) -> int:
    return sum(
        tile.count(tile.accompanied, bound, wanted, lambda batches: (len(pairs.x) for pairs in batches))
    )


def _rank(index: str, tile: Tile, wanted: Array) -> int:
    goal = Goal(bound=0, count=10, both_ways=True)
    return sum(scorer_of(tile, index).best(goal, wanted, lambda pairs: len(pairs.x)))
