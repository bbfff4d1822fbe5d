"""How a task on a cluster reads and writes files besides its own input and output.

Counting tasks fetch the blocks as they need them and write the parts of the result, and Step 1 fetches
Parquet files. Python has no client of its own for Hadoop's file systems, but every task is started by a JVM
that has. So a task runs Hadoop's `fs` command in a small second JVM, with the classes and settings of the
first. That reaches whatever the job itself can reach, with the same credentials, and needs nothing installed.
"""

import os
import random
import shlex
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from mr_bounded.base.settings import is_uri
from mr_bounded.engines.cluster.stores import HadoopStore
from mr_bounded.steps.runtime.task_store import LocalTaskStore

FILE_JVM_MB = 256  # what the second JVM adds to a container
_FILE_JVM_OPTIONS = (
    "-Xms16m",
    "-Xmx128m",  # it only copies streams
    "-XX:CompressedClassSpaceSize=32m",  # YARN limits address space too, and these two would reserve 1.2 GB
    "-XX:ReservedCodeCacheSize=32m",
    "-XX:+UseSerialGC",  # it lives for seconds, so collector threads and optimised code would not pay
    "-XX:TieredStopAtLevel=1",
)


class _JvmTaskStore(ABC):
    @abstractmethod
    def _local_folder(self) -> str | None:
        """One that the platform has given to this task's container, and clears after it."""

    @abstractmethod
    def _user(self) -> str | None:
        """The job's. Without Kerberos, a container is a process of YARN's own user."""

    @abstractmethod
    def _java_options(self, scratch: Path) -> list[str]:
        """Those that find Hadoop's classes."""

    @abstractmethod
    def _settings_file(self, scratch: Path) -> Path:
        """The job's Hadoop settings, as XML."""

    @contextmanager
    def _scratch(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="mr-bounded-", dir=self._local_folder()) as folder:
            yield Path(folder).resolve()

    @contextmanager
    def fetch(self, sizes: Mapping[str, int]) -> Iterator[Sequence[Path]]:
        """The sizes are not relied on: they may be those of another attempt at the task that wrote a file."""
        with self._scratch() as scratch:
            copies = self._shell(scratch).download(
                [uri for uri in sizes if is_uri(uri)], scratch / "incoming"
            )
            yield [copies.get(uri, Path(uri)) for uri in sizes]

    @contextmanager
    def create(self, uri: str) -> Iterator[BinaryIO]:
        """The file is uploaded once it is whole, so that only one extra JVM runs at a time."""
        if not is_uri(uri):
            with LocalTaskStore().create(uri) as sink:
                yield sink
            return
        with self._scratch() as scratch:
            with (scratch / "outgoing").open("wb") as sink:
                yield sink
            self._shell(scratch).put(scratch / "outgoing", uri)

    def _shell(self, scratch: Path) -> HadoopStore:
        java = f"{home}/bin/java" if (home := os.getenv("JAVA_HOME")) else "java"
        command = [
            *("env", "LC_ALL=C.UTF-8"),  # or the JVM would garble names that are not ASCII
            *([f"HADOOP_USER_NAME={user}"] if (user := self._user()) else []),
            *(java, *self._java_options(scratch), *_FILE_JVM_OPTIONS, f"-Djava.io.tmpdir={scratch}"),
        ]
        shell = ["org.apache.hadoop.fs.FsShell", "-conf", str(self._settings_file(scratch))]
        return HadoopStore(command, shell)


class StreamingTaskStore(_JvmTaskStore):
    """In a task of Hadoop streaming. It runs in its container's folder, with the container's variables."""

    def _local_folder(self) -> str:
        return "."

    def _user(self) -> str | None:
        return os.getenv("mapreduce_job_user_name")  # noqa: SIM112

    def _java_options(self, scratch: Path) -> list[str]:
        """The JVM finds $CLASSPATH by itself. These are the cluster's own options for every task's JVM."""
        options = os.getenv("mapreduce_admin_map_child_java_opts", "")  # noqa: SIM112
        return shlex.split(os.path.expandvars(options))

    def _settings_file(self, scratch: Path) -> Path:
        return Path("job.xml").resolve()


def executor_folder() -> str | None:
    """One of those that a Spark executor lists for its Python workers. It has one on each disk."""
    folders = os.getenv("SPARK_LOCAL_DIRS")
    return random.choice(folders.split(",")) if folders else None


@dataclass(frozen=True)
class SparkTaskStore(_JvmTaskStore):
    """In a Python worker of a Spark executor."""

    settings: bytes  # the driver's, since executors get theirs from it too

    def _local_folder(self) -> str | None:
        return executor_folder()

    def _user(self) -> str | None:
        return os.getenv("SPARK_USER")

    def _java_options(self, scratch: Path) -> list[str]:
        from pyspark import SparkFiles

        classes = [
            os.getenv("CLASSPATH"),  # on YARN
            os.getenv("SPARK_HOME") and os.path.expandvars("$SPARK_HOME/jars/*"),  # everywhere else
            os.getenv("SPARK_DIST_CLASSPATH"),  # Hadoop's, for a Spark that was built without them
            f"{SparkFiles.getRootDirectory()}/*",  # from --jars and --packages
            str(scratch),  # Hadoop's shell will not start without a core-site.xml among its classes
        ]
        return ["-cp", os.pathsep.join(filter(None, classes))]

    def _settings_file(self, scratch: Path) -> Path:
        (scratch / "core-site.xml").write_bytes(self.settings)
        return scratch / "core-site.xml"
