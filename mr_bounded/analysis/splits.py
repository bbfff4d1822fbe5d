"""What an evaluation is made of: the training graph, the probe links, and the other pairs."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mr_bounded.analysis.given import Graph, PairList, in_id_order, joined
from mr_bounded.analysis.questions import warn_of_strangers
from mr_bounded.base import ids
from mr_bounded.base.arrays import one_chunk, to_arrow
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.progress import Advance
from mr_bounded.base.settings import Settings, whole_number
from mr_bounded.engines.engine import Engine
from mr_bounded.graph.view import Holdout, View, rows_where, salt
from mr_bounded.io.read.edges import Edges, from_arrays
from mr_bounded.io.read.values import parse_time
from mr_bounded.io.source import Source
from mr_bounded.queries.given import LowestLots

PROBE_FRACTION = 0.1


@dataclass(frozen=True)
class Protocol:
    """How to split. Each field is an option of `evaluate`."""

    probe: Source | None = None
    probe_fraction: float | None = None
    split_at: object = None
    negatives: Source | None = None
    sample_negatives: int | None = None
    known_only: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        if sum(way is not None for way in (self.probe, self.probe_fraction, self.split_at)) > 1:
            raise InputError("give only one of --probe, --probe-fraction and --split-at")
        if self.negatives is not None and self.sample_negatives is not None:
            raise InputError("give --negatives or --sample-negatives, not both")
        if self.probe_fraction is not None and not 0 < self.probe_fraction < 1:
            raise InputError(f"--probe-fraction must be between 0 and 1, not {self.probe_fraction}")
        if self.sample_negatives is not None:
            whole_number("--sample-negatives", self.sample_negatives, 1)

    def repeated(self, engine: Engine, repeats: int) -> list["Protocol"]:
        fixed = self.probe is not None or engine.source.options.time is not None
        if whole_number("--repeats", repeats, 1) > 1 and fixed and self.sample_negatives is None:
            raise InputError("--probe and --time fix the probe links, so --repeats would give equal rows")
        return [replace(self, seed=self.seed + repeat) for repeat in range(repeats)]


class Split(NamedTuple):
    """The pairs carry their scores."""

    training: Graph
    links: PairList
    others: PairList | None  # None stands for every pair that is linked in neither set
    pairs: int  # links and others


def draw(engine: Engine, protocol: Protocol, indices: Sequence[str]) -> Split:
    holdout, probe, negatives = _probe(engine, protocol)
    training = Graph(engine, holdout, across=engine.kind == "bipartite")
    links = training.measure(_links(engine, probe, np.add), indices, with_linked=True)
    counters = engine.last.counters
    strangers = len(links.names) - counters[RunCounter.NODES_FOUND]
    if protocol.probe is not None:
        _note_odd_links(engine, links, strangers, protocol.known_only)
    edges = counters[RunCounter.ARCS] if training.across else counters[RunCounter.LINK_ENDS] // 2
    if holdout and not edges:
        raise InputError("this split holds out every link, and leaves none to train on")
    links = _known(training, links.where(~links["linked"]), protocol)
    if not links:
        raise InputError(
            "there is no probe link that is not in the training graph"
            + (" and has both its ends there" if protocol.known_only else "")
        )

    if negatives is not None:
        others = _known(training, _given_others(training, negatives, links, indices), protocol)
        return _checked(Split(training, links, others, len(links) + len(others)))
    if training.across or protocol.known_only:
        first, second = map(len, _ends(training, links, protocol))
    else:
        first = second = counters[RunCounter.NODES] + strangers  # which spares a pass over the graph
    unlinked = (first * second if training.across else math.comb(first, 2)) - edges
    whole = _checked(Split(training, links, None, unlinked))
    return whole if protocol.sample_negatives is None else _sampled(whole, protocol, indices)


def tables(engine: Engine, protocol: Protocol) -> dict[str, pa.Table]:
    """train, probe and negatives. Unless the protocol says otherwise, as many negatives as probe links."""
    if engine.kind == "bipartite" and engine.settings.runner != "memory":
        return _tables_at_the_client(engine, protocol)
    split = draw(engine, protocol, ())
    if split.others is None:
        count = min(len(split.links), split.pairs - len(split.links))
        split = _sampled(split, replace(protocol, sample_negatives=count), ())
    assert split.others is not None
    view = View("out" if engine.kind == "in" else engine.kind, split.training.holdout)
    arcs = PairList.of(joined(map(view.arcs, _rows(engine)))).in_id_order().distinct()
    if engine.kind == "undirected":
        arcs = arcs.unordered().distinct(np.maximum)
    arcs = arcs.where((arcs.xs != arcs.ys) | split.training.across)
    train = arcs.table()
    if "weights" in arcs.columns:
        train = train.append_column("weight", to_arrow(arcs["weights"]))
    return {"train": train, "probe": split.links.table(), "negatives": split.others.table()}


def _tables_at_the_client(cluster: Engine, protocol: Protocol) -> dict[str, pa.Table]:
    """No tile names a bipartite graph's second side. The rows come here anyway, to be the training table."""
    from mr_bounded.engines.memory import MemoryEngine

    client = MemoryEngine(_RowsOf(cluster), cluster.kind, Settings(), cluster.progress)
    sets, cluster.last = tables(client, protocol), client.last
    return sets


class _RowsOf(Source):
    def __init__(self, engine: Engine) -> None:
        self._engine, self.options = engine, engine.source.options

    def batches(self, advance: Advance | None = None) -> Iterator[Edges]:
        return self._engine.edges()


def _probe(engine: Engine, protocol: Protocol) -> tuple[Holdout | None, Edges, Edges | None]:
    """What to take out of the input, the rows of the probe, and any given negatives."""
    negatives = None if protocol.negatives is None else joined(protocol.negatives.local_batches())
    if protocol.probe is not None:
        probe = joined(protocol.probe.local_batches())
        if probe.labels is None or probe.labels.all():
            return None, probe, negatives
        if negatives is not None or protocol.sample_negatives is not None:
            raise InputError("the probe's rows with the label 0 are its negatives, so it takes no others")
        return None, rows_where(probe, probe.labels), rows_where(probe, ~probe.labels)
    fraction = protocol.probe_fraction or PROBE_FRACTION
    if engine.source.options.time is not None:
        return *_latest(engine, protocol.split_at, fraction), negatives
    if protocol.split_at is not None:
        raise InputError("--split-at needs --time, to name the column of the times")
    by_lot = _lowest_lots_across if engine.kind == "bipartite" else _lowest_lots
    return *by_lot(engine, fraction, protocol.seed), negatives


def _rows(engine: Engine) -> Iterator[Edges]:
    return (edges for edges in engine.edges() if len(edges.sources))


def _links(engine: Engine, rows: Edges, merge: np.ufunc) -> PairList:
    pairs = PairList.of(rows).in_id_order()
    return (pairs if engine.kind == "bipartite" else pairs.unordered()).distinct(merge)


def _share(fraction: float, links: int) -> int:
    if not links:
        raise InputError("the graph has no links to hold out")
    return max(1, round(fraction * links))


def _lowest_lots(engine: Engine, fraction: float, seed: int) -> tuple[Holdout, Edges]:
    query = LowestLots(0, seed, fraction)
    lowest = query.fold(engine.run(query))
    count = _share(fraction, engine.last.counters[RunCounter.LINK_ENDS] // 2)
    assert lowest is not None
    sources, targets, lots = (one_chunk(column) for column in lowest[:count].columns)
    return Holdout(seed, lots[-1].as_py()), from_arrays(sources, targets)


def _lowest_lots_across(engine: Engine, fraction: float, seed: int) -> tuple[Holdout, Edges]:
    """No tile holds a link between the sides, so these come from the rows."""
    rows, holdout = joined(_rows(engine)), Holdout(seed, across=True)
    lots = holdout.lots(ids.stable_hash(rows.sources), ids.stable_hash(rows.targets))
    ascending = np.unique(lots)
    limit = ascending[_share(fraction, len(ascending)) - 1]
    return replace(holdout, limit=int(limit)), rows_where(rows, lots <= limit)


def _latest(engine: Engine, split_at: object, fraction: float) -> tuple[Holdout, Edges]:
    """The rows from a time on. Those that repeat an earlier link are left to the caller to drop."""
    if split_at is None:
        links = _links(engine, joined(_rows(engine)), np.minimum)
        count = _share(fraction, len(links))
        time = float(np.sort(links["times"])[-count])
    else:
        time = parse_time(split_at)
    late = joined(rows_where(edges, edges.values["times"] >= time) for edges in _rows(engine))
    if not len(late.sources):
        raise InputError(f"no row has a time of {split_at} or later, so there are no probe links")
    return Holdout(time=time), late


def _note_odd_links(engine: Engine, links: PairList, strangers: int, known_only: bool) -> None:
    if strangers == len(links.names) or not known_only:
        usual = "nodes of the probe links are not in the training graph; they count as isolated nodes"
        warn_of_strangers(engine, links.names, "the probe links", f"{strangers:,} {usual}")
    if repeated := np.count_nonzero(links["linked"]):
        warn(f"{repeated:,} probe links are in the training graph too, and were left out")


def _known(training: Graph, pairs: PairList, protocol: Protocol) -> PairList:
    return pairs.where(np.logical_and(*training.ends(pairs, "has_link"))) if protocol.known_only else pairs


def _given_others(training: Graph, rows: Edges, links: PairList, indices: Sequence[str]) -> PairList:
    others = training.measure(PairList.of(rows), indices, with_linked=True)
    warn_of_strangers(training.engine, others.names, "the negatives")
    turned = others if training.across else others.in_id_order().unordered()
    if wrong := np.count_nonzero(turned["linked"] | turned.are_in(links)):
        warn(f"{wrong:,} of the negatives are training or probe links; they count as negatives all the same")
    return others


def _checked(split: Split) -> Split:
    if split.pairs <= len(split.links):
        raise InputError("the probe links need a pair that is linked in neither set, to be ranked against")
    return split


def _ends(training: Graph, links: PairList, protocol: Protocol) -> list[pa.Array]:
    """The ids that the others' sources come from, and their targets."""
    if protocol.known_only:
        return [ids.take(side.ids, np.flatnonzero(side.has_link)) for side in training.sides]
    named = [ids.take(links.names, end) if training.across else links.names for end in (links.xs, links.ys)]
    return [ids.number([side.ids, more])[0] for side, more in zip(training.sides, named, strict=True)]


def _sampled(split: Split, protocol: Protocol, indices: Sequence[str]) -> Split:
    """The first others in an endless series of pairs, which depends on the ids and the seed alone."""
    training, links, available = split.training, split.links, split.pairs - len(split.links)
    count = min(protocol.sample_negatives or 0, available)
    if count != protocol.sample_negatives:
        warn(f"only {available:,} pairs are linked in neither set, and all of them are the negatives")
    ends = _ends(training, links, protocol)
    names = in_id_order(ids.number([links.names, *ends])[0])
    first, second = (np.sort(ids.positions(end, names)) for end in ends)
    series = len(first) * len(second) / (1 if training.across else 2)
    draws = round(-1.05 * series * math.log1p(-count / (available + 1))) + 100  # a coupon collector's
    while True:
        lots = ids.mix(ids.mix(np.arange(2 * draws, dtype=np.uint64)) ^ salt(protocol.seed))
        pairs = PairList(names, first[lots[0::2] % len(first)], second[lots[1::2] % len(second)])
        pairs = pairs if training.across else pairs.unordered()
        pairs = pairs.where(np.sort(np.unique(pairs.keys, return_index=True)[1]))
        pairs = training.measure(pairs.where(~pairs.are_in(links)), indices, with_linked=True)
        if len(unlinked := np.flatnonzero(~pairs["linked"])) >= count:
            return Split(training, links, pairs.where(unlinked[:count]), len(links) + count)
        draws *= 2
