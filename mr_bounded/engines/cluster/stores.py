"""The few file operations that a client needs, on each file system that a cluster may use.

A *store* takes URIs, or paths if it is the local one. Listing takes a glob, as Hadoop's input does, and
everything else a plain name; `literal` turns a name into a glob. Spark's store is in `engines/spark`, and
what a task can do with files is in `task_stores.py`.
"""

import re
import shutil
import subprocess
import tempfile
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from fnmatch import fnmatchcase
from io import BufferedReader
from pathlib import Path
from typing import IO, Any

from mr_bounded.base.errors import InputError, RunError
from mr_bounded.base.settings import is_uri
from mr_bounded.steps.runtime.task_store import LocalTaskStore, TaskStore

_S3_SCHEMES = "s3://", "s3a://", "s3n://"
_S3_CONNECTIONS = 10  # as many as boto3 keeps open
_PIPE_BYTES = 1 << 16  # what a pipe holds; Hadoop would copy 4 KB at a time
_CHUNK = 1 << 20  # bytes of one read; large enough that the calls cost nothing


class Store(ABC):
    @abstractmethod
    def files(self, pattern: str) -> dict[str, int]:
        """The size of every file at or under a name or a glob."""

    @abstractmethod
    def open(self, uri: str) -> AbstractContextManager[IO[bytes]]: ...

    @abstractmethod
    def put(self, path: Path, uri: str) -> None:
        """Upload a file, and make the folders above it."""

    @abstractmethod
    def move(self, folder: str, to: str) -> None: ...

    @abstractmethod
    def gather(self, uris: Sequence[str], folder: str) -> None:
        """Make a folder, and move these files into it under their own names."""

    @abstractmethod
    def remove(self, folder: str) -> None: ...

    def put_all(self, paths: Sequence[Path], folder: str) -> None:
        """Upload files as a new folder, where they are named by their numbers."""
        for number, path in enumerate(paths):
            self.put(path, f"{folder}/{number}")

    def for_tasks(self) -> TaskStore:
        """The same files, as a task reaches them."""
        from mr_bounded.engines.cluster.task_stores import StreamingTaskStore  # which builds on this module

        return StreamingTaskStore()

    def discard(self, folder: str) -> None:
        """Clean up, without hiding the failure that may have made it necessary."""
        with suppress(Exception):
            self.remove(folder)

    def head(self, uri: str, size: int) -> bytes:
        with self.open(uri) as file:
            return file.read(size)

    def tail(self, uri: str, size: int, count: int) -> bytes:
        """The last `count` bytes of a file of this size. A store that cannot seek reads it all."""
        with self.open(uri) as file:
            if file.seekable():
                file.seek(max(size - count, 0))
            else:
                for left in range(size - count, 0, -_CHUNK):
                    file.read(min(left, _CHUNK))
            return file.read(count)

    def copy(self, sizes: Mapping[str, int], folder: Path) -> Iterator[tuple[str, Path]]:
        """Each file in turn, as a local one of the same name, which is there until the next is asked for."""
        for uri, file in self._opened(sizes):
            path = folder / uri.rpartition("/")[2]
            with path.open("wb") as sink:
                while left := sizes[uri] - sink.tell():
                    if not sink.write(file.read(min(left, _CHUNK))):
                        raise RunError(f"{uri} changed while it was being read")
            yield uri, path
            path.unlink(missing_ok=True)  # the caller may have moved it, to keep it

    def _opened(self, uris: Collection[str]) -> Iterator[tuple[str, IO[bytes]]]:
        """Each with a stream that starts with its bytes."""
        for uri in uris:
            with self.open(uri) as file:
                yield uri, file

    def stamp(self, uris: list[str]) -> str:
        """Text that changes whenever one of the files does."""
        raise NotImplementedError

    def visible_files(self, pattern: str) -> dict[str, int]:
        """Hadoop skips names that start with _ or a dot, and so do we."""
        fixed, listed = pattern.rstrip("/").count("/"), self.files(pattern).items()
        files = {
            uri: size for uri, size in listed if not any(name[:1] in "_." for name in uri.split("/")[fixed:])
        }
        if not files:
            raise InputError(f"{pattern}: no such file, or only hidden ones")
        return files

    def lines(self, uris: Sequence[str]) -> Iterator[bytes]:
        for uri in uris:
            with self.open(uri) as file:
                yield from file

    def output(self, folder: str, names: str = "part-*") -> Iterator[bytes]:
        """The lines of the files in a job's folder whose names match a glob, of which there must be some."""
        listed = self.files(literal(folder))
        return self.lines(sorted(uri for uri in listed if fnmatchcase(uri.rpartition("/")[2], names)))


def literal(uri: str) -> str:
    """The glob that matches just this name."""
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", uri)


def unescaped(pattern: str) -> str:
    return re.sub(r"\\(.)", r"\1", pattern)


def linked_into(folder: Path, paths: Sequence[Path]) -> Path:
    """Make a folder that has just these files, named by their numbers, without copying them."""
    folder.mkdir(parents=True)
    for number, path in enumerate(paths):
        (folder / str(number)).symlink_to(path.resolve())
    return folder


class LocalStore(Store):
    def for_tasks(self) -> TaskStore:
        return LocalTaskStore()

    def files(self, pattern: str) -> dict[str, int]:
        if is_uri(pattern):
            raise InputError(f"{pattern} is not a local file; it needs -r hadoop, emr or spark")
        return {
            str(path): path.stat().st_size for path in Path(unescaped(pattern)).glob("*") if path.is_file()
        }

    def open(self, uri: str) -> IO[bytes]:
        return Path(uri).open("rb", buffering=_CHUNK)

    def put(self, path: Path, uri: str) -> None:
        Path(uri).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, uri)

    def gather(self, uris: Sequence[str], folder: str) -> None:
        Path(folder).mkdir(parents=True, exist_ok=True)
        for path in map(Path, uris):
            shutil.move(path, Path(folder, path.name))

    def move(self, folder: str, to: str) -> None:
        Path(folder).rename(to)

    def remove(self, folder: str) -> None:
        shutil.rmtree(folder, ignore_errors=True)


class HadoopStore(Store):
    """Any of Hadoop's file systems, through `hadoop fs`. Each call starts a JVM, so calls take many files.

    mrjob's own wrapper will not do: it takes any warning on standard error for a failure.
    """

    _LISTED = re.compile(r"^-\S+ +\S+ +.*? (\d+) \d{4}-\d\d-\d\d \d\d:\d\d (.+)$", re.MULTILINE)

    def __init__(self, hadoop: Sequence[str], shell: Sequence[str] = ("fs",)) -> None:
        self._command = [*hadoop, *shell, "-D", f"io.file.buffer.size={_PIPE_BYTES}"]

    def files(self, pattern: str) -> dict[str, int]:
        root = "/".join(pattern.split("/")[:3])
        listed = self._LISTED.findall(self._call("-ls", "-R", pattern, missing_ok=True))
        return {name if "://" in name else root + name: int(size) for size, name in listed}

    def open(self, uri: str) -> AbstractContextManager[IO[bytes]]:
        return self._cat(literal(uri))

    def lines(self, uris: Sequence[str]) -> Iterator[bytes]:
        for some in _at_once(uris):
            with self._cat(*map(literal, some)) as file:
                yield from file

    def output(self, folder: str, names: str = "part-*") -> Iterator[bytes]:
        with self._cat(f"{literal(folder)}/{names}") as file:
            yield from file

    def _opened(self, uris: Collection[str]) -> Iterator[tuple[str, IO[bytes]]]:
        for some in _at_once(list(uris)):
            with self._cat(*map(literal, some)) as file:
                yield from ((uri, file) for uri in some)
                if file.read(1):
                    raise RunError(f"{some[0]}, or a file beside it, changed while it was being read")

    def put(self, path: Path, uri: str) -> None:
        # An object on S3 appears whole, so it needs no temporary name, and renaming it would copy it.
        direct = ["-d"] if uri.startswith(_S3_SCHEMES) else []
        with path.open("rb") as file:  # only from standard input does it make the folders
            self._call("-put", "-f", *direct, "-", uri, stdin=file)

    def gather(self, uris: Sequence[str], folder: str) -> None:
        self._call("-mkdir", "-p", folder)
        for some in _at_once(uris):
            self._call("-mv", *map(literal, some), literal(folder))

    def put_all(self, paths: Sequence[Path], folder: str) -> None:
        if len(paths) == 1:  # in one call, not two
            super().put_all(paths, folder)
            return
        self._call("-mkdir", "-p", folder.rpartition("/")[0])
        with tempfile.TemporaryDirectory() as scratch:
            self._call("-put", "-d", linked_into(Path(scratch, "links"), paths).as_uri(), folder)

    def download(self, uris: Sequence[str], folder: Path) -> dict[str, Path]:
        """Copies of these files, under their own names. A name that repeats takes one more call."""
        copies, repeats, calls = {}, Counter[str](), defaultdict[Path, list[str]](list)
        for uri in uris:
            name = uri.rpartition("/")[2]
            copies[uri] = folder / str(repeats[name]) / name
            calls[copies[uri].parent].append(uri)
            repeats[name] += 1
        for subfolder, some in calls.items():
            subfolder.mkdir(parents=True)
            for batch in _at_once(some):
                self._call("-get", *map(literal, batch), subfolder.as_uri())
        return copies

    def free_bytes(self, uri: str) -> int:
        """On the file system that holds it, before replication."""
        return int(self._call("-df", uri).splitlines()[-1].split()[-2])

    def move(self, folder: str, to: str) -> None:
        self._call("-mv", literal(folder), to)

    def remove(self, folder: str) -> None:
        self._call("-rm", "-R", "-f", "-skipTrash", literal(folder))

    def stamp(self, uris: list[str]) -> str:
        return "".join(self._call("-stat", "%b %Y", *map(literal, some)) for some in _at_once(uris))

    def _call(self, *args: str, missing_ok: bool = False, stdin: IO[bytes] | None = None) -> str:
        done = subprocess.run(
            [*self._command, *args], capture_output=True, text=True, stdin=stdin or subprocess.DEVNULL
        )
        if done.returncode and not (missing_ok and "No such file" in done.stderr):
            raise _shell_failure(args[0], done.stderr)
        return done.stdout

    @contextmanager
    def _cat(self, *patterns: str) -> Iterator[IO[bytes]]:
        with tempfile.TemporaryFile() as errors:
            command = [*self._command, "-cat", *patterns]
            with subprocess.Popen(command, bufsize=_CHUNK, stdout=subprocess.PIPE, stderr=errors) as cat:
                assert cat.stdout
                try:
                    yield cat.stdout
                    failed = not cat.stdout.read(1) and cat.wait()  # a reader may stop early
                finally:
                    cat.kill()
            if failed:
                errors.seek(0)
                raise _shell_failure("-cat", errors.read().decode(errors="replace"))


def _shell_failure(command: str, log: str) -> RunError:
    """The end of the log, without the frames of Java's stack traces, which would crowd out the cause."""
    said = re.sub(r"(?m)^\s+(at|\.\.\.) .*\n?", "", log)
    return RunError(f"hadoop fs {command} failed: {said.strip()[-500:]}")


def _at_once(uris: Sequence[str], most: int = 1000) -> Iterator[Sequence[str]]:
    """Each call costs a JVM, but a command line has its limit."""
    return (uris[start : start + most] for start in range(0, len(uris), most))


class S3Store(Store):
    """Through boto3, for a client of EMR, which has no Hadoop of its own."""

    def __init__(self, mrjob_s3: Any) -> None:
        self._fs, self._client = mrjob_s3, mrjob_s3.make_s3_client()

    def files(self, pattern: str) -> dict[str, int]:
        if not pattern.startswith(_S3_SCHEMES):
            raise InputError(f"on EMR, input and output are local or on S3, and {pattern} is neither")
        glob = re.sub(r"\\(.)", r"[\1]", pattern)
        return {uri: key.size for uri, key in self._fs._ls(glob) if not uri.endswith(("/", "_$folder$"))}

    def open(self, uri: str) -> AbstractContextManager[IO[bytes]]:
        return closing(BufferedReader(self._client.get_object(**_address(uri))["Body"], _CHUNK))

    def put(self, path: Path, uri: str) -> None:
        self._fs.put(str(path), uri)

    def tail(self, uri: str, size: int, count: int) -> bytes:
        return bytes(self._client.get_object(**_address(uri), Range=f"bytes=-{count}")["Body"].read())

    def gather(self, uris: Sequence[str], folder: str) -> None:
        self._rename({uri: f"{folder}/{uri.rpartition('/')[2]}" for uri in uris})

    def move(self, folder: str, to: str) -> None:
        names = {uri: to + uri.removeprefix(folder) for uri in self.files(literal(folder))}
        marks = {uri: names.pop(uri) for uri in list(names) if uri.endswith("/_SUCCESS")}
        self._rename(names)
        self._rename(marks)  # last, since it says that the rest is there
        self.remove(folder)

    def _rename(self, names: dict[str, str]) -> None:
        """S3 can only copy and delete. It copies within itself, so no bytes pass through the client."""

        def rename(old: str, new: str) -> None:
            self._client.copy(_address(old), **_address(new))
            self._client.delete_object(**_address(old))

        with ThreadPoolExecutor(_S3_CONNECTIONS) as pool:
            list(pool.map(rename, names, names.values()))

    def remove(self, folder: str) -> None:
        self._fs.rm(re.sub(r"([*?\[])", r"[\1]", folder) + "/")

    def stamp(self, uris: list[str]) -> str:
        return " ".join(self._client.head_object(**_address(uri))["ETag"] for uri in uris)


def _address(uri: str) -> dict[str, str]:
    _, _, bucket, key = uri.split("/", 3)
    return {"Bucket": bucket, "Key": key}
