import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mr_bounded.kernel.count.workspace import Pairs
from mr_bounded.kernel.histogram import PairDegrees, add_by_formula, add_scores, classes_of, new_cutoffs
from mr_bounded.kernel.primitives.csr import NODE
from mr_bounded.kernel.primitives.formulas import address_of
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.indices import INDICES

# Some far apart, and some so close that they share a bucket.
scores = st.lists(st.floats(1e-18, 1e18) | st.integers(0, 40).map(lambda i: 1 + i * 1e-9), max_size=60)


@given(scores, scores)
def test_bins_are_those_of_a_binary_search(cutoffs, others):
    values, given = np.unique(comparable(np.array(cutoffs))), np.array([0.0, *cutoffs, *others])
    linked = np.arange(len(given)) % 3 == 0
    counts, expected = np.zeros((2, 2 * len(values) + 1, 2), np.int64)
    add_scores(new_cutoffs(values), given, linked, counts)
    bins = sum(np.searchsorted(values, comparable(given), side) for side in ("left", "right"))
    np.add.at(expected, (bins, linked.astype(int)), 1)
    assert counts.tolist() == expected.tolist()


@pytest.mark.parametrize("index", ["cn", "jaccard", "preferential-attachment"])
def test_pairs_counted_by_degrees_get_the_bins_of_their_scores(index):
    """Runs of equal kx are long and short, and some CN are too high for the table."""
    random, degree = np.random.default_rng(0), np.repeat([90, 50, 41, 40], [1, 2, 30, 40]).astype(NODE)
    xs, ys = np.sort(random.integers(0, 73, 3000)).astype(NODE), random.integers(0, 73, 3000).astype(NODE)
    pairs = Pairs(xs, ys, random.integers(1, 25, 3000).astype(NODE), random.random(3000) < 0.2)
    formula = INDICES[index].formula or (lambda cn, kx, ky: cn)
    given = formula(*(column.astype(float) for column in (pairs.cn, degree[xs], degree[ys])))
    cutoffs = new_cutoffs(np.unique(comparable(given[:9])))
    counts, expected = np.zeros((2, 2 * len(cutoffs.values) - 3, 2), np.int64)
    degrees = PairDegrees(degree, *classes_of(degree))
    for part in slice(5), slice(5, None):
        some = Pairs(*(column[part] for column in pairs))
        add_by_formula(cutoffs, address_of(INDICES[index].formula), degrees, some, counts)
    add_scores(cutoffs, given, pairs.linked, expected)
    assert counts.tolist() == expected.tolist()
