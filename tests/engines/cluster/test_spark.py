"""Spark with two executor processes of their own."""

import json
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyspark import SparkConf
from pyspark.sql import SparkSession

import mr_bounded as mb
from mr_bounded.base.settings import Settings
from mr_bounded.engines.cluster import node
from mr_bounded.engines.spark import fit
from mr_bounded.engines.spark.rdd import ship_code
from tests.oracle import Oracle
from tests.support import (
    CLUBS,
    KINDS,
    PIPELINE,
    approx_rows,
    as_text,
    assert_awkward_holds,
    assert_network_matches,
    awkward_cases,
    command,
    expected_case,
    expected_cases,
    graphs,
    needs_shared,
    pairs_printed,
    parse,
    random_edges,
    rows,
    run,
)

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")
MASTER = "local-cluster[2,1,1024]"
EDGES = random_edges(1, 40, 250)


@pytest.fixture(scope="module", autouse=True)
def quick_jvms(tmp_path_factory):
    """They end before the optimising compiler would pay."""
    folder, options = tmp_path_factory.mktemp("spark-conf"), "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    lines = (f"spark.{role}.extraJavaOptions {options}\n" for role in ("driver", "executor"))
    (folder / "spark-defaults.conf").write_text("".join(lines))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_CONF_DIR", str(folder))
        yield


def test_the_command_starts_and_stops_its_own_spark(tmp_path):
    (tmp_path / "tmp").mkdir()
    environment = os.environ | {"TMPDIR": str(tmp_path / "tmp")}
    done = run(
        PIPELINE, "-r", "spark", "--spark-master", MASTER, "-L", 2, "--blocks", 2, CLUBS, env=environment
    )
    assert pairs_printed(done) == as_text(Oracle(parse(CLUBS.read_text(), ",")[2:]).pairs(2))
    assert not list((tmp_path / "tmp").iterdir())


def test_ctrl_c_while_spark_starts_leaves_nothing(tmp_path):
    line, environment = (
        command(PIPELINE, "-r", "spark", "-L", 2, CLUBS),
        os.environ | {"TMPDIR": str(tmp_path)},
    )
    with psutil.Popen(line, stderr=subprocess.PIPE, text=True, env=environment) as process:
        process.stderr.readline()  # the JVM's first words
        children = process.children()
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[1].endswith("no output was kept\n")
    assert [child.is_running() for child in children] == [False]
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def spark():
    os.environ["PYSPARK_PYTHON"] = sys.executable
    builder = SparkSession.builder.master(MASTER).config(
        map={"spark.driver.host": "127.0.0.1", "spark.ui.enabled": False}
    )
    with builder.getOrCreate() as session:
        yield session


@needs_shared
@pytest.mark.parametrize(("file", "blocks"), [("facebook_combined.txt", 2), ("ca-AstroPh.edges.txt", 3)])
def test_real_networks(spark, file, blocks):
    assert_network_matches(expected_case(file, 10), runner="spark", blocks=blocks)


@settings(max_examples=4)
@given(graphs(), st.integers(0, 2), st.integers(1, 2), st.sampled_from(list(KINDS)))
def test_spark_equals_oracle(spark, edges, bound, blocks, kind):
    found = rows(mb.pairs(mb.Network(edges, runner="spark", blocks=blocks, **KINDS[kind]), bound))
    assert sorted(found) == [
        pair[: 3 if kind == "bipartite" else 4] for pair in Oracle(edges, kind).pairs(bound)
    ]


@pytest.mark.parametrize(
    "ask",
    [
        lambda graph: mb.curve(graph, 1),
        lambda graph: mb.predict(graph, 0, index="adamic-adar", top_k=2),
        lambda graph: mb.predict(graph, top=5),
        lambda graph: mb.evaluate(graph, 0, index="resource-allocation"),
    ],
    ids=["curve", "top-k", "top", "evaluate"],
)
def test_answers_are_those_of_memory(spark, ask):
    assert sorted(rows(ask(mb.Network(EDGES, runner="spark", blocks=2)))) == sorted(rows(ask(EDGES)))


def test_dataframes_and_rdds(spark):
    oracle = Oracle(EDGES)
    frame = mb.spark_pairs(spark.createDataFrame(EDGES, "a int, b int"), 2, index="jaccard", blocks=2)
    assert frame.dtypes[:2] == [("source", "int"), ("target", "int")]
    expected = [(*pair, oracle.score("jaccard", *pair[:2])) for pair in oracle.pairs(2)]
    assert sorted(map(tuple, frame.collect())) == approx_rows(expected)
    named = [(f"n{u}", f"n{v}") for u, v in EDGES]
    assert sorted(map(tuple, mb.spark_pairs(spark.sparkContext.parallelize(named), 2).collect())) == Oracle(
        named
    ).pairs(2)


def test_predictions_with_exclusions_and_targets(spark):
    """Some excluded pairs and targets are of no node."""
    excluded, targets = random_edges(3, 45, 200), list(range(0, 50, 2))
    frame = mb.spark_predict(
        spark.createDataFrame(EDGES, "a int, b int"),
        index="aa",
        top_k=3,
        exclude=spark.createDataFrame(excluded, "a long, b long"),
        targets=spark.createDataFrame([[node] for node in targets * 2], "id int"),
        blocks=2,
    )
    assert frame.dtypes == [("source", "int"), ("target", "int"), ("score", "double"), ("cn", "bigint")]
    expected = Oracle(EDGES).predicted(0, "adamic-adar", top_k=3, targets=targets, exclude=excluded)
    assert sorted(map(tuple, frame.collect())) == approx_rows(sorted(expected))


def test_whom_to_follow_and_why(spark):
    follows = [("ann", "bob"), ("bob", "cat"), ("bob", "dan"), ("cat", "eve")]
    frame = mb.spark_predict(
        spark.createDataFrame(follows, "follower string, followed string"),
        0,
        index=["cn", "salton"],
        direction="path",
        nodes=spark.createDataFrame([["ann"]], "id string"),
        exclude=spark.sparkContext.parallelize([("dan", "ann")]),
        explain=2,
    )
    found = [row.asDict() for row in frame.collect()]
    assert found == [{"source": "ann", "target": "cat", "salton": 1.0, "cn": 1, "via": ["bob"]}]


def test_empty_dataframes(spark):
    edges, none = (spark.createDataFrame(some, "a int, b int") for some in ([(1, 2), (2, 3)], []))
    assert mb.spark_predict(none, top_k=1, exclude=edges).count() == 0
    assert mb.spark_predict(edges, top_k=1, exclude=none, targets=none.select("a")).count() == 0


def test_bad_arguments_are_refused_in_pythons_words(spark):
    edges, holed = (spark.createDataFrame([(1, 2), (2, end)], "a int, b int") for end in (3, None))
    for options, words in [
        ({}, "give lower_bound=, top_k= or min_score="),
        ({"top_k": 0}, "top_k= must be a whole number"),
        ({"top_k": 1, "index": "katz"}, "katz"),
        ({"top_k": 1, "targets": edges}, "targets has 2 columns"),
        ({"top_k": 1, "nodes": holed.select("b")}, "nodes has a missing id"),
        ({"top_k": 1, "exclude": [(1, 3)]}, "exclude must be a Spark DataFrame, not a list"),
        ({"top_k": 1, "exclude": holed}, "exclude has a missing id in 1 of its rows"),
    ]:
        with pytest.raises(mb.InputError, match=words):
            mb.spark_predict(edges, **options)


def test_a_result_passes_to_arrow_in_small_rows(spark):
    """Its records are far longer than the pieces that keep Spark 3.5's batches under 2 GB."""
    edges = random_edges(2, 300, 6000)
    found = mb.spark_pairs(spark.createDataFrame(edges, "a long, b long"), 0).collect()
    assert sorted(map(tuple, found)) == Oracle(edges).pairs(0)


def test_an_executor_without_a_package_says_what_to_install(spark, monkeypatch):
    monkeypatch.setattr(node, "REQUIREMENTS", ("numpy>=2.0", "numba>=99.0"))
    with pytest.raises(mb.RunError, match=r"Run this on every node: \S+ -m pip install 'numba>=99.0'$"):
        mb.pairs(mb.Network(EDGES, runner="spark"), 1)


def test_spark_connect_is_refused_at_once():
    frame = type("DataFrame", (), {"__module__": "pyspark.sql.connect.dataframe"})()
    with pytest.raises(mb.InputError, match="Spark Connect has no RDDs"):
        mb.spark_pairs(frame, 1)
    done = run(PIPELINE, "-rspark", "--spark-master=sc://127.0.0.1:9", "-L1", CLUBS, status=2)
    assert "Spark Connect has no RDDs" in done.stderr


def on_yarn(spark, settings):
    """The real executors, with the settings that a session on YARN might have."""
    context, configuration = spark.sparkContext, SparkConf(False).setAll(list(settings.items()))
    real = {name: getattr(context, name) for name in ("version", "defaultParallelism", "parallelize")}
    ship_code(context)
    return SimpleNamespace(master="yarn", getConf=lambda: configuration, **real)


def test_slots_count_the_executors_to_come(spark):
    dynamic = {"spark.dynamicAllocation.enabled": "true", "spark.executor.cores": "4"}
    assert fit.slots(on_yarn(spark, dynamic)) == 32
    assert fit.slots(on_yarn(spark, dynamic | {"spark.dynamicAllocation.maxExecutors": "50"})) == 200
    assert fit.slots(on_yarn(spark, {"spark.executor.instances": "7"})) == 7


@pytest.mark.parametrize("settings", [{"spark.executor.pyspark.memory": "2g"}, {fit.OVERHEAD: "1g"}])
def test_too_little_room_outside_the_heap_is_named(spark, settings):
    with pytest.warns(mb.BoundedWarning, match=r"set spark.executor.memoryOverhead=4992m"):
        fit.preflight(on_yarn(spark, settings | {"spark.executor.cores": "2"}), Settings("spark"))


@pytest.mark.parametrize(
    ("given", "task_cores", "wanted"),
    [
        ({"spark.master": "yarn"}, 1, {"spark.executor.instances": "16"}),
        ({"spark.master": "yarn"}, 4, {"spark.executor.instances": "4", "spark.executor.cores": "4"}),
        ({"spark.master": "yarn", "spark.executor.cores": "5"}, 1, {"spark.executor.instances": "4"}),
        (
            {"spark.master": "yarn", "spark.dynamicAllocation.enabled": "true"},
            1,
            {"spark.dynamicAllocation.maxExecutors": "16"},
        ),
        ({"spark.master": "spark://master:7077"}, 1, {"spark.cores.max": "16"}),
    ],
)
def test_as_many_executors_are_asked_for_as_fill_the_cores(given, task_cores, wanted):
    settings = Settings("spark", num_cores=16, task_cores=task_cores)
    assert fit.wanted_settings(given.get, settings).items() >= wanted.items()


def test_hdfs_in_and_out(hdfs, tmp_path):
    """One of the parts is laid out differently, and one has its first row in a second split."""
    edges = parse(CLUBS.read_text(), ",")[2:]
    (parts := tmp_path / "parts").mkdir()
    for part in range(9):
        lines = "".join(",\t"[part == 5].join(edge) + "\n" for edge in edges[part::9])
        (parts / f"part-{part:05d}").write_text("# a comment\n" * 60 * (part == 7) + lines)
    hdfs("-D", "dfs.blocksize=512", "-put", parts, "/unlike")
    start = "import mr_bounded.engines.cluster.remote as r, mr_bounded.cli.main as m; r._WORTH_A_TASK = 0"
    arguments = "-rspark", "-L2", "hdfs:///unlike", "-o", "hdfs:///spark", "--summary", tmp_path / "s.json"
    subprocess.run([sys.executable, "-c", f"{start}; m.run_pipeline()", *arguments], check=True)
    expected = Oracle(edges)
    assert sorted(parse(hdfs("-cat", "/spark/part-*"))) == as_text(expected.pairs(2))
    assert json.loads((tmp_path / "s.json").read_text())["nodes"] == len(expected.nodes)


@pytest.mark.parametrize("case", expected_cases("formats"))
def test_real_formats(spark, case):
    assert_network_matches(case, runner="spark")


@pytest.mark.parametrize("case", awkward_cases())
def test_awkward_files(spark, case):
    assert_awkward_holds(case, runner="spark")
