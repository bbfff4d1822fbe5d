"""EMR as a mock: moto takes the requests, and the steps that it is given are run on a real Hadoop."""

import os
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import boto3
from moto.core import DEFAULT_ACCOUNT_ID
from moto.emr.models import emr_backends
from moto.s3.models import s3_backends
from moto.server import ThreadedMotoServer

from tests.support import ROOT

REGION = "us-east-1"
OPTIONS = (
    *("-q", "-remr", f"--conf-path={ROOT}/mrjob.conf", f"--region={REGION}"),
    *("--cloud-tmp-dir=s3://graphs/tmp/", "--check-cluster-every=0.3", "--cloud-fs-sync-secs=0"),
    "--no-read-logs",
)


@contextmanager
def mock_emr(monkeypatch, port=0, address="127.0.0.1"):
    """With an empty bucket, `graphs`. boto3 reaches it on loopback, here and in new processes."""
    server = ThreadedMotoServer(address, port, verbose=False)
    server.start()
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.get_host_and_port()[1]}")
    try:
        with ExitStack() as commands:
            yield MockEmr(commands)
    finally:
        server.stop()
        emr_backends.reset()
        s3_backends.reset()


def install_streaming_command(hadoop_home):
    """EMR's nodes have it."""
    jar = next(Path(hadoop_home, "lib").glob("hadoop-streaming*.jar"))
    program = Path(hadoop_home, "bin/hadoop-streaming")
    program.write_text(f'#!/bin/sh\nexec hadoop jar {jar} "$@"\n')
    program.chmod(0o755)


def name_of(step):
    return step.name.rpartition(": ")[2]


class MockEmr:
    def __init__(self, commands):
        self._commands = commands
        self.bucket = boto3.resource("s3", region_name=REGION).create_bucket(Bucket="graphs")
        self.client = boto3.client("emr", region_name=REGION)
        self.clusters = emr_backends[DEFAULT_ACCOUNT_ID][REGION].clusters

    @property
    def states(self):
        return [cluster.state for cluster in self.clusters.values()]

    def keys(self, prefix):
        return [item.key for item in self.bucket.objects.filter(Prefix=prefix) if not item.key.endswith("/")]

    def read(self, key):
        return self.bucket.Object(key).get()["Body"].read()

    def submit(self, line):
        """Starts a command. Gives its process, and the steps that it adds as they come."""
        process = self._commands.enter_context(subprocess.Popen(line, stderr=subprocess.PIPE, text=True))
        self._commands.callback(process.kill)
        return process, self._steps_of(process)

    def _steps_of(self, process):
        seen = 0
        while True:
            ended = process.poll() is not None
            for step in [step for cluster in list(self.clusters.values()) for step in cluster.steps][seen:]:
                seen += 1
                yield step
            if ended:
                return
            time.sleep(0.1)

    def play(self, step, on_master=lambda *line: line):
        """Run it as command-runner.jar would, until it ends or the cluster does."""
        assert step.jar == "command-runner.jar"
        assert sum(map(len, step.args)) < 10_240
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen(on_master(*step.args), cwd="/", start_new_session=True, **pipes) as process:
            while "TERMINATED" not in self.states:
                with suppress(subprocess.TimeoutExpired):
                    log = process.communicate(timeout=0.5)[0]
                    assert process.returncode == 0, log
                    step.state = "COMPLETED"
                    return
            os.killpg(process.pid, signal.SIGKILL)
