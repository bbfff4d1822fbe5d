"""Opening a graph in any form, and the graphs that are already in Python."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from mr_bounded.base.arrays import text_array, to_arrow
from mr_bounded.base.progress import Advance
from mr_bounded.io.labels import ObjectLabels, TypedLabels, refuse_missing, typed_array, whole_numbers
from mr_bounded.io.read.checks import doubt_ends, doubt_ids
from mr_bounded.io.read.edges import Edges, from_arrays
from mr_bounded.io.read.limits import BATCH_ROWS
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reading import Reading, new_report
from mr_bounded.io.read.table.columns import SAMPLE_ROWS, Columns, cells_of, choose_columns
from mr_bounded.io.read.table.matrix import refuse_matrix
from mr_bounded.io.read.values import table_values
from mr_bounded.io.shapes.detect import rows_of
from mr_bounded.io.shapes.rows import Rows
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
    given: Any, graph: Source, columns: tuple[str, str] | None = None, labels: bool = False
) -> Source:
    """Pairs of the graph's nodes, in any form that a graph may have. Their layout is detected afresh."""
    like = graph.options
    options = ReadOptions(
        encoding=like.encoding,
        columns=columns,
        node_attribute=like.node_attribute,
        kind=like.kind,
        labels=labels,
        pairs_like=graph.id_columns(),
    )
    return open_source(given, options, like=graph)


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
    if chosen.rivals or len(rows) < SAMPLE_ROWS:  # the top of a sorted graph may share no id
        ends = [text_array([row[at] for row in sample]) for at in chosen[:2]]
        deque(doubt_ids(doubt_ends([from_arrays(*ends)], chosen.rivals, reading), reading), 0)
    return chosen


class InMemory(Source):
    def __init__(self, graph: object, options: ReadOptions, like: Source | None) -> None:
        name = f"the {type(graph).__name__}"
        reading, self.options = Reading(name, options, new_report(name)), options
        rows = rows_of(graph, reading)
        self._titles = rows.titles
        arrays = self._ids(rows, like, reading)
        integers = all(array.type == pa.int64() for array in arrays if len(array))
        sources, targets, nodes = (array.cast(pa.int64() if integers else pa.string()) for array in arrays)
        values, kept = table_values(rows.values, 1, reading)
        if kept is not None:
            sources, targets = sources.filter(to_arrow(kept)), targets.filter(to_arrow(kept))
        self._edges = Edges(sources, targets, nodes, rows.symmetric).carrying(values)
        self.size = len(sources)
        batches = self.batches() if rows.rivals is None else doubt_ends(self.batches(), rows.rivals, reading)
        deque(doubt_ids(batches, reading), 0)
        reading.finish()

    def _ids(self, rows: Rows, like: Source | None, reading: Reading) -> list[pa.Array]:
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

    def batches(self, advance: Advance | None = None) -> Iterator[Edges]:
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
