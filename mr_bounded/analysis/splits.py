"""One split of a graph: the training graph, the probe links, the validation links and the *non-links*.

The non-links are the pairs of nodes that are linked in none of the three. `negatives.py` chooses among them.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.analysis.given import Graph
from mr_bounded.analysis.holding_out import hold_out
from mr_bounded.analysis.neighbours import in_id_order, warn_of_unknown_nodes
from mr_bounded.analysis.pair_lists import PairList, joined
from mr_bounded.analysis.protocol import Protocol
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.progress import Advance
from mr_bounded.base.settings import Settings
from mr_bounded.engines.engine import Engine
from mr_bounded.graph.holdout import rows_where
from mr_bounded.io.read.edges import Edges, from_arrays
from mr_bounded.io.source import Source
from mr_bounded.queries.path_indices import PathParameters


class NodeSets(NamedTuple):
    """The nodes that a non-link may join. But for a bipartite graph, the sources are the targets."""

    names: pa.Array  # in id order
    sources: Array  # ascending positions among the names
    targets: Array


@dataclass(frozen=True)
class Split:
    """The probe and validation links share their names, which are in id order, and carry their scores.

    Within one side, the earlier name comes first. The column `row` is a link's place in the probe as it was
    given, and `turned` says that its ends were the other way round there.
    """

    protocol: Protocol
    training: Graph
    probe: PairList
    valid: PairList
    probe_rows: int  # how many were given
    labelled_negatives: Edges | None  # the probe's rows with the label 0
    training_links: int
    one_side_nodes: int  # with those that only the probe or the validation set has

    @cached_property
    def held_out(self) -> PairList:
        """Each probe or validation link that is not a training link, once."""
        links = PairList.chain([self.probe, self.valid])
        return links.where(~links["linked"]).distinct(np.maximum)

    @cached_property
    def probe_as_given(self) -> tuple[PairList, Array]:
        """The probe links in their given order and way round, and where each is in `probe`."""
        order = np.argsort(self.probe["row"])
        links = self.probe.where(order)
        turned = links["turned"]
        xs, ys = np.where(turned, links.ys, links.xs), np.where(turned, links.xs, links.ys)
        return PairList(links.names, xs, ys), order

    @cached_property
    def nodes(self) -> NodeSets:
        sides, links = self.training.sides, self.held_out
        if self.protocol.known_only:
            ends = [ids.take(side.ids, np.flatnonzero(side.has_link)) for side in sides]
        else:
            more = links.ends() if self.training.across else (links.names, links.names)
            ends = [ids.number([side.ids, names])[0] for side, names in zip(sides, more, strict=True)]
        names = in_id_order(ids.number([links.names, *ends])[0])
        return NodeSets(names, *(np.sort(ids.positions(end, names)) for end in ends))

    @cached_property
    def non_links(self) -> int:
        """How many there are. An evaluation needs at least one."""
        if self.training.across:
            pairs = len(self.nodes.sources) * len(self.nodes.targets)
        else:  # the count at hand spares a pass over the graph
            pairs = math.comb(len(self.nodes.sources) if self.protocol.known_only else self.one_side_nodes, 2)
        if (count := pairs - self.training_links - len(self.held_out)) <= 0:
            raise InputError(
                "the probe links need a pair that is linked in neither set, to be ranked against"
            )
        return count

    def links_of(self, nodes: Array) -> PairList:
        """The links of all three sets, from each of these distinct nodes. All go by `self.nodes.names`."""
        names = self.nodes.names
        training = self.training.links_of(ids.take(names, nodes))
        links = PairList.chain([training.among(names), self.held_out.bare().among(names)])
        links = links if self.training.across else links.with_reversed()
        is_asked = np.zeros(len(names), bool)
        is_asked[nodes] = True
        return links.where(is_asked[links.xs])

    def known(self, pairs: PairList) -> PairList:
        """The pairs that --known-only allows."""
        return _known(self.training, pairs, self.protocol)


def make_split(
    engine: Engine, protocol: Protocol, indices: Sequence[str] = (), parameters: PathParameters | None = None
) -> Split:
    probe, labelled_negatives = _given_probe(protocol)
    rule, held_probe, valid = hold_out(engine, protocol)
    probe = held_probe if probe is None else probe
    if protocol.valid is not None:
        valid = joined(protocol.valid.local_batches())
        valid = valid if valid.labels is None else rows_where(valid, valid.labels)
    training = Graph(engine, rule, engine.kind == "bipartite", parameters or PathParameters())

    links = _links(probe, valid, training.across, protocol.all_probe_links)
    against_all = not (protocol.negatives or protocol.sample_negatives or protocol.negatives_per_link)
    links = training.measure(links, indices, with_linked=True, same_bits=against_all)
    counters = engine.last.counters
    new_nodes = len(links.names) - counters[RunCounter.NODES_FOUND]
    training_links = counters[RunCounter.ARCS] if training.across else counters[RunCounter.LINK_ENDS] // 2
    if protocol.probe is not None:
        _warn_of_odd_links(training, links, new_nodes, protocol)
        _warn_of_loops(probe, training.across)
    if rule and not training_links:
        raise InputError("this split holds out every link, and leaves none to train on")

    links = _known(training, links if protocol.all_probe_links else links.where(~links["linked"]), protocol)
    probe_links, valid_links = links.where(links["row"] >= 0), links.where(links["row"] < 0)
    if not probe_links:
        raise InputError(
            "there is no probe link that is not in the training graph"
            + (" and has both its ends there" if protocol.known_only else "")
        )
    rows = len(probe.sources)
    if protocol.probe is None:  # the order in which `split` writes them stands in for a given one
        rows = len(probe_links)
        probe_links = probe_links.with_columns(row=np.arange(rows), turned=np.zeros(rows, bool))
    nodes = counters[RunCounter.NODES] + new_nodes
    return Split(
        protocol, training, probe_links, valid_links, rows, labelled_negatives, training_links, nodes
    )


@contextmanager
def seeing_both_sides(engine: Engine) -> Iterator[Engine]:
    """The engine, or one at the client for a bipartite graph: a cluster pairs nodes of one side only."""
    if engine.kind != "bipartite" or engine.settings.runner == "memory":
        yield engine
        return
    from mr_bounded.engines.memory import MemoryEngine

    client = MemoryEngine(_RowsOf(engine), engine.kind, Settings(), engine.progress)
    yield client
    engine.last = client.last


class _RowsOf(Source):
    def __init__(self, engine: Engine) -> None:
        self._engine, self.options = engine, engine.source.options

    def batches(self, advance: Advance | None = None, compiled: bool = False) -> Iterator[Edges]:
        return self._engine.edges()


def _given_probe(protocol: Protocol) -> tuple[Edges | None, Edges | None]:
    """Its links, and its rows with the label 0."""
    if protocol.probe is None:
        return None, None
    rows = joined(protocol.probe.local_batches())
    if rows.labels is None or rows.labels.all():
        return rows, None
    if protocol.negatives or protocol.sample_negatives or protocol.negatives_per_link:
        raise InputError("the probe's rows with the label 0 are its negatives, so it takes no others")
    return rows_where(rows, rows.labels), rows_where(rows, ~rows.labels)


def _links(probe: Edges, valid: Edges, across: bool, with_repeats: bool) -> PairList:
    """Both sets in id order, without self-loops. The `row` of a validation link is negative.

    Of a link's repeats the lowest row stays, so a link of both sets is a validation link, as it came first.
    """
    rows = PairList.of(joined(from_arrays(edges.sources, edges.targets) for edges in (valid, probe)))
    rows = rows.in_id_order()
    rows = rows.with_columns(
        row=np.arange(len(rows)) - len(valid.sources), turned=(rows.xs > rows.ys) & (not across)
    )
    rows = rows if across else rows.unordered().compact()  # a self-loop must not bring in a new node
    order = np.argsort(keys := rows.keys, kind="stable")
    return rows.where(order if with_repeats else order[np.diff(keys[order], prepend=-1) > 0])


def _warn_of_odd_links(training: Graph, links: PairList, new_nodes: int, protocol: Protocol) -> None:
    if new_nodes == len(links.names) or not protocol.known_only:
        effect = "they count as isolated nodes"
        warn_of_unknown_nodes(training.engine, links.names, "the probe links", effect, training.holdout)
    repeated = np.count_nonzero(links["linked"] & (links["row"] >= 0))
    if repeated and not protocol.all_probe_links:
        warn(f"{repeated:,} probe links are in the training graph too, and were left out")


def _warn_of_loops(probe: Edges, across: bool) -> None:
    rows = PairList.of(probe)
    if not across and (loops := np.count_nonzero(rows.xs == rows.ys)):
        warn(f"{loops:,} of the probe's rows join a node to itself, and were left out")


def _known(training: Graph, pairs: PairList, protocol: Protocol) -> PairList:
    return pairs.where(np.logical_and(*training.ends(pairs, "has_link"))) if protocol.known_only else pairs
