"""What a ranking is asked for, and what it finds. This module does not import Numba."""

from dataclasses import dataclass

from mr_bounded.base.arrays import Array
from mr_bounded.kernel.primitives.ties import comparable

Found = tuple[Array, Array, Array, Array]  # x, y, score, CN


@dataclass(frozen=True)
class Goal:
    bound: int
    index: str
    min_score: float
    both_ways: bool = False
    count: int | None = None  # the most pairs to keep
    per_node: bool = True  # whether that is for each x. If not, each thread keeps so many.
    with_links: bool = False


def reaching(scores: Array, least: float) -> Array:
    """Which of the scores are above this one, or tie with it."""
    return comparable(scores) >= comparable(min(least, 1e300))


def pick(found: Found, rows: Array) -> Found:
    xs, ys, scores, cn = found
    return xs.take(rows), ys.take(rows), scores.take(rows), cn.take(rows)
