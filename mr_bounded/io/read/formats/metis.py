"""METIS graphs: a line `nodes edges [fmt [ncon]]`, then the neighbours of node i on the i-th line."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from mr_bounded.io.read.edges import Edges, from_numbers
from mr_bounded.io.read.filters import keeps_weight
from mr_bounded.io.read.limits import BATCH_ROWS
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.text import numbered_lines
from mr_bounded.io.read.values import row_values

_HEADER = re.compile(r"(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,9}))?)?", re.ASCII)
_NOT_METIS = "If it is not a METIS file, pass --format edgelist or --format adjlist"


def read(chunks: Iterable[bytes], reading: Reading) -> Iterator[Edges]:
    lines = ((number, line) for number, line in numbered_lines(chunks, reading) if line[:1] not in ("%", "#"))
    top, text = next(((number, line) for number, line in lines if line), (1, ""))
    header = _HEADER.fullmatch(text)
    if not header:
        raise reading.error(f"{shown(text)} is not the header `nodes edges [fmt [ncon]]`. {_NOT_METIS}", top)
    nodes, edges = int(header[1]), int(header[2])
    sizes, node_weights, edge_weights = map(int, (header[3] or "").zfill(3))
    skip, step = sizes + node_weights * (int(header[4] or 0) or 1), 1 + edge_weights
    reading.report["weights_ignored"] = bool(skip or edge_weights)
    reading.refuse_values("this METIS file", {"weights": "weight"} if edge_weights else {})
    weights: list[float] | None = [] if reading.options.values else None

    node = entries = loops = 0
    degrees: list[int] = []
    targets: list[int] = []
    for number, line in lines:
        if node == nodes:
            if line:
                raise reading.error(f"there are more than the {nodes:,} declared nodes. {_NOT_METIS}", number)
            continue
        node += 1
        fields = line.split()[skip:]
        neighbours = _numbers(fields[::step], nodes)
        if neighbours is None or len(fields) % step:
            raise reading.error(
                f"{shown(line)} is not a list of nodes from 1 to {nodes}. {_NOT_METIS}", number
            )
        entries, loops = entries + len(neighbours), loops + neighbours.count(node)
        if reading.options.other_columns:
            neighbours = _weighted(neighbours, fields[1::2], weights, number, reading)
        degrees.append(len(neighbours))
        targets += neighbours
        if len(targets) + len(degrees) >= BATCH_ROWS // 2:
            yield from _batches(node, degrees, targets, weights)
            degrees, targets, weights = [], [], None if weights is None else []
    # Writers differ on whether a self-loop counts as an edge or as half of one.
    if node < nodes or 2 * edges not in (entries, entries + loops):
        raise reading.error(
            f"it declares {nodes:,} nodes and {edges:,} edges, but has {node:,} lists "
            f"with {entries:,} entries (two for each edge), so it is cut short or edited. {_NOT_METIS}",
            top,
        )
    yield from _batches(node, degrees, targets, weights)


def _weighted(
    neighbours: list[int], cells: list[str], weights: list[float] | None, line: int, reading: Reading
) -> list[int]:
    """The neighbours whose weight meets --where. If `weights` are wanted, it must be good and is added."""
    kept = []
    for neighbour, cell in zip(neighbours, cells, strict=True):
        if not keeps_weight(cell, line, reading):
            continue
        if weights is None:
            kept.append(neighbour)
        elif values := row_values({"weights": cell}, line, reading):
            kept.append(neighbour)
            weights.append(values["weights"])
    return kept


def _numbers(fields: list[str], nodes: int) -> list[int] | None:
    try:
        numbers = list(map(int, fields))
    except ValueError:
        return None
    return numbers if not numbers or (min(numbers) >= 1 and max(numbers) <= nodes) else None


def _batches(
    last: int, degrees: list[int], targets: list[int], weights: list[float] | None
) -> Iterator[Edges]:
    nodes, counts = np.arange(last - len(degrees) + 1, last + 1, dtype=np.int64), np.array(degrees, np.int64)
    sources, neighbours = nodes.repeat(counts), np.array(targets, np.int64)
    for at in range(0, len(targets) or 1, BATCH_ROWS):
        rows = slice(at, at + BATCH_ROWS)
        edges = from_numbers(sources[rows], neighbours[rows], nodes[:0] if at else nodes[counts == 0])
        yield edges if weights is None else edges.carrying({"weights": weights[rows]})
