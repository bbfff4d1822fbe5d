"""Reading a file on a cluster: the client sniffs its head once, and each map task parses one split."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate

from mr_bounded.io.read.checks import check_ids, require_integers
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.formats.detect import binary_format, text_format
from mr_bounded.io.read.formats.tables import checked, first_row
from mr_bounded.io.read.limits import HEAD_BYTES
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reading import BadRow, Reading, Report, new_report
from mr_bounded.io.read.stream.compression import compression_of, decompress
from mr_bounded.io.read.stream.text import detect_encoding, is_ascii_superset, line_blocks, to_utf8
from mr_bounded.io.read.table.blocks import parse_blocks
from mr_bounded.io.read.table.fields import has_broken_cells
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.table.sniff import sniff

__all__ = ["HEAD_BYTES", "BadRow", "SplitLayout", "plan_split", "read_split"]

# Hadoop picks a codec by extension alone. Only gzip and bzip2 are on every cluster.
_CODEC_EXTENSION = re.compile(r"\.(gz|bz2|deflate|lz4|lzo|lzo_deflate|snappy|zst)$")
_EXTENSION_OF = {None: None, "gzip": "gz", "bzip2": "bz2"}
_MAX_PREAMBLE_BYTES = 1 << 16  # keeps the layout small, and the preamble inside the first bzip2 block


@dataclass(frozen=True)
class SplitLayout:
    """All that a map task needs in order to parse any split of one file."""

    lines: Layout
    preamble_offsets: list[int]  # where each line of the preamble begins; empty in a compressed file
    options: ReadOptions
    found: Report
    size: int = 0  # of the file, in bytes
    like: str | None = None  # if the client has not seen this file's head: the file whose layout it assumes

    def report(self) -> Report:
        """A fresh report for the file, with no rows counted."""
        return dict(self.found)


def plan_split(name: str, head: bytes, options: ReadOptions) -> SplitLayout | None:
    """Sniff the first HEAD_BYTES of a stored file. None means that only `Reader` can read it."""
    reading = Reading(name, options, new_report(name))
    compression, extension = compression_of(head), _CODEC_EXTENSION.search(name)
    if compression not in _EXTENSION_OF or _EXTENSION_OF[compression] != (extension and extension[1]):
        return None
    whole = len(head) < HEAD_BYTES
    if compression:
        head, whole = _unpack(head, compression, reading)
    if compression_of(head) or binary_format(head, reading):
        return None
    encoding = detect_encoding(head, reading)
    kind = text_format(name, head, encoding, reading)
    if kind not in ("edgelist", "adjlist", "sif") or not is_ascii_superset(encoding):
        return None
    if not whole:
        head = head[: max(head.rfind(b"\n"), head.rfind(b"\r")) + 1] or head
    text = b"".join(to_utf8([head], encoding, reading))
    row = first_row(text)
    if (not whole if row is None else row > _MAX_PREAMBLE_BYTES) or has_broken_cells(text):
        return None
    reading.report.update(format=kind, compression=compression, encoding=encoding)
    layout = sniff(text, reading)
    if layout.margins:  # a matrix's rows go by their place
        return None
    *offsets, end = accumulate(map(len, head.splitlines(keepends=True)[: layout.preamble]), initial=0)
    if end > _MAX_PREAMBLE_BYTES:
        return None
    with suppress(BadRow):  # the map task will report it
        quiet = Reading(name, options, new_report(name))
        deque(check_ids(checked(parse_blocks([text + b"\n"], layout, quiet), layout, reading), reading), 0)
    return SplitLayout(layout, [] if compression else offsets, options, reading.report)


def read_split(
    layout: SplitLayout, name: str, start: int, chunks: Iterable[bytes], report: Report
) -> Iterator[Edges]:
    """The edges in the split that begins at byte `start`. Its rows are counted in `report`."""
    reading = Reading(name, layout.options, report, start)
    # Hadoop gives line 1 to the first split, and to any other the lines that begin after its start.
    owned = sum(offset > start for offset in layout.preamble_offsets) if start else layout.lines.preamble
    blocks = line_blocks(to_utf8(chunks, layout.found["encoding"], reading))
    for edges in require_integers(
        parse_blocks(blocks, replace(layout.lines, preamble=owned), reading), reading
    ):
        reading.count("rows", len(edges.sources))
        yield edges


def _unpack(head: bytes, compression: str, reading: Reading) -> tuple[bytes, bool]:
    """As much of the content's head as these bytes hold, and whether that is all of the file."""
    content = bytearray()
    with reading.refusing_damage(compression), suppress(EOFError):
        for piece in decompress(compression, [head]):
            content += piece
            if len(content) >= HEAD_BYTES:
                break
        else:
            return bytes(content), len(head) < HEAD_BYTES
    return bytes(content), False
