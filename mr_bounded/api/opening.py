"""What every public function does first and last: open the caller's graph, and give back the caller's ids."""

import os
import weakref
from collections.abc import Iterable, Iterator, Sequence
from glob import glob
from numbers import Real
from typing import Literal, Self, TypedDict

import pyarrow as pa

from mr_bounded.analysis.questions import Rows
from mr_bounded.analysis.summary import graph_figures
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import InputError, speaks_python
from mr_bounded.base.progress import Progress
from mr_bounded.base.settings import DIRECTIONS, TASK_MEMORY, Settings, graph_kind, parse_size
from mr_bounded.engines.choose import open_engine
from mr_bounded.io.objects import open_nodes, open_pairs, open_source
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.source import Files, Source
from mr_bounded.io.write.results import VIA, as_integers, with_ids_changed


class Options(TypedDict, total=False):
    """The keywords of `Network`."""

    bipartite: bool
    direction: Literal["out", "in", "path"] | None
    runner: str
    num_cores: int | None
    blocks: int | None
    task_memory: int | str
    task_cores: int
    work_dir: str | os.PathLike[str] | None
    spark_master: str | None
    mrjob_args: Sequence[str]
    preflight: bool
    format: str | None
    delimiter: str | None
    encoding: str | None
    header: bool | None
    columns: tuple[str, str] | None
    weight: str | int | None
    time: str | int | None
    time_format: str | None
    where: str | Iterable[str] | None
    integer_ids: bool
    node_attribute: str | None
    skip_bad_rows: bool
    progress: bool


class OpenGraph:
    """A source of edges, and an engine that answers queries about them. `Network` explains the options."""

    @speaks_python
    def __init__(
        self,
        graph: object,
        *,
        bipartite: bool = False,
        direction: Literal["out", "in", "path"] | None = None,
        runner: str = "memory",
        num_cores: int | None = None,
        blocks: int | None = None,
        task_memory: int | str = TASK_MEMORY,
        task_cores: int = 1,
        work_dir: str | os.PathLike[str] | None = None,
        spark_master: str | None = None,
        mrjob_args: Sequence[str] = (),
        preflight: bool = True,
        format: str | None = None,
        delimiter: str | None = None,
        encoding: str | None = None,
        header: bool | None = None,
        columns: tuple[str, str] | None = None,
        weight: str | int | None = None,
        time: str | int | None = None,
        time_format: str | None = None,
        where: str | Iterable[str] | None = None,
        integer_ids: bool = False,
        node_attribute: str | None = None,
        skip_bad_rows: bool = False,
        progress: bool = False,
    ) -> None:
        folder = None if work_dir is None else os.fspath(work_dir)
        settings = Settings(
            runner, num_cores, blocks, parse_size(task_memory), folder, spark_master, tuple(mrjob_args),
            preflight=preflight, task_cores=task_cores,
        )  # fmt: skip
        kind = graph_kind(bipartite, direction)
        options = ReadOptions(
            format, delimiter, encoding, header, columns, skip_bad_rows,
            weight=weight, time=time, time_format=time_format, where=where, integer_ids=integer_ids,
            node_attribute=node_attribute, kind=kind,
        )  # fmt: skip
        self._source, self._type = open_source(graph, options, bipartite), type(graph).__name__
        self._engine = open_engine(self._source, kind, settings, Progress(progress))
        self._close = weakref.finalize(self, self._engine.close)

    def __repr__(self) -> str:
        """It never reads the graph."""
        engine, files = self._engine, [*map(str, self._source.paths), *self._source.uris]
        origin = files[0] + f" and {len(files) - 1} more" * (len(files) > 1) if files else f"a {self._type}"
        state = "not yet read" if self._close.alive else "closed"
        if self._close.alive and RunCounter.NODES in engine.last.counters:
            state = "{nodes:,} nodes, {edges:,} edges in the last run".format_map(graph_figures(engine))
        facts = [
            f"direction {engine.kind}" if engine.kind in DIRECTIONS else engine.kind,
            *(f"{name} from {column!r}" for name, column in self._source.options.values.items()),
            f"runner {engine.settings.runner}",
            state,
        ]
        return f"<Network of {origin}: {', '.join(facts)}>"

    def close(self) -> None:
        """Free its memory and temporary files now, rather than when it is garbage."""
        self._close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _pairs(self, given: object, columns: tuple[str, str] | None) -> Source:
        refuse_one_pair(given)
        return open_pairs(given, self._source, columns)

    def _nodes(self, given: object, flag: str, column: str | int | None) -> pa.Array | None:
        if isinstance(given, str) and not is_file(given):
            raise InputError(
                f"{flag} takes a list of nodes, a table or a file. For one node, write [{given!r}]"
            )
        is_list = isinstance(given, list | tuple | set | range)  # `column` may be meant for another argument
        return None if given is None else open_nodes(given, self._source, None if is_list else column)

    def _tables(self, rows: Rows) -> Iterator[pa.Table]:
        for table in rows.tables:
            yield for_caller(table, self._source, rows.across)
        rows.afterwards()

    def _table(self, rows: Rows) -> pa.Table:
        empty = for_caller(rows.schema.empty_table(), self._source, rows.across)
        return pa.concat_tables([empty, *self._tables(rows)])

    def _batches(self, rows: Rows) -> Iterator[pa.RecordBatch]:
        tables = self._tables(rows)
        take = speaks_python(lambda: next(tables, None))  # errors come as the rows are taken
        while (table := take()) is not None:
            yield from filter(len, table.to_batches())


def open_graph(graph: object, options: Options) -> OpenGraph:
    """The graph itself, if it is a `Network` already."""
    if not isinstance(graph, OpenGraph):
        return OpenGraph(graph, **options)
    if not graph._close.alive:
        raise InputError("this Network is closed")
    if unknown := options.keys() - Options.__optional_keys__:
        raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
    if options:
        raise InputError(f"a Network has its options already; give {', '.join(options)} when you make it")
    return graph


def for_caller(rows: pa.Table, source: Source, across: bool, pairs: Source | None = None) -> pa.Table:
    """The rows with the caller's own names of nodes.

    `across` if the targets are of the second side. The ends of given `pairs` come back as they were given.
    """

    def names(column: str, engine_ids: pa.ChunkedArray) -> pa.ChunkedArray:
        if column == VIA:
            return callers_names(engine_ids, source, side=1)
        return callers_names(engine_ids, pairs or source, side=int(across and column == "target"))

    return with_ids_changed(rows, names)


def callers_names(engine_ids: pa.ChunkedArray, source: Source, side: int) -> pa.ChunkedArray:
    if not source.options.integer_ids:
        return source.to_caller(engine_ids, side)
    return as_integers(engine_ids if isinstance(source, Files) else source.to_caller(engine_ids, side))


def refuse_one_pair(given: object) -> None:
    """Two names of nodes would be taken for two files."""
    pair = tuple(given) if isinstance(given, tuple | list) and len(given) == 2 else ()
    if pair and all(isinstance(name, str | Real) and not is_file(name) for name in pair):
        raise InputError(f"{given!r} is neither a list of pairs nor of files. For one pair, write [{pair!r}]")


def is_file(name: object) -> bool:
    """Whether it names input: a file, a folder, a pattern, a URI or standard input."""
    return isinstance(name, str) and (
        name == "-" or "://" in name or os.path.exists(name) or bool(glob(name))
    )
