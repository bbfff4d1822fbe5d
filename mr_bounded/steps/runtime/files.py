"""Files of records on a local disk. A header gives its line's length, so a scan skips the columns."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from mr_bounded.steps.runtime import records
from mr_bounded.steps.runtime.counters import LineCounter
from mr_bounded.steps.runtime.task_io import TaskIO

Span = tuple[str, int, int]  # a file, and where some whole lines of it start and stop

_READ_AHEAD = 128 << 20  # bytes: a whole part's lines, so that the next part arrives while this one is built


class Line(NamedTuple):
    key: int
    header: records.Header
    span: Span


def visible(paths: Iterable[str]) -> list[str]:
    """These files, and those in these folders that Hadoop would read."""
    inside = (sorted(path.glob("[!._]*")) if path.is_dir() else [path] for path in map(Path, paths))
    return [str(file) for files in inside for file in files]


def scan(paths: Iterable[str]) -> Iterator[Line]:
    for path in visible(paths):
        with open(path, "rb", buffering=0) as file:
            start, size = 0, os.fstat(file.fileno()).st_size
            while start < size:
                head = b""
                while head.count(b"\t") < 2 and b"\n" not in head and start + len(head) < size:
                    head += os.pread(file.fileno(), 1024 + len(head), start + len(head))
                header, columns = records.read_header(head.partition(b"\n")[0])
                stop = start + columns + header["size"] + records.TRAILER
                ending = os.pread(file.fileno(), 2, stop)
                if stop > size or ending[:1] not in b"\r\n":
                    raise records.damaged(head)
                stop += ending.find(b"\n") + 1 or len(ending)
                yield Line(records.decode_key(head), header, (path, start, stop))
                start = stop


def read_spans(spans: Iterable[Span]) -> Iterator[bytes]:
    """Their lines."""
    for path, start, stop in _announced(spans):
        with open(path, "rb", buffering=max(2, min(stop - start, 1 << 20))) as file:
            file.seek(start)
            while start < stop:
                if not (line := file.readline()):
                    raise records.damaged(line)
                start += len(line)
                yield line


def _announced(spans: Iterable[Span]) -> Iterator[Span]:
    """The same, a little after the system was asked to read each.

    A reducer's lines lie scattered over every mapper's file, where the system's own read-ahead cannot foresee
    them. Once the files outgrow the page cache, it would wait for the disk at every line.
    """
    waiting, size = deque[Span](), 0
    for span in spans:
        path, start, stop = span
        if hasattr(os, "posix_fadvise"):
            with open(path, "rb", buffering=0) as file:
                os.posix_fadvise(file.fileno(), start, min(stop - start, _READ_AHEAD), os.POSIX_FADV_WILLNEED)
        waiting.append(span)
        size += stop - start
        while size > _READ_AHEAD:
            size -= waiting[0][2] - waiting[0][1]
            yield waiting.popleft()
    yield from waiting


def take_notes(lines: list[Line], step: str | None, io: TaskIO) -> None:
    """Read the notes among these lines. The others only count as read."""
    notes = [line.span for line in lines if line.header["kind"] in records.NOTES]
    list(io.read(step, read_spans(notes)))
    io.counters[LineCounter.READ] += len(lines) - len(notes)
