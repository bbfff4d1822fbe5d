"""Parsing a stream of blocks: in bulk on a few threads, and line by line where a block needs it."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, islice
from typing import NamedTuple, TypeVar

import pyarrow as pa

from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.stream.text import LongLine, count_lines
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.table.lines import parse_lines

_MAX_THREADS = 8  # one thread reads and cuts the blocks, and feeds no more than these
_Result = TypeVar("_Result")


class _Attempt(NamedTuple):
    """What the fast parsers made of a block."""

    block: bytes
    lines: int
    edges: Edges | None  # None if it needs the line parser
    left_out: Counter[str]


def parse_blocks(blocks: Iterable[bytes], layout: Layout, reading: Reading, line: int = 1) -> Iterator[Edges]:
    """The edges below the preamble, in order. `line` is the number of the first line in `blocks`."""
    too_long = False

    def rows() -> Iterator[bytes]:
        nonlocal line, too_long
        skip = layout.preamble
        try:
            for block in blocks:
                if skip:
                    above = block.splitlines(keepends=True)[:skip]
                    block, skip, line = block[sum(map(len, above)) :], skip - len(above), line + len(above)
                if block:
                    yield block
        except LongLine:
            too_long = True  # its number is known once the blocks under way are done

    for block, count, edges, left_out in _in_order(partial(_attempt, layout, reading.compiled), rows()):
        if edges is None:
            yield from parse_lines(block, line, layout, reading)
        else:
            for key, dropped in left_out.items():
                reading.count(key, dropped)
            if len(edges.sources) or len(edges.isolated):
                yield edges._replace(symmetric=layout.symmetric)
        line += count
    if too_long:
        raise reading.error(LongLine.cause, line)


def _attempt(layout: Layout, compiled: bool, block: bytes) -> _Attempt:
    count, edges, left_out = count_lines(block), None, Counter[str]()
    if compiled:
        from mr_bounded.io.read.table.compiled import parse_pairs

        edges = parse_pairs(block, count, layout)
    if edges is None:
        from mr_bounded.io.read.table.bulk import parse_block

        edges = parse_block(block, layout, left_out)
    return _Attempt(block, count, edges, left_out)


def _in_order(work: Callable[[bytes], _Result], blocks: Iterator[bytes]) -> Iterator[_Result]:
    first = list(islice(blocks, 3))
    if len(first) < 3:
        yield from map(work, first)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    threads = min(pa.cpu_count(), _MAX_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[_Result]] = deque()
        for block in chain(first, blocks):
            running.append(pool.submit(work, block))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
