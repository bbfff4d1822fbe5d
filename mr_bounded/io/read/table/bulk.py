"""The fast parsers, which read a block of edge rows if that provably gives what `lines` would.

Otherwise they return None, and the block goes to `lines`, which also finds the line at fault.
"""

import codecs
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.csv as csv

from mr_bounded.base.arrays import Array, one_chunk, to_arrow, to_numpy
from mr_bounded.io.read.edges import Edges, from_arrays, from_numbers
from mr_bounded.io.read.filters import select_rows
from mr_bounded.io.read.limits import BATCH_ROWS, MAX_ID_BYTES
from mr_bounded.io.read.table.fields import ATTRIBUTES, BLANKS, COLONS, WHOLE_FLOAT
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.table.lines import NUMBER_LIST
from mr_bounded.io.read.values import parse_column

_COMMENT = re.compile(rb"(?<![^\r\n])[ \t]*+[#%][^\r\n]*")
_FIRST_ROW = re.compile(rb"[^\r\n]+")
_QUOTED = re.compile(rb'"[^"]*"')
_MAX_COLUMNS = 1000  # Arrow spends memory on each
_SPACE, _QUOTE, _ZERO = b' "0'


def parse_integer_lists(block: bytes, layout: Layout) -> Edges | None:
    """By NumPy: an adjacency list of nothing but plain integers and blanks."""
    if layout.list_mark or layout.delimiter != BLANKS or block.translate(None, b"0123456789 \t\r\n"):
        return None
    codes = np.frombuffer(b"\n" + block + b"\n", np.uint8)
    bounds = np.flatnonzero(np.diff(codes >= _ZERO)) + 1
    starts, lengths = bounds[::2], bounds[1::2] - bounds[::2]
    if not 0 < len(starts) <= BATCH_ROWS or lengths.max() > 18 or (lengths[codes[starts] == _ZERO] > 1).any():
        return None
    numbers, is_head = np.fromstring(block, np.int64, sep=" "), np.zeros(len(starts) + 1, bool)
    is_head[np.searchsorted(starts, np.flatnonzero((codes == 10) | (codes == 13)))] = True
    places = np.flatnonzero(is_head)  # the last is past the end
    heads, degrees = numbers[places[:-1]], np.diff(places) - 1
    return from_numbers(heads.repeat(degrees), numbers[~is_head[:-1]], heads[degrees == 0])


def parse_block(block: bytes, layout: Layout, left_out: Counter[str]) -> Edges | None:
    """By Arrow, if it is an edge list. `left_out` is set to the rows that the filters drop, by report key."""
    if layout.sif:  # most have one target on every line
        layout = replace(layout, adjacency=False, target=2, min_fields=3, max_fields=3)
    if layout.adjacency:
        return parse_integer_lists(_without_comments(block), layout)
    if layout.in_attributes or b"\0" in block or (b"\xef" in block and codecs.BOM_UTF8 in block):
        return None
    if layout.attributes:
        block = ATTRIBUTES.sub(b"", block)
    block = _without_comments(block)
    if block.isspace() and not block.strip(b" \t\r\n"):
        return from_arrays(*[pa.nulls(0, pa.int64())] * 2)
    if layout.delimiter == COLONS:
        if b"\t" in block or b'"' in block:
            return None
        block, layout = block.replace(b"::", b"\t"), replace(layout, delimiter="\t")
    delimiter, quoted = layout.delimiter, b'"' in block
    if delimiter == BLANKS and b"\t" in block:
        if quoted:
            return None
        block = block.replace(b"\t", b" ")
    if quoted and not _plainly_quoted(block, delimiter):
        return None
    if delimiter == BLANKS:
        single = _single_blanks(block)
        if quoted and len(single) != len(block):
            return None
        block = single
    may_be_integers = layout.integers and layout.floats is None
    return (may_be_integers and _integers(block, layout, left_out)) or _strings(block, layout, left_out)


def _without_comments(block: bytes) -> bytes:
    if b"#" not in block and b"%" not in block:
        return block
    codes = np.frombuffer(b"\n" + block, np.uint8)
    after_blank = ((codes[1:] == ord("#")) | (codes[1:] == ord("%"))) & (codes[:-1] <= _SPACE)
    return _COMMENT.sub(b"", block) if after_blank.any() else block


def _single_blanks(block: bytes) -> bytes:
    """The block with one space between fields, and none at either end of a line."""
    codes = np.frombuffer(b"\n" + block, np.uint8)
    spaces = codes == _SPACE
    gaps = spaces | (codes == 10) | (codes == 13)
    if not ((spaces[:-1] & gaps[1:]) | (gaps[:-1] & spaces[1:])).any():
        return block
    codes = codes[np.append(~(spaces[:-1] & gaps[1:]), True)]
    leading = (codes[1:] == _SPACE) & ((codes[:-1] == 10) | (codes[:-1] == 13))
    return bytes(codes[1:][~leading])


def _plainly_quoted(block: bytes, delimiter: str) -> bool:
    """Whether quotes only ever enclose whole fields. Arrow accepts and changes anything else."""
    import pyarrow.compute as pc

    ends = rf"\x{ord(delimiter):02x}\r\n"
    offsets = pa.py_buffer(np.array([0, len(block)], np.int32))
    whole = pa.Array.from_buffers(pa.binary(), 1, [None, offsets, pa.py_buffer(block)])
    pattern = rf'\A(?:(?:"(?:[^"\r\n]|"")*"|[^"{ends}]*)[{ends}])*\z'
    return bool(pc.match_substring_regex(whole, pattern)[0].as_py())


def _width(block: bytes, delimiter: str) -> int:
    row = _FIRST_ROW.search(block)
    return _QUOTED.sub(b"", row[0]).count(delimiter.encode()) + 1 if row else 0


def _columns(
    block: bytes, layout: Layout, kind: pa.DataType, left_out: Counter[str]
) -> tuple[list[pa.Array], dict[str, Array]] | None:
    """The two columns of ids, and the values beside them, of the rows that the filters keep."""
    width, others = (
        _width(block, layout.delimiter),
        [*layout.values.values(), *(at for _, at in layout.filters)],
    )
    if width > _MAX_COLUMNS or not layout.allows(width) or any(at >= width for at in others):
        return None
    names = [str(column) for column in range(width)]
    ends = [names[layout.source], names[layout.target]]
    types = {names[at]: pa.string() for at in others} | dict.fromkeys(ends, kind)
    # Arrow's threads may let go of the buffer late; one owned by Python would then crash the exit.
    buffer = pa.allocate_buffer(len(block))
    np.frombuffer(buffer, np.uint8)[:] = np.frombuffer(block, np.uint8)
    try:
        table = csv.read_csv(
            pa.BufferReader(buffer),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            csv.ParseOptions(delimiter=layout.delimiter, quote_char=b'"' in block and '"'),
            csv.ConvertOptions(column_types=types, include_columns=list(types), null_values=[]),
        )
    except pa.ArrowInvalid:
        return None
    if layout.filters:
        kept, bad, dropped = select_rows([(test, one_chunk(table[names[at]])) for test, at in layout.filters])
        if bad.any():
            return None
        left_out.clear()
        left_out.update(dropped)
        table = table.filter(to_arrow(kept))
    values = {
        field: parse_column(field, one_chunk(table[names[at]]), layout.time_format)
        for field, at in layout.values.items()
    }
    if any(np.isnan(column).any() for column in values.values()):
        return None
    return [one_chunk(table[name]) for name in ends], values


def _integers(block: bytes, layout: Layout, left_out: Counter[str]) -> Edges | None:
    """Unsigned parsing refuses signs, which leaves hexadecimal and leading zeros to rule out."""
    if b"x" in block or b"X" in block or _has_leading_zero(block, ord(layout.delimiter)):
        return None
    if not (found := _columns(block, layout, pa.uint64(), left_out)):
        return None
    columns, values = found
    signed = [column.view(pa.int64()) for column in columns]
    return (
        from_arrays(*signed).carrying(values)
        if all(to_numpy(ids).min(initial=0) >= 0 for ids in signed)
        else None
    )


def _has_leading_zero(block: bytes, delimiter: int) -> bool:
    codes = np.frombuffer(block, np.uint8)
    found = codes[:-2] <= _QUOTE
    if delimiter > _QUOTE:
        found |= codes[:-2] == delimiter
    found &= codes[1:-1] == _ZERO
    found &= codes[2:] >= _ZERO
    if delimiter > _ZERO:
        found &= codes[2:] != delimiter
    return bool(found.any()) or (block[:1] == b"0" and block[1:2].isdigit())


def _strings(block: bytes, layout: Layout, left_out: Counter[str]) -> Edges | None:
    import pyarrow.compute as pc

    if not (found := _columns(block, layout, pa.string(), left_out)):
        return None
    columns, values = found
    if not len(columns[0]):
        return from_arrays(*columns).carrying(values)
    if any(blank != layout.delimiter and blank.encode() in block for blank in " \t"):
        trimmed = [pc.ascii_trim(ids, " \t") for ids in columns]
        if b'"' in block and not all(map(pa.Array.equals, columns, trimmed)):
            return None  # the blanks may have been quoted
        columns = trimmed
    if layout.floats is not None:
        end = int(layout.floats == layout.target)
        if not pc.all(pc.match_substring_regex(columns[end], WHOLE_FLOAT.pattern)).as_py():
            return None
        columns[end] = pc.replace_substring_regex(columns[end], r"\.0+$", "")
    for ids in columns:
        lengths = to_numpy(pc.binary_length(ids))
        if lengths.min() == 0 or lengths.max() > MAX_ID_BYTES:
            return None
        if layout.integers and pc.any(pc.match_substring_regex(ids, NUMBER_LIST.pattern)).as_py():
            return None
    return from_arrays(*columns).carrying(values)
