"""The careful line parser. It defines what a line means; `bulk` only gets there faster."""

import re
from collections.abc import Iterator

from mr_bounded.io.read.edges import Edges, Pending, id_fault
from mr_bounded.io.read.limits import MAX_FIELDS
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.text import decode
from mr_bounded.io.read.table.fields import ATTRIBUTES, BLANKS, NODE_AND_NUMBERS, filled, is_content, split
from mr_bounded.io.read.table.layout import Layout

# Among integer ids, such a field shows that the separator or the format has changed.
NUMBER_LIST = re.compile(r"^[0-9]+[ \t,;|]+[0-9][0-9. \t,;|]*$")
_OPEN_QUOTE = "a quote is not closed on its line"


class _Fault(Exception):
    pass


def parse_lines(block: bytes, first: int, layout: Layout, reading: Reading) -> Iterator[Edges]:
    """The edges of a block whose first line has the number `first`."""
    parse = _list_ids if layout.adjacency else _edge_ids
    pending = Pending()
    if layout.attributes:
        block = ATTRIBUTES.sub(b"", block)
    for number, line in enumerate(map(decode, block.splitlines()), first):
        try:
            if is_content(line) and (ids := parse(line, layout)):
                if fault := id_fault(ids):
                    raise _Fault(fault)
                pending.add(ids[0], ids[1:])
        except _Fault as fault:
            reading.bad_row(number, str(fault))
    return pending.take()


def _fields(line: str, delimiter: str) -> list[str]:
    fields = split(line, delimiter)
    if fields is None:
        raise _Fault(_OPEN_QUOTE)
    return fields


def _edge_ids(line: str, layout: Layout) -> list[str]:
    if len(line) > MAX_FIELDS and line.count(layout.delimiter) > MAX_FIELDS:
        raise _Fault(f"the row has more than {MAX_FIELDS:,} fields. For a list, pass --format adjlist")
    fields = _fields(line, layout.delimiter)
    count = filled(fields)
    if not count:
        return []
    if len(fields) < layout.min_fields or count > (layout.max_fields or count):
        raise _Fault(_wrong_count(line, count, layout))
    ids = [fields[layout.source], fields[layout.target]]
    if layout.integers and layout.max_fields and any(map(NUMBER_LIST.match, ids)):
        raise _Fault(
            f"{shown(line)} has several numbers in place of one id. "
            "Pass --format adjlist for an adjacency list, or --format edgelist if that is the id"
        )
    return ids


def _wrong_count(line: str, count: int, layout: Layout) -> str:
    separator = "blanks" if layout.delimiter == BLANKS else repr(layout.delimiter)
    found = f"{shown(line)} has {count} field{'s' * (count != 1)} when split at {separator}"
    if count <= max(layout.source, layout.target):
        return (
            f"{found}, too few for an edge. "
            "Pass --delimiter for another separator, or --format adjlist for an adjacency list"
        )
    return (
        f"{found}, where other rows have {layout.max_fields}. Pass --format adjlist for an adjacency list, "
        "or --format edgelist to ignore extra fields; an id that holds the separator needs quotes"
    )


def _list_ids(line: str, layout: Layout) -> list[str]:
    if layout.list_mark is None:
        fields = _fields(line, layout.delimiter)
    elif "\t" not in line and (match := NODE_AND_NUMBERS.fullmatch(line)):
        fields = [match[1], *_fields(match[2], layout.delimiter)]
    else:
        node, _, rest = line.partition(layout.list_mark)
        fields = _fields(node, layout.delimiter)
        if len(fields) != 1 or (layout.list_mark == "\t" and "\t" in rest.strip()):
            raise _Fault(f"{shown(line)} is not one id, {layout.list_mark!r} and a list. Check --format")
        fields += _fields(rest, layout.delimiter)
    return fields[: filled(fields)]
