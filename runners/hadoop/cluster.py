"""Bring a cluster up, use it, and take it down."""

import fcntl
import json
import logging
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from runners.hadoop import class_archive, configuration, daemons, jars, processes, software
from runners.hadoop.hosts import MOST_WORKERS, Hosts, why_unavailable
from runners.hadoop.layout import ClusterFolder
from runners.hadoop.tools import ClusterError

log = logging.getLogger(__name__)


def up(folder: str | Path, hosts: int | None = None) -> dict[str, str]:
    """Start the cluster in `folder`, unless it is running, and return the variables that its clients need.

    With `hosts`, it has that many workers besides a master and a client, and is reached through `on_client`.
    """
    if hosts is not None and not 1 <= hosts <= MOST_WORKERS:
        raise ClusterError(f"--hosts is the number of workers, from 1 to {MOST_WORKERS}")
    if hosts and (reason := why_unavailable()):
        raise ClusterError(reason)
    layout = ClusterFolder(folder)
    layout.claim()
    with _locked(layout):
        if not _is_whole(layout):
            _clear(layout)  # whatever a crash left
            try:
                _start(layout, Hosts(layout, hosts) if hosts else None)
            except BaseException:
                _clear(layout)
                raise
        elif _worker_count(layout) != hosts:
            raise ClusterError(f"a cluster with other hosts is up in {layout.root}; take it down first")
    log.info("Hadoop is up in %s", layout.root)
    return _variables(layout)


def down(folder: str | Path) -> None:
    """Stop the cluster in `folder`, if there is one, and remove its data. Jars and logs stay."""
    layout = ClusterFolder(folder)
    if layout.lock.exists():
        with _locked(layout):
            _clear(layout)
    log.info("Hadoop is down in %s", layout.root)


def environment(folder: str | Path) -> dict[str, str]:
    """The variables to add to the environment so that mrjob and the shell use a one-node cluster."""
    layout = _running(folder)
    if hosts_of(layout):
        raise ClusterError("only its client reaches a cluster of several hosts; use `run -- COMMAND`")
    return _variables(layout)


def on_client(folder: str | Path, command: Sequence[str]) -> list[str]:
    """The command line that runs a command as the cluster's client, in the current folder."""
    layout = _running(folder)
    line = ["env", *(f"{name}={value}" for name, value in _variables(layout).items()), *command]
    return hosts.client.command(*line) if (hosts := hosts_of(layout)) else line


def stop_host(folder: str | Path, worker: int) -> None:
    """Let a worker, counted from 1, die with its disks."""
    layout = _running(folder)
    if not (hosts := hosts_of(layout)):
        raise ClusterError("the cluster was started without --hosts, so it has no worker to spare")
    if not 1 <= worker <= len(hosts.workers):
        raise ClusterError(f"there is no worker {worker}; they are 1 to {len(hosts.workers)}")
    with _locked(layout):
        if hosts.workers[worker - 1].is_running:
            hosts.lose(hosts.workers[worker - 1])
    log.info("Worker %d is gone", worker)


def hosts_of(layout: ClusterFolder) -> Hosts | None:
    return Hosts(layout, workers) if (workers := _worker_count(layout)) else None


def _worker_count(layout: ClusterFolder) -> int | None:
    return int(layout.worker_count.read_text()) if layout.worker_count.exists() else None


def _start(layout: ClusterFolder, hosts: Hosts | None) -> None:
    jars.install(layout)
    shutil.rmtree(layout.logs, ignore_errors=True)
    ports = configuration.free_ports()
    configuration.write(layout, ports, hosts)
    if hosts:
        software.install_python(layout)
        layout.worker_count.write_text(str(len(hosts.workers)))
        hosts.start()
    log.info("Starting HDFS and YARN")
    daemons.start(layout, ports, hosts)
    class_archive.build(layout, hosts.client.command() if hosts else [])
    layout.ports.write_text(json.dumps(ports, indent=2))


def _variables(layout: ClusterFolder) -> dict[str, str]:
    path = dict.fromkeys([str(layout.launcher.parent), *os.get_exec_path()])
    variables = {
        "PATH": os.pathsep.join(path),
        "HADOOP_HOME": layout.root,  # mrjob looks here for the launcher and the streaming jar
        "HADOOP_CONF_DIR": layout.conf,
        "HADOOP_LOG_DIR": layout.logs,  # and here for the logs of failed tasks
        "HADOOP_USER_NAME": configuration.USER,  # the owner of HDFS, for other clients such as Spark
        "HADOOP_S3_ENDPOINT": f"http://127.0.0.1:{json.loads(layout.ports.read_text())['s3']}",
    }
    if hosts := hosts_of(layout):
        variables |= {
            "HOME": hosts.client.disk / "home",
            "TMPDIR": hosts.client.disk / "tmp",
            "XDG_CACHE_HOME": os.getenv("XDG_CACHE_HOME") or Path.home() / ".cache",  # the compiled kernel
            "MRJOB_CONF": layout.conf / "mrjob.conf",
            "SPARK_CONF_DIR": layout.conf,
            "SPARK_LOCAL_IP": hosts.client.address,
            "PYSPARK_PYTHON": layout.python / "bin" / "python",
            "PYSPARK_DRIVER_PYTHON": sys.executable,
        }
    return {name: str(value) for name, value in variables.items()}


def _is_whole(layout: ClusterFolder) -> bool:
    return layout.ports.exists() and all(processes.find(layout, name) for name in processes.started(layout))


def _running(folder: str | Path) -> ClusterFolder:
    """A cluster of several hosts goes on without some of its workers."""
    layout = ClusterFolder(folder)
    hosts = hosts_of(layout)
    if not (layout.ports.exists() and hosts.master.is_running if hosts else _is_whole(layout)):
        raise ClusterError(f"no cluster is up in {layout.root}; start one with `python -m runners.hadoop up`")
    return layout


def _clear(layout: ClusterFolder) -> None:
    if hosts := hosts_of(layout):
        hosts.stop()
    processes.stop(layout)
    if layout.data.exists():
        shutil.rmtree(layout.data)


@contextmanager
def _locked(layout: ClusterFolder) -> Iterator[None]:
    """Let parallel test workers take turns."""
    with layout.lock.open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
