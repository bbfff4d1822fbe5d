"""Real and awkward files, from the folder that MR_BOUNDED_SHARED names."""

import csv
import json
import os
from collections import defaultdict
from itertools import combinations
from pathlib import Path

import pytest

from mr_bounded.base.errors import InputError
from mr_bounded.io.read.reader import Reader

from .helpers import rows_of

if not os.environ.get("MR_BOUNDED_SHARED"):
    pytest.skip("MR_BOUNDED_SHARED does not name the folder of real files", allow_module_level=True)

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.base.errors.BoundedWarning")
SHARED = Path(os.environ["MR_BOUNDED_SHARED"])
FORMATS = list(csv.DictReader((SHARED / "formats/expected.tsv").read_text().splitlines(), delimiter="\t"))
AWKWARD = json.loads((SHARED / "awkward/expected.json").read_bytes())


def neighbours_in(path):
    neighbours = defaultdict(set)
    for source, target in rows_of(Reader([path]).batches()):
        if source != target:
            neighbours[source].add(target)
            neighbours[target].add(source)
    return neighbours


def pairs_of(neighbours, bound):
    counted = ((x, y, len(neighbours[x] & neighbours[y])) for x, y in combinations(sorted(neighbours), 2))
    return [[x, y, cn, int(y in neighbours[x])] for x, y, cn in counted if cn > bound]


@pytest.mark.parametrize("case", FORMATS, ids=lambda case: case["file"])
def test_real_formats(case):
    neighbours = neighbours_in(SHARED / "formats" / case["file"])
    assert sum(map(len, neighbours.values())) == 2 * int(case["edges"])
    if len(neighbours) < 1000:
        pairs = pairs_of(neighbours, int(case["L"]))
        found = len(pairs), sum(pair[2] for pair in pairs), sum(pair[3] for pair in pairs)
        assert found == (int(case["pairs"]), int(case["cn_sum"]), int(case["linked"]))


@pytest.mark.parametrize("case", AWKWARD, ids=lambda case: case["file"])
def test_awkward_files(case):
    path = SHARED / "awkward" / case["file"]
    if "pairs" in case:
        expected = sorted([*sorted(pair[:2]), *pair[2:]] for pair in case["pairs"])
        assert pairs_of(neighbours_in(path), int(case["args"][1])) == expected
    else:
        with pytest.raises(InputError) as caught:
            neighbours_in(path)
        assert all(word in str(caught.value) for word in case["error_names"])
