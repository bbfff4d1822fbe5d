"""Grouping and sorting, at the sizes where they change their method."""

import os
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mr_bounded.kernel.primitives import csr, grouping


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


@pytest.mark.skipif(os.getenv("NUMBA_BOUNDSCHECK") != "1", reason="only `make test-bounds` checks bounds")
def test_bounds_are_checked_when_asked():
    counts = np.zeros(8, np.int64)
    with pytest.raises(IndexError):
        csr.count_keys(np.array([4], csr.NODE), counts[:4])
