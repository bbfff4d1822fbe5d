"""Real and awkward files, from the folder that MR_BOUNDED_SHARED names."""

import csv
import json
import os
import warnings
from collections import defaultdict
from itertools import combinations
from pathlib import Path

import pytest

import mr_bounded as mb
from mr_bounded.base.errors import InputError
from mr_bounded.base.spelling import in_python
from mr_bounded.io.read.reader import Reader
from tests.support import rows

from .helpers import rows_of

if not os.environ.get("MR_BOUNDED_SHARED"):
    pytest.skip("MR_BOUNDED_SHARED does not name the folder of real files", allow_module_level=True)

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.base.errors.BoundedWarning")
SHARED = Path(os.environ["MR_BOUNDED_SHARED"])
FORMATS = list(csv.DictReader((SHARED / "formats/expected.tsv").read_text().splitlines(), delimiter="\t"))
AWKWARD = json.loads((SHARED / "awkward/expected.json").read_bytes())
MISREAD = json.loads((SHARED / "misread/expected.json").read_bytes())
TABLES = json.loads((SHARED / "tables/expected.json").read_bytes())
ONLY_NAMED = {  # a warning or a refusal names the cause; every other file gives the right graph
    *("no-break-space.csv", "two-rows.txt", "out.members", "igraph.graphml"),
    *("ucinet.dl", "guess.gdf", "trivial.tgf", "colouring.col", "multiline.adjlist"),
}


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


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.slow] * (int(case["edges"]) > 100_000)) for case in FORMATS],
    ids=lambda case: case["file"],
)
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


@pytest.mark.parametrize("case", MISREAD, ids=lambda case: case["file"])
def test_files_that_invite_a_misreading(case):
    arguments, said, found = case["args"], [], None
    options = {"bipartite": "--bipartite" in arguments, "direction": "out" if "out" in arguments else None}
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            network = mb.Network(SHARED / "misread" / case["file"], **options)
            pairs = sorted(list(row[:3]) for row in rows(mb.pairs(network, int(arguments[1]))))
            found = mb.count(network, 0)["edges"], pairs
        except InputError as error:
            said.append(str(error))
    said += [str(warning.message) for warning in caught]
    if "error_names" in case:
        assert found is None
        assert all(word in said[0] for word in case["error_names"])
    elif case["file"] in ONLY_NAMED:
        causes = [message.partition(case["file"])[2] for message in said]
        assert any(all(in_python(word) in cause for word in case["or_names"]) for cause in causes)
    else:
        assert found == (case["edges"], sorted(case["pairs"]))


@pytest.mark.parametrize("case", TABLES, ids=lambda case: case["file"])
def test_ordinary_tables(case):
    with warnings.catch_warnings(record=True, action="always") as caught:
        network = mb.Network(SHARED / "tables" / case["file"], header="--header" in case["args"] or None)
        pairs = sorted(list(row[:3]) for row in rows(mb.pairs(network, int(case["args"][1]))))
    if case["pairs"] is None:
        causes = [str(warning.message).partition(case["file"])[2] for warning in caught]
        assert any(all(in_python(word) in cause for word in case["or_names"]) for cause in causes)
    else:
        assert (mb.count(network, 0)["edges"], pairs) == (case["edges"], sorted(case["pairs"]))


@pytest.mark.parametrize(("name", "edges"), [("USAir.mat", 2126), ("Java.gexf", 7817), ("StMarks.paj", 350)])
def test_real_files_in_further_formats(name, edges):
    assert sum(map(len, neighbours_in(SHARED / "misread/real" / name).values())) == 2 * edges
