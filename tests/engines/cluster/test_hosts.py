"""Hadoop, Spark on YARN and EMR's steps, on hosts that share nothing but a network.

Each platform has a small case in CI. Those marked `mishap` also lose a worker, or run a task twice at once.
"""

import json
import os
import subprocess
import sys
from operator import itemgetter
from pathlib import Path

import psutil
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.engines.cluster.mock_emr import OPTIONS, install_streaming_command, mock_emr, name_of
from tests.oracle import Oracle
from tests.support import ROOT, approx_rows, command, parse, random_edges, rows, write_edges

EDGES, EXCLUDED = random_edges(1, 60, 500), random_edges(2, 60, 300)
ORACLE = Oracle(EDGES)
MR_BOUNDED = command("mr_bounded")
SMALL = "--blocks=2", "--num-cores=3", "--task-memory=512M"
PAIRS, BEST = ("pairs", "-L2", *SMALL), ("predict", "--index=aa", "--top-k=3", *SMALL)
SPECULATIVE = [f"--jobconf=mapreduce.{kind}.speculative=true" for kind in ("map", "reduce")]
A_BLOCKS_REDUCER, A_COUNTING_TASK = "r_000001", "m_000002"  # no other step has so many
SPECULATIVE_SPARK = {  # every task that is still running when another has ended
    "spark.speculation": "true",
    "spark.speculation.interval": "20ms",
    "spark.speculation.quantile": "0.01",
    "spark.speculation.multiplier": "0.01",
    "spark.speculation.minTaskRuntime": "1ms",
    "spark.speculation.efficiency.enabled": "false",
}


@pytest.fixture
def graph(tmp_path):
    return write_edges(tmp_path / "graph.txt", EDGES)


def numbers(text):
    return [tuple(map(json.loads, row)) for row in parse(text)]


def assert_pairs(found):
    assert sorted(found) == ORACLE.pairs(2)


def assert_best(found, excluded=()):
    """A node's rows come best first."""
    expected = ORACLE.predicted(0, "adamic-adar", top_k=3, exclude=excluded)
    assert sorted(found, key=itemgetter(0)) == approx_rows(sorted(expected, key=itemgetter(0)))


def test_the_hosts_share_only_a_network(hosts, graph):
    def on(host, script):
        return subprocess.run(host.command("sh", "-c", script), capture_output=True, text=True)

    python = hosts.layout.python / "bin/python"
    assert [on(host, "hostname").stdout for host in hosts.workers] == [f"worker{n}\n" for n in (1, 2, 3)]
    assert on(hosts.workers[0], "touch /tmp/mine").returncode == 0
    for script in f"ls {graph}", f"ls {ROOT}/pyproject.toml", "ls /tmp/mine":
        assert "No such file" in on(hosts.workers[1], script).stderr
    assert "No module named 'mr_bounded'" in on(hosts.master, f"{python} -c 'import mr_bounded'").stderr
    assert {on(host, "ip route | cut -d' ' -f1").stdout for host in hosts} == {"192.0.2.0/24\n"}
    script = (
        "-m",
        "runners.hadoop",
        "run",
        "--dir",
        hosts.layout.root,
        "--",
        "sh",
        "-c",
        "hostname; pwd; exit 7",
    )
    done = subprocess.run([sys.executable, *script], capture_output=True, text=True, cwd=ROOT / "docs")
    assert (done.stdout.split(), done.returncode) == (["client", str(ROOT / "docs")], 7)


def test_hadoop_ranks_from_parquet_to_parquet(hosts, tmp_path):
    """The excluded pairs are a local file, and a counting task has two cores."""
    (tmp_path / "parts").mkdir()
    for part in range(2):
        columns = list(zip(*EDGES[part::2], strict=True))
        pq.write_table(pa.table(columns, ["source", "target"]), tmp_path / f"parts/part-{part}.parquet")
    hosts.hdfs("-put", tmp_path / "parts", "/parquet")
    options = "-rhadoop", "--task-cores=2", "--exclude", write_edges(tmp_path / "blocked.txt", EXCLUDED)
    hosts.run(*MR_BOUNDED, *BEST, *options, "hdfs:///parquet", "-o", "hdfs:///best.parquet")
    hosts.hdfs("-get", "/best.parquet", tmp_path)
    found = rows(pq.read_table(tmp_path / "best.parquet"))
    assert_best([(int(x), int(y), *rest) for x, y, *rest in found], EXCLUDED)
    left = hosts.hdfs("-ls", "-C", "-R", "/")
    assert ".partial" not in left and "/mrjob/" not in left


@pytest.mark.mishap
def test_hadoop_with_speculative_attempts(hosts, graph):
    with hosts.stalling(A_BLOCKS_REDUCER, A_COUNTING_TASK):
        hosts.run(*MR_BOUNDED, *PAIRS, "-rhadoop", *SPECULATIVE, graph, "-o", "hdfs:///twice")
    assert_pairs(numbers(hosts.hdfs("-cat", "/twice/part-*")))


@pytest.mark.mishap
def test_hadoop_when_a_worker_dies(hosts, graph, tmp_path):
    with hosts.losing_the_worker_of("--step-num=3 --mapper"):
        hosts.run(*MR_BOUNDED, *BEST, "-rhadoop", *SPECULATIVE, graph, "-o", tmp_path / "best.tsv")
    assert_best(numbers((tmp_path / "best.tsv").read_text().partition("\n")[2]))


class Spark:
    """Runs the command on YARN with some settings, and reads Spark's own account of the run."""

    def __init__(self, hosts, folder):
        self.hosts, self.folder = hosts, folder

    def run(self, *arguments, settings=None, submitted=False, status=0):
        (self.folder / "events").mkdir()
        logged = {"enabled": "true", "dir": (self.folder / "events").as_uri(), "compress": "false"}
        settings = {f"spark.eventLog.{name}": value for name, value in logged.items()} | (settings or {})
        options = [f"--conf={name}={value}" for name, value in settings.items()]
        if submitted:
            (script := self.folder / "script.py").write_text("from mr_bounded.cli.main import main\nmain()\n")
            bin_folder = Path(sys.executable).parent
            line = "env", f"PATH={bin_folder}:{os.environ['PATH']}", "spark-submit", "--master=yarn", *options
            return self.hosts.run(*line, script, *arguments, "-rspark", status=status)
        variable = f"PYSPARK_SUBMIT_ARGS={' '.join(options)} pyspark-shell"
        line = "env", variable, *MR_BOUNDED, *arguments, "-rspark", "--spark-master=yarn"
        return self.hosts.run(*line, status=status)

    def events(self, kind):
        logs = (path for path in (self.folder / "events").rglob("[a-z]*") if path.is_file())
        events = (json.loads(line) for path in logs for line in path.read_text().splitlines())
        return [event for event in events if event["Event"] == f"SparkListener{kind}"]


@pytest.fixture
def yarn(hosts, tmp_path):
    return Spark(hosts, tmp_path)


def test_spark_ranks_on_as_many_executors_as_cores(hosts, yarn, tmp_path):
    """Six files, of which one is Parquet, take no more jobs than one would."""
    (tmp_path / "parts").mkdir()
    for part in range(5):
        write_edges(tmp_path / f"parts/{part}.txt", EDGES[part::6])
    columns = list(zip(*EDGES[5::6], strict=True))
    pq.write_table(pa.table(columns, ["source", "target"]), tmp_path / "parts/5.parquet")
    hosts.hdfs("-put", tmp_path / "parts", "/six")
    yarn.run(*BEST, "hdfs:///six", "-o", "hdfs:///by-spark")
    assert_best(numbers(hosts.hdfs("-cat", "/by-spark/part-*")))
    executors = [event["Executor Info"]["Host"] for event in yarn.events("ExecutorAdded")]
    assert sum(host.startswith("worker") for host in executors) == 3
    assert len(yarn.events("JobStart")) == 4  # the preflight, Step 1, Steps 2 and 3, and Step 4


@pytest.mark.mishap
def test_spark_submit_with_speculative_attempts(hosts, yarn, graph):
    """The master is the one that spark-submit was given."""
    settings = SPECULATIVE_SPARK | {"spark.executor.instances": 3}
    yarn.run(*PAIRS, graph, "-o", "hdfs:///submitted", settings=settings, submitted=True)
    assert_pairs(numbers(hosts.hdfs("-cat", "/submitted/part-*")))
    tasks = [(event["Stage ID"], event["Task Info"]) for event in yarn.events("TaskStart")]
    assert all(task["Host"].startswith("worker") for _, task in tasks)
    assert any(task["Speculative"] for _, task in tasks)


@pytest.mark.mishap
def test_spark_when_a_worker_dies(hosts, yarn, graph, tmp_path):
    """It dies with a counting task of two cores, whose blocks are in the executor's own folders."""

    def counting():
        spooled = "**/appcache/*/blockmgr-*/mr-bounded-*/block-*"
        data = hosts.layout.data.relative_to("/")
        return (n for n, worker in enumerate(hosts.workers, 1) if any((worker.disk / data).glob(spooled)))

    with hosts.losing_a_worker(counting):
        options = "--task-cores=2", "--num-cores=4", "-o", tmp_path / "best.tsv"
        yarn.run(*BEST, graph, *options, settings=SPECULATIVE_SPARK)
    assert_best(numbers((tmp_path / "best.tsv").read_text().partition("\n")[2]))
    assert yarn.events("ExecutorRemoved")


@pytest.mark.mishap
def test_spark_refuses_a_default_file_system_that_is_not_shared(yarn, graph, hosts):
    port = json.loads(hosts.layout.ports.read_text())["namenode"]
    settings = {"spark.hadoop.fs.defaultFS": "file:///", "spark.yarn.stagingDir": f"hdfs://master:{port}/tmp"}
    done = yarn.run(*PAIRS, "--num-cores=1", graph, settings=settings, status=1)
    assert "Set spark.hadoop.fs.defaultFS to one that all share" in done.stderr
    assert len(yarn.events("JobStart")) == 1


@pytest.fixture
def emr(hosts, monkeypatch):
    """The mock is on the client. It listens on all of that host's addresses, for the others' S3."""
    install_streaming_command(hosts.layout.root)
    port = json.loads(hosts.layout.ports.read_text())["s3"]
    with hosts.client.network(), mock_emr(monkeypatch, port, "0.0.0.0") as mock:
        yield mock


def played_out(hosts, emr, *arguments):
    """The rows that a command writes to S3, when its steps are run on the master."""
    python = f"--python-bin={hosts.layout.python}/bin/python"
    process, steps = emr.submit(
        hosts.on_client(*MR_BOUNDED, *arguments, *OPTIONS, python, "-o", "s3://graphs/out")
    )
    for step in steps:
        assert step.action_on_failure == ("CONTINUE" if name_of(step) == "free" else "TERMINATE_CLUSTER")
        emr.play(step, hosts.on_master)
    assert (process.communicate(timeout=120)[1], process.returncode) == ("", 0)
    assert "out/_SUCCESS" in emr.keys("out")
    assert (emr.keys("tmp/"), emr.keys("out."), emr.states) == ([], [], ["TERMINATED"])
    return numbers(b"".join(map(emr.read, emr.keys("out/part-"))).decode())


def test_emr_ranks_from_s3_to_s3(hosts, emr, graph):
    emr.bucket.upload_file(str(graph), "graph.txt")
    assert_best(played_out(hosts, emr, *BEST, "s3://graphs/graph.txt"))


def test_emrs_bootstrap_compiles_for_every_user(hosts, emr, graph, tmp_path):
    """Its last lines are run, with the uploaded code. They need only the nodes' own Python."""
    python, cache = hosts.layout.python / "bin/python", hosts.layout.python / "share/mr-bounded"
    next(emr.submit(hosts.on_client(*MR_BOUNDED, *PAIRS, *OPTIONS, f"--python-bin={python}", graph))[1])
    uploads = {Path(key).name: key for key in emr.keys("tmp/")}
    (tmp_path / "mr-bounded.zip").write_bytes(emr.read(uploads["mr-bounded.zip"]))
    lines = [line for line in emr.read(uploads["b.sh"]).decode().splitlines() if "cache" in line]
    script = "\n".join([f"__mrjob_PWD={tmp_path}", *lines]).replace("sudo ", "").replace("|| true", "")
    for path in cache.rglob("*count_sources*"):
        path.unlink()
    subprocess.run(["env", "-i", "sh", "-ec", script], check=True, cwd=tmp_path)
    compiled = list(cache.rglob("*count_sources*"))
    assert compiled and all(path.stat().st_mode & 0o004 for path in [cache, *compiled])


@pytest.mark.mishap
def test_emr_with_speculative_attempts(hosts, emr, graph):
    with hosts.stalling(A_BLOCKS_REDUCER, A_COUNTING_TASK):
        assert_pairs(played_out(hosts, emr, *PAIRS, *SPECULATIVE, graph))


@pytest.mark.mishap
def test_emr_when_a_worker_dies(hosts, emr, graph):
    with hosts.losing_the_worker_of("--step-num=1 --reducer"):
        assert_best(played_out(hosts, emr, *BEST, *SPECULATIVE, graph))


def test_down_leaves_no_process_and_no_mount(hosts):
    """It comes last. A namespace lives only as long as a process or a mount holds it."""
    processes = [process for host in [*hosts, hosts.switch] for process in host.processes()]
    assert len(processes) > 12
    subprocess.run(command("runners.hadoop", "down", "--dir", hosts.layout.root), check=True)
    alive = psutil.wait_procs(processes, timeout=10)[1]
    assert {process.status() for process in alive} <= {psutil.STATUS_ZOMBIE}
    assert str(hosts.layout.root) not in Path("/proc/mounts").read_text()
    assert not hosts.layout.data.exists()
