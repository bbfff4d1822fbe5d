"""Planning on the client and parsing in map tasks."""

import bz2
import gzip
import lzma
import pickle
import random

import pytest

from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.splits import HEAD_BYTES, BadRow, plan_split, read_split

from .helpers import read_in_splits, rows_of


@pytest.mark.filterwarnings("ignore::mr_bounded.base.errors.BoundedWarning")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252"])
def test_the_header_goes_by_position_wherever_the_cut_falls(encoding):
    data = "Café été\r\n\r\nsource,target\r\né,b\r\nsource,target\r\n".encode(encoding)
    for cut in range(len(data)):
        assert read_in_splits(data, [cut, cut + 1])[0] == [("é", "b"), ("source", "target")]


@pytest.mark.parametrize(
    ("name", "head"),
    [
        ("g.txt", "1 2\n".encode("utf-16")),
        ("g.txt", gzip.compress(b"1 2\n")),
        ("g.gz", b"1 2\n"),
        ("g.gz", bz2.compress(b"1 2\n")),
        ("g.xz", lzma.compress(b"1 2\n")),
        ("g.txt", b"PAR1\x15\0"),
        ("g.txt", b"graph [ ]"),
        ("g.graph", b"2 1\n2\n1\n"),
        ("g.csv", b'1,2,"a\nb"\n'),
        ("g.txt", b"#\n" * (HEAD_BYTES // 2)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_cannot_be_split(name, head):
    assert plan_split(name, head, ReadOptions()) is None


def test_a_compressed_head_may_be_cut_short():
    numbers = random.Random(0).choices(range(10**9), k=5000)
    data = b"from,to\n" + b"".join(b"1,%d\n" % number for number in numbers)
    layout = plan_split("g.csv.gz", gzip.compress(data)[:9000], ReadOptions())
    report = layout.report()
    assert rows_of(read_split(layout, "g.csv.gz", 0, [data], report)) == [("1", str(n)) for n in numbers]
    assert (report["compression"], report["rows"], layout.report()["rows"]) == ("gzip", 5000, 0)


def test_a_bad_row_names_its_split():
    data = b"1 2\n2 3\n3 4\n4\n"
    with pytest.raises(BadRow, match="line 2 of the split that starts at byte 5") as caught:
        read_in_splits(data, [5])
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.file, copy.line) == ("g.txt", 2)
    report = read_in_splits(data, [5], skip_bad_rows=True)[1]
    assert (report["rows"], report["skipped_rows"]) == (3, 1)
