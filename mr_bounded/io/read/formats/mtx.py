"""Matrix Market coordinate files. Every stored entry is an edge, whatever its value."""

import re
from collections.abc import Iterable, Iterator

import pyarrow as pa

from mr_bounded.base.arrays import to_numpy
from mr_bounded.io.read.edges import Edges, numbered_nodes
from mr_bounded.io.read.formats.tables import first_row, read_head
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.stream.content import peek
from mr_bounded.io.read.stream.text import count_lines, decode
from mr_bounded.io.read.table.blocks import parse_blocks
from mr_bounded.io.read.table.layout import Layout

_BANNER = re.compile(r"\s*%+\s*matrixmarket\s+matrix\s+(\w+)[ \t]*(\w*)[ \t]*([\w-]*)")
_SIZE = re.compile(rb"[ \t]*(\d{1,18})[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*[\r\n]")


def read(chunks: Iterable[bytes], reading: Reading) -> Iterator[Edges]:
    start, chunks = peek(iter(chunks))
    banner = _BANNER.match(decode(start[:1000]).lower())
    storage, values, symmetry = banner.groups() if banner else ("coordinate", "", "")
    if storage != "coordinate":
        raise reading.error("it is a dense Matrix Market array. Save the matrix in coordinate form")
    reading.report["weights_ignored"] = values not in ("", "pattern")
    reading.refuse_values(
        f"this {values} matrix".replace("  ", " "),
        {} if values in ("pattern", "complex") else {"weights": "weight"},
    )

    head, blocks, line = read_head(chunks, reading)
    first = first_row(head)
    if first is None:
        raise reading.error("it ends before its size line, so it is cut short")
    size = _SIZE.match(head, first)
    if not size:
        reading.warn("it has no size line, so there is no telling whether it is complete")
    rows, columns, entries = map(int, size.groups()) if size else (2**63, 2**63, None)
    if rows != columns and reading.options.kind != "bipartite":
        reading.warn(
            f"the matrix is {rows:,} by {columns:,}, and row i gets the same id as column i. Pass --bipartite"
        )

    layout = Layout(
        preamble=count_lines(head[:first]) + bool(size),
        integers=True,
        values=dict.fromkeys(reading.options.values, 2),
        filters=tuple((condition, 2) for condition in reading.options.conditions),
    )
    for edges in parse_blocks(blocks, layout, reading, line):
        sources, targets = _indices(edges.sources, rows, reading), _indices(edges.targets, columns, reading)
        yield edges._replace(
            sources=sources, targets=targets, isolated=sources[:0], symmetric=symmetry not in ("", "general")
        )

    found = reading.rows_seen()
    if entries is not None and found != entries:
        raise reading.error(
            f"its size line declares {entries:,} entries, but {found:,} follow, "
            "so it is cut short or edited. Correct that line, or delete it and pass --format edgelist",
            line + layout.preamble - 1,
        )
    if size and rows == columns:
        for nodes in numbered_nodes(rows, reading):
            yield nodes._replace(symmetric=symmetry not in ("", "general"))


def _indices(ids: pa.Array, limit: int, reading: Reading) -> pa.Array:
    try:
        ids = ids if ids.type == pa.int64() else ids.cast(pa.int64())
    except pa.ArrowInvalid as error:
        raise reading.error(f"an index is not an integer ({str(error)[:100]}). Check --format") from None
    numbers = to_numpy(ids)
    outside = (numbers < 1) | (numbers > limit)
    if outside.any():
        at = int(outside.argmax())
        raise reading.error(
            f"entry {reading.report['rows'] + at + 1:,} has the index {numbers[at]}, outside the matrix. "
            "If this is a plain edge list, pass --format edgelist"
        )
    return ids
