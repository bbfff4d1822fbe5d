"""An order for sources in which those that follow each other reach much the same nodes.

In come a graph and some of its nodes, and out go those nodes, sorted by their neighbours of highest degree.
The lists that one source has read are then still in the cache for the next.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.kernel.primitives.csr import NODE, Csr


def alike_together(rows: Csr, xs: Array) -> Array:
    """The x in the order of their two largest neighbours, so that those in a row reach similar nodes."""
    starts = rows.offsets[xs]
    return xs[np.lexsort((rows.values[starts + 1], rows.values[starts]))].astype(NODE)
