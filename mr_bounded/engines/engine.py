"""The one interface that every engine has."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO

import pyarrow as pa

from mr_bounded.base.counters import Counters
from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.progress import Progress
from mr_bounded.base.settings import Kind, Settings
from mr_bounded.graph.holdout import Holdout
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.source import Source
from mr_bounded.io.write import formats
from mr_bounded.queries.query import Query


@dataclass
class Run:
    """What is known of the latest query. It is complete once the query's rows have all been taken."""

    lower_bound: int
    counters: Counters = field(default_factory=Counter)
    blocks: int = 1
    shuffles: dict[str, dict[str, int]] = field(default_factory=dict)  # step: its records and bytes
    resumed: list[str] = field(default_factory=list)


class Engine(ABC):
    def __init__(self, source: Source, kind: Kind, settings: Settings, progress: Progress) -> None:
        self.source, self.kind, self.settings, self.progress = source, kind, settings, progress
        self.last = Run(0)

    @abstractmethod
    def run(self, query: Query, holdout: Holdout | None = None) -> Generator[pa.Table, None, None]:
        """The query's rows, from the graph less any held-out links. The caller merges them, if need be."""

    @abstractmethod
    def edges(self) -> Iterator[Edges]:
        """The input's rows as they are written, in this process, as often as they are asked for."""

    def write(self, query: Query, schema: pa.Schema, name: str | None, place: Path | BinaryIO) -> None:
        """Write the query's rows on this machine, in the format that `name` stands for."""
        with closing(self.run(query)) as tables:
            formats.write_result(tables, schema, name, place)

    def publish(self, query: Query, schema: pa.Schema, uri: str, overwrite: bool) -> None:
        """Have the cluster write the query's rows to a folder of its own file system."""
        raise InputError(
            f"-r {self.settings.runner} cannot write to {uri}; use a local path, or hadoop, emr or spark"
        )

    @property
    def reports(self) -> list[dict[str, Any]]:
        return self.source.reports

    def close(self) -> None:
        """Give up all that was kept for further queries."""
        return

    def _checked(self, batches: Iterator[Edges]) -> Iterator[Edges]:
        for edges in batches:
            if edges.symmetric and self.kind == "bipartite":
                warn("the input is marked undirected, but each edge is taken in its written order")
            yield edges
