"""Services that the tests start and stop themselves, all on loopback."""

import os
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from mr_bounded.engines.cluster.node import REQUIREMENTS
from runners import hadoop as cluster
from tests.support import ROOT


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker has the Hadoop cluster. The other runs the rest while that starts."""
    for item in items:
        if item.path.is_relative_to(Path(__file__).parent):
            item.add_marker(pytest.mark.cluster)
        item.add_marker(pytest.mark.xdist_group("hadoop" if "hadoop" in item.fixturenames else "rest"))


@pytest.fixture(scope="session")
def hadoop(tmp_path_factory):
    """MR_BOUNDED_HADOOP_DIR keeps the jars from one run to the next."""
    folder = os.environ.get("MR_BOUNDED_HADOOP_DIR") or tmp_path_factory.mktemp("hadoop")
    try:
        yield cluster.up(folder)
    finally:
        cluster.down(folder)


@pytest.fixture
def hdfs(hadoop, monkeypatch):
    """`hadoop fs`, with the cluster in the environment."""
    for name, value in hadoop.items():
        monkeypatch.setenv(name, value)
    return lambda *args: (
        subprocess.run(["hadoop", "fs", *map(str, args)], check=True, capture_output=True, text=True).stdout
    )


@pytest.fixture(scope="session")
def nodes(tmp_path_factory):
    """Options for a Python that has what mrjob.conf's bootstrap installs, and none of our code."""
    folder = tmp_path_factory.mktemp("nodes")
    bootstrap = yaml.safe_load((ROOT / "mrjob.conf").read_text())["runners"]["emr"]["bootstrap"]
    packages = shlex.split(bootstrap[-1].partition("pip install")[2])
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert set(packages) == set(REQUIREMENTS) <= set(required)
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    newer = [package for package in required if "python_version" in package]
    subprocess.run([folder / "venv/bin/pip", "install", "--quiet", *packages, *newer], check=True)
    return [f"--python-bin={folder}/venv/bin/python", f"--cmdenv=NUMBA_CACHE_DIR={folder}/kernel"]
