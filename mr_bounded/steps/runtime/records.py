"""A record as a line: key, header, columns and checksum, between tabs. docs/steps.md specifies it.

One line holds up to half a million entries, so Hadoop sorts a few long lines, and Python never loops over
entries. Each line says which step and which run it is from, so that a wrong input is refused by name.
"""

import zlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, TypedDict

import ujson

from mr_bounded.base.errors import InputError
from mr_bounded.graph.record import Record
from mr_bounded.steps.runtime import columns
from mr_bounded.steps.runtime.plan import Plan

VERSION = 2
NOTES = "tally", "degrees", "in_degrees", "focus", "blocks", "result_file"  # see task_io.py
TRAILER = len("\t01234567")

_LINE_BYTES = 4 << 20  # before encoding. Hadoop holds a line in memory several times over
_KEY_BASE, _ZERO = 31, ord("0")

Header = TypedDict(
    "Header",
    {
        "version": int,
        "step": str,
        "lower_bound": int,
        "graph": str,
        "kind": str,
        "facts": dict[str, Any],
        "from": int,  # the place of the line's first row in the record
        "columns": dict[str, list[Any]],  # for each name: a type, and the description of each field
        "size": int,  # of the columns
    },
)


def encode_key(key: int) -> bytes:
    """Hadoop's hash of text is a number in base 31, so these keys reach its reducers in turn."""
    return bytes(_ZERO + key // _KEY_BASE**power % _KEY_BASE for power in (2, 1, 0))


def decode_key(line: bytes) -> int:
    return ((line[0] - _ZERO) * _KEY_BASE + line[1] - _ZERO) * _KEY_BASE + line[2] - _ZERO


def write(plan: Plan, step: str, key: int, record: Record) -> Iterator[bytes]:
    """A long record takes several lines, and an empty one none."""
    rows = max(1, len(record) * _LINE_BYTES // max(record.nbytes, 1))
    run = {"version": VERSION, "step": step, "lower_bound": plan.lower_bound, "graph": plan.view.kind}
    for start in range(0, len(record) if record.columns and record.kind not in NOTES else 1, rows):
        piece = record if record.kind in NOTES else record.cut(start, start + rows)
        encoded = {name: columns.encode(column) for name, column in piece.columns.items()}
        layout = {name: [kind, *(about for about, _ in fields)] for name, (kind, fields) in encoded.items()}
        data = [data for _, fields in encoded.values() for _, data in fields]
        header = run | {"kind": record.kind, "facts": record.facts, "from": start, "columns": layout}
        parts = [
            b"%s\t%s\t" % (encode_key(key), ujson.dumps(header | {"size": sum(map(len, data))}).encode()),
            *data,
        ]
        checksum = 0
        for part in parts:
            checksum = zlib.crc32(part, checksum)
        yield b"".join([*parts, b"\t%08x" % checksum])


def read(plan: Plan, step: str | None, line: bytes) -> tuple[int, Record]:
    """The columns are checked and decoded only if they are used."""
    header, start = read_header(line)
    stop = start + header["size"]
    if line[stop + TRAILER :] not in (b"", b"\n", b"\r\n") or len(line) < stop + TRAILER:
        raise damaged(line)
    check_step(header["step"], step)
    if header["step"] != "read" and (header["lower_bound"], header["graph"]) != (
        plan.lower_bound,
        plan.view.kind,
    ):
        raise InputError("the input mixes records of runs with different -L, --direction or --bipartite")
    stored = _LazyColumns(line, start, stop, header["columns"])
    if header["kind"] in NOTES or not header["columns"]:
        stored.check()
    return decode_key(line), Record(header["kind"], stored, header["facts"])


def read_header(start_of_line: bytes) -> tuple[Header, int]:
    """The header, and where the columns start."""
    try:
        first = start_of_line.index(b"\t") + 1
        last = start_of_line.find(b"\t", first)
        header = ujson.loads(start_of_line[first:last] if last > 0 else start_of_line[first:])
        if (version := header["version"]) == VERSION and (last < 0 or header["size"] < 0):
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise damaged(start_of_line) from None
    if version != VERSION:
        raise InputError(f"some records have version {version}, and these steps read version {VERSION}")
    return header, last + 1


def check_step(found: str, wanted: str | None) -> None:
    if wanted not in (None, found):
        raise InputError(
            f"the input must be the output of the {wanted} step, but it is that of the {found} step"
        )


def damaged(line: bytes) -> InputError:
    return InputError(f"a line of the input is not a whole step record: {line[:40]!r}")


class _LazyColumns(Mapping[str, Any]):
    def __init__(self, line: bytes, start: int, stop: int, layout: dict[str, list[Any]]) -> None:
        self._line, self._start, self._stop, self._layout = line, start, stop, layout

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout)

    def __len__(self) -> int:
        return len(self._layout)

    def __getitem__(self, name: str) -> Any:
        return self._columns[name]

    def check(self) -> None:
        if not self._line.startswith(
            b"\t%08x" % zlib.crc32(memoryview(self._line)[: self._stop]), self._stop
        ):
            raise damaged(self._line)

    @cached_property
    def _columns(self) -> dict[str, Any]:
        self.check()
        decoded, at = {}, self._start
        for name, (kind, *abouts) in self._layout.items():
            fields = [(about, memoryview(self._line)[at : (at := at + about[0])]) for about in abouts]
            decoded[name] = columns.decode(kind, fields)
        self._line = b""
        return decoded
