"""What a count would cost and find at each bound, from samples of the nodes.

Two samples are drawn. For the number of pairs, a node's chance grows with its work, since a few nodes have
most of the pairs. For the nodes that would get a recommendation, all have the same chance: those with the
least hashes of their ids are taken (a bottom-k sample), so that all tiles agree on them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, table, to_numpy
from mr_bounded.queries.query import Totals

if TYPE_CHECKING:
    from mr_bounded.kernel.count.workspace import Pairs
    from mr_bounded.queries.tile import Tile

_COLUMNS = "L", "survivors", "entries", "id_bytes", "text_ids", "work", "pairs", "linked", "bytes"
_SAMPLED_ROWS = 2000  # for each bound and tile: a few per cent of error on the benchmark's graphs
_SAMPLED_NODES = 2000  # for each bound: a share is then known to within about 0.01


@dataclass(frozen=True)
class Estimate(Totals):
    """A row for each L.

    Exact are the survivors, their entries, the length of their ids, how many of those are text, and the work.
    Estimated are the pairs, the linked ones, and their bytes as TSV.
    """

    bounds: tuple[int, ...]

    @property
    def needs_rows(self) -> bool:
        return False

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        work, rows = tile.accompanied.wedges(), []
        widths, is_text = _widths(tile.xs.ids), tile.xs.ids.type == pa.string()
        for bound in self.bounds:
            survives = tile.xs.degree > bound
            chance = _chances(np.sqrt(work) * survives)
            # At even steps through the degree order, which varies far less than independent draws.
            sampled = np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0) > 0
            found = self._weighted_count(tile, widths, bound, sampled, chance)
            own = survives & tile.is_diagonal  # each node is on the diagonal once
            sizes = own.sum(), tile.xs.degree[own].sum(), widths[own].sum(), own.sum() * is_text
            rows.append([bound, *sizes, work[survives].sum(), *found])
        columns = np.array(rows, np.int64).T
        yield table(dict(zip(_COLUMNS, columns, strict=True)))

    def _weighted_count(
        self, tile: Tile, x_width: Array, bound: int, sampled: Array, chance: Array
    ) -> list[int]:
        """Horvitz and Thompson's estimate: each pair found stands for 1 / chance pairs."""
        y_width = tile.memo.once("widths", lambda: _widths(tile.ys.ids))

        def add_up(batches: Iterator[Pairs]) -> Iterator[Array]:
            for pairs in batches:
                weight = 1 / chance.take(pairs.x)
                line = x_width.take(pairs.x) + y_width.take(pairs.y) + len(f"\t\t{bound + 1}\t0\n")
                yield np.array([weight.sum(), weight[pairs.linked].sum(), (weight * line).sum()])

        return [
            round(total) for total in sum(tile.count(tile.accompanied, bound, sampled, add_up), np.zeros(3))
        ]


@dataclass(frozen=True)
class EstimateWithNodes(Estimate):
    """Also a row for each L and sampled survivor: its `node`, a hash above 0, and its unlinked `partners`.

    In the rows of `Estimate`, the node is 0.
    """

    @property
    def both_ways(self) -> bool:
        return True

    def answer(self, tile: Tile) -> Iterator[pa.Table]:
        parts = [{name: to_numpy(rows[name]) for name in _COLUMNS} for rows in self._totals(tile)]
        names = (*_COLUMNS, "node", "partners")
        for part in [*parts, *self._sampled_nodes(tile)]:
            yield table({name: part.get(name, np.zeros(len(part["L"]), np.int64)) for name in names})

    def merge(self, rows: pa.Table) -> pa.Table:
        """A node that is not among the least of some tiles is not among the least of all, and is dropped."""
        columns = {name: to_numpy(rows[name]) for name in rows.column_names}
        keys, places = np.unique(np.stack([columns["L"], columns["node"]]), axis=1, return_inverse=True)
        merged = {name: np.zeros(keys.shape[1], np.int64) for name in columns}
        for name, total in merged.items():
            np.add.at(total, places.ravel(), columns[name])
        merged["L"], merged["node"] = keys
        ranks = np.cumsum(keys[1] > 0)
        firsts = np.searchsorted(keys[0], keys[0])
        kept = ranks - ranks[firsts] + (keys[1][firsts] > 0) <= _SAMPLED_NODES
        return table({name: column[kept] for name, column in merged.items()})

    def _totals(self, tile: Tile) -> Iterable[pa.Table]:
        """A strip before the block has no partner before it there."""
        return super().answer(tile) if tile.shift >= 0 else ()

    def _sampled_nodes(self, tile: Tile) -> Iterator[dict[str, Array]]:
        """Each node is counted once, at the least bound that samples it. That serves the greater ones too."""
        hashes = (ids.stable_hash(tile.xs.ids) >> np.uint64(1)).astype(np.int64) | 1
        by_hash, bounds = np.argsort(hashes), np.array(self.bounds)
        degrees = tile.xs.degree[by_hash]
        samples = [by_hash[degrees > bound][:_SAMPLED_NODES] for bound in self.bounds]
        nodes = np.unique(np.concatenate(samples))
        place, is_left = np.zeros(len(tile.xs), np.int64), np.zeros(len(tile.xs), bool)
        place[nodes], is_left[nodes] = np.arange(len(nodes)), True
        groups = tile.whole_lists(is_left.copy())

        def by_greatest_bound(batches: Iterator[Pairs]) -> Iterator[Array]:
            counts = np.zeros(len(nodes) * len(bounds), np.int64)
            for pairs in batches:
                cells = place.take(pairs.x) * len(bounds) + np.searchsorted(bounds, pairs.cn) - 1
                counts += np.bincount(cells[~pairs.linked], minlength=len(counts))
            yield counts.reshape(len(nodes), len(bounds))

        partners = np.zeros((len(nodes), len(bounds)), np.int64)
        for at, (bound, sample) in enumerate(zip(self.bounds, samples, strict=True)):
            wanted = np.zeros(len(tile.xs), bool)
            wanted[sample], is_left[sample] = is_left[sample], False
            if wanted.any():
                partners += sum(tile.count(groups, bound, wanted, by_greatest_bound))
            above = partners[place[sample], at:].sum(axis=1)
            yield {"L": np.full(len(sample), bound), "node": hashes[sample], "partners": above}


def _widths(names: pa.Array) -> Array:
    return np.diff(ids.text_offsets(ids.as_text(names)))


def _chances(sizes: Array) -> Array:
    """In proportion to size. Where the rows are few, all are counted."""
    if np.count_nonzero(sizes) <= _SAMPLED_ROWS:
        return (sizes > 0).astype(float)
    chances: Array = np.minimum(1.0, sizes * (_SAMPLED_ROWS / sizes.sum()))
    return chances
