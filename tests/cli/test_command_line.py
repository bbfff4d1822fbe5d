"""The commands, as a user runs them."""

import gzip
import json
import os
import pty
import subprocess
import sys
import termios

import pyarrow as pa
import pytest
from pyarrow import parquet

from mr_bounded import InputError
from tests.cli.helpers import printed
from tests.oracle import Oracle
from tests.support import (
    CLUBS,
    EXAMPLE,
    PIPELINE,
    ROOT,
    as_text,
    cli,
    command,
    pairs_printed,
    parse,
    rows,
    run,
)

CLUB_EDGES = parse(CLUBS.read_text(), ",")[2:]
CLUB_PAIRS = as_text(Oracle(CLUB_EDGES).pairs(2))


@pytest.mark.parametrize("runner", ["memory", "inline", "local"])
def test_pairs_and_summary(runner, tmp_path):
    conf = [] if runner == "memory" else ["-c", ROOT / "mrjob.conf", "--jobconf", "a=b", "--cmdenv=C=d e"]
    done = run(PIPELINE, "-r", runner, *conf, CLUBS, "-L", 2, "--summary", tmp_path / "s.json")
    assert pairs_printed(done) == CLUB_PAIRS
    summary, linked = (
        json.loads((tmp_path / "s.json").read_text()),
        sum(pair[3] == "1" for pair in CLUB_PAIRS),
    )
    expected = {
        "version": 1,
        "edges": len(CLUB_EDGES),
        "lower_bound": 2,
        "pairs": len(CLUB_PAIRS),
        "linked": linked,
    }
    assert summary.items() >= expected.items()
    assert list(summary["steps"]) == ["filter", "invert", "group", "count"]
    assert summary["inputs"][0]["header"] is True
    assert summary["seconds"]["count"] > 0
    assert all(
        words in done.stderr for words in ("Lemma 1", "Lemma 2", f"δ = {linked / len(CLUB_PAIRS):.6f}")
    )


def test_count_only_and_an_empty_result(tmp_path):
    done = cli(
        "pairs", "-L", 99, "--count-only", "--summary", tmp_path / "s.json", "-", input=EXAMPLE.read_text()
    )
    assert not done.stdout
    assert "undefined" in done.stderr
    assert json.loads((tmp_path / "s.json").read_text())["self_predictability"] is None


@pytest.mark.parametrize("name", ["o.tsv", "o.csv", "o.tsv.gz", "o.csv.gz", "o.parquet", "folder"])
def test_odd_ids_come_back_exactly(name, tmp_path):
    odd = ['say "hi"', "a,b", "a\tb", "two\nlines", "007", "-5", "NA", "$(x) `y`", "李"]
    graph, out = tmp_path / "g [1] $x.parquet", tmp_path / name
    parquet.write_table(pa.table({"source": odd, "target": ["hub"] * len(odd)}), graph)
    printed("pairs", "-L", 0, graph, "-o", out)
    if name == "folder":
        assert sorted(path.name for path in out.iterdir()) == ["_SUCCESS", "part-00000"]
        found = parse((out / "part-00000").read_text())
    elif name == "o.parquet":
        found = rows(parquet.read_table(out))
    else:
        data = gzip.decompress(out.read_bytes()) if name.endswith(".gz") else out.read_bytes()
        header, *found = parse(data.decode(), "," if ".csv" in name else "\t")
        assert header == ("source", "target", "cn", "linked")
    assert as_text(found) == as_text(Oracle([(node, "hub") for node in odd]).pairs(0))


def test_formulas_are_marked_in_csv_only(tmp_path):
    (tmp_path / "g.tsv").write_text("source\ttarget\n=1+1\thub\n-5\thub\n")
    assert "formulas" in cli("pairs", "-L", 0, tmp_path / "g.tsv", "-o", tmp_path / "o.csv").stderr
    assert (tmp_path / "o.csv").read_text().splitlines()[1] == "-5,'=1+1,1,0"
    assert parse(printed("pairs", "-L", 0, tmp_path / "g.tsv"))[1:] == [("-5", "=1+1", "1", "0")]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("curve -L 3", "L pairs linked delta|3 1 0 0"),
        ("distribution -L 3", "cn pairs linked|4 1 0"),
        ("pairs -L 3 --index cn,jaccard", "source target cn linked jaccard|2 4 4 0 0.8"),
        ("pairs --index JACCARD --min-score 0.8", "source target cn linked jaccard|2 4 4 0 0.8"),
        ("pairs -L 1 --bipartite", "source target cn|0 1 3|0 3 2|1 3 2"),
        ("predict --top 1", "source target score cn|2 4 4 4"),
        ("predict --min-score 4", "source target score cn|2 4 4 4"),
        ("predict -L 0 --top-k 1 --nodes nodes.txt", "source target score cn|2 4 4 4"),
        ("score --pairs pairs.txt --index jaccard", "source target score cn|2 4 0.8 4|5 6 0.25 1"),
    ],
)
def test_each_commands_columns(line, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pairs.txt").write_text("2 4\n5 6\n")
    (tmp_path / "nodes.txt").write_text("2\n")
    header, *body = printed(*line.split(), EXAMPLE).replace("\t", " ").splitlines()
    assert "|".join([header, *sorted(body)]) == expected


def test_evaluate_and_estimate(tmp_path):
    (tmp_path / "probe.txt").write_text("2 4\n")
    printed("evaluate", "-L", 0, "--probe", tmp_path / "probe.txt", "--summary", tmp_path / "s.json", EXAMPLE)
    assert json.loads((tmp_path / "s.json").read_text()).items() >= {"auc": 1, "precision": 1}.items()
    piped = cli("evaluate", "-L", 0, "--repeats", 2, "-", input=CLUBS.read_text())
    assert piped.stdout == printed("evaluate", "-L", 0, "--repeats", 2, CLUBS)
    assert [row[:4] for row in parse(printed("estimate", "-L", "3,9", EXAMPLE))] == [
        ("L", "survivors", "work", "pairs"),
        ("3", "5", "20", "1"),
        ("9", "0", "0", "0"),
    ]


@pytest.mark.parametrize(
    ("name", "ending", "start"),
    [("curve", "svg", b"<?xml"), ("distribution", "png", b"\x89PNG"), ("curve", "pdf", b"%PDF")],
)
@pytest.mark.slow
def test_plots_overlay_graphs_and_keep_their_names(name, ending, start, tmp_path):
    odd, plot = tmp_path / "_$\\frac$.csv", tmp_path / f"p.{ending}"
    odd.write_text(CLUBS.read_text())
    done = cli(name, "-L", 0, "--overlay", odd, EXAMPLE, "--plot", plot)
    assert {row[0] for row in parse(done.stdout)} == {"graph", odd.name, EXAMPLE.name}
    assert plot.read_bytes().startswith(start)
    assert ending != "svg" or odd.name in plot.read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["pairs", EXAMPLE], "mr-bounded estimate"),
        (["pairs", "-L", "-1", EXAMPLE], "whole number"),
        (["pairs", "-L", "1"], "no INPUT"),
        (["pairs", "--min-score", "nan", EXAMPLE], "finite number"),
        (["pairs", "-L", "1", "absent.txt"], "absent.txt"),
        (["pairs", "-L", "1", "--frobnicate", EXAMPLE], "--frobnicate"),
        (["pairs", "-L", "1", "--blocks", "0", EXAMPLE], "--blocks"),
        (["pairs", "-L", "1", "hdfs:///graph"], "hadoop"),
        (["pairs", "-L", "1", "-r", "inline", "hdfs:///graph"], "hadoop"),
        (["pairs", "-L", "1", "-r", "inline", "-o", "s3://bucket/out", EXAMPLE], "hadoop"),
        (["pairs", "-L", "1", "-r", "inline", "-c", "absent.conf", EXAMPLE], "absent.conf"),
        (["pairs", "-L", "1", "-r", "hadoop", "--hadoop-bin", "absent", EXAMPLE], "hadoop command"),
        (["pairs", "-L", "1", "-r", "emr", EXAMPLE], "-r emr needs"),
        (["curve", "-L", "1", "-o", "hdfs:///out", "absent.txt"], "local path"),
        (["curve", "-L", "1", "--plot", "p.jpg", EXAMPLE], ".png"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words) as caught:
        printed(*arguments)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("arguments", "words"), [(["frobnicate"], "pairs"), (["pairs", "-L", "1", "absent.txt"], "absent.txt")]
)
def test_an_error_is_one_message_and_a_status(arguments, words):
    done = cli(*arguments, status=2)
    assert words in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)


@pytest.mark.parametrize("runner", ["memory", "local"])
def test_a_broken_row_names_its_file_and_line(runner, tmp_path):
    (tmp_path / "g.txt").write_text("1 2\n2 3\n3\n3 1\n")
    with pytest.raises(InputError, match=r"g\.txt, line 3"):
        printed("pairs", "-L", 0, "-r", runner, tmp_path / "g.txt")


@pytest.mark.parametrize(
    "options",
    [
        "-r memory --plot out/p.svg",
        "-r local --local-tmp-dir tmp --python-bin bin/python --files in/g.csv",
        pytest.param("-r local -c in/mrjob.conf --work-dir work", marks=pytest.mark.slow),
        pytest.param("-r local --step-output-dir steps", marks=pytest.mark.slow),
    ],
)
def test_every_path_may_be_relative(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in "in", "tmp", "bin":
        (tmp_path / folder).mkdir()
    (tmp_path / "in/g.csv").write_text(CLUBS.read_text())
    (tmp_path / "in/mrjob.conf").write_text("runners: {local: {local_tmp_dir: tmp}}")
    (tmp_path / "bin/python").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    (tmp_path / "bin/python").chmod(0o755)
    printed(
        "distribution", "-L", 2, *options.split(), "-o", "out/d.tsv", "--summary", "out/s.json", "in/g.csv"
    )
    assert sum(int(row[1]) for row in parse((tmp_path / "out/d.tsv").read_text())[1:]) == len(CLUB_PAIRS)
    assert json.loads((tmp_path / "out/s.json").read_text())["pairs"] == len(CLUB_PAIRS)
    assert not any((tmp_path / "tmp").iterdir())


def imports_of(*arguments):
    log = cli(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    return {line.rpartition("|")[2].strip() for line in log.splitlines()}


def test_heavy_libraries_are_imported_only_where_needed():
    assert {"argparse"} == imports_of("pairs", "--help") & {"argparse", "numba", "pyarrow", "numpy", "mrjob"}
    assert {"numba"} == imports_of("pairs", "-L", 1, EXAMPLE) & {"numba", "mrjob", "pandas", "tqdm"}
    assert {"mrjob"} == imports_of("pairs", "-L", 1, "-r", "local", EXAMPLE) & {"numba", "mrjob"}


def test_progress_bars_on_a_terminal():
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    subprocess.run(command(PIPELINE, "-L", 1, EXAMPLE), stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    assert b"count   0%|" in os.read(ours, 1 << 16)
