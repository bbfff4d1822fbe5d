"""Ids get one number each, and the same part however they are typed."""

import numpy as np
import pyarrow as pa
import pytest

from mr_bounded.graph import numbering
from mr_bounded.graph.numbering import Numbering, parts_of

# Of every length around a word's, and differing in one letter at every place.
ALIKE = [
    f"{'a' * at}{letter}".ljust(size, "a") for size in range(26) for at in range(size) for letter in "ab"
]


def only_lengths(names):
    return np.array(list(map(len, names.to_pylist())), np.uint64)


@pytest.mark.parametrize("fingerprints", [numbering._fingerprints, only_lengths])
def test_texts_are_numbered_as_they_first_appear(monkeypatch, fingerprints):
    monkeypatch.setattr(numbering, "_fingerprints", fingerprints)
    table, distinct = Numbering(), list(dict.fromkeys(ALIKE))
    for names in ALIKE, ALIKE[::-1]:
        assert table.add(pa.array(names)).tolist() == list(map(distinct.index, names))
    assert table.ids.to_pylist() == distinct


def test_an_integer_and_its_text_share_a_part():
    integers = pa.array([0, 7, -7, 10**9, 2**63 - 1, -(2**63)])
    assert parts_of(integers, 1000).tolist() == parts_of(integers.cast(pa.string()), 1000).tolist()


@pytest.mark.parametrize("form", ["{}", "n{}", "user_{:09}", "{:016x}", "{}@example.org", "{:040}"])
def test_parts_are_even(form):
    sizes = np.bincount(parts_of(pa.array(map(form.format, range(32_000))), 16))
    assert 1800 < sizes.min() <= sizes.max() < 2200
