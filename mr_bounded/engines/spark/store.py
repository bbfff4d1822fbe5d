"""The client's store under Spark: whatever file systems the driver's Hadoop libraries can reach."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from mr_bounded.base.errors import RunError
from mr_bounded.base.settings import is_uri
from mr_bounded.engines.cluster.failures import TRACEBACK, task_failure
from mr_bounded.engines.cluster.stores import Store
from mr_bounded.engines.cluster.task_stores import SparkTaskStore


@contextmanager
def java_errors() -> Iterator[None]:
    """Put them into words at once: they can be read only while the JVM lives."""
    try:
        yield
    except Exception as error:
        if not type(error).__module__.startswith(("py4j", "pyspark")):
            raise
        log = str(error)
        if TRACEBACK in log:
            raise task_failure("count", log) from None
        cause = next((line[2:] for line in log.splitlines() if line.startswith(": ")), log.partition("\n")[0])
        raise RunError(f"Spark failed: {cause[:500]}") from None


def qualified(name: str) -> str:
    """Hadoop would look for a bare path on its default file system."""
    return f"file://{name}" if name.startswith("/") else name


class SparkStore(Store):
    def __init__(self, context: Any, scratch: Path) -> None:
        self._jvm, self._configuration = context._jvm, context._jsc.hadoopConfiguration()
        self._scratch = scratch

    @java_errors()
    def for_tasks(self) -> SparkTaskStore:
        xml = self._jvm.java.io.ByteArrayOutputStream()
        self._configuration.writeXml(xml)
        return SparkTaskStore(bytes(xml.toByteArray()))

    @java_errors()
    def home_folder(self) -> str | None:
        """The user's, on the default file system, unless that is this machine's."""
        system = self._jvm.org.apache.hadoop.fs.FileSystem.get(self._configuration)
        return None if system.getScheme() == "file" else str(system.getHomeDirectory().toString())

    @java_errors()
    def files(self, pattern: str) -> dict[str, int]:
        system, path = self._locate(pattern)
        found = {}
        for match in system.globStatus(path) or ():
            listing = system.listFiles(match.getPath(), True)
            while listing.hasNext():
                status = listing.next()
                found[status.getPath().toString()] = status.getLen()
        return found

    def head(self, uri: str, size: int) -> bytes:
        return self._read(uri, 0, size)

    def tail(self, uri: str, size: int, count: int) -> bytes:
        return self._read(uri, max(size - count, 0), count)

    @java_errors()
    def _read(self, uri: str, start: int, most: int) -> bytes:
        system, path = self._locate(uri)
        count, stream = min(most, system.getFileStatus(path).getLen() - start), system.open(path)
        try:
            stream.seek(start)
            return bytes(self._jvm.org.apache.commons.io.IOUtils.toByteArray(stream, count))
        finally:
            stream.close()

    @contextmanager
    def open(self, uri: str) -> Iterator[IO[bytes]]:
        if not is_uri(uri):
            with open(uri.removeprefix("file:"), "rb") as file:
                yield file
            return
        with java_errors(), tempfile.TemporaryDirectory(dir=self._scratch) as folder:
            system, path = self._locate(uri)
            system.copyToLocalFile(False, path, self._locate(f"{folder}/copy")[1], True)
            with Path(folder, "copy").open("rb") as file:
                yield file

    @java_errors()
    def put(self, path: Path, uri: str) -> None:
        system, target = self._locate(uri)
        system.copyFromLocalFile(False, True, self._locate(str(path))[1], target)

    @java_errors()
    def move(self, folder: str, to: str) -> None:
        system, path = self._locate(folder)
        if not system.rename(path, self._locate(to)[1]):
            raise RunError(f"the result is in {folder}, which could not be renamed to {to}")

    @java_errors()
    def gather(self, uris: Sequence[str], folder: str) -> None:
        system, path = self._locate(folder)
        system.mkdirs(path)
        for uri in uris:
            self.move(uri, f"{folder}/{uri.rpartition('/')[2]}")

    @java_errors()
    def remove(self, folder: str) -> None:
        system, path = self._locate(folder)
        system.delete(path, True)

    def _locate(self, uri: str) -> tuple[Any, Any]:
        path = self._jvm.org.apache.hadoop.fs.Path(qualified(uri))
        return path.getFileSystem(self._configuration), path
