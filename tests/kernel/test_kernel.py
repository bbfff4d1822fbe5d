"""Every strategy of the kernel, forced on small graphs."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.graph import build
from mr_bounded.io.objects import open_source
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.kernel.count.driver import Tuning
from mr_bounded.kernel.count.rows import Costs
from mr_bounded.kernel.count.subgraphs import Limits, choose_patches
from mr_bounded.kernel.primitives import csr, grouping
from mr_bounded.queries.pairs import AllPairs
from mr_bounded.queries.tile import Tile
from tests.oracle import Oracle
from tests.support import as_text, graphs, random_edges, rows

NEVER, ALL = 1e9, 1e9
PATCHES = Tuning(patches=Limits(nodes=0, wedges=0, copied=ALL, walks=1e-9))
STRATEGIES = {
    "default": Tuning(),
    "walk and scan": Tuning(Costs(scan=-NEVER, probe=NEVER, search=NEVER), bitmap_bytes=0),
    "walk twice": Tuning(Costs(scan=NEVER, probe=NEVER, search=NEVER), bitmap_bytes=0),
    "sift": Tuning(Costs(scan=NEVER), bitmap_bytes=0, cached_bytes=0),
    "bitmaps": Tuning(Costs(line=0.0, scan=-NEVER, probe=NEVER, search=NEVER), sparsest_bitmap=ALL),
    "defer to search": Tuning(Costs(search=0.0), bitmap_bytes=0),
    "defer to bitmaps": Tuning(Costs(probe=0.0), sparsest_bitmap=ALL),
    "a few bitmaps": Tuning(Costs(line=0.0, probe=0.0, search=0.0), bitmap_bytes=200, sparsest_bitmap=ALL),
    "tiny blocks": Tuning(block_pairs=1),
    "patches": PATCHES,
}


def counted(edges, bound, tuning, threads):
    whole = build.build(open_source(edges, ReadOptions()).batches(), "undirected", threads, Counter())
    tile = Tile.whole(whole.above(bound), threads=threads, tuning=tuning)
    return as_text(row for table in AllPairs(bound).answer(tile) for row in rows(table))


@pytest.mark.parametrize("strategy", STRATEGIES)
@settings(max_examples=30)
@given(graphs(), st.integers(0, 5), st.integers(1, 4))
def test_strategy_equals_oracle(strategy, edges, bound, threads):
    assert counted(edges, bound, STRATEGIES[strategy], threads) == as_text(Oracle(edges).pairs(bound))


def tile_of(edges, bound, tuning, kind="undirected"):
    whole = build.build(open_source(edges, ReadOptions()).batches(), kind, 1, Counter())
    return Tile.whole(whole.above(bound), threads=2, tuning=tuning)


@given(graphs(), st.sampled_from(["undirected", "out", "bipartite"]), st.integers(0, 3))
def test_patches_give_the_same_scores_and_figures(edges, kind, bound):
    query = AllPairs.of(bound, ["adamic-adar", "jaccard"], True, None)
    tiles = [tile_of(edges, bound, tuning, kind) for tuning in (Tuning(), PATCHES)]
    whole, patched = (sorted(row for table in query.answer(tile) for row in rows(table)) for tile in tiles)
    assert patched == whole
    assert tiles[0].effort.totals == tiles[1].effort.totals


def test_only_close_communities_become_patches():
    def patches(edges):
        tile = tile_of(edges, 2, Tuning())
        found = choose_patches(tile.accompanied.groups, 2, Limits(nodes=0, wedges=0), 2)
        return [{node % 16 for node in tile.xs.ids.take(xs).to_pylist()} for xs in found]

    ends = np.random.default_rng(0).integers(200, size=(6000, 2))
    copies = np.concatenate([16 * ends + copy for copy in range(16)])
    assert sorted(map(tuple, patches(copies))) == [(copy,) for copy in range(16)]
    assert not patches(np.random.default_rng(0).integers(3200, size=(96_000, 2)))
    assert not patches([(x, y) for x in range(1, 9000) for y in (0, x % 8999 + 1)])


def test_a_hub_that_ranking_does_not_walk_makes_no_patches():
    wheel = tile_of([(x, y) for x in range(1, 20_000) for y in (0, x % 19_999 + 1)], 0, Tuning())
    assert not choose_patches(wheel.groups(both_ways=True), 0, Limits(nodes=0, wedges=0), 2)
    assert choose_patches(wheel.groups(both_ways=True), 0, Limits(nodes=0, wedges=0, hub=20_000), 2)


@given(
    st.sampled_from([1, 512, 513, 3000]), st.sampled_from([1, 23, 24, 31, 32]), st.lists(st.integers(0, 99))
)
def test_values_keep_their_order_however_few_bits_they_spare(keys, bits, sizes):
    random = np.random.default_rng(0)
    pairs = [
        tuple(random.integers(top, size=size, dtype=csr.NODE) for top in (keys, 2**bits)) for size in sizes
    ]
    expected = [[] for _ in range(keys)]
    for batch in pairs:
        for key, value in zip(*batch, strict=True):
            expected[key].append(value)
    offsets, values = grouping.group(pairs, keys, 3)
    assert [values[start:stop].tolist() for start, stop in pairwise(offsets)] == expected


@pytest.mark.parametrize("nodes", [5, 2**22 + 1, 2**23 + 1])
def test_lists_are_sorted_whatever_room_their_values_leave_for_a_tag(nodes):
    """One call of the sort; more lists than a 32-bit key can tag; and 64-bit keys."""
    random = np.random.default_rng(0)
    owners, values = random.integers(nodes, size=(2, 150_000), dtype=csr.NODE)
    lists, backwards = (
        grouping.group([(owners, values)], nodes, 1),
        np.arange(nodes, dtype=csr.NODE)[::-1].copy(),
    )
    result = csr.renumbered(lists, backwards, np.diff(lists.offsets)[::-1].copy(), backwards, 2)
    owners, values = backwards[owners], backwards[values]
    assert np.array_equal(result.values[: len(values)], values[np.lexsort([values, owners])])
    assert np.array_equal(np.diff(result.offsets), np.bincount(owners, minlength=nodes))


@pytest.fixture(scope="module")
def wide():
    """More than one line of partners, more than 255 bitmaps to a row, and counts past one byte."""
    edges = random_edges(1, 700, 14_000, skew=4)
    return edges, Oracle(edges).pairs(0)


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("bound", [3, 12, 260])
def test_strategy_on_a_wide_graph(wide, strategy, bound):
    edges, pairs = wide
    expected = as_text(pair for pair in pairs if pair[2] > bound)
    assert expected
    assert counted(edges, bound, STRATEGIES[strategy], 2) == expected


@pytest.mark.parametrize("shared", [255, 256, 65_535, 65_536, 70_000])
@pytest.mark.parametrize("runner", ["memory", "inline"])
@pytest.mark.slow
def test_counters_do_not_overflow(shared, runner):
    edges = np.stack([np.repeat([0, 1], shared), np.tile(np.arange(2, shared + 2), 2)], axis=1)
    assert rows(mb.pairs(mb.Network(edges, runner=runner), 2)) == [(0, 1, shared, 0)]


def test_wheel():
    """Ring nodes two apart share the hub and the node between them. The hub shares two with each."""
    ring = np.arange(1, 100_001)
    edges = np.concatenate([np.stack([0 * ring, ring], 1), np.stack([ring, np.roll(ring, 1)], 1)])
    summary = mb.count(edges, 1)
    assert (summary["pairs"], summary["linked"]) == (200_000, 100_000)
