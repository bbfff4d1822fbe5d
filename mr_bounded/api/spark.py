"""Pairs inside the caller's own SparkSession."""

import pickle
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, Literal

import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import one_chunk, regrouped
from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import TASK_MEMORY, Settings, graph_kind, parse_size, whole_number
from mr_bounded.engines.spark import fit
from mr_bounded.engines.spark.rdd import RddDriver
from mr_bounded.graph.sizing import choose_parts
from mr_bounded.graph.view import View
from mr_bounded.io.objects import table_columns
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.table.columns import SAMPLE_ROWS
from mr_bounded.queries.indices import index_names
from mr_bounded.queries.pairs import AllPairs
from mr_bounded.steps.bounded import Bounded
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.rows import as_table, of_edges
from mr_bounded.steps.runtime.task_io import TaskIO

_RECORD_ROWS = 1 << 19
_PIECE_BYTES = 1 << 13  # Spark 3.5 puts 10,000 rows in an Arrow batch, whatever their size, and fails at 2 GB
_INTEGERS = "tinyint", "smallint", "int", "bigint"
_SPARK_TYPES = {pa.string(): "string", pa.int64(): "long", pa.int8(): "byte", pa.float64(): "double"}


def spark_pairs(
    edges: Any,
    lower_bound: int,
    *,
    index: str | Iterable[str] = (),
    columns: tuple[str, str] | None = None,
    bipartite: bool = False,
    direction: Literal["out", "in"] | None = None,
    blocks: int | None = None,
    task_memory: int | str = TASK_MEMORY,
) -> Any:
    """The rows of `pairs` as a Spark DataFrame, from a DataFrame or an RDD of edges. Ids keep their type.

    Steps 1 to 3 run at once, and leave the blocks on the executors. Step 4 runs when the result is used.
    """
    from pyspark.sql import SparkSession

    if type(edges).__module__.startswith("pyspark.sql.connect"):
        raise InputError(fit.NO_CONNECT)
    settings = Settings("spark", blocks=blocks, task_memory=parse_size(task_memory))
    query = AllPairs.of(whole_number("lower_bound", lower_bound), index_names(index), not bipartite)
    frame = edges if hasattr(edges, "columns") else SparkSession(edges.context).createDataFrame(edges)
    view, session = View(graph_kind(bipartite, direction)), frame.sparkSession
    driver = RddDriver(settings, fit.slots(session.sparkContext), session.sparkContext)
    fit.preflight(session.sparkContext, settings)
    chosen = table_columns(
        frame.columns, frame.take(SAMPLE_ROWS), ReadOptions(columns=columns, kind=view.kind)
    )
    frame = frame.select(frame[chosen.source], frame[chosen.target]).toDF(*ids.ID_COLUMNS)
    types = {kind for _, kind in frame.dtypes}
    carried = "long" if types <= set(_INTEGERS) else "string"
    if "binary" in types or any("<" in kind for kind in types):
        raise InputError(f"ids must survive a cast to text, which {' and '.join(sorted(types))} may not")
    id_type = types.pop() if len(types) == 1 else carried

    lengths = "0" if carried == "long" else "octet_length(string(source)) + octet_length(string(target))"
    rows, id_bytes = frame.selectExpr("count(*)", f"coalesce(sum({lengths}), 0)").first()
    parts = choose_parts(2 * rows, id_bytes / max(2 * rows, 1), settings.task_memory, driver.slots)
    plan = Plan(query.lower_bound, view, parts, settings.task_memory, pickled_query=pickle.dumps(query))

    # Rows cross between the JVM and Python in Arrow batches, never one by one.
    packed = frame.select(*(frame[name].cast(carried) for name in ids.ID_COLUMNS)).mapInArrow(
        _pack, "line binary"
    )
    lines = packed.rdd.map(lambda row: bytes(row[0])).union(session.sparkContext.parallelize(_lines([]), 1))
    tables = driver.drive(Bounded.PHASES, plan, lines, True).flatMap(_pieces)
    schema = ", ".join(f"`{field.name}` {_SPARK_TYPES[field.type]}" for field in query.schema)
    pairs = session.createDataFrame(tables, "line binary", verifySchema=False).mapInArrow(
        partial(_unpack, plan), schema
    )
    return pairs.withColumns({name: pairs[name].cast(id_type) for name in ids.ID_COLUMNS})


def _pack(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for rows in regrouped((pa.Table.from_batches([batch]) for batch in batches), _RECORD_ROWS):
        sources, targets = (one_chunk(column) for column in rows.columns)
        if sources.null_count or targets.null_count:
            raise InputError("an id column has missing values")
        for line in _lines([Edges(sources, targets, sources[:0])]):
            yield pa.record_batch([pa.array([line], pa.binary())], ["line"])


def _lines(batches: list[Edges]) -> list[bytes]:
    io = TaskIO(Plan(0), Counter(inputs=1))
    return list(io.write("read", ((0, record) for edges in batches for record in of_edges(edges))))


def _pieces(line: bytes) -> Iterator[tuple[bytes]]:
    line += b"\n"
    return ((line[start : start + _PIECE_BYTES],) for start in range(0, len(line), _PIECE_BYTES))


def _joined(batches: Iterator[pa.RecordBatch]) -> Iterator[bytes]:
    pieces = []
    for piece in (piece for batch in batches for piece in batch["line"].to_pylist()):
        pieces.append(piece)
        if piece.endswith(b"\n"):
            yield b"".join(pieces)
            pieces.clear()


def _unpack(plan: Plan, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for _, record in TaskIO(plan).read(None, _joined(batches)):
        yield from ids.with_text_ids(as_table(record)).to_batches()
