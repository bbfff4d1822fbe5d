"""EMR against a mock. test_hosts.py plays a whole job out; here is all that guards the user's money."""

import shlex
import subprocess
import sys
import tomllib
from urllib.parse import urlparse

import pytest
import yaml
from botocore.validate import validate_parameters
from moto.emr.responses import ElasticMapReduceResponse

from mr_bounded.engines.cluster.node import REQUIREMENTS
from mr_bounded.engines.mapreduce.emr import Emr
from tests.engines.cluster.mock_emr import OPTIONS, REGION, install_streaming_command, mock_emr, name_of
from tests.support import CLUBS, ROOT, command, run

PAIRS = command("mr_bounded", "pairs", "-L2", *OPTIONS, "--num-cores=1")


@pytest.fixture
def emr(monkeypatch):
    with mock_emr(monkeypatch) as mock:
        mock.bucket.upload_file(str(CLUBS), "clubs.csv")
        yield mock


@pytest.fixture
def emr_on_hadoop(hadoop, hdfs, monkeypatch):
    """On the port that the cluster's s3:// leads to."""
    install_streaming_command(hadoop["HADOOP_HOME"])
    with mock_emr(monkeypatch, urlparse(hadoop["HADOOP_S3_ENDPOINT"]).port) as mock:
        yield mock


def runner():
    return Emr(conf_paths=[str(ROOT / "mrjob.conf")], cloud_tmp_dir="s3://graphs/tmp/", region=REGION)


def test_all_is_uploaded_before_the_cluster_starts(emr, monkeypatch):
    """One setting stands for many inputs' names: it is longer than a step's arguments may be."""
    uploads, start = {}, ElasticMapReduceResponse.run_job_flow

    def noting_the_uploads(request):
        uploads.update({key.split("/files/")[1]: key for key in emr.keys("tmp/")})
        return start(request)

    monkeypatch.setattr(ElasticMapReduceResponse, "run_job_flow", noting_the_uploads)
    _, steps = emr.submit([*PAIRS, f"--jobconf=padding={'x' * 11_000}", CLUBS])
    assert sum(map(len, next(steps).args)) < 10_240
    assert uploads.keys() >= {"input-0/0", "b.sh", "wd/mr-bounded.zip", "wd/plan"}
    assert "x" * 11_000 in emr.read(next(key for key in emr.keys("tmp/") if key.endswith("step.sh"))).decode()

    (cluster,) = emr.clusters
    described = emr.client.describe_cluster(ClusterId=cluster)["Cluster"]
    assert (described["ReleaseLabel"][:6], described["ServiceRole"]) == ("emr-7.", "EMR_DefaultRole_V2")
    (bootstrap,) = emr.client.list_bootstrap_actions(ClusterId=cluster)["BootstrapActions"]
    assert bootstrap["ScriptPath"] == f"s3://graphs/{uploads['b.sh']}"
    assert "python3.11 -m venv /opt/mr-bounded" in emr.read(uploads["b.sh"]).decode()


def test_the_bootstrap_installs_what_a_node_is_checked_for():
    bootstrap = yaml.safe_load((ROOT / "mrjob.conf").read_text())["runners"]["emr"]["bootstrap"]
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert set(shlex.split(bootstrap[-1].partition("pip install")[2])) == set(REQUIREMENTS) <= set(required)


def test_a_failed_step_leaves_no_cluster(emr):
    process, steps = emr.submit([*PAIRS, "s3://graphs/clubs.csv", "-o", "s3://graphs/failed"])
    (first := next(steps)).state = "FAILED"
    assert "the filter step failed" in process.communicate(timeout=120)[1]
    assert (process.returncode, emr.keys("failed"), emr.states) == (1, [], ["TERMINATED"])
    assert first.action_on_failure == "TERMINATE_CLUSTER"


def test_a_cluster_whose_client_is_killed_ends_itself(emr_on_hadoop):
    """The wait goes on past a look that finds no signal, and then fails."""
    patience = '--extra-cluster-param=AutoTerminationPolicy={"IdleTimeout": 6}'
    process, steps = emr_on_hadoop.submit([*PAIRS, patience, CLUBS])
    _, wait = next(steps), next(steps)
    process.kill()
    done = subprocess.run(wait.args, capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stderr, wait.action_on_failure) == (1, "", "TERMINATE_CLUSTER")
    assert "-lt 6 " in wait.args[-1]


def test_several_passes_share_one_cluster(emr_on_hadoop, nodes, tmp_path):
    """The first is played out, and the client is interrupted in the second."""
    line = command(
        "mr_bounded", "evaluate", *OPTIONS, *nodes, "--num-cores=1", CLUBS, "-o", tmp_path / "e.tsv"
    )
    (process, steps), passes = emr_on_hadoop.submit(line), 0
    for step in steps:
        if (passes := passes + (name_of(step) == "filter")) == 2:
            break
        if name_of(step) not in ("wait", "free"):
            emr_on_hadoop.play(step)
    assert (passes, emr_on_hadoop.states) in [(2, ["WAITING"]), (2, ["RUNNING"])]
    process.terminate()
    assert "interrupted" in process.communicate(timeout=120)[1]
    assert emr_on_hadoop.states == ["TERMINATED"]


def test_an_interrupted_run_leaves_nothing_on_the_users_cluster(emr_on_hadoop, hdfs, nodes, monkeypatch):
    emr, cancelled = emr_on_hadoop, []  # moto has no CancelSteps
    monkeypatch.setattr(
        ElasticMapReduceResponse,
        "cancel_steps",
        lambda request: cancelled.extend(request._get_param("StepIds")) or "{}",
        raising=False,
    )
    instances = {"MasterInstanceType": "m6i.xlarge", "InstanceCount": 1, "KeepJobFlowAliveWhenNoSteps": True}
    shared = emr.client.run_job_flow(
        Name="shared",
        ReleaseLabel="emr-7.13.0",
        Applications=[{"Name": "Hadoop"}],
        Instances=instances,
        JobFlowRole="nodes",
        ServiceRole="service",
    )["JobFlowId"]
    process, steps = emr.submit([*PAIRS, *nodes, "--cluster-id", shared, CLUBS])
    running = next(steps)
    with subprocess.Popen(running.args, stderr=subprocess.PIPE, text=True, cwd="/") as step:
        application = next(line for line in step.stderr if "Submitted application" in line).split()[-1]
        step.kill()  # as EMR does on cancelling, which leaves the application running
    folder = running.args[running.args.index("-output") + 1]
    hdfs("-mkdir", "-p", folder)
    process.terminate()
    (cleanup,) = steps
    emr.play(cleanup)

    assert (cancelled, running.action_on_failure) == ([running.id], "CONTINUE")
    status = subprocess.run(["yarn", "application", "-status", application], capture_output=True, text=True)
    assert "RUNNING" not in status.stdout and "Final-State" in status.stdout
    assert subprocess.run(["hadoop", "fs", "-test", "-e", folder]).returncode == 1
    assert emr.clusters[shared].state != "TERMINATED"
    assert not emr.keys("tmp/")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--task-memory=32G", "s3://graphs/clubs.csv"], "EMR on m6i.2xlarge allows 24,576"),
        (["--task-cores=9", "s3://graphs/clubs.csv"], "EMR on m6i.2xlarge allows 8"),
        (["s3://graphs/absent.csv"], "no such file"),
        (["-o", "s3://absent/out", "s3://graphs/clubs.csv"], "cannot write to s3://absent/"),
    ],
)
def test_the_preflight_starts_no_cluster(emr, arguments, words):
    assert words in run("mr_bounded", "pairs", "-L2", *OPTIONS, *arguments, status=2).stderr
    assert not emr.clusters


def test_a_graph_too_large_for_the_disks_starts_no_cluster(emr):
    """The input is small, so its estimate is made that of ten billion rows."""
    start = (
        "import mr_bounded.engines.mapreduce.engine as e, mr_bounded.cli.main as m; "
        "usual = e.disk_bytes; e.disk_bytes = lambda rows, *rest: usual(10**10, *rest); m.main()"
    )
    done = subprocess.run([sys.executable, "-c", start, *PAIRS[3:], CLUBS], capture_output=True, text=True)
    assert "2 m6i.2xlarge have 275 GB; raise num_core_instances" in done.stderr
    assert not emr.clusters


def test_the_request_has_its_tag_and_idle_timeout_at_creation(emr):
    """moto keeps neither apart, so check the request against botocore's model of the API."""
    request = runner()._cluster_kwargs()
    validate_parameters(request, emr.client.meta.service_model.operation_model("RunJobFlow").input_shape)
    assert request["Tags"] == [{"Key": "for-use-with-amazon-emr-managed-policies", "Value": "true"}]
    assert request["AutoTerminationPolicy"] == {"IdleTimeout": 900}
