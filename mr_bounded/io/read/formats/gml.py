"""GML. Nodes may follow the edges that use them, so edges wait in a temporary file until the end."""

import html.entities
import re
import tempfile
from array import array
from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from mr_bounded.base.arrays import to_arrow
from mr_bounded.io.read.edges import Edges, id_array
from mr_bounded.io.read.filters import attribute_values
from mr_bounded.io.read.formats.node_labels import check_node, usable
from mr_bounded.io.read.limits import BATCH_ROWS, BLOCK_BYTES, MAX_DEPTH, MAX_LINE_BYTES
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.text import numbered_lines

_TOKEN = re.compile(r'"[^"]*"?|[\[\]]|#.*|[^\s\[\]"]+')
_ENTITY = re.compile(r"&(#\d{1,7}|#x[0-9a-fA-F]{1,6}|\w{1,32});")
_KEPT = ("id", "label", "name", "source", "target", "weight", "value")


def read(chunks: Iterable[bytes], reading: Reading) -> Iterator[Edges]:
    position: dict[str, int] = {}  # of each id, in order of first mention
    labels: dict[str, str] = {}
    symmetric, longest = True, 1
    asked, keys_asked = reading.options.values, {key.lower() for key in reading.options.other_columns}
    attribute = (reading.options.node_attribute or "").lower()
    record = np.dtype([("ends", np.int64, 2), *((field, np.float64) for field in asked)])
    with tempfile.SpooledTemporaryFile(16 * BLOCK_BYTES) as spool:
        for line, kind, values in _items(chunks, {*_KEPT, *keys_asked, attribute}, reading):
            if kind == "directed":
                symmetric = values[kind] == "0"
                continue
            keys = ("id",) if kind == "node" else ("source", "target")
            ids = [values.get(key, "") for key in keys]
            if not all(ids):
                reading.bad_row(line, f"the {kind} has no {' or no '.join(keys)}")
                continue
            known = len(position)
            ends = array("q", [position.setdefault(one, len(position)) for one in ids])
            label = values.get("label") or values.get("name", "") if kind == "node" else ""
            if attribute and kind == "node" and not (label := values.get(attribute, "")):
                raise reading.error(f"the node has no {shown(attribute)}. Check --node-attribute", line)
            if label or len(position) > known:
                check_node(len(position), [*ids, label], line, reading)
                longest = max(longest, len(label), *map(len, ids))
            if kind == "edge":
                reading.report["weights_ignored"] |= "weight" in values or "value" in values
                if not keys_asked:
                    spool.write(ends.tobytes())
                elif (found := attribute_values(values, line, reading)) is not None:
                    spool.write(ends.tobytes() + array("d", found.values()).tobytes())
            elif ids[0] in labels:
                raise reading.error(f"a second node has the id {shown(ids[0])}", line)
            else:
                labels[ids[0]] = label
        named = usable(labels.values(), len(position), reading)
        nodes = id_array([labels[one] for one in position] if named else list(position))
        spool.seek(0)
        while data := spool.read(record.itemsize * (16 * BLOCK_BYTES // max(longest, 16))):
            rows = np.frombuffer(data, record)
            sources, targets = (nodes.take(to_arrow(end)) for end in rows["ends"].T)
            yield Edges(sources, targets, nodes[:0], symmetric).carrying(
                {field: rows[field].copy() for field in asked}
            )
    for at in range(0, len(nodes), BATCH_ROWS):
        yield Edges(nodes[:0], nodes[:0], nodes[at : at + BATCH_ROWS], symmetric)


def _items(
    chunks: Iterable[bytes], kept: set[str], reading: Reading
) -> Iterator[tuple[int, str, dict[str, str]]]:
    """The graph's nodes, edges and `directed` key, each with its last line and its values."""
    path: list[str] = []
    values: dict[str, str] = {}
    key, graphs, line = "", 0, 1
    for line, token in _tokens(chunks, reading):
        if not key and token == "]" and path:
            if path in (["graph", "node"], ["graph", "edge"]):
                yield line, path[1], values
            path.pop()
        elif not key and (token[0].isalpha() or token[0] == "_"):
            key = token.lower()
        elif not key or token == "]":
            raise reading.error(
                f"{shown(token)} is out of place. If this is not GML, pass another --format", line
            )
        elif token == "[":
            path.append(key)
            key, graphs = "", graphs + (path == ["graph"])
            if len(path) == 2:
                values = {}
            if len(path) > MAX_DEPTH:
                raise reading.error(f"lists are nested more than {MAX_DEPTH} deep", line)
            if graphs > 1:
                raise reading.error("a second graph starts here. Save one graph a file", line)
        else:
            if len(path) == 2 and key in kept:
                values[key] = _value(token)
            elif path == ["graph"] and key == "directed":
                yield line, key, {key: _value(token)}
            key = ""
    if path or key or not graphs:
        raise reading.error(
            "it ends without a whole `graph [ ... ]`: it is cut short, or check --format", line
        )


def _value(token: str) -> str:
    if not token.startswith('"'):
        return token
    return _ENTITY.sub(_character, token[1:-1]) if "&" in token else token[1:-1]


def _character(entity: re.Match[str]) -> str:
    """`html.unescape` would follow browsers, which change some numbers and match parts of names."""
    name = entity[1]
    if not name.startswith("#"):
        return html.entities.html5.get(name + ";", entity[0])
    code = int(name[2:], 16) if name[1] == "x" else int(name[1:])
    return chr(code) if code <= 0x10FFFF else entity[0]


def _tokens(chunks: Iterable[bytes], reading: Reading) -> Iterator[tuple[int, str]]:
    held: list[str] = []  # the lines so far of a string that runs over several
    size = opened = 0
    for number, line in numbered_lines(chunks, reading):
        if held and '"' not in line:
            held.append(line)
            size += len(line) + 64  # what Python spends on a line
            if size > MAX_LINE_BYTES:
                break
            continue
        tokens, held = _TOKEN.findall(" ".join([*held, line]) if held else line), []
        if tokens and tokens[-1][0] == "#":
            tokens.pop()
        elif tokens and tokens[-1].count('"') == 1:
            held, size, opened = [tokens.pop()], 0, number
        yield from zip(repeat(number), tokens)
    if held:
        raise reading.error("a string is never closed", opened)
