"""A question about a few nodes needs only the lists of their neighbours. Those neighbours are its *focus*."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.graph.census import Census
from mr_bounded.graph.record import Record, join

MOST_IDS = 1 << 18  # a focus travels with every task


def note_of(neighbours: pa.Array) -> Record:
    """One part's share, cut just after it has become too large."""
    return Record("focus", {"id": neighbours[: MOST_IDS + 1]})


def chosen(nodes: pa.Array, notes: Iterable[Record], census: Census, entries: int) -> pa.Array | None:
    """None if its lists might hold over half of the entries. The nodes' own lists tell their links."""
    shares = [note["id"] for note in notes if note.kind == "focus"]
    if not shares or len(focus := ids.number([join([nodes, *shares])])[0]) > MOST_IDS:
        return None
    return focus if 2 * census.ws.degrees(0, len(focus)).sum() <= entries else None


def within(lists: Record, focus: pa.Array | None) -> Record:
    return lists if focus is None else lists.take(np.flatnonzero(ids.positions(lists["member"], focus) >= 0))
