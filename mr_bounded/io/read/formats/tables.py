"""Delimited text: edge lists, adjacency lists, SIF and matrices."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from mr_bounded.io.read.checks import check_shared_ids
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.stream.text import LongLine, count_lines, line_blocks
from mr_bounded.io.read.table.ambiguities import check_words_among_integers
from mr_bounded.io.read.table.blocks import parse_blocks
from mr_bounded.io.read.table.counts import check_counts
from mr_bounded.io.read.table.fields import has_broken_cells, join_broken_cells
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.table.sniff import sniff

_NO_ROWS = re.compile(rb"(?:[ \t,;\r\n]++|\xef\xbb\xbf|[#%][^\r\n]*+)*+")


def first_row(block: bytes) -> int | None:
    """Where the first line begins that is neither empty nor a comment."""
    skipped = _NO_ROWS.match(block)
    end = skipped.end() if skipped else 0
    return max(block.rfind(b"\n", 0, end), block.rfind(b"\r", 0, end)) + 1 if end < len(block) else None


def read_head(chunks: Iterable[bytes], reading: Reading) -> tuple[bytes, Iterator[bytes], int]:
    """Whole lines to sniff, the blocks from there on, and the number of their first line."""
    blocks, line, head = line_blocks(chunks), 1, b""
    try:
        for block in blocks:
            line, head = line + count_lines(head), block
            if (row := first_row(head)) is not None:  # comments may fill any number of blocks
                head += next(blocks, b"") if row * 2 > len(head) else b""
                break
    except LongLine:
        raise reading.error(LongLine.cause, line + count_lines(head)) from None
    return head, chain([head], blocks), line


def read(chunks: Iterable[bytes], reading: Reading) -> Iterator[Edges]:
    head, blocks, line = read_head(chunks, reading)
    if has_broken_cells(head):
        head, blocks = next(join_broken_cells([head])), join_broken_cells(blocks)
    layout = sniff(head, reading)
    if layout.margins:
        from mr_bounded.io.read.formats.matrix import read_rows

        yield from read_rows(blocks, layout, reading, line)
        return
    yield from checked(parse_blocks(blocks, layout, reading, line), layout, reading)
    if layout.counts:
        check_counts(layout.counts, layout.counts_are_an_edge, reading)


def checked(batches: Iterator[Edges], layout: Layout, reading: Reading) -> Iterator[Edges]:
    if not layout.adjacency:
        batches = check_shared_ids(batches, layout.alternative, reading)
    return check_words_among_integers(batches, reading) if layout.integers else batches
