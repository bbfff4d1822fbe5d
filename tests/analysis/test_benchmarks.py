"""Every figure of the public benchmarks."""

import csv
from collections import defaultdict

import pytest

import mr_bounded as mb
from tests.support import SHARED, needs_shared

pytestmark = [needs_shared, pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")]
FOLDER = SHARED / "benchmarks"
COLLEGE = {"graph": FOLDER / "CollegeMsg.txt.gz", "time": "time", "split_at": 1089402959}
CASES = {
    "usair": {"graph": FOLDER / "usair-train.tsv", "probe": FOLDER / "usair-probe.tsv", "weight": "weight"},
    "college": COLLEGE,
    "college-known": COLLEGE | {"known_only": True},
    "ddi": {
        "graph": SHARED / "networks/ogbl-ddi-train.csv.gz",
        "probe": FOLDER / "ogbl-ddi-test-links.csv.gz",
        "negatives": FOLDER / "ogbl-ddi-test-negatives.csv.gz",
    },
    "gowalla": {
        "graph": FOLDER / "gowalla-train.adjlist.gz",
        "probe": FOLDER / "gowalla-test.adjlist.gz",
        "bipartite": True,
    },
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_figures(case):
    expected = defaultdict(dict)
    for row in csv.DictReader((FOLDER / "expected.tsv").read_text().splitlines(), delimiter="\t"):
        if row["case"] == case:
            expected[row["index"]][row["metric"]] = pytest.approx(float(row["value"]), abs=1e-6)
    metrics = list(next(iter(expected.values())))
    results = mb.evaluate(index=list(expected), metrics=metrics, **CASES[case]).to_pylist()
    assert {row["index"]: {name: row[name] for name in metrics} for row in results} == expected
