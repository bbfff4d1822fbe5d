"""The input of every kernel: some sources, some partners, and the lists that lead from one to the other.

Finding common neighbours is a set-similarity join. A *source* x and a *partner* y are nodes, each with a
*row*: the set of its neighbours. A neighbour w has an inverted *list*: the partners whose rows hold it. So
x's common neighbours with all partners follow from reading "x's lists", those of the w in its row.

Sources, partners and neighbours are each numbered from 0 by falling degree, and every row and list is
ascending. So a row begins with its longest lists, and a list with its partners of highest degree.
"""

from typing import NamedTuple

from mr_bounded.base.jit import inlined
from mr_bounded.kernel.primitives.csr import Csr


class Join(NamedTuple):
    """In shared memory the sources are the partners. On a cluster they may be other nodes."""

    rows: Csr  # x: its neighbours w
    links: Csr  # x: the partners y that it is linked to
    lists: Csr  # w: the partners y that have it as a neighbour
    partner_rows: Csr  # y: its neighbours w
    sources: int  # how many x there are
    partners: int  # how many y. The lists may run on with the nodes that Lemma 1 has dropped
    shift: int  # the node x is the partner x + shift, if there is one with that number
    both_ways: bool  # whether x meets all partners. If not, it meets those before it, so a pair comes once


@inlined
def partner_limit(join: Join, x: int) -> int:
    """x meets the partners under this number."""
    return join.partners if join.both_ways else min(x + join.shift, join.partners)


@inlined
def as_partner(join: Join, x: int) -> int:
    """x's own number among the partners. If it is not one, the spare number after the last."""
    return x + join.shift if 0 <= x + join.shift < join.partners else join.partners
