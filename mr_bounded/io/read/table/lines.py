"""The careful line parser. It defines what a line means; `bulk` only gets there faster."""

import re
from collections.abc import Iterator

from mr_bounded.io.read.edges import Edges, Pending, id_fault
from mr_bounded.io.read.filters import attribute_values, keeps_row
from mr_bounded.io.read.limits import MAX_FIELDS
from mr_bounded.io.read.reading import Fault, Reading, shown
from mr_bounded.io.read.stream.text import decode
from mr_bounded.io.read.table.fields import (
    ATTRIBUTES,
    BLANKS,
    NODE_AND_NUMBERS,
    WHOLE_FLOAT,
    filled,
    is_content,
    split,
)
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.values import parse_value

# Among integer ids, such a field shows that the separator or the format has changed.
NUMBER_LIST = re.compile(r"^[0-9]+[ \t,;|]+[0-9][0-9. \t,;|]*$")
# NumPy 2 writes its numbers as `np.float64(0.5)`.
_ATTRIBUTE = re.compile(r"""[{ ]'([^']*)': (?:np\.\w+\()?(?:'([^']*)'|"([^"]*)"|([^,)}]*))""")
_OPEN_QUOTE = "a quote is not closed on its line"
_Row = tuple[list[str], dict[str, float]]  # the ids, and the values beside them


def parse_lines(block: bytes, first: int, layout: Layout, reading: Reading) -> Iterator[Edges]:
    """The edges of a block whose first line has the number `first`."""
    parse = _sif_row if layout.sif else _list_row if layout.adjacency else _edge_row
    pending = Pending(reading.options.values if layout.in_attributes else layout.values)
    for number, raw in enumerate(block.splitlines(), first):
        line = decode(ATTRIBUTES.sub(b"", raw) if layout.attributes else raw)
        try:
            if is_content(line) and (row := parse(line, layout, reading)):
                ids, values = row
                if fault := id_fault(ids):
                    raise Fault(fault)
                if not layout.in_attributes:
                    pending.add(ids[0], ids[1:], values)
                elif (found := attribute_values(_attributes(decode(raw)), number, reading)) is not None:
                    pending.add(ids[0], ids[1:], found)
        except Fault as fault:
            reading.bad_row(number, str(fault))
    return pending.take(layout.symmetric)


def _attributes(line: str) -> dict[str, str]:
    """The plain values in the NetworkX dict that ends a line."""
    return {key.casefold(): "".join(value) for key, *value in _ATTRIBUTE.findall(line)}


def _fields(line: str, delimiter: str) -> list[str]:
    fields = split(line, delimiter)
    if fields is None:
        raise Fault(_OPEN_QUOTE)
    return fields


def _edge_row(line: str, layout: Layout, reading: Reading) -> _Row | None:
    if len(line) > MAX_FIELDS and line.count(layout.delimiter) > MAX_FIELDS:
        raise Fault(f"the row has more than {MAX_FIELDS:,} fields. For a list, pass --format adjlist")
    fields = _fields(line, layout.delimiter)
    count = filled(fields)
    if not count:
        return None
    if len(fields) < layout.min_fields or count > (layout.max_fields or count):
        raise Fault(_wrong_count(line, count, layout))
    if layout.filters:
        tested = ((condition, fields[at] if at < count else "") for condition, at in layout.filters)
        if not keeps_row(tested, reading):
            return None
    if layout.floats is not None and (cell := fields[layout.floats]):
        if not (whole := WHOLE_FLOAT.match(cell)):
            raise Fault(f"the id {shown(cell)} is in a column that was taken to write every id as in 12.0")
        fields[layout.floats] = whole[1]
    ids = [fields[layout.source], fields[layout.target]]
    if layout.integers and layout.max_fields and any(map(NUMBER_LIST.match, ids)):
        raise Fault(
            f"{shown(line)} has several numbers in place of one id. "
            "Pass --format adjlist for an adjacency list, or --format edgelist if that is the id"
        )
    if not layout.values:
        return ids, {}
    cells = {name: fields[at] if at < count else "" for name, at in layout.values.items()}
    return ids, {name: parse_value(name, cell, layout.time_format) for name, cell in cells.items()}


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


def _list_row(line: str, layout: Layout, _reading: Reading) -> _Row | None:
    if layout.list_mark is None:
        fields = _fields(line, layout.delimiter)
    elif "\t" not in line and (match := NODE_AND_NUMBERS.fullmatch(line)):
        fields = [match[1], *_fields(match[2], layout.delimiter)]
    else:
        node, _, rest = line.partition(layout.list_mark)
        fields = _fields(node, layout.delimiter)
        if len(fields) != 1 or (layout.list_mark == "\t" and "\t" in rest.strip()):
            raise Fault(f"{shown(line)} is not one id, {layout.list_mark!r} and a list. Check --format")
        fields += _fields(rest, layout.delimiter)
    return (fields[:count], {}) if (count := filled(fields)) else None


def _sif_row(line: str, layout: Layout, reading: Reading) -> _Row | None:
    fields = list(filter(None, _fields(line, layout.delimiter)))
    if len(fields) < 2:
        return (fields, {}) if fields else None
    if len(fields) == 2:
        raise Fault(f"{shown(line)} has a node and a relation, but no target. Check --format")
    source, relation, *targets = fields
    if layout.filters:
        edges = ((source, relation, target) for target in targets)
        targets = [e[2] for e in edges if keeps_row(((c, e[at]) for c, at in layout.filters), reading)]
    return ([source, *targets], {}) if targets else None
