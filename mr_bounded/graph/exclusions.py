"""The pairs that `--exclude` rules out, in a block's numbers."""

from collections.abc import Iterable

import numpy as np

from mr_bounded.base import ids
from mr_bounded.graph.block import Block
from mr_bounded.graph.build import distinct
from mr_bounded.io.read.edges import Edges
from mr_bounded.kernel.primitives import csr
from mr_bounded.kernel.primitives.csr import NODE, Csr


def excluded_partners(block: Block, batches: Iterable[Edges], threads: int) -> Csr:
    """For each node, those that it is paired with in either order, ascending. Unknown ids exclude nothing."""
    columns = [column for edges in batches for column in (edges.sources, edges.targets)]
    names, (known, *codes) = ids.number([block.ids, *columns])
    number = np.full(len(names), len(block), NODE)
    number[known] = np.arange(len(block), dtype=NODE)
    arcs = []
    for first, second in zip(codes[::2], codes[1::2], strict=True):
        xs, ys = number.take(first), number.take(second)
        both_known = np.maximum(xs, ys) < len(block)
        arcs += [(xs[both_known], ys[both_known]), (ys[both_known], xs[both_known])]
    lists, lengths = distinct(arcs, len(block), threads)
    return csr.renumbered(lists, np.arange(len(block)), lengths, None, threads)
