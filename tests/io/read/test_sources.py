"""Where bytes come from: names, pipes and compression, and the limits on them."""

import bz2
import gzip
import io
import lzma
import os
import subprocess
import sys
import threading
import zipfile

import pyarrow as pa
import pytest

from mr_bounded.base.errors import InputError
from mr_bounded.io.read.limits import MAX_LINE_BYTES
from mr_bounded.io.read.reader import Reader, read_ids
from mr_bounded.io.read.stream import compression

from .helpers import read, reader_of, rows_of

ROWS = [(str(n), str(n * n)) for n in range(2000)]
DATA = "".join(f"{a} {b}\n" for a, b in ROWS).encode()


def zipped(data, names=("net/g.txt", "net/README.txt", "__MACOSX/net/._g.txt")):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data if "g." in name else b"x")
    return file.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": zipped,
    "zip+gzip": lambda data: zipped(gzip.compress(data)),
}


@pytest.mark.parametrize("kind", PACKERS)
def test_compression_is_known_by_content(tmp_path, kind):
    reader, steps = reader_of(tmp_path, PACKERS[kind](DATA)), []
    assert rows_of(reader.batches(steps.append)) == ROWS
    assert (reader.reports[0]["compression"], sum(steps)) == (kind, reader.size)


@pytest.mark.parametrize("kind", PACKERS)
@pytest.mark.parametrize("lost", [2, 500])
def test_a_cut_stream_is_refused(tmp_path, kind, lost):
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, PACKERS[kind](DATA)[:-lost])


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz", "zstd"])
def test_joined_streams_are_read_to_the_end(tmp_path, kind):
    assert read(tmp_path, PACKERS[kind](DATA) * 2) == ROWS * 2


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz", "zstd"])
def test_a_damaged_second_stream_is_refused(tmp_path, kind):
    packed = PACKERS[kind](DATA)
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path, packed + b"?" + packed[1:])


def test_a_zip_of_two_tables_is_refused(tmp_path):
    with pytest.raises(InputError, match="2 files"):
        read(tmp_path, zipped(DATA, ["g.txt", "nodes.txt"]))


def test_a_bomb_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "FREE_EXPANSION_BYTES", 1 << 20)
    with pytest.raises(InputError, match="bomb"):
        read(tmp_path, gzip.compress(b"1 2\n" * (1 << 20)))


def test_endless_layers_are_refused(tmp_path):
    with pytest.raises(InputError, match="packed more than"):
        read(tmp_path, gzip.compress(gzip.compress(gzip.compress(gzip.compress(DATA)))))


@pytest.mark.parametrize(("above", "line"), [(b"", 1), (DATA, 2001)], ids=["first", "late"])
def test_an_endless_line_is_refused(tmp_path, above, line):
    with pytest.raises(InputError, match=f"line {line}: .*longer than"):
        read(tmp_path, above + b"7" * (MAX_LINE_BYTES + 1))


def test_folders_and_globs(tmp_path):
    files = {"part-0": "1 2", "part-1": "", "sub/part-2": "2 3", "_SUCCESS": "?", ".part-0.crc": "?"}
    (tmp_path / "sub").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    for given in (tmp_path, f"{tmp_path}/*"):
        assert rows_of(Reader([given]).batches()) == [("1", "2"), ("2", "3")]


def test_an_existing_name_is_no_glob(tmp_path):
    (tmp_path / "g1.txt").write_text("8 9\n")
    assert read(tmp_path, "1 2\n", "g[1].txt") == [("1", "2")]


@pytest.mark.parametrize("name", ["missing.txt", "*.txt", ""])
def test_nothing_to_read_fails_at_once(tmp_path, name):
    with pytest.raises(InputError, match=r"no such file|no files"):
        Reader([tmp_path / name])


@pytest.mark.parametrize("kind", ["gzip", "zip"])
def test_a_named_pipe(tmp_path, kind):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    reader = Reader([pipe])
    threading.Thread(target=pipe.write_bytes, args=[PACKERS[kind](DATA)], daemon=True).start()
    assert (rows_of(reader.batches()), reader.size) == (ROWS, None)


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_standard_input_is_read_without_heavy_imports(name):
    code = f"""
import sys
import mr_bounded.io.read.options
print(sorted({{"numpy", "pyarrow"}} & set(sys.modules)))
from mr_bounded.io.read.reader import Reader
print(sum(len(edges.sources) for edges in Reader([{name!r}]).batches()))
print(sorted({{"pandas", "numba", "openpyxl", "pyarrow.compute", "pyarrow.parquet"}} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", code], input=DATA, capture_output=True, check=True)
    assert done.stdout.split() == [b"[]", b"2000", b"[]"]


def test_a_list_of_ids(tmp_path):
    path = tmp_path / "ids.txt"
    path.write_text('# wanted\r\n07\r\n\r\n Doe, J \r\n"#tag"\r\nZoë', encoding="utf-16")
    assert read_ids(path) == ["07", "Doe, J", "#tag", "Zoë"]
