"""Services that the tests start and stop themselves: on loopback, or on hosts with no route out."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from mr_bounded.base import jit_cache
from runners import hadoop as cluster
from runners.hadoop import software
from runners.hadoop.hosts import why_unavailable
from runners.hadoop.layout import ClusterFolder
from tests.engines.cluster.several_hosts import WORKERS, SeveralHosts

SERVICES = "hosts", "hadoop", "spark"


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "mishap: something goes wrong on the hosts; only `make test-mishaps` runs these"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The tests of one service share a pytest worker, so that it is started once."""
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.cluster)
        if service := next((name for name in SERVICES if name in item.fixturenames), None):
            item.add_marker(pytest.mark.xdist_group(service))


def cluster_folder(tmp_path_factory, name):
    """MR_BOUNDED_HADOOP_DIR keeps the jars and the nodes' Python from one run to the next."""
    kept = os.environ.get("MR_BOUNDED_HADOOP_DIR")
    return Path(kept, name) if kept else tmp_path_factory.mktemp(name)


@pytest.fixture(scope="session")
def hadoop(tmp_path_factory):
    """A cluster of one node. Gives the variables that its clients need."""
    folder = cluster_folder(tmp_path_factory, "one-node")
    try:
        yield cluster.up(folder)
    finally:
        cluster.down(folder)


@pytest.fixture
def hdfs(hadoop, monkeypatch):
    """`hadoop fs`, with the one-node cluster in the environment."""
    for name, value in hadoop.items():
        monkeypatch.setenv(name, value)
    return lambda *args: (
        subprocess.run(["hadoop", "fs", *map(str, args)], check=True, capture_output=True, text=True).stdout
    )


@pytest.fixture(scope="session")
def nodes(hadoop, tmp_path_factory):
    """Options for a Python that has only what the manual asks for, and has compiled nothing yet."""
    python = software.install_python(ClusterFolder(hadoop["HADOOP_HOME"]))
    return [f"--python-bin={python}", f"--cmdenv=NUMBA_CACHE_DIR={tmp_path_factory.mktemp('compiled')}"]


@pytest.fixture(scope="module")
def hosts_folder(tmp_path_factory):
    if reason := why_unavailable():
        pytest.skip(reason)
    folder = cluster_folder(tmp_path_factory, "hosts")
    yield folder
    cluster.down(folder)


@pytest.fixture
def hosts(hosts_folder):
    """A cluster of several hosts, started anew if a test has cost it a worker."""
    cluster.up(hosts_folder, WORKERS)
    # What the client has compiled, the workers need not: they have it as if from `mr-bounded compile`.
    compiled = jit_cache.folder()
    shared = ClusterFolder(hosts_folder).python / "share" / "mr-bounded" / compiled.name
    shutil.copytree(compiled, shared, dirs_exist_ok=True)
    return SeveralHosts(hosts_folder)
