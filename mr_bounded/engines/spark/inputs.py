"""The user's own text files on a cluster as one RDD, whose tasks parse them where they lie."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

from mr_bounded.base.errors import InputError
from mr_bounded.engines.cluster.stores import literal
from mr_bounded.engines.spark.rdd import Context, Rdd
from mr_bounded.steps.runtime.input_splits import parse_lines
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.task_io import TaskIO
from mr_bounded.steps.runtime.tasks import from_split

_LINES_AT_ONCE = 1 << 16  # about a megabyte, which is worth a call to the parser
_LEAST_SPLIT = 16 << 20  # bytes, which take a task some seconds
_REPLACEMENT = "\ufffd".encode()  # what Spark makes of bytes that are not UTF-8


def parsed_files(context: Context, plan: Plan, slots: int) -> Rdd:
    """Step 1's input records. No Spark job runs here, however many the files are."""
    size = sum(layout.size for layout in plan.layouts.values())
    partitions = max(1, min(slots, size // _LEAST_SPLIT))
    lines = context.textFile(",".join(map(literal, plan.layouts)), partitions, use_unicode=False)
    # PySpark does not tell a task its file, but the JVM's partitions know.
    splits = [partition.inputSplit().value() for partition in lines._jrdd.partitions()]
    starts = [(split.getPath().toString(), split.getStart()) for split in splits]
    shared = context.broadcast((plan.for_phase("filter"), starts))
    return lines.mapPartitionsWithIndex(lambda number, lines: _parse(number, lines, *shared.value))


def _parse(number: int, lines: Iterator[bytes], plan: Plan, starts: list[tuple[str, int]]) -> Iterator[bytes]:
    (uri, start), io = starts[number], TaskIO(plan)
    parsed = parse_lines(plan, uri, start, iter(partial(_next_chunk, uri, lines), b""))
    return io.write("read", from_split(parsed, io))


def _next_chunk(uri: str, lines: Iterator[bytes]) -> bytes:
    chunk = b"\n".join([*islice(lines, _LINES_AT_ONCE), b""])
    if _REPLACEMENT in chunk:
        raise InputError(f"{uri} is not UTF-8 throughout; name its encoding with --encoding")
    return chunk
