"""A graph that is read once and asked many questions."""

from mr_bounded.api.opening import OpenGraph


class Network(OpenGraph):
    """A graph, how to read it and where to run. It is read once, on first use.

    `graph` is a path or a list of paths, a NetworkX or igraph graph, a SciPy sparse matrix, an array
    or a list of pairs, or a pandas, Polars or Arrow table. The options are the command line's.

    >>> Network([(1, 2), (2, 3)], direction="out")
    <Network of a list: direction out, runner memory, not yet read>
    """
