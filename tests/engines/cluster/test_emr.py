"""EMR against a mock: moto takes the requests, and the steps that it is given run on the local Hadoop."""

import os
import subprocess
import time
from pathlib import Path
from urllib.parse import urlparse

import boto3
import pytest
from moto.core import DEFAULT_ACCOUNT_ID
from moto.emr.models import emr_backends
from moto.server import ThreadedMotoServer

from tests.oracle import Oracle
from tests.support import CLUBS, ROOT, as_text, command, parse

REGION = "us-east-1"


@pytest.fixture(scope="module")
def moto(hadoop):
    """On the port that the cluster's s3:// leads to."""
    server = ThreadedMotoServer("127.0.0.1", urlparse(hadoop["HADOOP_S3_ENDPOINT"]).port, verbose=False)
    server.start()
    s3 = boto3.resource("s3", endpoint_url=hadoop["HADOOP_S3_ENDPOINT"], region_name=REGION)
    yield s3.create_bucket(Bucket="graphs")
    server.stop()


@pytest.fixture
def submit(moto, hdfs, nodes, monkeypatch):
    """Starts a command, and gives it with its cluster once the steps are submitted."""
    monkeypatch.setenv("AWS_ENDPOINT_URL", os.environ["HADOOP_S3_ENDPOINT"])
    clusters, started = emr_backends[DEFAULT_ACCOUNT_ID][REGION].clusters, []
    clusters.clear()
    moto.upload_file(str(CLUBS), "clubs.csv")

    def start(*arguments):
        options = (
            "-r",
            "emr",
            "-c",
            ROOT / "mrjob.conf",
            *nodes,
            "--region",
            REGION,
            "--cloud-tmp-dir=s3://graphs/tmp/",
        )
        hurry = "--check-cluster-every=0.2", "--cloud-fs-sync-secs=0", "--no-read-logs"
        line = command("mr_bounded", *arguments, "-q", *options, *hurry, "s3://graphs/clubs.csv")
        started.append(subprocess.Popen(line, stderr=subprocess.PIPE, text=True))
        while not any(cluster.steps for cluster in clusters.values()):
            assert started[0].poll() is None, started[0].stderr.read()
            time.sleep(0.2)
        time.sleep(0.5)
        (cluster,) = clusters.values()
        return started[0], cluster

    yield start
    for process in started:
        process.kill()
        process.communicate()


def keys(bucket, prefix):
    return [item.key for item in bucket.objects.filter(Prefix=prefix) if not item.key.endswith("/")]


def read(bucket, key):
    return bucket.Object(key).get()["Body"].read().decode()


def test_one_cluster_runs_every_step(submit, moto):
    process, cluster = submit("predict", "-L", 2, "--top-k", 2, "-o", "s3://graphs/out")

    uploads = {Path(key).name: key for key in keys(moto, "tmp/")}
    assert uploads.keys() == {"b.sh", "bounded.py", "mr-bounded.zip", "plan"}
    assert "python3.11 -m venv /opt/mr-bounded" in read(moto, uploads["b.sh"])
    client = boto3.client("emr", region_name=REGION)
    described = client.describe_cluster(ClusterId=cluster.id)["Cluster"]
    assert described["ReleaseLabel"].startswith("emr-7.")
    assert (described["ServiceRole"], described["AutoTerminate"]) == ("EMR_DefaultRole_V2", True)
    assert {"Key": "for-use-with-amazon-emr-managed-policies", "Value": "true"} in described["Tags"]
    (bootstrap,) = client.list_bootstrap_actions(ClusterId=cluster.id)["BootstrapActions"]
    assert bootstrap["ScriptPath"] == f"s3://graphs/{uploads['b.sh']}"

    steps = sorted(client.list_steps(ClusterId=cluster.id)["Steps"], key=lambda step: step["Name"])
    assert [(step["Config"]["Jar"], step["ActionOnFailure"]) for step in steps] == [
        ("command-runner.jar", "TERMINATE_CLUSTER")
    ] * 7
    jar = next(Path(os.environ["HADOOP_HOME"]).rglob("hadoop-streaming*.jar"))
    for step, mocked in zip(steps, cluster.steps, strict=True):
        program, *arguments = step["Config"]["Args"]
        assert program == "hadoop-streaming"
        done = subprocess.run(["hadoop", "jar", jar, *arguments], capture_output=True, text=True, cwd="/")
        assert done.returncode == 0, done.stderr
        mocked.state = "COMPLETED"

    assert (process.communicate(timeout=60)[1], process.returncode) == ("", 0)
    oracle = Oracle(parse(CLUBS.read_text(), ",")[2:])
    expected = [row for node in oracle.nodes for row in oracle.ranked(2, "cn", [node])[:2]]
    found = parse("".join(read(moto, key) for key in keys(moto, "out/part-")))
    assert sorted(found) == as_text((x, y, int(score), cn) for x, y, score, cn in expected)
    assert "out/_SUCCESS" in keys(moto, "out")
    assert not keys(moto, "tmp/") + keys(moto, "out.")
    assert cluster.state == "TERMINATED"


def test_a_failed_step_leaves_no_cluster(submit, moto):
    process, cluster = submit("pairs", "-L", 2, "-o", "s3://graphs/failed")
    cluster.steps[0].state = "FAILED"
    assert "the filter step failed" in process.communicate(timeout=60)[1]
    assert (process.returncode, cluster.state, keys(moto, "failed")) == (1, "TERMINATED", [])


def test_an_interrupted_client_leaves_no_cluster(submit):
    process, cluster = submit("pairs", "-L", 2)
    process.terminate()
    assert "interrupted" in process.communicate(timeout=60)[1]
    assert cluster.state == "TERMINATED"


def test_the_request_has_its_tag_and_idle_timeout_at_creation(submit):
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
    assert request["Instances"]["KeepJobFlowAliveWhenNoSteps"] is False
