"""Opening a graph in any form, and the graphs that are already in Python."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import pyarrow as pa

from mr_bounded.base.arrays import Array, text_array, to_arrow
from mr_bounded.base.errors import InputError
from mr_bounded.base.progress import Advance
from mr_bounded.io.labels import ObjectLabels, TypedLabels, refuse_missing, typed_array, whole_numbers
from mr_bounded.io.read.checks import check_ids, check_shared_ids, refuse_other_than_integers
from mr_bounded.io.read.edges import Edges, from_arrays
from mr_bounded.io.read.filters import kept_rows
from mr_bounded.io.read.limits import BATCH_ROWS
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reader import read_ids
from mr_bounded.io.read.reading import Reading, new_report, refuse_if_all_left_out
from mr_bounded.io.read.table.columns import SAMPLE_ROWS, Columns, cells_of, choose_columns
from mr_bounded.io.read.table.matrix import refuse_matrix
from mr_bounded.io.read.values import Column, table_values
from mr_bounded.io.shapes.detect import edge_columns_of
from mr_bounded.io.shapes.edge_columns import EdgeColumns
from mr_bounded.io.source import Files, Source


def open_source(
    graph: Any, options: ReadOptions, bipartite: bool = False, like: Source | None = None
) -> Source:
    """`like` is the graph whose nodes these rows name, if they are not a graph themselves."""
    options = replace(options, kind="bipartite") if bipartite else options
    if isinstance(graph, str | os.PathLike):
        return Files([graph], options)
    if (
        isinstance(graph, list | tuple)
        and graph
        and all(isinstance(name, str | os.PathLike) for name in graph)
    ):
        return Files(graph, options)
    return InMemory(graph, options, like)


def open_pairs(
    given: Any,
    graph: Source,
    columns: tuple[str, str] | None = None,
    labels: bool = False,
    scores: bool = False,
    probe_rows: bool = False,
) -> Source:
    """Pairs of the graph's nodes, in any form that a graph may have. Their layout is detected afresh.

    The three switches ask for those values beside the ids; see `ReadOptions`.
    """
    like = graph.options
    options = ReadOptions(
        encoding=like.encoding,
        columns=columns,
        node_attribute=like.node_attribute,
        kind=like.kind,
        integer_ids=like.integer_ids,
        score="score" if scores else None,
        labels=labels,
        probe_rows=probe_rows,
        pairs_like=graph.id_columns(),
    )
    return open_source(given, options, like=graph)


def open_nodes(given: Any, graph: Source, column: str | int | None = None) -> pa.Array:
    """The engines' ids of the nodes in a file, in a column of a table, or in any iterable of names."""
    column = None if column is None else str(column).strip()
    if isinstance(given, str | os.PathLike):
        ids = read_ids(given, column, graph.options.encoding, graph.an_id)
        return graph.to_engine(ids) if isinstance(graph, InMemory) else text_array(ids)
    names = getattr(given, "column_names", None) or getattr(given, "columns", None)
    if names is not None:
        from mr_bounded.io.read.nodes import node_place

        names, reading = list(names), Reading("the table of nodes", graph.options)
        if not names:
            raise reading.error("it has no columns")
        place = node_place(list(map(str, names)), column, reading)
        given = given.iloc[:, place] if hasattr(given, "iloc") else given[names[place]]
    elif column is not None:
        raise InputError("--node-column is for a table of nodes, and these are a list")
    if not isinstance(given, Iterable):
        raise InputError(f"nodes come as a list, a table or a file, not as {type(given).__name__}")
    return graph.to_engine(given.to_pylist() if hasattr(given, "to_pylist") else list(given))


def table_columns(names: Sequence[str], rows: Sequence[Sequence[object]], options: ReadOptions) -> Columns:
    """The columns of a table that is held elsewhere, from its names and its first SAMPLE_ROWS rows."""
    reading, sample = (
        Reading("the DataFrame", options),
        list(zip(*map(cells_of, zip(*rows, strict=True)), strict=True)),
    )
    if len(names) < 2:
        raise reading.error("a table of edges needs two columns")
    refuse_matrix(names, sample, reading)
    chosen = choose_columns(names, sample, reading)
    if chosen.alternative or len(rows) < SAMPLE_ROWS:  # the top of a sorted graph may share no id
        ends = [text_array([row[at] for row in sample]) for at in chosen[:2]]
        deque(check_ids(check_shared_ids([from_arrays(*ends)], chosen.alternative, reading), reading), 0)
    return chosen


class InMemory(Source):
    """A graph that is a Python object. Its nodes come back under the caller's own names and types."""

    def __init__(self, graph: object, options: ReadOptions, like: Source | None) -> None:
        name = f"the {type(graph).__name__}"
        reading, self.options = Reading(name, options, new_report(name)), options
        rows = edge_columns_of(graph, reading)
        self._titles = rows.titles
        values, kept = table_values(rows.values, 1, reading, kept_rows(rows.tested, 1, reading))
        if kept is not None:
            rows = rows._replace(sources=_only(rows.sources, kept), targets=_only(rows.targets, kept))
        reading.count("rows", len(rows.sources))
        refuse_if_all_left_out([reading.report], options)
        arrays = self._ids(rows, like, reading)
        if options.integer_ids and isinstance(self._labels[0], ObjectLabels):
            for array in arrays:
                refuse_other_than_integers(self.to_caller(pa.chunked_array([array])), reading)
        integers = all(array.type == pa.int64() for array in arrays if len(array))
        sources, targets, nodes = (array.cast(pa.int64() if integers else pa.string()) for array in arrays)
        self._edges = Edges(sources, targets, nodes, rows.symmetric).carrying(values)
        self.size = len(sources)
        batches = (
            self.batches()
            if rows.alternative is None
            else check_shared_ids(self.batches(), rows.alternative, reading)
        )
        deque(check_ids(batches, reading), 0)
        reading.finish()

    def _ids(self, rows: EdgeColumns, like: Source | None, reading: Reading) -> list[pa.Array]:
        """The engines' ids for the sources, targets and nodes. It settles how their names come back."""
        is_bipartite, columns = self.options.kind == "bipartite", list(rows[:3])
        typed = [column if isinstance(column, pa.Array) else typed_array(column) for column in columns]
        for column, array in zip(columns, typed, strict=True):
            refuse_missing(column if array is None else array)
        shares_objects = isinstance(like, InMemory) and isinstance(like._labels[0], ObjectLabels)
        if _common_type(typed) is None and not shares_objects:
            typed = whole_numbers(columns, typed, beside_integers=isinstance(like, InMemory))
        kind, sides = _common_type(typed), [_common_type([column]) for column in typed[:2]]
        self._labels: list[TypedLabels] | list[ObjectLabels]  # of each side
        if isinstance(like, InMemory) and shares_objects:
            self._labels = like._labels
        elif kind is not None:
            self._labels = [TypedLabels(kind)] * 2
        elif all(sides) and is_bipartite:
            self._labels = [TypedLabels(side) for side in sides]
        elif all(sides) and isinstance(rows.sources, pa.Array):
            raise reading.error(
                f"the id columns have different types, {sides[0]} and {sides[1]}. "
                "Cast one, check --columns, or pass --bipartite"
            )
        elif like is not None:
            self._labels = [TypedLabels(pa.string())] * 2
        else:
            lists = (column.to_pylist() if isinstance(column, pa.Array) else column for column in columns)
            self._labels = [ObjectLabels([label for column in lists for label in column])] * 2
        return [
            self._labels[0].to_engine(raw if array is None else array)
            for raw, array in zip(columns, typed, strict=True)
        ]

    def batches(self, advance: Advance | None = None, compiled: bool = False) -> Iterator[Edges]:
        sources, targets, isolated, symmetric = self._edges[:4]
        for start in range(0, max(len(sources), len(isolated)), BATCH_ROWS):
            span = slice(start, start + BATCH_ROWS)
            if advance:
                advance(len(sources[span]))
            edges = Edges(sources[span], targets[span], isolated[span], symmetric)
            yield edges.carrying({field: column[span] for field, column in self._edges.values.items()})

    def id_columns(self) -> tuple[str, ...]:
        return self._titles if self.options.columns else ()

    def an_id(self) -> str | None:
        first = pa.chunked_array([self._edges.sources[:1]])
        return str(self.to_caller(first)[0].as_py()) if len(first) else None

    def to_engine(self, labels: Sequence[Any]) -> pa.Array:
        return self._labels[0].to_engine(labels)

    def to_caller(self, engine_ids: pa.ChunkedArray, side: int = 0) -> pa.ChunkedArray:
        return self._labels[side].to_caller(engine_ids)


def _only(column: Column, kept: Array) -> Column:
    return column.filter(to_arrow(kept)) if isinstance(column, pa.Array) else list(compress(column, kept))


def _common_type(arrays: list[pa.Array | None]) -> pa.DataType | None:
    """The one Arrow type that holds these columns' names as they are, if there is one."""
    kinds = {None if array is None else array.type for array in arrays if array is None or len(array)}
    if not all(kind is not None and TypedLabels.can_hold(kind) for kind in kinds):
        return None
    if len(kinds) <= 1:
        return kinds.pop() if kinds else getattr(arrays[0], "type", None)
    if all(map(pa.types.is_integer, kinds)) and pa.uint64() not in kinds:
        return pa.int64()
    return pa.string() if all("string" in str(kind) for kind in kinds) else None
