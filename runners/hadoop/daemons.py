"""Start HDFS and YARN, on this machine or on several hosts, and wait until they take jobs."""

import os
from contextlib import closing, nullcontext
from functools import partial
from http.client import HTTPConnection, HTTPException

from runners.hadoop import processes
from runners.hadoop.configuration import USER
from runners.hadoop.hosts import Host, Hosts
from runners.hadoop.layout import ClusterFolder
from runners.hadoop.tools import java, java_home, run

CLASSES = {
    "namenode": "org.apache.hadoop.hdfs.server.namenode.NameNode",
    "datanode": "org.apache.hadoop.hdfs.server.datanode.DataNode",
    "resourcemanager": "org.apache.hadoop.yarn.server.resourcemanager.ResourceManager",
    "nodemanager": "org.apache.hadoop.yarn.server.nodemanager.NodeManager",
    "historyserver": "org.apache.hadoop.mapreduce.v2.hs.JobHistoryServer",
}


def start(layout: ClusterFolder, ports: dict[str, int], hosts: Hosts | None) -> None:
    """Where a host is None, it is this machine."""
    master, workers = (hosts.master, list(hosts.workers)) if hosts else (None, [None])

    def launch(daemon: str, host: Host | None) -> None:
        processes.start(
            layout, _name(daemon, host), _command(layout, daemon, host), _environment(layout, host)
        )

    def wait_for(daemon: str, host: Host | None, service: str, page: str, sign: str) -> None:
        fetch = partial(_fetch, master.address if master else "127.0.0.1", ports[service], page)
        with master.network() if master else nullcontext():
            processes.wait_for(layout, _name(daemon, host), lambda: sign in fetch())

    launch("resourcemanager", master)
    run(*_command(layout, "namenode", master), "-format", "-nonInteractive")
    launch("namenode", master)
    for worker in workers:
        launch("datanode", worker)
        launch("nodemanager", worker)
    live = f'"NumLiveDataNodes" : {len(workers)}'
    wait_for("datanode", workers[-1], "namenode_web", "/jmx?qry=*:name=FSNamesystemState,*", live)
    launch("historyserver", master)  # needs HDFS
    active = f'"activeNodes":{len(workers)}'
    wait_for("nodemanager", workers[-1], "resourcemanager_web", "/ws/v1/cluster/metrics", active)
    wait_for("historyserver", master, "history_web", "/ws/v1/history/info", "hadoopVersion")


def _name(daemon: str, host: Host | None) -> str:
    return f"{host.name}-{daemon}" if host else daemon


def _command(layout: ClusterFolder, daemon: str, host: Host | None) -> list[str]:
    options = [f"@{layout.jvm_options}", "-Xmx512m", f"-DHADOOP_USER_NAME={USER}"]
    options += ["-cp", f"{layout.classpath}:{layout.conf}"]
    if host:
        return host.command(java(), *options, CLASSES[daemon])
    return [str(java()), f"-javaagent:{layout.agent}", *options, CLASSES[daemon]]


def _environment(layout: ClusterFolder, host: Host | None) -> dict[str, str]:
    """Another host has none of the caller's variables."""
    fresh = {
        "PATH": f"{layout.launcher.parent}:/usr/sbin:/usr/bin:/sbin:/bin",
        "HOME": "/home",
        "LANG": "C.UTF-8",
    }
    homes = {"JAVA_HOME": java_home(), "HADOOP_HOME": layout.root, "HADOOP_CONF_DIR": layout.conf}
    return {**(fresh if host else os.environ), **{name: str(path) for name, path in homes.items()}}


def _fetch(address: str, port: int, page: str) -> str:
    """A daemon's status page, or nothing while it does not answer."""
    try:
        with closing(HTTPConnection(address, port, timeout=10)) as connection:
            connection.request("GET", page, headers={"Accept": "application/json"})
            return connection.getresponse().read().decode(errors="replace")
    except (OSError, HTTPException):
        return ""
