"""Where a graph's rows come from, as the engines see it."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.errors import InputError
from mr_bounded.base.progress import Advance
from mr_bounded.base.settings import is_uri
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reader import Reader
from mr_bounded.io.read.reading import Report, refuse_if_all_left_out

_MANY_IDS = 1 << 14  # fewer are not worth spelling in compiled code


class Source(ABC):
    size: int | None = None  # what `batches` reports progress towards; None if it can be read only once
    uris: Sequence[str] = ()  # further files, which only a cluster can read
    paths: Sequence[Path] = ()
    options = ReadOptions()

    @abstractmethod
    def batches(self, advance: Advance | None = None, compiled: bool = False) -> Iterator[Edges]:
        """The rows that are within this process's reach. `compiled` is as in `Reader.batches`."""

    @property
    def reports(self) -> list[Report]:
        """How each file was read."""
        return []

    def id_columns(self) -> tuple[str, ...]:
        """The names of the two columns that --columns chose, if they have names."""
        return self.options.columns or ()

    def an_id(self) -> str | None:
        """One of its ids, to show in a message. None if it has none within reach."""
        return None

    def to_engine(self, labels: Sequence[Any]) -> pa.Array:
        """Ids for the caller's own names of nodes."""
        return pa.array([str(label) for label in labels], pa.string())

    def to_caller(self, engine_ids: pa.ChunkedArray, side: int = 0) -> pa.ChunkedArray:
        """The caller's own names. The second side of a bipartite graph may have a type of its own."""
        if engine_ids.type != pa.int64() or len(engine_ids) < _MANY_IDS:
            return ids.as_text(engine_ids)
        from mr_bounded.io.write.decimals import spelled

        return pa.chunked_array(map(spelled, engine_ids.chunks))

    def local_batches(self, advance: Advance | None = None, compiled: bool = False) -> Iterator[Edges]:
        """All the rows, for a caller that has no cluster to read URIs with."""
        if self.uris:
            raise InputError(
                f"{self.uris[0]} is not a local file; only a graph on hadoop, emr or spark may be a URI"
            )
        return self.batches(advance, compiled)


class Files(Source):
    def __init__(self, names: Sequence[str | os.PathLike[str]], options: ReadOptions) -> None:
        self.options = options
        self.uris = [str(name) for name in names if is_uri(name)]
        local = [os.fspath(name) for name in names if not is_uri(name)]
        self._reader = Reader(
            [unquote(urlparse(n).path) if n.startswith("file://") else n for n in local], options
        )
        self.size, self.paths = self._reader.size, self._reader.paths

    def batches(self, advance: Advance | None = None, compiled: bool = False) -> Iterator[Edges]:
        yield from self._reader.batches(advance, compiled)
        if not self.uris:
            refuse_if_all_left_out(self.reports, self.options)

    @property
    def reports(self) -> list[Report]:
        return self._reader.reports

    def id_columns(self) -> tuple[str, ...]:
        if not (self.options.columns and self.size):
            return super().id_columns()
        report = self._first_batch()[1]
        return tuple(report["columns"]) if report["header"] and report["columns"] else ()

    def an_id(self) -> str | None:
        return self._reader.first_id or (self._first_batch()[0] if self.size else None)

    def _first_batch(self) -> tuple[str | None, Report]:
        """The first id and the first file's report, by a reader of its own."""
        reader = Reader(self.paths[:1], self.options)
        with warnings.catch_warnings(action="ignore"):
            next(reader.batches(), None)
        return reader.first_id, reader.reports[0]
