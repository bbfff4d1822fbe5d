"""The files that a task reads and writes besides its own input and output."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import BinaryIO, Protocol


class TaskStore(Protocol):
    """A file system, as a task reaches it. It travels in the plan, so it can be pickled."""

    def fetch(self, sizes: Mapping[str, int]) -> AbstractContextManager[Sequence[Path]]:
        """These files, given with their sizes, on the task's own disk and in the same order."""

    def create(self, uri: str) -> AbstractContextManager[BinaryIO]:
        """A new file, which has its name only once it is whole. No two attempts use one name."""


class LocalTaskStore:
    """On one machine, files are read and written where they lie."""

    def fetch(self, sizes: Mapping[str, int]) -> AbstractContextManager[Sequence[Path]]:
        return nullcontext([Path(path) for path in sizes])

    @contextmanager
    def create(self, uri: str) -> Iterator[BinaryIO]:
        unfinished = Path(f"{uri}.partial")
        unfinished.parent.mkdir(parents=True, exist_ok=True)
        with unfinished.open("wb") as sink:
            yield sink
        unfinished.rename(uri)
