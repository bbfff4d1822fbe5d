"""EMR against a mock: moto takes the requests, and the steps that it is given run on the local Hadoop."""

import os
import subprocess
import time
from itertools import chain
from pathlib import Path
from urllib.parse import urlparse

import boto3
import pytest
from moto.core import DEFAULT_ACCOUNT_ID
from moto.emr.models import emr_backends
from moto.emr.responses import ElasticMapReduceResponse
from moto.server import ThreadedMotoServer

from tests.oracle import Oracle
from tests.support import CLUBS, ROOT, as_text, command, parse, run

REGION = "us-east-1"
OPTIONS = (
    *(
        "-q",
        "-remr",
        f"--conf-path={ROOT}/mrjob.conf",
        f"--region={REGION}",
        "--cloud-tmp-dir=s3://graphs/tmp/",
    ),
    *("--check-cluster-every=0.2", "--cloud-fs-sync-secs=0", "--no-read-logs", "--num-cores=1"),
)


@pytest.fixture(scope="module")
def moto(hadoop):
    """On the port that the cluster's s3:// leads to."""
    server = ThreadedMotoServer("127.0.0.1", urlparse(hadoop["HADOOP_S3_ENDPOINT"]).port, verbose=False)
    server.start()
    s3 = boto3.resource("s3", endpoint_url=hadoop["HADOOP_S3_ENDPOINT"], region_name=REGION)
    yield s3.create_bucket(Bucket="graphs")
    server.stop()


@pytest.fixture
def clusters(moto, hdfs, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", os.environ["HADOOP_S3_ENDPOINT"])
    moto.upload_file(str(CLUBS), "clubs.csv")
    emr_backends[DEFAULT_ACCOUNT_ID][REGION].clusters.clear()
    return emr_backends[DEFAULT_ACCOUNT_ID][REGION].clusters


@pytest.fixture
def submit(clusters, nodes):
    """Starts a command. Gives it, and its steps as they come."""
    started = []

    def start(*arguments):
        line = command("mr_bounded", *arguments, *OPTIONS, *nodes, "s3://graphs/clubs.csv")
        started.append(subprocess.Popen(line, stderr=subprocess.PIPE, text=True))
        return started[-1], steps_of(started[-1], [step for c in clusters.values() for step in c.steps])

    def steps_of(process, seen):
        while True:
            ended = process.poll() is not None
            for step in [step for cluster in clusters.values() for step in cluster.steps if step not in seen]:
                seen.append(step)
                yield step
            if ended:
                return
            time.sleep(0.1)

    yield start
    for process in started:
        process.kill()
        process.communicate()


def as_command(step):
    """What EMR's command-runner.jar would run."""
    assert step.jar == "command-runner.jar"
    assert sum(map(len, step.args)) < 10_240
    jar = next(Path(os.environ["HADOOP_HOME"]).rglob("hadoop-streaming*.jar"))
    (program := Path(os.environ["HADOOP_HOME"], "bin/hadoop-streaming")).write_text(
        f'#!/bin/sh\nexec hadoop jar {jar} "$@"\n'
    )
    program.chmod(0o755)
    return step.args


def play(step):
    done = subprocess.run(as_command(step), capture_output=True, text=True, cwd="/")
    assert done.returncode == 0, done.stderr
    step.state = "COMPLETED"


def name_of(step):
    return step.name.rpartition(": ")[2]


def keys(bucket, prefix):
    return [item.key for item in bucket.objects.filter(Prefix=prefix) if not item.key.endswith("/")]


def read(bucket, key):
    return bucket.Object(key).get()["Body"].read().decode()


def test_one_cluster_runs_every_step(submit, clusters, moto):
    """One setting stands for many inputs' names: it is longer than a step's arguments may be."""
    process, steps = submit("pairs", "-L", 2, f"--jobconf=padding={'x' * 11_000}", "-o", "s3://graphs/out")
    first, client = next(steps), boto3.client("emr", region_name=REGION)
    (cluster,) = clusters.values()

    uploads = {Path(key).name: key for key in keys(moto, "tmp/")}
    assert uploads.keys() == {"b.sh", "bounded.py", "check-node.py", "mr-bounded.zip", "plan", "step.sh"}
    assert "python3.11 -m venv /opt/mr-bounded" in read(moto, uploads["b.sh"])
    described = client.describe_cluster(ClusterId=cluster.id)["Cluster"]
    assert (described["ReleaseLabel"][:6], described["ServiceRole"]) == ("emr-7.", "EMR_DefaultRole_V2")
    (bootstrap,) = client.list_bootstrap_actions(ClusterId=cluster.id)["BootstrapActions"]
    assert bootstrap["ScriptPath"] == f"s3://graphs/{uploads['b.sh']}"

    for step in chain([first], steps):
        assert step.action_on_failure == ("CONTINUE" if name_of(step) == "free" else "TERMINATE_CLUSTER")
        play(step)
    assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)
    found = parse("".join(read(moto, key) for key in keys(moto, "out/part-")))
    assert sorted(found) == as_text(Oracle(parse(CLUBS.read_text(), ",")[2:]).pairs(2))
    assert "out/_SUCCESS" in keys(moto, "out")
    assert not keys(moto, "tmp/") + keys(moto, "out.")
    assert [cluster.state for cluster in clusters.values()] == ["TERMINATED"]


def test_several_passes_share_one_cluster(submit, clusters, moto, tmp_path):
    """The first pass is played out, and the client is interrupted in the second."""
    process, steps = submit("evaluate", "-o", tmp_path / "emr.tsv")
    passes = 0
    for step in steps:
        passes += name_of(step) == "filter"
        if passes == 2:
            break
        play(step)
    assert (passes, [cluster.state for cluster in clusters.values()]) in [(2, ["WAITING"]), (2, ["RUNNING"])]
    process.terminate()
    assert "interrupted" in process.communicate(timeout=60)[1]
    assert [cluster.state for cluster in clusters.values()] == ["TERMINATED"]


def test_a_failed_step_leaves_no_cluster(submit, clusters, moto):
    process, steps = submit("pairs", "-L", 2, "-o", "s3://graphs/failed")
    next(steps).state = "FAILED"
    assert "the filter step failed" in process.communicate(timeout=60)[1]
    assert (process.returncode, keys(moto, "failed")) == (1, [])
    assert [cluster.state for cluster in clusters.values()] == ["TERMINATED"]


def test_an_interrupted_run_leaves_nothing_on_the_users_cluster(submit, clusters, hdfs, moto, monkeypatch):
    cancelled = []  # moto has no CancelSteps
    monkeypatch.setattr(
        ElasticMapReduceResponse,
        "cancel_steps",
        lambda request: cancelled.extend(request._get_param("StepIds")) or "{}",
        raising=False,
    )
    instances = {"MasterInstanceType": "m6i.xlarge", "InstanceCount": 1, "KeepJobFlowAliveWhenNoSteps": True}
    shared = boto3.client("emr", region_name=REGION).run_job_flow(
        Name="shared",
        ReleaseLabel="emr-7.13.0",
        Applications=[{"Name": "Hadoop"}],
        Instances=instances,
        JobFlowRole="nodes",
        ServiceRole="service",
    )["JobFlowId"]
    process, steps = submit("pairs", "-L", 2, "--cluster-id", shared)
    running = next(steps)
    with subprocess.Popen(as_command(running), stderr=subprocess.PIPE, text=True, cwd="/") as step:
        application = next(line for line in step.stderr if "Submitted application" in line).split()[-1]
        step.kill()  # as EMR does on cancelling, which leaves the application running
    folder = running.args[running.args.index("-output") + 1]
    hdfs("-mkdir", "-p", folder)
    process.terminate()
    (cleanup,) = steps
    play(cleanup)

    assert (cancelled, running.action_on_failure) == ([running.id], "CONTINUE")
    status = subprocess.run(["yarn", "application", "-status", application], capture_output=True, text=True)
    assert "RUNNING" not in status.stdout and "Final-State" in status.stdout
    assert subprocess.run(["hadoop", "fs", "-test", "-e", folder]).returncode == 1
    assert clusters[shared].state != "TERMINATED"
    assert not keys(moto, "tmp/")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--task-memory=32G", "s3://graphs/clubs.csv"], "EMR on m6i.2xlarge allows 24,576"),
        (["s3://graphs/absent.csv"], "no such file"),
        (["-o", "s3://absent/out", "s3://graphs/clubs.csv"], "cannot write to s3://absent/"),
    ],
)
def test_the_preflight_starts_no_cluster(clusters, arguments, words):
    assert words in run("mr_bounded", "pairs", "-L2", *OPTIONS, *arguments, status=2).stderr
    assert not clusters


def test_the_request_has_its_tag_and_idle_timeout_at_creation(clusters):
    """moto keeps neither apart, so check the request against botocore's model of the API."""
    from botocore.validate import validate_parameters

    from mr_bounded.engines.mapreduce.emr import Emr

    runner = Emr(conf_paths=[str(ROOT / "mrjob.conf")], cloud_tmp_dir="s3://graphs/tmp/", region=REGION)
    request = runner._cluster_kwargs()
    validate_parameters(
        request, runner.make_emr_client().meta.service_model.operation_model("RunJobFlow").input_shape
    )
    assert request["Tags"] == [{"Key": "for-use-with-amazon-emr-managed-policies", "Value": "true"}]
    assert request["AutoTerminationPolicy"] == {"IdleTimeout": 900}
