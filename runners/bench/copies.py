"""Large graphs with a known answer: copies of a real graph, renamed at random and loosely joined.

One node in ten is matched with a node of another copy. That gives a pair from two copies at most two common
neighbours, and a pair from one copy none, so for L ≥ 2 the pairs are those of the copies.
"""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mr_bounded.base.arrays import Array
from mr_bounded.io.write.text import encode
from runners.bench import graphs

_ROWS_AT_ONCE = 1 << 22  # about 100 MB of arrays
_WRITTEN_AT_ONCE = 1 << 17  # rows, whose text stays in the cache


def copies_of(name: str, copies: int, text_ids: bool = False) -> Path:
    """The file, which is written on first use. Text ids are like user_123456789."""
    path = graphs.bench_folder() / f"{graphs.short(name)}-x{copies}{'-text' * text_ids}.txt"
    if not path.exists():
        write_edges(
            ([_as_user(end) if text_ids else end for end in ends] for ends in _rows(name, copies)), path
        )
    return path


def write_edges(batches: Iterable[Sequence[Array | pa.Array]], path: Path) -> None:
    """From batches of sources and targets. The file has its name only once it is whole."""
    with path.with_suffix(".partial").open("wb") as sink:
        for ends in batches:
            for rows in pa.table(list(ends), ["source", "target"]).to_batches(_WRITTEN_AT_ONCE):
                sink.write(encode(pa.Table.from_batches([rows]), " "))
    path.with_suffix(".partial").rename(path)


def _rows(name: str, copies: int) -> Iterator[tuple[Array, Array]]:
    """The copies' rows interleaved, and then the matching."""
    original = graphs.matrix_of(graphs.load(name)[1]).tocoo()
    random, nodes, once = np.random.default_rng(0), original.shape[0], original.row < original.col
    edges = random.permutation(np.stack([original.row[once], original.col[once]], 1))
    names = random.permutation(nodes * copies).reshape(nodes, copies)
    for some in np.array_split(edges, -(-len(edges) * copies // _ROWS_AT_ONCE)):
        yield names[some[:, 0]].ravel(), names[some[:, 1]].ravel()
    first, second = random.choice(names.size, (2, names.size // 20), replace=False)
    apart = first % copies != second % copies
    yield names.ravel()[first[apart]], names.ravel()[second[apart]]


def _as_user(numbers: Array) -> pa.Array:
    spread = numbers.astype(np.int64) * 123_456_791 % 900_000_000 + 100_000_000  # one to one
    return pc.binary_join_element_wise("user_", pa.array(spread).cast(pa.string()), "")
