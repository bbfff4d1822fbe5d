"""The indices that look beyond common neighbours, at longer paths. To add one, write its recurrence here.

All but `shortest-path` are a polynomial in the adjacency matrix A, perhaps weighted by the degrees. Horner's
rule turns a polynomial into rounds: put a value on the source x, and in each round give every node the sum
of its neighbours' values. The last round leaves the score of (x, y) on y. `kernel/paths/` runs the rounds.

`--help` imports this module, so it stays free of heavy libraries.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple

from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.settings import finite_number, fraction

KATZ_LENGTH = 5  # of the longest paths that count
PAGERANK_ERROR = 1e-8
_LEAST_RESTART = 1e-6  # which takes 20,000 rounds already


@dataclass(frozen=True)
class PathParameters:
    beta: float = 0.005  # Katz's, as in NetworKit
    restart: float = 0.15  # PageRank's chance of returning to the source

    @classmethod
    def of(cls, indices: Collection[str], beta: object = None, restart: object = None) -> "PathParameters":
        """From a user's values for a run with these indices. None stands for the default."""
        chosen = cls(
            cls.beta if beta is None else finite_number("--beta", beta),
            cls.restart if restart is None else fraction("--restart", restart),
        )
        if not 0 < chosen.beta <= 1:
            raise InputError(f"--beta must be above 0 and at most 1, not {beta!r}")
        if chosen.restart < _LEAST_RESTART:
            raise InputError(f"--restart must be at least {_LEAST_RESTART:g}, not {restart!r}")
        for flag, value, index in ("--beta", beta, "katz"), ("--restart", restart, "rooted-pagerank"):
            if value is not None and index not in indices:
                warn(f"{flag} has no effect, since only the index {index} uses it")
        return chosen


class Round(NamedTuple):
    """Each node gets `factor` times the sum of its neighbours' values. Then the source gains `at_source`."""

    factor: float = 1.0
    weighs_degree: bool = False  # whether the factor is multiplied by a power of the node's degree
    at_source: float = 0.0


class Recurrence(NamedTuple):
    """Its number of rounds is odd, so that in a bipartite graph it ends on the side opposite the source."""

    start: float  # the source's first value
    rounds: list[Round]
    degree_power: float = 0.0
    unit: float = 1.0  # the result is divided by this, so that the sums can be whole numbers, which are exact
    is_chebyshev: bool = False  # each round also subtracts the node's value of two rounds before
    adds_reverse: bool = False  # the result is multiplied by (kx + ky) / kx


def _l3(_parameters: PathParameters, _largest_degree: int) -> Recurrence:
    """Σ 1 / sqrt(ku kv) over the paths x, u, v, y (Kovács et al. 2019)."""
    return Recurrence(1.0, [Round(weighs_degree=True), Round(weighs_degree=True), Round()], degree_power=-0.5)


def _local_path(_parameters: PathParameters, _largest_degree: int) -> Recurrence:
    """A² + A³ / 100 = A A (A + 100) / 100 (Zhou, Lü and Zhang 2009)."""
    return Recurrence(1.0, [Round(at_source=100.0), Round(), Round()], unit=100.0)


def _katz(parameters: PathParameters, _largest_degree: int) -> Recurrence:
    """βA + (βA)² + ... = βA (1 + βA (1 + ...)) (Katz 1953)."""
    inner = [Round(parameters.beta, at_source=1.0)] * (KATZ_LENGTH - 1)
    return Recurrence(1.0, [*inner, Round(parameters.beta)])


def _rooted_pagerank(parameters: PathParameters, largest_degree: int) -> Recurrence:
    """πx(y) + πy(x) (Liben-Nowell and Kleinberg 2007), which is f(D⁻¹A)yx (kx + ky) / kx.

    Here f(t) = r / (1 - (1 - r) t), r is the chance of a restart and D holds the degrees. The power series of
    f needs about 130 terms by default. Its Chebyshev series needs under 40, and Clenshaw's form of Horner's
    rule sums it. Every source gets the same polynomial, so pairs that are alike by symmetry tie.
    """
    restart = parameters.restart
    root = math.sqrt(restart * (2 - restart))
    first, decay = 2 * restart / root, (1 - restart) / (1 + root)  # term n is first * decay**n * T_n(t)
    # The eigenvalues lie in [-1, 1], where |T_n| <= 1. An error grows by sqrt(kx/ky) + sqrt(ky/kx).
    allowed_tail = PAGERANK_ERROR / (math.sqrt(largest_degree) + 1)
    last = max(1, math.floor(math.log(allowed_tail * (1 - decay) / first, decay))) | 1
    inner = [Round(2.0, True, first * decay**n) for n in range(last - 1, 0, -1)]
    return Recurrence(
        first * decay**last, [*inner, Round(1.0, True)], degree_power=-1, is_chebyshev=True, adds_reverse=True
    )


@dataclass(frozen=True)
class PathIndex:
    summary: str
    recurrence: Callable[[PathParameters, int], Recurrence] | None  # None for a breadth-first search


PATH_INDICES = {
    "l3": PathIndex("Σ 1 / sqrt(ku kv) over the paths x, u, v, y", _l3),
    "local-path": PathIndex("CN + 0.01 × the number of paths of length 3", _local_path),
    "katz": PathIndex(f"Σ βˡ × the number of paths of length l, up to {KATZ_LENGTH}", _katz),
    "rooted-pagerank": PathIndex("the PageRank of y with restarts at x, plus the reverse", _rooted_pagerank),
    "shortest-path": PathIndex("1 / distance, or 0 if there is no path", None),
}
