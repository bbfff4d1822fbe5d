"""Graphs that are already in Python. Each library is recognised by its objects, and none is imported."""

import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import one_chunk
from mr_bounded.base.errors import InputError
from mr_bounded.base.progress import Advance
from mr_bounded.io.labels import ObjectLabels, TypedLabels, typed_array
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.source import Files, Source

Column: TypeAlias = pa.Array | Sequence[Any]
_BATCH_ROWS = 1 << 20


class _Columns(NamedTuple):
    sources: Column
    targets: Column
    nodes: Column = ()
    symmetric: bool = False


def open_source(
    graph: Any, options: ReadOptions, bipartite: bool = False, like: Source | None = None
) -> Source:
    """`like` is the graph whose nodes these rows name, if they are not a graph themselves."""
    if isinstance(graph, str | os.PathLike):
        return Files([graph], options)
    if (
        isinstance(graph, list | tuple)
        and graph
        and all(isinstance(name, str | os.PathLike) for name in graph)
    ):
        return Files(graph, options)
    Reading(f"this {type(graph).__name__}", options).refuse_values("it")
    source = InMemory(_columns(graph, options, bipartite), bipartite, like)
    source.options = options
    return source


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


class InMemory(Source):
    def __init__(self, columns: _Columns, bipartite: bool, like: Source | None) -> None:
        typed = [column if isinstance(column, pa.Array) else typed_array(column) for column in columns[:3]]
        kind, sides = _common_type(typed), [_common_type([column]) for column in typed[:2]]
        if kind is None and bipartite and all(sides):
            kind = sides[0]  # only the first side's names come back
        elif kind is None and isinstance(columns.sources, pa.Array) and all(sides):
            raise InputError(f"the id columns have different types, {sides[0]} and {sides[1]}; cast one")
        self._labels: TypedLabels | ObjectLabels
        if isinstance(like, InMemory) and isinstance(like._labels, ObjectLabels):
            self._labels = like._labels
        elif kind is not None:
            self._labels = TypedLabels(kind)
        elif like is not None:
            self._labels = TypedLabels(pa.string())
        else:
            lists = (column.to_pylist() if isinstance(column, pa.Array) else column for column in columns[:3])
            self._labels = ObjectLabels([label for column in lists for label in column])
        arrays = [
            self._labels.to_engine(raw if array is None else array)
            for raw, array in zip(columns, typed, strict=False)
        ]
        integers = all(array.type == pa.int64() for array in arrays if len(array))
        shared = pa.int64() if integers else pa.string()
        sources, targets, nodes = (array.cast(shared) for array in arrays)
        self._edges = Edges(sources, targets, nodes, columns.symmetric)
        self.size = len(self._edges.sources)

    def batches(self, advance: Advance | None = None) -> Iterator[Edges]:
        sources, targets, isolated, symmetric = self._edges[:4]
        for start in range(0, max(len(sources), len(isolated)), _BATCH_ROWS):
            span = slice(start, start + _BATCH_ROWS)
            if advance:
                advance(len(sources[span]))
            yield Edges(sources[span], targets[span], isolated[span], symmetric)

    def to_engine(self, labels: Sequence[Any]) -> pa.Array:
        return self._labels.to_engine(labels)

    def to_caller(self, engine_ids: pa.ChunkedArray) -> pa.ChunkedArray:
        return self._labels.to_caller(engine_ids)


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


def _columns(graph: Any, options: ReadOptions, bipartite: bool) -> _Columns:
    libraries = {kind.__module__.partition(".")[0] for kind in type(graph).__mro__}
    if "networkx" in libraries and hasattr(graph, "adj"):
        sides = [side for _, side in graph.nodes(data="bipartite")]
        return _of_graph(list(graph), list(graph.edges()), graph.is_directed(), sides if bipartite else None)
    if "igraph" in libraries:
        attributes = graph.vs.attributes()
        names = graph.vs["name"] if "name" in attributes else list(range(graph.vcount()))
        sides = graph.vs["type"] if "type" in attributes else [None] * len(names)
        edges = [(names[u], names[v]) for u, v in graph.get_edgelist()]
        return _of_graph(names, edges, graph.is_directed(), sides if bipartite else None)
    if "scipy" in libraries:
        return _of_matrix(graph, bipartite)
    if isinstance(graph, np.ndarray):
        if graph.ndim != 2 or graph.shape[1] != 2:
            raise InputError(f"an edge array has the shape (edges, 2), not {graph.shape}")
        return _Columns(_checked(graph[:, 0]), _checked(graph[:, 1]))
    if "pandas" in libraries and hasattr(graph, "columns"):
        source, target = ids.id_columns(list(graph.columns), options.columns)
        return _Columns(_checked(graph.iloc[:, source]), _checked(graph.iloc[:, target]))
    if hasattr(graph, "__arrow_c_stream__"):
        rows = graph.to_arrow() if "polars" in libraries else pa.table(graph)
        source, target = ids.id_columns(rows.column_names, options.columns)
        return _Columns(_checked(rows.column(source)), _checked(rows.column(target)))
    return _of_pairs(graph)


def _of_graph(nodes: list[Any], edges: list[Any], directed: bool, sides: list[Any] | None) -> _Columns:
    if len(set(nodes)) < len(nodes):
        raise InputError("two vertices have the same name")
    if sides is None or (directed and None in sides):
        return _of_pairs(edges)._replace(nodes=nodes, symmetric=not directed)
    side = dict(zip(nodes, sides, strict=True))
    if None in sides or any(bool(side[u]) == bool(side[v]) for u, v in edges):
        raise InputError(
            "every edge must join the two sides that `bipartite` (NetworkX) or `type` (igraph) marks"
        )
    return _of_pairs([(v, u) if side[u] else (u, v) for u, v in edges])


def _of_matrix(matrix: Any, bipartite: bool) -> _Columns:
    if len(matrix.shape) != 2 or (matrix.shape[0] != matrix.shape[1] and not bipartite):
        raise InputError(f"a matrix of shape {matrix.shape} is not square; is the graph bipartite?")
    rows, columns = (pa.array(index.astype(np.int64)) for index in matrix.nonzero())
    return _Columns(rows, columns, pa.array(np.arange(matrix.shape[0])))


def _of_pairs(pairs: Any) -> _Columns:
    try:
        rows = list(pairs)
        if any(isinstance(row, str | bytes) or len(row) != 2 for row in rows):
            raise TypeError
    except TypeError:
        raise InputError(
            f"cannot take this {type(pairs).__name__} as a graph: its items are not pairs"
        ) from None
    return _Columns([u for u, _ in rows], [v for _, v in rows])


def _checked(column: Any) -> Column:
    if getattr(column, "dtype", None) == np.dtype(object):
        labels = list(column)
        if any(label is None or (isinstance(label, float) and label != label) for label in labels):
            raise InputError("an id column has missing values")
        return labels
    array = column if isinstance(column, pa.ChunkedArray) else pa.array(column, from_pandas=True)
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if array.null_count:
        raise InputError("an id column has missing values")
    return one_chunk(array) if isinstance(array, pa.ChunkedArray) else array
