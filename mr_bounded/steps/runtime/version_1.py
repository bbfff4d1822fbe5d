"""Step records of version 1, as the rows that they came from. The steps then start again from those.

Such records hold the survivors' lists and no others. That leaves out only edges between two nodes that
cannot pair, so the pairs are the same. The figures of the whole graph come from the stored counters.
"""

import binascii
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import ujson

from mr_bounded.base import ids
from mr_bounded.base.arrays import one_chunk, to_numpy
from mr_bounded.base.errors import MISSING_RECORDS, InputError
from mr_bounded.graph.record import Record
from mr_bounded.io.read.edges import from_arrays
from mr_bounded.steps.runtime.counters import CARRIED, as_note
from mr_bounded.steps.runtime.records import damaged
from mr_bounded.steps.runtime.rows import of_edges

_OUT, _IN = 1, 2  # in an entry's role: the member is the owner's neighbour, or the owner is the member's
_OF_THE_GRAPH = "rows", "self_loops", "nodes", "arcs", "link_ends", "work"


def convert(lines: Iterable[bytes], first: dict[str, Any]) -> Iterator[Record]:
    """`first` is the first line's value."""
    counters: Counter[str] = Counter()
    for line in lines:
        try:
            key, value = map(ujson.loads, line.split(b"\t"))
            if any(value[name] != first[name] for name in ("version", "step", "lower_bound", "graph")):
                raise InputError("the input mixes records of different steps, or of different runs")
            counters.update(value.get("tally") or {"pieces_read": "nodes" in value})
            # Step 3 sent a list to many tiles, and to one on the diagonal.
            if "nodes" in value and (value["step"] != "group" or _is_diagonal(key)):
                yield from _rows(value)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, OSError, pa.ArrowException):
            raise damaged(line) from None
    if counters["pieces_written"] != counters["pieces_read"] or "nodes" not in counters:
        raise InputError(MISSING_RECORDS)
    yield as_note({CARRIED + name: counters[name] for name in _OF_THE_GRAPH})


def _is_diagonal(tile: int) -> bool:
    return bool(np.sqrt(8 * tile + 9) % 1 == 0)


def _rows(value: dict[str, Any]) -> Iterator[Record]:
    nodes, entries = (
        pa.ipc.open_stream(binascii.a2b_base64(value[name])).read_all() for name in ("nodes", "entries")
    )
    kept = to_numpy(entries["role"]) & (_OUT if value["step"] == "filter" else _IN) > 0
    ends = [ids.take(one_chunk(nodes["id"]), to_numpy(entries[name])[kept]) for name in ("owner", "member")]
    inverted, swapped = value["step"] != "filter", value["graph"] == "in"
    return of_edges(from_arrays(*(ends[::-1] if inverted != swapped else ends)))
