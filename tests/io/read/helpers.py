"""Ways to read bytes and look at the rows."""

import pickle
import warnings
from contextlib import contextmanager
from itertools import pairwise

import pyarrow as pa

from mr_bounded.base.errors import BoundedWarning
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reader import Reader
from mr_bounded.io.read.splits import HEAD_BYTES, plan_split, read_split


def rows_of(batches):
    rows = []
    for edges in batches:
        assert {ids.type for ids in edges[:3]} in ({pa.int64()}, {pa.string()})
        assert not any(ids.null_count for ids in edges[:3])
        rows += zip(map(str, edges.sources.to_pylist()), map(str, edges.targets.to_pylist()), strict=True)
    return rows


def reader_of(folder, data, name="g.txt", **options):
    path = folder / name
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    return Reader([path], ReadOptions(**options))


def read(folder, data, name="g.txt", **options):
    return rows_of(reader_of(folder, data, name, **options).batches())


@contextmanager
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", BoundedWarning)
        yield


def read_in_splits(data, cuts, name="g.txt", **options):
    """The rows and the report, with lines dealt to splits as Hadoop's LineRecordReader deals them."""
    planned = plan_split(name, data[:HEAD_BYTES], ReadOptions(**options))
    layout = pickle.loads(pickle.dumps(planned))
    lines, offset = {}, 0
    for line in data.splitlines(keepends=True):
        lines[offset] = line.rstrip(b"\r\n").removeprefix(b"" if offset else b"\xef\xbb\xbf") + b"\n"
        offset += len(line)
    rows, report = [], layout.report()
    for start, end in pairwise(sorted({0, *cuts, len(data)})):
        text = b"".join(line for at, line in lines.items() if start < at <= end or at == start == 0)
        chunks = [text[at : at + 7] for at in range(0, len(text), 7)]
        rows += rows_of(read_split(layout, name, start, chunks, report))
    return rows, report
