"""The options for recommending, with files in and files out."""

import json
from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import parquet

from mr_bounded import InputError
from tests.cli.helpers import printed
from tests.support import parse, rows

RUNNERS = ["memory", pytest.param("inline", marks=pytest.mark.slow)]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    links = "1,9,friend,800 2,9,friend,700 3,9,friend,900 4,9,friend,800 5,9,friend,90 6,9,foe,800"
    Path("edges.csv").write_text("source,target,type,score\n" + links.replace(" ", "\n"))
    Path("dismissed.csv").write_text("day,by,whom\n3,2,1\n")
    Path("users.csv").write_text("age,user\n30,1\n")
    Path("active.csv").write_text("age,user\n30,2\n40,4\n50,5\n60,6\n")


@pytest.mark.filterwarnings("ignore:.*the targets are not in the graph")
@pytest.mark.parametrize("runner", RUNNERS)
def test_every_option_at_once(runner):
    line = (
        "--index ra,jaccard --top-k 5 --nodes users.csv --targets active.csv --node-column user --explain 3 "
        "--exclude dismissed.csv --pair-columns by,whom --where score>=700 --where type=friend --integer-ids"
    )
    printed("predict", *line.split(), "-r", runner, "-o", "out.parquet", "edges.csv")
    assert parquet.read_table("out.parquet").to_pylist() == [
        {"source": 1, "target": 4, "resource-allocation": 0.25, "jaccard": 1, "cn": 1, "via": [9]}
    ]


@pytest.mark.filterwarnings("ignore:.*share no id")
@pytest.mark.parametrize("runner", RUNNERS)
@pytest.mark.parametrize("name", ["o.tsv", "o.csv", "o.parquet"])
def test_odd_ids_in_via_come_back_exactly_and_as_text(name, runner):
    odd = ["-5", "007", "1e3", "=1+1", "a\tb", "a,b", "back\\slash", 'say "hi"', "two\nlines", "李"]
    parquet.write_table(pa.table({"source": odd * 2, "target": ["x"] * 10 + ['y,"\n'] * 10}), "g.parquet")
    printed("predict", "-L", 2, "--explain", 99, "-r", runner, "-o", name, "g.parquet")
    if name == "o.parquet":
        ((*_, via),) = rows(parquet.read_table(name))
    else:
        _, (*_, field) = parse(Path(name).read_text(), "," if name == "o.csv" else "\t")
        via = json.loads(field)
    assert via == odd


def test_score_prints_linked_and_via():
    Path("pairs.txt").write_text("1 2\n1 9\n")
    assert printed("score", "--pairs", "pairs.txt", "--linked", "--explain", 1, "edges.csv").splitlines() == [
        "source\ttarget\tscore\tcn\tlinked\tvia",
        '1\t2\t1\t1\t0\t["9"]',
        "1\t9\t0\t0\t1\t[]",
    ]


@pytest.mark.parametrize(
    "line",
    [
        "pairs -L 0",
        "pairs -L 9",
        "predict --top 1",
        "score --pairs dismissed.csv --pair-columns by,whom",
        "split --probe-fraction 0.4",
    ],
)
def test_integer_ids_in_every_result(line):
    for flags, expected in ([], pa.string()), (["--integer-ids"], pa.int64()):
        printed(*line.split(), *flags, "-o", "out.parquet", "--overwrite", "edges.csv")
        assert parquet.read_schema("out.parquet").types[:2] == [expected] * 2


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pairs -L 0 --where kind=friend", "kind"),
        ("distribution --where score>1000", "score>1000"),
        ("pairs -L 0 --where __import__('os')", "--where"),
        ("pairs -L 0 --columns source,type --integer-ids", "'friend'"),
        ("predict --top 1 --targets active.csv --node-column name", "name"),
        ("predict --top 1 --exclude dismissed.csv -o dismissed.csv --overwrite", "is or holds an input"),
        ("predict --top 1 --exclude - --targets -", "standard input"),
        ("curve -L 0 --direction path", "curve does not take --direction path"),
    ],
)
def test_bad_input(line, words):
    with pytest.raises(InputError, match=words):
        printed(*line.split(), "edges.csv")
