"""The records that pass between steps, and their stored form. docs/steps.md specifies it."""

import binascii
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import ujson

from mr_bounded.base import ids
from mr_bounded.base.arrays import one_chunk, table, to_numpy
from mr_bounded.base.errors import InputError
from mr_bounded.graph.lists import NODE_FACTS, Lists
from mr_bounded.io.read.edges import Edges
from mr_bounded.steps.plumbing.plan import Plan

VERSION = 1
SIZES = "surviving_entries", "graph_nodes", "id_bytes"  # Step 1 tallies them, and Step 3 chooses B by them
_INFO: tuple[str, ...] = ("parts", *SIZES, "blocks")

# Hadoop holds a line in memory several times over, so lines stay within a few megabytes.
_LINE_ROWS = 1 << 19
_LINE_ID_BYTES = 8 << 20


@dataclass
class Record:
    step: str  # that wrote it
    body: Edges | Lists | pa.Table | Counter[str]
    info: dict[str, int] = field(default_factory=dict)

    @cached_property
    def packed(self) -> dict[str, Any]:
        return {"step": self.step, **self.info, **_pack(self.body)}

    @classmethod
    def unpack(cls, packed: dict[str, Any]) -> "Record":
        info = {name: packed[name] for name in _INFO if name in packed}
        return cls(packed["step"], _unpack(packed), info)

    def __reduce__(self) -> tuple[Any, ...]:
        return Record.unpack, (self.packed,)


Keyed = Iterator[tuple[Any, Any]]
Grouped = Iterator[tuple[Any, Iterator[Any]]]


def tallies_apart(records: Iterable[Record], tally: Counter[str], info: dict[str, int]) -> Iterator[Any]:
    """The bodies that are data. Tallies are added to `tally`, and all that the records say to `info`."""
    for record in records:
        info.update(record.info)
        if isinstance(record.body, Counter):
            tally.update(record.body)
        else:
            yield record.body


def _spans(rows: int, id_bytes: int, id_count: int) -> Iterator[slice]:
    size = _LINE_ROWS
    if id_bytes > _LINE_ID_BYTES:
        size = max(1, min(size, _LINE_ID_BYTES * id_count // id_bytes))
    return (slice(start, start + size) for start in range(0, rows, size))


def _cut_lists(lists: Lists) -> Iterator[Lists]:
    """Pieces that fit on a line, and merge back into the whole."""
    for span in _spans(len(lists), lists.ids.nbytes, len(lists.ids)):
        yield lists.where(span).trimmed()
    unnamed = ~lists.named() & lists.facts.any(axis=0)
    bare = lists.where(slice(0)).trimmed(keep=unnamed)
    for span in _spans(len(bare.ids), bare.ids.nbytes, len(bare.ids)):
        yield Lists(bare.ids[span], bare.facts[:, span], bare.owner, bare.member, bare.role)


def step_output(step: str, key: int, lists: Lists, tally: Counter[str], info: dict[str, int]) -> Keyed:
    """A reducer's lists, and then its tally, which counts them so that a lost line is noticed."""
    for piece in _cut_lists(lists):
        tally["pieces_written"] += 1
        yield key, Record(step, piece, info)
    yield key, Record(step, tally, info)


def cut_edges(edges: Edges) -> Iterator[Edges]:
    sources, targets, isolated, symmetric = edges[:4]
    id_bytes, id_count = sum(column.nbytes for column in edges[:3]), sum(map(len, edges[:3]))
    for span in _spans(max(len(sources), len(isolated)), id_bytes, id_count):
        yield Edges(sources[span], targets[span], isolated[span], symmetric)


def cut_rows(rows: pa.Table) -> Iterator[pa.Table]:
    return (rows[span] for span in _spans(len(rows), rows.nbytes, len(rows)))


class RecordProtocol:
    """mrjob's protocol for a line: a key, a tab and a value, both by ujson. A record is a JSON object."""

    def __init__(self, plan: Plan) -> None:
        self._header = {"version": VERSION, "lower_bound": plan.lower_bound, "graph": plan.view.kind}

    def write(self, key: Any, value: Any) -> bytes:
        if type(value) is Record:
            value = self._header | {name: _to_json(item) for name, item in value.packed.items()}
        return f"{ujson.dumps(key)}\t{ujson.dumps(value, escape_forward_slashes=False)}".encode()

    def read(self, line: bytes) -> tuple[Any, Any]:
        try:
            key, _, value = line.partition(b"\t")
            key, value = ujson.loads(key), ujson.loads(value)
            if type(value) is not dict:
                return key, value
            check_version(value)
            if value["step"] != "read" and any(value[name] != item for name, item in self._header.items()):
                raise InputError(
                    "the input mixes records of runs with different -L, --direction or --bipartite"
                )
            return key, Record.unpack({name: _from_json(name, item) for name, item in value.items()})
        except InputError:
            raise
        except (ValueError, KeyError, OSError, pa.ArrowException) as error:
            raise InputError(f"a line of the input is not a whole step record: {line[:40]!r}") from error


def check_version(value: dict[str, Any]) -> None:
    if value["version"] != VERSION:
        raise InputError(
            f"the records have version {value['version']}, and this release reads version {VERSION}"
        )


def _to_json(item: Any) -> Any:
    return binascii.b2a_base64(item, newline=False).decode() if isinstance(item, bytes) else item


def _from_json(name: str, item: Any) -> Any:
    return binascii.a2b_base64(item) if name in ("nodes", "entries", "edges", "isolated", "rows") else item


def _pack(body: Any) -> dict[str, Any]:
    if isinstance(body, Counter):
        return {"tally": dict(body)}
    if isinstance(body, Lists):
        nodes = {"id": body.ids, **dict(zip(NODE_FACTS, body.facts, strict=True))}
        entries = {"owner": body.owner, "member": body.member, "role": body.role}
        return {"nodes": _to_bytes(table(nodes)), "entries": _to_bytes(table(entries))}
    if isinstance(body, Edges):
        edges = table({"source": body.sources, "target": body.targets})
        isolated = table({"id": body.isolated})
        return {"edges": _to_bytes(edges), "isolated": _to_bytes(isolated), "symmetric": body.symmetric}
    # One tile's ids may all be integers, and another's not.
    return {"rows": _to_bytes(ids.with_text_ids(body))}


def _unpack(packed: dict[str, Any]) -> Any:
    if "tally" in packed:
        return Counter(packed["tally"])
    if "nodes" in packed:
        (names, *facts), entries = _columns(packed["nodes"]), _columns(packed["entries"])
        return Lists(names, np.stack([to_numpy(fact) for fact in facts]), *map(to_numpy, entries))
    if "edges" in packed:
        (sources, targets), (isolated,) = _columns(packed["edges"]), _columns(packed["isolated"])
        return Edges(sources, targets, isolated, packed["symmetric"])
    return _from_bytes(packed["rows"])


def _to_bytes(rows: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    options = pa.ipc.IpcWriteOptions(compression=pa.Codec("zstd", 1), use_threads=False)
    with pa.ipc.new_stream(sink, rows.schema, options=options) as writer:
        writer.write_table(rows)
    return bytes(sink.getvalue())


def _from_bytes(data: bytes) -> pa.Table:
    return pa.ipc.open_stream(data, options=pa.ipc.IpcReadOptions(use_threads=False)).read_all()


def _columns(data: bytes) -> list[pa.Array]:
    return [one_chunk(column) for column in _from_bytes(data).columns]
