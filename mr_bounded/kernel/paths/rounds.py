"""Spreading values from some sources, round by round.

In come the graph, the rounds of an index (`queries/path_indices.py`) and up to sixteen sources. Out goes each
node's value for each source. A round is a product of the adjacency matrix with a vector, so memory follows
the number of nodes, and no path is ever listed. The sources go through the rounds together, each in one lane
of a vector (`primitives/lanes.py`).

While few nodes are reached, they *push* their values to their neighbours. Later every node *pulls* from its
neighbours, which writes less. That is the switch of Beamer's direction-optimising breadth-first search.
Either way a node adds its neighbours in ascending order, so a value is the same to the last bit.
"""

from typing import Any, NamedTuple

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import inlined
from mr_bounded.kernel.paths.node_set import NodeSet, clear_set, include, list_members, members
from mr_bounded.kernel.primitives.csr import NODE, Csr, row
from mr_bounded.kernel.primitives.lanes import add_row, new_table, scale_row, sum_rows

_PUSH_COST = 2  # of an edge, in pulled edges: a push also writes, and marks the node as reached


class Side(NamedTuple):
    """The sources' side of a bipartite graph, or the targets'. An undirected graph is both."""

    rows: Csr  # node: its neighbours on the other side, ascending
    weights: Array  # node: the index's power of its degree


class Rounds(NamedTuple):
    """A `Recurrence` of `queries/path_indices.py`, with an array for each field of its rounds."""

    start: float
    factor: Array
    weighs_degree: Array
    at_source: Array
    unit: float
    is_chebyshev: bool
    adds_reverse: bool


class Layer(NamedTuple):
    """The values after every other round. They are zero outside `reached`."""

    rows: Csr
    weights: Array
    values: Array  # [node, lane]
    reached: NodeSet

    @classmethod
    def on(cls, side: Side) -> "Layer":
        return cls(side.rows, side.weights, new_table(len(side.weights)), NodeSet.empty(len(side.weights)))


@inlined
def spread(
    rounds: Rounds, count: int, even: Layer, odd: Layer, sources: Array, targets: Array, needed: NodeSet
) -> None:
    """Run `count` rounds. With `targets`, the last of them need only be right on their neighbours."""
    _add_to_sources(even, sources, rounds.start)
    old, new = even, odd
    for number in range(count):
        push_cost = _PUSH_COST * _edges_of(old, members(old.reached))
        is_partial, pull_cost = len(targets) > 0 and number == count - 1, new.rows.offsets[len(new.weights)]
        if is_partial and _edges_of(old, targets) < push_cost:
            for y in targets:
                for neighbour in row(old.rows, y):
                    include(needed, neighbour)
            list_members(needed)
            pull_cost = _edges_of(new, members(needed))
        if push_cost < pull_cost:
            _push(rounds, number, old, new)
        else:
            _pull(rounds, number, old, new, members(needed))
        clear_set(needed)
        if rounds.at_source[number]:
            _add_to_sources(new, sources, rounds.at_source[number])
        old, new = new, old


@inlined
def _push(rounds: Rounds, number: int, old: Layer, new: Layer) -> None:
    for node in members(new.reached):
        scale_row(new.values, node, factors(rounds, number, new, node)[1])
    for node in members(old.reached):
        for neighbour in row(old.rows, node):
            add_row(new.values, neighbour, old.values, node)
            include(new.reached, neighbour)
    list_members(new.reached)
    if rounds.factor[number] != 1 or rounds.weighs_degree[number]:
        for node in members(new.reached):
            scale_row(new.values, node, factors(rounds, number, new, node)[0])


@inlined
def _pull(rounds: Rounds, number: int, old: Layer, new: Layer, only: Array) -> None:
    """For these nodes, or for all if there are none."""
    was_full = new.reached.size[0] == len(new.weights)
    for i in range(len(only) if len(only) else len(new.weights)):
        node: Any = only[i] if len(only) else NODE(i)  # unsigned either way
        factor, kept = factors(rounds, number, new, node)
        sum_rows(new.values, node, kept, old.values, row(new.rows, node), factor)
        if not was_full:
            include(new.reached, node)
    if not was_full:
        list_members(new.reached)


@inlined
def factors(rounds: Rounds, number: int, layer: Layer, node: int) -> tuple[float, float]:
    """What a node's sum is multiplied by, and the weight in that sum of its value two rounds ago."""
    factor = rounds.factor[number] * (layer.weights[node] if rounds.weighs_degree[number] else 1.0)
    return factor, -1 / factor if rounds.is_chebyshev else 0.0


@inlined
def _add_to_sources(layer: Layer, sources: Array, amount: float) -> None:
    for lane, x in enumerate(sources):
        layer.values[x, lane] += amount
        include(layer.reached, x)
    if layer.reached.size[0] < len(layer.weights):
        list_members(layer.reached)


@inlined
def _edges_of(layer: Layer, nodes: Array) -> int:
    edges = 0
    for node in nodes:
        edges += len(row(layer.rows, node))
    return edges


@inlined
def clear_layer(layer: Layer) -> None:
    for node in members(layer.reached):
        scale_row(layer.values, node, 0.0)
    clear_set(layer.reached)
