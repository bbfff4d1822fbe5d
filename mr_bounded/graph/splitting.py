"""Node splitting, which turns `--direction path` into an ordinary count of common neighbours.

The ordered pair (x, y) has the common neighbours z with x → z → y. So give each node a second, *source copy*.
The source copy of x has x's targets as its neighbours, and y itself has y's sources. Then

- the source copy of x shares just those z with y, and the two degrees are kx and ky;
- z is in as many rows as it has targets and sources together, which is kz;
- the source copy of x has y as a neighbour, and so is linked to it, just if x → y.

The builder and the steps see a plain directed graph, and `queries/selection.py` pairs the two kinds of copy.
"""

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, text_array, to_numpy
from mr_bounded.base.errors import InputError
from mr_bounded.io.read.edges import Edges

_MARK = "\0"  # before a source copy's id. No file's id holds this byte


def source_copies(names: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    mark, nothing = text_array([_MARK, ""])
    return pc.binary_join_element_wise(mark, ids.as_text(names), nothing)


def is_source_copy(names: pa.Array) -> Array:
    import pyarrow.compute as pc

    return to_numpy(pc.starts_with(names, _MARK)) if names.type == pa.string() else np.zeros(len(names), bool)


def original_ids(copies: pa.Array) -> pa.Array:
    import pyarrow.compute as pc

    return pc.utf8_slice_codeunits(ids.as_text(copies), len(_MARK))


def split(edges: Edges) -> Edges:
    """The split graph's rows. It has two of each row, self-loop and node, so its counters are doubled."""
    nodes, (source_places, target_places, _) = ids.number([edges.sources, edges.targets, edges.isolated])
    if is_source_copy(nodes).any():
        raise InputError("with --direction path, an id cannot begin with a NUL character")
    nodes = ids.as_text(nodes)
    both = pa.concat_arrays([nodes, source_copies(nodes)])
    copies = np.where(source_places == target_places, source_places, source_places + len(nodes))
    owners, members = np.append(copies, target_places), np.append(target_places, source_places)
    return Edges(ids.take(both, owners), ids.take(both, members), both)


def in_both_orders(pairs: Edges) -> Edges:
    """The split graph's pairs that stand for (x, y) and for (y, x)."""
    ends = [ids.as_text(pairs.sources), ids.as_text(pairs.targets)]
    return Edges(source_copies(pa.concat_arrays(ends)), pa.concat_arrays(ends[::-1]), ends[0][:0])
