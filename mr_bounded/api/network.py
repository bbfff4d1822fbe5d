"""A graph that is read once and asked many questions."""

from collections.abc import Hashable
from typing import Any

import pyarrow as pa

from mr_bounded.analysis import neighbours
from mr_bounded.api import counting, evaluation, prediction
from mr_bounded.api.opening import OpenGraph, callers_names, open_graph
from mr_bounded.base import ids
from mr_bounded.base.errors import InputError, speaks_python


class Network(OpenGraph):
    """A graph, how to read it, and where to run. It is read on first use, and kept until `close`.

    Each public function is also a method: `network.predict(top_k=10)` is `predict(network, top_k=10)`. In
    memory, a question about one node or pair costs only as much as its neighbourhood, after the first.
    On the other runners, each question is a job. Use a `Network` from one thread at a time.

    Parameters
    ----------
    graph
        A path or a list of paths; a NetworkX or igraph graph; a SciPy sparse matrix; an array or a list of
        pairs; a dict of lists; or a pandas, Polars or Arrow table.
    bipartite : bool, default False
        The two columns hold two kinds of node. Pairs, and questions about nodes, are of the first.
    direction : {"out", "in", "path"}, optional
        Take the edges as directed. A node's neighbours are then the targets of its edges ("out"), or their
        sources ("in"). With "path", pairs are ordered, and the common neighbours of (x, y) are the z with
        x → z → y: whom should x follow? That is for `pairs`, `count`, `predict` and `score`.
    columns : two names, or numbers from 1, optional
        The columns that hold the ids.
    weight, time : name or number from 1, optional
        The column of the edges' weights, for the weighted indices, and of their times, for `evaluate`.
    where : str or list of str, optional
        Keep only the rows that meet each of these conditions, such as "score>=700" or "type=friend". The
        operators are = != < <= > >=, and a number compares as a number. Nothing in them is run as code.
    time_format : str, optional
        A pattern of `strptime`, such as "%d/%m/%Y", for dates that are not ISO.
    integer_ids : bool, default False
        Give every id in a result as a 64-bit integer, and refuse a graph that has any other.
    format, delimiter, encoding, header : optional
        Override what is detected in a file.
    node_attribute : str, optional
        In GraphML, GEXF and GML, take the ids from this attribute of the nodes.
    skip_bad_rows : bool, default False
        Skip and count broken rows, instead of refusing the file.
    runner : {"memory", "inline", "local", "hadoop", "emr", "spark"}, default "memory"
        Where to run. All give the same rows.
    num_cores : int, optional
        The cores to use, by default all. On a cluster, its task slots.
    task_memory : int or str, default "2G"
        The memory of one task.
    task_cores : int, default 1
        Give each counting task this many threads, and this many times `task_memory`.
    blocks : int, optional
        Split the nodes into this many blocks, and not as memory requires.
    work_dir : path or URI, optional
        Keep finished MapReduce steps here, and resume from them.
    spark_master : str, optional
        The master's URL, for the runner "spark".
    mrjob_args : list of str, optional
        mrjob's own options, such as ["-c", "mrjob.conf"].
    preflight : bool, default True
        Check a cluster before the run.
    progress : bool, default False
        Show progress bars.

    Examples
    --------
    >>> friends = Network([("ann", "bob"), ("bob", "cat"), ("cat", "dan")])
    >>> "ann" in friends, friends.degree("bob")
    (True, 2)
    >>> friends.predict(nodes=["ann"], top_k=1).to_pylist()
    [{'source': 'ann', 'target': 'cat', 'score': 1.0, 'cn': 1}]
    """

    pairs = counting.pairs
    pair_batches = counting.pair_batches
    count = counting.count
    curve = counting.curve
    distribution = counting.distribution
    estimate = counting.estimate
    predict = prediction.predict
    predict_batches = prediction.predict_batches
    score = prediction.score
    evaluate = evaluation.evaluate
    split = evaluation.split

    @speaks_python
    def __contains__(self, node: object) -> bool:
        open_graph(self, {})
        return node is not None and isinstance(node, Hashable) and self._degree(node) != neighbours.UNKNOWN

    @speaks_python
    def degree(self, node: Hashable) -> int:
        """The number of the node's `neighbours`. Raises `InputError` if it is not in the graph.

        >>> Network([(1, 2), (2, 1), (1, 3), (1, 1)]).degree(1)
        2
        """
        if (degree := self._degree(node)) == neighbours.UNKNOWN:
            side = "the first side of " * (self._engine.kind == "bipartite")
            raise InputError(f"{node!r} is not a node of {side}the graph")
        return degree

    @speaks_python
    def neighbours(self, node: Hashable) -> list[Any]:
        """The node's neighbours, in id order. Raises `InputError` if it is not in the graph.

        With `direction` "out" or "path" they are the targets of its edges, and with "in" the sources.

        >>> Network([(1, 10), (2, 1), (3, 4)]).neighbours(1)
        [2, 10]
        """
        return self._common(neighbours.as_sources(self._engine, self._id(node)), node)

    @speaks_python
    def common_neighbours(self, x: Hashable, y: Hashable) -> list[Any]:
        """The neighbours of both nodes, in id order. Raises `InputError` if one is not in the graph.

        With `direction="path"`, they are the z with x → z → y. A node has none with itself, as in `score`.

        >>> Network([("ann", "bob"), ("bob", "cat"), ("ann", "dan")]).common_neighbours("ann", "cat")
        ['bob']
        """
        source, target = ids.as_text(self._id(x)), ids.as_text(self._id(y))
        if source.equals(target):
            self.degree(x)
            return []
        return self._common(pa.concat_arrays([neighbours.as_sources(self._engine, source), target]), x, y)

    def _degree(self, node: Hashable) -> int:
        return int(neighbours.degrees(self._engine, neighbours.as_sources(self._engine, self._id(node)))[0])

    def _common(self, engine_ids: pa.Array, *nodes: Hashable) -> list[Any]:
        found = neighbours.common_neighbours(self._engine, engine_ids)
        if not len(found):  # perhaps because a node is unknown
            for node in nodes:
                self.degree(node)
        return list(callers_names(pa.chunked_array([found]), self._source, side=1).to_pylist())

    def _id(self, node: Hashable) -> pa.Array:
        if not isinstance(node, Hashable):
            raise InputError(f"this takes one node, not {node!r}")
        return open_graph(self, {})._source.to_engine([node])
