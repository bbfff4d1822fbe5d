"""NumPy's .npy and .npz, SciPy's sparse .npz, and MATLAB's .mat. Nothing is ever unpickled."""

import math
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, to_arrow
from mr_bounded.io.read.arrays import cells_of_matrix, edge_columns
from mr_bounded.io.read.checks import check_shared_ids
from mr_bounded.io.read.edges import Edges, from_numbers, numbered_nodes
from mr_bounded.io.read.formats.typed import typed_edges
from mr_bounded.io.read.limits import BATCH_ROWS, MAX_ARRAY_BYTES
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.compression import check_expansion
from mr_bounded.io.read.table.columns import SAMPLE_ROWS, cells_of, choose_columns
from mr_bounded.io.read.values import table_values

_USUAL_NAMES = ("network", "net", "a", "adj", "adjacency", "edge_index", "edges", "graph")


def read(file: IO[bytes], reading: Reading) -> Iterator[Edges]:
    kind = reading.report["format"]
    with reading.refusing_damage(kind):
        if kind == "npy":
            graph = _array(file, file.seek(0, 2), reading)
        else:
            graph = _one_of(_matlab(file, reading) if kind == "mat" else _archive(file, reading), reading)
        if isinstance(graph, np.ndarray) and (columns := edge_columns(graph, reading)) is not None:
            yield from _listed(columns, reading)
        else:
            yield from _cells(graph, int(kind == "mat"), reading)


def _listed(columns: list[Array], reading: Reading) -> Iterator[Edges]:
    sample = zip(*(cells_of(column[:SAMPLE_ROWS].tolist()) for column in columns), strict=True)
    chosen = choose_columns([], list(sample), reading)
    if max(chosen.places) >= len(columns):
        raise reading.error(f"the array has only {len(columns)} columns")
    numbers = [str(at + 1) for at in range(len(columns))]
    reading.report.update(
        columns=[numbers[at] for at in chosen[:2]], weights_ignored=len(columns) > 2 + len(chosen.values)
    )

    def batches() -> Iterator[Edges]:
        for start in range(0, len(columns[0]), BATCH_ROWS):
            rows = slice(start, start + BATCH_ROWS)
            table = {at: pa.array(columns[at][rows], from_pandas=True) for at in chosen.places}
            yield from typed_edges(table, numbers, chosen, start + 1, reading)

    return check_shared_ids(batches(), chosen.alternative, reading)


def _cells(matrix: Any, first: int, reading: Reading) -> Iterator[Edges]:
    """`first` is the number of the first row: each language's own."""
    rows, columns, given = cells_of_matrix(matrix, reading)
    values, kept = table_values({field: to_arrow(column) for field, column in given.items()}, 1, reading)
    if kept is not None:
        rows, columns = rows[kept], columns[kept]
    for start in range(0, len(rows), BATCH_ROWS):
        span = slice(start, start + BATCH_ROWS)
        edges = from_numbers(rows[span] + first, columns[span] + first, rows[:0])
        yield edges.carrying({field: column[span] for field, column in values.items()})
    yield from numbered_nodes(matrix.shape[0], reading, first)


def _array(file: IO[bytes], size: int, reading: Reading) -> Array:
    """The header's shape is checked against the size before anything is allocated."""
    file.seek(0)
    is_first = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (
        np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
    )(file)
    if dtype.hasobject:
        raise reading.error(
            "it holds pickled objects, which can run code when read. Save plain numbers or text"
        )
    if math.prod(shape) * max(dtype.itemsize, 1) > size:
        raise EOFError(f"it has no room for an array of shape {shape}")
    _check_size(size, reading)
    file.seek(0)
    array: Array = np.lib.format.read_array(file, allow_pickle=False)
    return array.astype(dtype.newbyteorder("="), copy=False)


def _check_size(size: int, reading: Reading) -> None:
    if size > MAX_ARRAY_BYTES:
        raise reading.error(
            f"its arrays take more than {MAX_ARRAY_BYTES >> 30} GiB. Save the edges as Parquet or CSV"
        )


def _archive(file: IO[bytes], reading: Reading) -> dict[str, Any]:
    """The arrays in a .npz by name, with the parts of a sparse matrix put together."""
    stored, arrays = file.seek(0, 2), {}
    with zipfile.ZipFile(file) as archive:
        size = sum(part.file_size for part in archive.infolist())
        check_expansion(size, stored, reading)
        _check_size(size, reading)
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise reading.error("it is packed in a way that NumPy does not write")
            with archive.open(part) as member:
                arrays[part.filename.removesuffix(".npy")] = _array(member, part.file_size, reading)
    # SciPy's own parts have no prefix. Graph learning's data sets have `adj_indptr` and so on.
    for prefix in [name.removesuffix("shape") for name in arrays if name.endswith("shape")]:
        parts = {
            name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)
        }
        if "data" in parts:
            arrays[prefix.rstrip("_.") or "graph"] = _sparse(parts, reading)
    return arrays


def _sparse(parts: dict[str, Array], reading: Reading) -> Any:
    _need_scipy(reading)
    from scipy import sparse

    layout, shape = parts["format"].astype(str).item() if "format" in parts else "csr", tuple(parts["shape"])
    if layout == "coo":
        places = tuple(parts["coords"]) if "coords" in parts else (parts["row"], parts["col"])
        return sparse.coo_array((parts["data"], places), shape)
    if layout not in ("csr", "csc"):
        raise reading.error(f"its sparse matrix is laid out as {shown(layout)}. Save it as CSR, CSC or COO")
    matrix = getattr(sparse, f"{layout}_array")((parts["data"], parts["indices"], parts["indptr"]), shape)
    matrix.check_format(full_check=True)  # compiled code trusts the indices
    if (np.diff(matrix.indptr) < 0).any():
        raise ValueError("its rows are out of order")
    return matrix


def _matlab(file: IO[bytes], reading: Reading) -> dict[str, Any]:
    """SciPy's reader can crash on a damaged file, so a process of its own turns the file into a .npz."""
    if file.read(10) == b"MATLAB 7.3":
        raise reading.error("it is a MATLAB 7.3 file, which is HDF5. Save it with -v7")
    _need_scipy(reading)
    file.seek(0)
    _check_size(file.seek(0, 2), reading)
    file.seek(0)
    with tempfile.TemporaryFile() as converted:
        command = [sys.executable, "-P", str(Path(__file__).with_name("mat_to_npz.py")), str(MAX_ARRAY_BYTES)]
        done = subprocess.run(
            command, input=file.read(), stdout=converted, stderr=subprocess.PIPE, check=False
        )
        if done.returncode:
            raise ValueError(
                done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "SciPy crashed on it"
            )
        return _archive(converted, reading)


def _need_scipy(reading: Reading) -> None:
    if not find_spec("scipy"):
        raise reading.error("reading it needs SciPy: pip install scipy")


def _one_of(arrays: dict[str, Any], reading: Reading) -> Any:
    tables = {name: array for name, array in arrays.items() if len(array.shape) == 2 and min(array.shape) > 1}
    usual = [
        name
        for name in tables
        if name.lower().removesuffix("_matrix").removeprefix("problem.") in _USUAL_NAMES
    ]
    names = usual if len(tables) > 1 else list(tables)
    if len(names) != 1:
        raise reading.error(
            f"it holds {len(tables)} matrices {list(tables)[:5]}. Save the graph alone, or name it `network`"
        )
    if len(tables) > 1:
        reading.warn(f"of its {len(tables)} matrices, only {shown(names[0])} is read")
    return tables[names[0]]
