"""Which rows of the input an evaluation keeps out of the training graph.

The rule is small, and decides each row on its own. So it can travel to every task of a cluster, and the
result does not depend on the order of the rows or on the runner.
"""

from dataclasses import dataclass

import numpy as np

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.io.read.edges import Edges

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # SplitMix64's increment, without which seed 0 would give 0


def seed_bits(seed: int) -> Array:
    """One word of random-looking bits, to mix into a hash."""
    return ids.mix(np.array([seed % 2**64], np.uint64) + _GOLDEN_RATIO)


def rows_where(edges: Edges, kept: Array) -> Edges:
    rows = np.flatnonzero(kept)
    chosen = edges._replace(sources=ids.take(edges.sources, rows), targets=ids.take(edges.targets, rows))
    return chosen.carrying({name: column[rows] for name, column in edges.values.items()})


@dataclass(frozen=True)
class Holdout:
    """The rows from `time` on, or else the links whose hash is at most `limit`.

    A link's hash depends on its two ids and the seed alone. For the `exceptions`, the rule is reversed.
    """

    seed: int = 0
    limit: int = 0
    time: float | None = None
    across: bool = False  # the ends are on two sides, so their order matters and equal ids are no loop
    exceptions: bytes = b""  # ascending 64-bit hashes. As bytes, two holdouts can be compared

    def link_hashes(self, source_hashes: Array, target_hashes: Array) -> Array:
        first, second = seed_bits(self.seed), seed_bits(~self.seed if self.across else self.seed)
        return ids.mix(ids.mix(source_hashes ^ first) + ids.mix(target_hashes ^ second))

    def holds_out(self, edges: Edges) -> Array:
        """For each row, whether it is kept out of the training graph."""
        names, (sources, targets) = ids.number([edges.sources, edges.targets])
        is_late = None if self.time is None else edges.values.get("times", np.empty(0)) >= self.time
        if is_late is not None and not self.exceptions:
            return is_late
        id_hashes = ids.stable_hash(names)
        hashes = self.link_hashes(id_hashes[sources], id_hashes[targets])
        is_link = (sources != targets) | self.across
        held: Array = (hashes <= np.uint64(self.limit)) & is_link if is_late is None else is_late
        if self.exceptions:
            exceptions = np.frombuffer(self.exceptions, np.uint64)
            held ^= exceptions[np.searchsorted(exceptions[:-1], hashes)] == hashes
        return held

    def remove_from(self, edges: Edges) -> Edges:
        """The nodes all stay."""
        held = self.holds_out(edges)
        lost = rows_where(edges, held)
        nodes = ids.number([lost.sources, lost.targets, edges.isolated])[0]
        kept = rows_where(edges, ~held)
        return kept._replace(isolated=nodes if len(nodes) else edges.isolated)
