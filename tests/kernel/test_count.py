"""Every technique of the count, forced on small graphs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.kernel.tuning import NEVER, CountCosts, Technique, Tuning
from mr_bounded.queries.pairs import AllPairs
from tests.kernel.forcing import Forced
from tests.oracle import Oracle
from tests.support import as_text, graphs, random_edges, rows

DENSE, SPARSE, BITMAPS = Technique.DENSE_COUNT, Technique.SPARSE_COUNT, Technique.BITMAPS
PREFIX_FILTER = Technique.PREFIX_FILTER
READS_ALL = CountCosts(probe=NEVER, search=NEVER)
FORCED = {
    "default": Forced(),
    "dense": Forced(
        Tuning(READS_ALL._replace(scan=-NEVER), bitmap_bytes=0), (DENSE,), (SPARSE, BITMAPS, PREFIX_FILTER)
    ),
    "sparse": Forced(Tuning(READS_ALL._replace(scan=NEVER), bitmap_bytes=0), (SPARSE,), (PREFIX_FILTER,)),
    "bitmaps": Forced(Tuning(READS_ALL._replace(line=0.0, scan=-NEVER), sparsest_bitmap=NEVER), (BITMAPS,)),
    "prefix filter, by search": Forced(Tuning(CountCosts(search=0.0), bitmap_bytes=0), (PREFIX_FILTER,)),
    "prefix filter, by bitmaps": Forced(
        Tuning(CountCosts(probe=0.0, search=NEVER), sparsest_bitmap=NEVER), (PREFIX_FILTER,)
    ),
    "a few bitmaps": Forced(
        Tuning(CountCosts(line=0.0, probe=0.0, search=0.0), bitmap_bytes=200, sparsest_bitmap=NEVER),
        (PREFIX_FILTER,),
    ),
    "tiny batches": Forced(Tuning(batch_pairs=1)),
}


def counted(answer, edges, bound, threads=2):
    return as_text(
        row for table in answer(edges, "undirected", AllPairs(bound), threads) for row in rows(table)
    )


@pytest.mark.parametrize("name", FORCED)
def test_technique_equals_oracle(name):
    @settings(max_examples=30)
    @given(graphs(), st.integers(0, 5), st.integers(1, 4))
    def check(edges, bound, threads):
        assert counted(answer, edges, bound, threads) == as_text(Oracle(edges).pairs(bound))

    with FORCED[name] as answer:
        check()


@pytest.fixture(scope="module")
def wide():
    """More than one line of partners, more than 255 bitmaps to a row, and counts past one byte."""
    edges = random_edges(1, 700, 14_000, skew=4)
    return edges, Oracle(edges).pairs(0)


@pytest.mark.parametrize("name", FORCED)
def test_technique_on_a_wide_graph(wide, name):
    edges, pairs = wide
    with FORCED[name] as answer:
        for bound in 3, 12, 260:
            expected = as_text(pair for pair in pairs if pair[2] > bound)
            assert expected
            assert counted(answer, edges, bound) == expected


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
