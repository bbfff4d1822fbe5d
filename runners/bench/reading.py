"""From a file to the graph in memory: by the kind of id and by format, beside peers and the last release."""

import gzip
import json
from collections.abc import Callable, Iterator
from functools import partial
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
from runners.bench.measure import Row, agree, best_time, output_of, python
from runners.bench.release import LATEST_RELEASE, released_python

_COPIES = 2  # of ego-Twitter: 2.7 million rows, 163,000 nodes
_FEW = 50_000  # rows, for the formats that are parsed in Python
_Ends = list[Array]
_Writer = Callable[[_Ends, Path], object]
_IGRAPH_FORMATS = {".net": "pajek", ".gml": "gml", ".graphml": "graphml"}

# Only the interface that the release has too. The better run counts, so the first may load compiled code.
_LOAD = """
import json, sys, mr_bounded
best = []
for path in sys.argv[1:]:
    runs = [mr_bounded.count(mr_bounded.Network(path), 10**9) for _ in range(2)]
    read, build = (min(run["seconds"][phase] for run in runs) for phase in ("read", "build"))
    best.append({"edges": runs[0]["edges"], "read": read, "load": read + build})
print(json.dumps(best))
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
    folder = graphs.bench_folder() / f"reading-x{_COPIES}"
    folder.mkdir(exist_ok=True)
    names, blanks = csv.ReadOptions(column_names=["u", "v"]), csv.ParseOptions(delimiter=" ")
    rows = csv.read_csv(copies_of(graphs.TWITTER, _COPIES), names, blanks)
    for name, write in (_IDS | _FORMATS).items():
        if not (folder / name).exists():
            write([column.to_numpy() for column in rows.columns], folder / "partial")
            (folder / "partial").rename(folder / name)
        yield folder / name


def reading() -> Iterator[Row]:
    """Warm seconds from a file to a graph in memory; then the release's and a peer's seconds over ours.

    The peer is Arrow's reader with SciPy, or else igraph's reader. Synthetic: copies of ego-Twitter.
    """
    paths = list(_files())
    turns = [
        json.loads(output_of(command))
        for command in [
            python("-c", _LOAD, *paths),
            released_python("-c", _LOAD, *paths, release=LATEST_RELEASE),
        ]
        * 2
    ]
    rows: list[Row] = []
    for at, path in enumerate(paths):
        ours, released = (
            min((turn[at] for turn in turns[side::2]), key=itemgetter("load")) for side in (0, 1)
        )
        agree(ours["edges"], released["edges"], LATEST_RELEASE)
        row = {"file": path.name, **ours, LATEST_RELEASE: released["load"] / ours["load"]}
        if peer := _peer(path):
            seconds, edges = best_time(partial(peer, path))
            agree(ours["edges"], edges, "the peer")
            row["peer"] = seconds / ours["load"]
        rows.append(row)
        yield row
    yield {"file": "geometric mean"} | {
        name: geometric_mean(row[name] for row in rows if name in row) for name in (LATEST_RELEASE, "peer")
    }


def _peer(path: Path) -> Callable[[Path], int] | None:
    """It loads a simple undirected graph, and returns its edges. Neither reads adjacency lists."""
    return None if path.suffix == ".adjlist" else _by_igraph if path.suffix in _IGRAPH_FORMATS else _by_arrow


def _by_igraph(path: Path) -> int:
    import igraph

    return int(igraph.Graph.Read(str(path), _IGRAPH_FORMATS[path.suffix]).simplify().ecount())


def _by_arrow(path: Path) -> int:
    from scipy import io, sparse

    if path.suffix == ".mtx":
        matrix = io.mmread(path)
        return int((matrix + matrix.T).tocsr().nnz // 2)
    if path.suffix == ".parquet":
        table = parquet.read_table(path)
    elif path.suffix == ".csv":
        table = csv.read_csv(path, convert_options=csv.ConvertOptions(include_columns=["source", "target"]))
    else:  # Arrow would take integers past int64 for floats
        types = dict.fromkeys("uv", pa.uint64()) if "unsigned" in path.name else {}
        names, blanks = csv.ReadOptions(column_names=["u", "v"]), csv.ParseOptions(delimiter=" ")
        table = csv.read_csv(path, names, blanks, csv.ConvertOptions(column_types=types))
    ends = pa.concat_arrays([*table.column(0).chunks, *table.column(1).chunks])
    is_small = pa.types.is_integer(ends.type) and 0 <= pc.min(ends).as_py() <= pc.max(ends).as_py() < len(
        ends
    )
    rows = (ends if is_small else ends.dictionary_encode().indices).to_numpy().astype(np.int32)
    matrix = sparse.csr_matrix((np.ones(len(rows), bool), (rows, np.roll(rows, len(table)))))
    return int(matrix.nnz // 2)
