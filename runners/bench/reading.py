"""From a file to the graph in memory: by the kind of id, and by format beside the earlier release."""

import gzip
import json
from collections.abc import Callable, Iterator
from operator import itemgetter
from pathlib import Path
from statistics import geometric_mean

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from runners.bench import graphs
from runners.bench.copies import copies_of
from runners.bench.measure import Row, agree, output_of, python
from runners.bench.release import RELEASE, released_python

_COPIES = 4  # of ego-Twitter: 5.4 million rows, 325,000 nodes
_FEW = 100_000  # rows, for the formats that are parsed in Python
_Ends = list[Array]
_Writer = Callable[[_Ends, Path], object]

# Only the interface that both releases have. The best run counts, so the first may load compiled code.
_LOAD = """
import json, sys, time, mr_bounded
runs, end = [], time.time() + 2
while len(runs) < 2 or time.time() < end:
    runs.append(mr_bounded.count(mr_bounded.Network(sys.argv[1]), 10**9))
read, build = (min(run["seconds"][phase] for run in runs) for phase in ("read", "build"))
print(json.dumps({"read": read, "load": read + build, "edges": runs[0]["edges"]}))
"""


def _text(numbers: Array) -> pa.Array:
    return pa.array(numbers).cast(pa.string())


def _hashes(numbers: Array) -> Array:
    return ids.mix(numbers.astype(np.uint64))


def _hex(numbers: Array) -> pa.Array:
    digits = pa.py_buffer(_hashes(numbers).tobytes().hex().encode())
    return pa.Array.from_buffers(pa.binary(16), len(numbers), [None, digits]).cast(pa.string())


def _table(spell: Callable[[Array], object] = _text, delimiter: str = " ", **more: object) -> _Writer:
    def write(ends: _Ends, path: Path) -> None:
        columns = {"source": spell(ends[0]), "target": spell(ends[1])}
        columns |= {name: pa.repeat(value, len(ends[0])) for name, value in more.items()}
        is_csv = delimiter == ","  # with a header, and quotes around text
        quoting = "needed" if is_csv else "none"
        options = csv.WriteOptions(include_header=is_csv, delimiter=delimiter, quoting_style=quoting)
        csv.write_csv(pa.table(columns), path, options)

    return write


def _lines(head: str, node: str, middle: str, edge: str, tail: str = "") -> _Writer:
    def write(ends: _Ends, path: Path) -> None:
        nodes, pairs = np.unique([end[:_FEW] for end in ends], return_inverse=True)
        parts = [head.format(len(nodes), _FEW), *(node.format(n + 1) for n in range(len(nodes))), middle]
        path.write_text("".join([*parts, *map(edge.format, *pairs.reshape(2, -1) + 1), tail]))

    return write


def _adjacency(ends: _Ends, path: Path) -> None:
    rows = pa.table({"node": ends[0], "other": _text(ends[1])})[: 10 * _FEW]
    lists = rows.group_by("node").aggregate([("other", "list")])
    lines = zip(lists["node"].to_pylist(), pc.binary_join(lists["other_list"], " ").to_pylist(), strict=True)
    path.write_text("".join(f"{node} {others}\n" for node, others in lines))


def _gzipped(ends: _Ends, path: Path) -> None:
    _table()(ends, path)
    path.write_bytes(gzip.compress(path.read_bytes(), 1))


_IDS: dict[str, _Writer] = {
    "small-integers.txt": _table(),
    "user_123456789.txt": _table(
        lambda numbers: pc.binary_join_element_wise("user_", _text(numbers * 2741 + 10**8), "")
    ),
    "signed-hashes.txt": _table(lambda numbers: _hashes(numbers).view(np.int64)),
    "unsigned-hashes.txt": _table(_hashes),
    "hex-hashes.txt": _table(_hex),
}
_FORMATS: dict[str, _Writer] = {
    "weights.csv": _table(pa.array, ",", weight=0.5),
    "quoted.csv": _table(lambda numbers: pc.binary_join_element_wise("no. ", _text(numbers), ""), ","),
    "packed.txt.gz": _gzipped,
    "table.parquet": lambda ends, path: parquet.write_table(pa.table(ends, ["source", "target"]), path),
    "lists.adjlist": _adjacency,
    "matrix.mtx": _lines(
        "%%MatrixMarket matrix coordinate pattern general\n{0} {0} {1}\n", "", "", "{} {}\n"
    ),
    "pajek.net": _lines("*Vertices {}\n", '{0} "n{0}"\n', "*Edges\n", "{} {}\n"),
    "graph.gml": _lines("graph [\n", "node [ id {} ]\n", "", "edge [ source {} target {} ]\n", "]\n"),
    "graph.graphml": _lines(
        "<graphml><graph>\n",
        '<node id="{}"/>\n',
        "",
        '<edge source="{}" target="{}"/>\n',
        "</graph></graphml>",
    ),
}


def _files() -> Iterator[Path]:
    """They are written on first use."""
    folder = graphs.bench_folder() / "reading"
    folder.mkdir(exist_ok=True)
    names, blanks = csv.ReadOptions(column_names=["u", "v"]), csv.ParseOptions(delimiter=" ")
    rows = csv.read_csv(copies_of(graphs.TWITTER, _COPIES), names, blanks)
    for name, write in (_IDS | _FORMATS).items():
        if not (folder / name).exists():
            write([column.to_numpy() for column in rows.columns], folder / "partial")
            (folder / "partial").rename(folder / name)
        yield folder / name


def reading() -> Iterator[Row]:
    """Warm seconds to read a file, and to load it (read and build). Synthetic: copies of ego-Twitter."""
    ratios, base = [], None
    for path in _files():
        turns = [json.loads(output_of(run("-c", _LOAD, path))) for run in (python, released_python) * 2]
        ours, theirs = (min(turns[side::2], key=itemgetter("load")) for side in (0, 1))
        agree(ours["edges"], theirs["edges"], RELEASE)
        base = base or ours
        ratios.append(ours["load"] / theirs["load"])
        row = {"file": path.name, "edges": ours["edges"], "read": ours["read"], "load": ours["load"]}
        row |= {f"read, {RELEASE}": theirs["read"], f"load, {RELEASE}": theirs["load"], "ratio": ratios[-1]}
        if path.name in _IDS:
            row |= {f"{phase} / small integers": ours[phase] / base[phase] for phase in ("read", "load")}
        yield row
    yield {"file": "geometric mean", "ratio": geometric_mean(ratios)}
