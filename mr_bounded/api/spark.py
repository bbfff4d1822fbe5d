"""Pairs inside the caller's own SparkSession."""

import pickle
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import one_chunk, regrouped
from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import TASK_MEMORY, Settings, graph_kind, parse_size, whole_number
from mr_bounded.engines.spark.rdd import run_phases, ship_code
from mr_bounded.graph.sizing import Load, choose_parts
from mr_bounded.graph.view import View
from mr_bounded.io.read.edges import Edges
from mr_bounded.queries.indices import index_names
from mr_bounded.queries.pairs import AllPairs
from mr_bounded.steps.bounded import Bounded
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import Record, cut_edges

_RECORD_ROWS = 1 << 19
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

    The edges are counted at once, to size the tasks. The rest runs when the result is used.
    """
    from pyspark.sql import SparkSession

    settings = Settings("spark", blocks=blocks, task_memory=parse_size(task_memory))
    query = AllPairs.of(whole_number("lower_bound", lower_bound), index_names(index), not bipartite)
    frame = edges if hasattr(edges, "columns") else SparkSession(edges.context).createDataFrame(edges)
    frame = frame.select(*(frame[place] for place in ids.id_columns(frame.columns, columns))).toDF(
        *ids.ID_COLUMNS
    )
    types = {kind for _, kind in frame.dtypes}
    carried = "long" if types <= set(_INTEGERS) else "string"
    if "binary" in types or any("<" in kind for kind in types):
        raise InputError(f"ids must survive a cast to text, which {' and '.join(sorted(types))} may not")
    id_type = types.pop() if len(types) == 1 else carried

    lengths = "0" if carried == "long" else "octet_length(string(source)) + octet_length(string(target))"
    load = Load.at_most(*frame.selectExpr("count(*)", f"coalesce(sum({lengths}), 0)").first())
    session = frame.sparkSession
    context, slots = session.sparkContext, session.sparkContext.defaultParallelism
    ship_code(context)
    parts = choose_parts(load, settings.task_memory, slots)
    view = View(graph_kind(bipartite, direction))
    plan = Plan(
        query.lower_bound, view, parts, blocks, settings.task_memory, slots, pickled_query=pickle.dumps(query)
    )

    # Rows cross between the JVM and Python in Arrow batches, never one by one.
    packed = frame.select(*(frame[name].cast(carried) for name in ids.ID_COLUMNS)).mapInArrow(
        _pack, "record binary"
    )
    records = packed.rdd.map(lambda row: (0, pickle.loads(row[0])))
    counted = run_phases(records, Bounded.PHASES, context.broadcast(plan), load).values()
    tables = counted.filter(lambda record: isinstance(record.body, pa.Table)).map(
        lambda record: (pickle.dumps(record),)
    )
    schema = ", ".join(f"`{field.name}` {_SPARK_TYPES[field.type]}" for field in query.schema)
    pairs = session.createDataFrame(tables, "record binary", verifySchema=False).mapInArrow(_unpack, schema)
    return pairs.withColumns({name: pairs[name].cast(id_type) for name in ids.ID_COLUMNS})


def _pack(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for rows in regrouped((pa.Table.from_batches([batch]) for batch in batches), _RECORD_ROWS):
        sources, targets = (one_chunk(column) for column in rows.columns)
        if sources.null_count or targets.null_count:
            raise InputError("an id column has missing values")
        for edges in cut_edges(Edges(sources, targets, sources[:0])):
            yield pa.record_batch([pa.array([pickle.dumps(Record("read", edges))], pa.binary())], ["record"])


def _unpack(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        for record in batch["record"]:
            yield from pickle.loads(record.as_py()).body.to_batches()
