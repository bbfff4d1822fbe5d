"""Spark DataFrames into step records, and the last step's records into a DataFrame.

Rows cross between the JVM and Python in Arrow batches, never one by one, and all of it happens on the
executors. Only a list of nodes comes to the driver, since every counting task needs the whole of it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import one_chunk, regrouped
from mr_bounded.base.errors import InputError
from mr_bounded.engines.spark.fit import NO_CONNECT
from mr_bounded.engines.spark.rdd import Context, Rdd
from mr_bounded.graph.record import Record
from mr_bounded.io.objects import table_columns
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.table.columns import SAMPLE_ROWS
from mr_bounded.io.write.results import VIA
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.rows import as_table
from mr_bounded.steps.runtime.task_io import TaskIO

Frame = Any  # a DataFrame
AsRecords = Callable[[Edges], Iterable[Record]]

_RECORD_ROWS = 1 << 19  # of integer ids, this many fill a line or two
_PIECE_BYTES = 1 << 13  # Spark 3.5 puts 10,000 rows in an Arrow batch, whatever their size, and fails at 2 GB
_INTEGERS = {"tinyint", "smallint", "int", "bigint"}
_SPARK_TYPES = {
    pa.string(): "string",
    pa.int64(): "long",
    pa.int8(): "byte",
    pa.float64(): "double",
    pa.list_(pa.string()): "array<string>",
}


def as_frame(given: Any, argument: str) -> Frame:
    """A DataFrame as it is, or one made of an RDD of pairs. `argument` names it in messages."""
    from pyspark import RDD
    from pyspark.sql import DataFrame, SparkSession

    if type(given).__module__.startswith("pyspark.sql.connect"):
        raise InputError(NO_CONNECT)
    if not isinstance(given, DataFrame | RDD):
        raise InputError(f"{argument} must be a Spark DataFrame, not a {type(given).__name__}")
    return SparkSession(given.context).createDataFrame(given) if isinstance(given, RDD) else given


@dataclass(frozen=True)
class PairFrame:
    """The two id columns of a DataFrame of edges or of other pairs."""

    frame: Frame  # source and target, as 64-bit integers or as text
    id_type: str  # the caller's own
    rows: int
    id_bytes: int  # of text ids

    @classmethod
    def of(cls, given: Frame, options: ReadOptions, argument: str) -> Self:
        """This counts the rows, and so computes the DataFrame."""
        chosen = table_columns(given.columns, given.take(SAMPLE_ROWS), options)
        ends = given.select(given[chosen.source], given[chosen.target]).toDF(*ids.ID_COLUMNS)
        frame, types = _as_ids(ends), {kind for _, kind in ends.dtypes}
        carried = frame.dtypes[0][1]
        lengths = "octet_length(source) + octet_length(target)" if carried == "string" else "0"
        rows, id_bytes, missing = frame.selectExpr(
            "count(*)", f"coalesce(sum({lengths}), 0)", "count_if(source is null or target is null)"
        ).first()
        if missing:
            raise InputError(f"{argument} has a missing id in {missing:,} of its rows")
        return cls(frame, types.pop() if len(types) == 1 else carried, rows, id_bytes)

    def lines(self, as_records: AsRecords) -> Rdd:
        """Step 1's input."""
        packed = self.frame.mapInArrow(partial(_pack, as_records), "line binary")
        return packed.rdd.map(lambda row: bytes(row[0]))


def no_rows(context: Context) -> Rdd:
    """An input that says that it is whole, which an empty DataFrame has no task to do."""
    return context.parallelize(_lines([]), 1)


def collect_nodes(given: Frame, argument: str) -> pa.Array:
    """The distinct ids in a DataFrame of one column."""
    if len(given.columns) != 1:
        raise InputError(f"{argument} has {len(given.columns)} columns; select the one with the ids")
    nodes = _as_ids(given.toDF("id")).distinct()
    names = pa.array(nodes.toPandas()["id"], from_pandas=True)
    if names.null_count:
        raise InputError(f"{argument} has a missing id")
    return names.cast(pa.string() if nodes.dtypes[0][1] == "string" else pa.int64())


def result_frame(session: Any, lines: Rdd, plan: Plan, schema: pa.Schema, id_type: str) -> Frame:
    """The rows in Step 4's lines, with ids of the caller's type. Nothing runs until it is used."""
    pieces = session.createDataFrame(lines.flatMap(_pieces), "line binary", verifySchema=False)
    columns = ", ".join(f"`{field.name}` {_SPARK_TYPES[field.type]}" for field in schema)
    rows = pieces.mapInArrow(partial(_unpack, plan.for_phase("result"), schema), columns)
    types = dict.fromkeys(ids.ID_COLUMNS, id_type) | {VIA: f"array<{id_type}>"}
    return rows.withColumns({name: rows[name].cast(types[name]) for name in schema.names if name in types})


def _as_ids(frame: Frame) -> Frame:
    """The steps know two kinds of id: 64-bit integers, and text."""
    types = {kind for _, kind in frame.dtypes}
    if "binary" in types or any("<" in kind for kind in types):
        raise InputError(f"ids must survive a cast to text, which {' and '.join(sorted(types))} may not")
    carried = "bigint" if types <= _INTEGERS else "string"
    return frame.select(*(frame[name].cast(carried) for name in frame.columns))


def _pack(as_records: AsRecords, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for rows in regrouped((pa.Table.from_batches([batch]) for batch in batches), _RECORD_ROWS):
        sources, targets = (one_chunk(column) for column in rows.columns)
        for line in _lines(as_records(Edges(sources, targets, sources[:0]))):
            yield pa.record_batch([pa.array([line], pa.binary())], ["line"])


def _lines(records: Iterable[Record]) -> list[bytes]:
    return list(TaskIO(Plan(0), Counter(inputs=1)).write("read", ((0, record) for record in records)))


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


def _unpack(plan: Plan, schema: pa.Schema, batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for _, record in TaskIO(plan).read(None, _joined(batches)):
        yield from as_table(record).select(schema.names).cast(schema).to_batches()
