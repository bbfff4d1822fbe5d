import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mr_bounded.kernel.places import add_places, new_levels
from mr_bounded.kernel.ties import comparable

# Some far apart, and some so close that they share a bucket.
scores = st.lists(st.floats(1e-18, 1e18) | st.integers(0, 40).map(lambda i: 1 + i * 1e-9), max_size=60)


@given(scores, scores)
def test_places_are_those_of_a_binary_search(levels, others):
    values, given = np.unique(comparable(np.array(levels))), np.array([0.0, *levels, *others])
    linked = np.arange(len(given)) % 3 == 0
    counts, expected = np.zeros((2, 2 * len(values) + 1, 2), np.int64)
    add_places(new_levels(values), given, linked, counts)
    places = sum(np.searchsorted(values, comparable(given), side) for side in ("left", "right"))
    np.add.at(expected, (places, linked.astype(int)), 1)
    assert counts.tolist() == expected.tolist()
