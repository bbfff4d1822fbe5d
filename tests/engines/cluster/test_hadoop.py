"""Real Hadoop streaming, on HDFS and YARN.

A step takes a quarter of a minute, so each test shows several things.
"""

import gzip
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from mr_bounded.engines.cluster.remote import RemoteFiles
from mr_bounded.engines.cluster.stores import HadoopStore
from mr_bounded.io.read.options import ReadOptions
from tests.oracle import Oracle
from tests.support import (
    CLUBS,
    PIPELINE,
    as_text,
    assert_matches,
    command,
    expected_case,
    needs_shared,
    pairs_printed,
    parse,
    run,
)

CLUB_PAIRS = as_text(Oracle(parse(CLUBS.read_text(), ",")[2:]).pairs(2))
ONCE = "--jobconf=mapreduce.map.maxattempts=1"
SMALL_SPLITS = "--jobconf=mapreduce.input.fileinputformat.split.minsize=1"  # one for each block of HDFS


def assert_rows_match(case, table):
    columns = np.array(table, np.int64).T
    assert_matches(case, columns[2], columns[3])


def interrupt_in_step_2(*arguments):
    def jobs(*which):
        return subprocess.run(["hadoop", "job", "-list", *which], capture_output=True, text=True).stdout

    with subprocess.Popen(command(PIPELINE, "-v", *arguments), stderr=subprocess.PIPE, text=True) as process:
        started = (line for line in process.stderr if "Running job" in line)
        assert next(started) != next(started)
        process.send_signal(signal.SIGTERM)
        assert "interrupted" in process.stderr.read()
    deadline = time.time() + 30
    while "RUNNING" in jobs():
        assert time.time() < deadline
    assert "KILLED" in jobs("all")


@needs_shared
def test_facebook_from_hdfs_to_hdfs(hdfs, nodes, tmp_path):
    """Each file has two splits, and the header is in a second one.

    The run is interrupted and resumed. The first attempt at counting dies. The tasks are the smallest,
    which is the hardest case for YARN's check on virtual memory.
    """
    case, graph = expected_case("facebook_combined.txt", 10), tmp_path / "graph.txt"
    lines = case["path"].read_text().splitlines(keepends=True)
    (tmp_path / "small.txt").write_text("# a comment\n" * 60 + "source target\n" + "".join(lines[:40]))
    graph.write_text("".join(lines[40:50_000]) + "# in the middle\n" + "".join(lines[50_000:]))
    hdfs("-mkdir", "/facebook")
    hdfs("-D", "dfs.blocksize=512", "-put", tmp_path / "small.txt", "/facebook")
    hdfs("-D", "dfs.blocksize=524288", "-put", graph, "/facebook")

    python, died = tmp_path / "python", tmp_path / "died"
    python.write_text(
        f'#!/bin/sh\ncase "$*" in *"--step-num=3 --mapper"*) mkdir {died} 2>/dev/null && kill -9 $$;; esac\n'
        f'echo $mapreduce_task_id $mapreduce_task_ismap "$3" >> {tmp_path}/tasks\n'
        f'exec {nodes[0].partition("=")[2]} "$@"\n'
    )
    python.chmod(0o755)
    options = "-rhadoop", nodes[1], f"--python-bin={python}", "--work-dir=hdfs:///work"
    options += "--blocks=2", "--num-cores=1", "--task-memory=384M", SMALL_SPLITS
    arguments = *options, "-L10", "hdfs:///facebook", "-o", "hdfs:///pairs", "--summary", tmp_path / "s.json"
    interrupt_in_step_2(*arguments)
    first_run = (tmp_path / "tasks").read_text()
    run(PIPELINE, *arguments)

    assert_rows_match(case, parse(hdfs("-cat", "/pairs/part-*")))
    assert json.loads(hdfs("-cat", "/pairs/_SUCCESS"))["columns"] == ["source", "target", "cn", "linked"]
    summary, tasks = json.loads((tmp_path / "s.json").read_text()), (tmp_path / "tasks").read_text()
    assert (summary["edges"], summary["pairs"], summary["nodes"]) == (88_234, 153_543, 4039)
    assert sum(report["rows"] for report in summary["inputs"]) == 88_234
    assert died.exists()
    assert summary["resumed"] == ["filter"]
    assert first_run.count("true --step-num=0") == 4
    assert (tasks.count("false --step-num=2"), tasks.count("false --step-num=3")) == (2, 0)
    kept_for_later_tasks = Path(nodes[1].rpartition("=")[2])
    assert list(kept_for_later_tasks.rglob("*count_sources*"))

    assert (
        "--overwrite" in run(PIPELINE, "-r", "hadoop", "-L", 1, CLUBS, "-o", "hdfs:///pairs", status=2).stderr
    )
    refused = run(PIPELINE, "-r", "hadoop", "-L", 1, CLUBS, "-o", "hdfs:///facebook", "--overwrite", status=2)
    assert "will not remove" in refused.stderr


@needs_shared
def test_astroph_one_step_at_a_time(hdfs, nodes, tmp_path):
    """Its files are split by Hadoop, unpacked by Hadoop, and converted on the client.

    One has a name that the tasks' JVMs, in the C locale, cannot spell.
    """
    case = expected_case("ca-AstroPh.edges.txt", 10)
    lines = case["path"].read_text().splitlines(keepends=True)
    (tmp_path / "a b[1] é李.txt").write_text("".join(lines[:150_000]))
    (tmp_path / "b.txt.gz").write_bytes(
        gzip.compress(("from\tto\n" + "".join(lines[150_000:190_000])).encode())
    )
    (tmp_path / "c.txt").write_text("".join(lines[190_000:]), encoding="utf-16")
    hdfs("-D", "dfs.blocksize=1048576", "-put", tmp_path, "/astro")
    common = "-r", "hadoop", "--num-cores=1", "--jobconf=mapreduce.map.env=LC_ALL=C", *nodes
    run("mr_bounded.steps.filter", *common, SMALL_SPLITS, "-L", 10, "hdfs:///astro", "-o", "hdfs:///step1")
    run("mr_bounded.steps.invert", *common, "hdfs:///step1", "-o", "hdfs:///step2")
    run("mr_bounded.steps.group", *common, "--blocks", 2, "hdfs:///step2", "-o", "hdfs:///step3")
    assert hdfs("-ls", "/step3").count("part-") == 2
    done = run("mr_bounded.steps.count", *common, "hdfs:///step3")
    assert_rows_match(case, pairs_printed(done))


def test_compare_runs_both_baselines(hdfs, nodes, tmp_path):
    algorithms = "--algorithms=vectorization,pair-generating"
    done = run(
        "runners.compare", "-r", "hadoop", *nodes, "-L", 2, algorithms, CLUBS, "--json", tmp_path / "c.json"
    )
    assert "2 runs agree" in done.stderr
    local = run("runners.compare", "-r", "memory", "-L", 2, CLUBS, "--json", tmp_path / "m.json")
    (expected,), results = (
        json.loads((tmp_path / name).read_text())["results"] for name in ("m.json", "c.json")
    )
    assert f"| {len(CLUB_PAIRS)} " in local.stdout
    assert all(result["checksum"] == expected["checksum"] and result["shuffled_bytes"] for result in results)


def test_a_failed_tasks_own_error_reaches_the_user(hdfs, nodes, tmp_path):
    """Python starts, although one setting is longer than a variable may be, as a list of 2,000 inputs is."""
    setting = f"<property><name>padding</name><value>{'x' * 200_000}</value></property>"
    (tmp_path / "long.xml").write_text(f"<configuration>{setting}</configuration>")
    (tmp_path / "broken.txt").write_text("".join(f"{n} {n + 1}\n" for n in range(200_000)) + "7\n1 3\n")
    hdfs("-D", "dfs.blocksize=2097152", "-put", tmp_path / "broken.txt", "/")
    only_yarn_logs = f"--hadoop-log-dirs={tmp_path}/none"
    long = f"--hadoop-args=-conf {tmp_path}/long.xml"
    arguments = ONCE, SMALL_SPLITS, only_yarn_logs, long, "-L", 1, "hdfs:///broken.txt", "-o", "hdfs:///never"
    done = run(PIPELINE, "-r", "hadoop", *nodes, *arguments, status=2)
    assert "broken.txt, line 200001" in done.stderr
    assert "never" not in hdfs("-ls", "/")


def test_a_task_that_times_out_before_it_starts_is_named(hdfs):
    impatient = "mapreduce.task.stuck.timeout-ms=1", "mapreduce.task.timeout.check-interval-ms=10"
    done = run(PIPELINE, "-rhadoop", ONCE, *(f"--jobconf={one}" for one in impatient), "-L1", CLUBS, status=1)
    assert "needs a larger --jobconf mapreduce.task.timeout" in done.stderr


def test_a_node_without_the_packages_is_found_before_the_input_is_read(hdfs, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path], check=True)
    line = command(PIPELINE, "-q", "-rhadoop", ONCE, f"--python-bin={tmp_path}/bin/python", "-L1", "-")
    with subprocess.Popen(line, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as endless:
        (message,) = endless.stderr
    assert f"Run this on every node: {tmp_path}/bin/python -m pip install 'mrjob==0.7.4' 'numba" in message


def test_the_preflight_submits_no_job(hdfs, monkeypatch):
    def refusal(*arguments):
        return run(PIPELINE, "-rhadoop", "-L1", *arguments, status=2).stderr

    assert "yarn.scheduler.maximum-allocation-mb in" in refusal("--task-memory=4T", CLUBS)
    assert "--task-cores is 5, but yarn.scheduler" in refusal("--task-memory=384M", "--task-cores=5", CLUBS)
    hdfs("-touchz", "/a-file")
    assert "cannot write to hdfs:///a-file/" in refusal(CLUBS, "-o", "hdfs:///a-file/out")


def test_a_thousand_files_take_the_client_two_jvms(hdfs, tmp_path):
    (parts := tmp_path / "parts").mkdir()
    for number in range(1000):
        (parts / f"part-{number:05d}").write_text(f"{number} {number + 1}\n{number} {number + 2}\n")
    hdfs("-put", "-d", "-t", 8, parts, "/thousand")
    counting = ["sh", "-c", f'echo >> {tmp_path}/calls; exec hadoop "$@"', "sh"]
    files = RemoteFiles(HadoopStore(counting), ReadOptions(), tmp_path)
    files.add("hdfs:///thousand")
    sources = [node for edges in files.read(files.for_client) for node in edges.sources.to_pylist()]
    assert sorted(sources) == sorted([*range(1000)] * 2)
    assert (tmp_path / "calls").read_text() == "\n\n"
