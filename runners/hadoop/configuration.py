"""Write a cluster's settings and its `hadoop` launcher from the templates in conf/."""

import re
import shutil
import socket
from contextlib import ExitStack

import psutil

from runners.hadoop import software
from runners.hadoop.hosts import Hosts
from runners.hadoop.layout import SOURCES, ClusterFolder
from runners.hadoop.tools import java

SERVICES = (
    "namenode",
    "namenode_web",
    "resourcemanager",
    "resourcemanager_web",
    "scheduler",
    "tracker",
    "history",
    "history_web",
    "s3",  # not ours to start: where s3:// URIs lead
)

JVM_OPTIONS = (
    "-XX:TieredStopAtLevel=1",  # most JVMs here end before the optimising compiler would pay
    "-XX:+UseSerialGC",  # no collector threads to start
    "-Xms64m",  # the default grows with the machine, and counts against a container's memory
    "-XX:-UsePerfData",  # leave no files in the system's temporary folder
    "-Xlog:disable",  # the JVM's own warnings would go to standard output, amid `hadoop fs -cat`
    "--add-opens=java.base/java.lang=ALL-UNNAMED",  # Guice, in the web apps, needs it on Java 17
    "-Djava.net.preferIPv4Stack=true",  # loopback is 127.0.0.1, not ::1
    "-Daws.disableEc2Metadata=true",  # the AWS SDK must not ask the network who it is
)
# A mapper may pass on millions of lines, which costs a third with the optimising compiler, as clusters have.
# These thresholds are a hundred times the usual ones or so, which leaves all other code alone.
HOT_LOOPS = (
    "-XX:TieredStopAtLevel=4 -XX:Tier4InvocationThreshold=500000 -XX:Tier4MinInvocationThreshold=60000 "
    "-XX:Tier4CompileThreshold=1000000 -XX:Tier4BackEdgeThreshold=2000000"
)
# Of the daemons and the client, as on EMR. mrjob reads no other user's job history.
USER = "hadoop"


def free_ports() -> dict[str, int]:
    """A port for each service, held open together so that they differ."""
    with ExitStack() as stack:
        return {
            service: stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
            for service in SERVICES
        }


def write(layout: ClusterFolder, ports: dict[str, int], hosts: Hosts | None) -> None:
    memory_mb = psutil.virtual_memory().total // 2**20
    values = {f"{service}_port": port for service, port in ports.items()} | {
        "java": java(),
        "jvm": f"@{layout.jvm_options}",
        "hot_loops": HOT_LOOPS,
        "user": USER,
        "classpath": layout.classpath,
        "conf": layout.conf,
        "data": layout.data,
        "logs": layout.logs,
        "python": layout.python,
        "loopback": "" if hosts else f"-javaagent:{layout.agent}",
        "master": "master" if hosts else "127.0.0.1",
        "client": "client" if hosts else "127.0.0.1",
        "node": "0.0.0.0" if hosts else "127.0.0.1",  # a worker's addresses are all in its own namespace
        "node_name": "" if hosts else "127.0.0.1",
        "replicas": min(len(hosts.workers), 2) if hosts else 1,  # enough to outlive one worker
        # One node leaves a quarter to the daemons. Several overbook, so that each can take a large task.
        "memory_mb": memory_mb // 2 if hosts else memory_mb * 3 // 4,
        "spark_jars": f"spark.yarn.jars local:{software.SPARK_JARS}/*" if software.spark_jars() else "",
    }
    # HDFS will not start without folders for its web pages, which its jar lacks.
    pages = [layout.conf / "webapps" / name for name in ("hdfs", "datanode", "static")]
    shutil.rmtree(layout.conf, ignore_errors=True)
    for folder in (*pages, layout.launcher.parent, layout.logs, layout.pids):
        folder.mkdir(parents=True, exist_ok=True)

    for name, template in _templates(several_hosts=bool(hosts)).items():
        target = layout.launcher if name == "hadoop.sh" else layout.conf / name
        target.write_text(re.sub(r"{{(\w+)}}", lambda name: str(values[name[1]]), template))
    layout.launcher.chmod(0o755)
    shutil.copy(layout.launcher, layout.launcher.with_name("yarn"))
    names = hosts.names() if hosts else f"127.0.0.1 localhost {socket.gethostname()}\n"
    (layout.conf / "hosts").write_text(names)
    write_jvm_options(layout)


def _templates(several_hosts: bool) -> dict[str, str]:
    """The properties in conf/hosts are added to the file of the same name. Hadoop takes the later value."""
    templates = {path.name: path.read_text() for path in (SOURCES / "conf").iterdir() if path.is_file()}
    for path in (SOURCES / "conf" / "hosts").iterdir() if several_hosts else ():
        common = templates.get(path.name, "").partition("</configuration>")[0]
        templates[path.name] = common + path.read_text().rpartition("<configuration>")[2]
    return templates


def write_jvm_options(layout: ClusterFolder, *extra: str) -> None:
    """Set the options of every JVM that starts from now on, be it daemon, client or task."""
    options = [
        *JVM_OPTIONS,
        f"-Djdk.net.hosts.file={layout.conf / 'hosts'}",  # no DNS
        *([f"-XX:SharedArchiveFile={layout.archive}"] if layout.archive.exists() else []),
        *extra,
    ]
    layout.jvm_options.write_text("\n".join(options) + "\n")
