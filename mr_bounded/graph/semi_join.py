"""A question about a few nodes needs only the inverted lists of their neighbours.

So Step 1 reports those neighbours' ids, the client sends them to every mapper of Step 2, and the mappers drop
all other entries before the shuffle. Databases call that a semi-join, and the ids its keys. Stored records
call them `focus`.
"""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.graph.degrees import GraphDegrees
from mr_bounded.graph.record import Record, join

MOST_KEYS = 1 << 18  # they travel with every task, and these take a few megabytes


def note_of(neighbours: pa.Array) -> Record:
    """One part's share of the keys, cut just after it has become too large."""
    return Record("focus", {"id": neighbours[: MOST_KEYS + 1]})


def keys(nodes: pa.Array, notes: Iterable[Record], degrees: GraphDegrees, entries: int) -> pa.Array | None:
    """None if their lists might hold over half of the entries. The nodes' own lists tell their links."""
    shares = [note["id"] for note in notes if note.kind == "focus"]
    if not shares or len(distinct := ids.number([join([nodes, *shares])])[0]) > MOST_KEYS:
        return None
    return distinct if 2 * degrees.ws.degrees(0, len(distinct)).sum() <= entries else None


def matching(lists: Record, keys: pa.Array | None) -> Record:
    """The entries whose member is one of the keys."""
    return lists if keys is None else lists.take(np.flatnonzero(ids.positions(lists["member"], keys) >= 0))
