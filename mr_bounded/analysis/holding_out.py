"""Choosing the links that leave the training graph, to be the probe links and the validation links.

The links stand in one queue: by a hash of their ids and the seed, or with --time the latest first. The probe
is taken from its head, and the validation set next, so a validation set does not change the probe. The plain
random split needs only the head of the queue, which the engine finds. The others sort all links here.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mr_bounded.analysis.pair_lists import PairList, joined, place_in_group
from mr_bounded.analysis.protocol import Protocol
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, one_chunk
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import InputError, warn
from mr_bounded.engines.engine import Engine
from mr_bounded.graph.holdout import Holdout, rows_where
from mr_bounded.io.read.edges import Edges, from_arrays
from mr_bounded.io.read.values import parse_time
from mr_bounded.queries.given import EVERY_NODE, LinkSample


class HeldOut(NamedTuple):
    """After a split by time these are rows of the input, which may repeat each other or a training link."""

    rule: Holdout | None
    probe: Edges
    valid: Edges


def hold_out(engine: Engine, protocol: Protocol) -> HeldOut:
    if not protocol.holds_out_links:
        return HeldOut(None, joined([]), joined([]))
    by_time, across = engine.source.options.time is not None, engine.kind == "bipartite"
    if not by_time and not across and not protocol.keep_connected:
        return _sample(engine, protocol)
    split_at = None if protocol.split_at is None else parse_time(protocol.split_at)
    if split_at is not None and not protocol.keep_connected and not protocol.valid_fraction:
        return _rows_from(engine, Holdout(time=split_at), split_at, protocol)

    queue = _queue(engine, protocol.seed)
    in_probe, in_valid = _choose(queue, across, split_at, protocol)
    held, hashes = in_probe | in_valid, queue["hash"]
    rule = Holdout(protocol.seed, across=across)
    if protocol.probe_per_node:
        rule = _with_exceptions(rule, hashes[held])
    elif by_time:
        probe_time = float(queue["times"][in_probe].min(initial=np.inf)) if split_at is None else split_at
        time = float(queue["times"][in_valid].min(initial=probe_time))
        rule = _with_exceptions(replace(rule, time=time), hashes[~held & (queue["times"] >= time)])
        return _rows_from(engine, rule, probe_time, protocol)
    else:
        limit = hashes[held].max()
        rule = _with_exceptions(replace(rule, limit=int(limit)), hashes[~held & (hashes <= limit)])
    return HeldOut(rule, *(from_arrays(*queue.where(chosen).ends()) for chosen in (in_probe, in_valid)))


def input_rows(engine: Engine) -> Iterator[Edges]:
    return (edges for edges in engine.edges() if len(edges.sources))


def _sample(engine: Engine, protocol: Protocol) -> HeldOut:
    # Not the bound 0: in a directed graph, the end of a link may have no neighbour.
    query = LinkSample(EVERY_NODE, protocol.seed, (protocol.held_share or 0) + (protocol.valid_fraction or 0))
    head = query.fold(engine.run(query))
    links = engine.last.counters[RunCounter.LINK_ENDS] // 2
    probe, valid = _count(protocol.held_share, links), _count(protocol.valid_fraction, links)
    _check_enough(probe + valid, links, protocol)
    assert head is not None
    sources, targets, hashes = (one_chunk(column) for column in head[: probe + valid].columns)
    sets = from_arrays(sources[:probe], targets[:probe]), from_arrays(sources[probe:], targets[probe:])
    return HeldOut(Holdout(protocol.seed, hashes[-1].as_py()), *sets)


def _queue(engine: Engine, seed: int) -> PairList:
    """Each link once, with its hash and the time of its earliest row. The head is held out first."""
    across, rows = engine.kind == "bipartite", PairList.of(joined(input_rows(engine)))
    links = (rows if across else rows.unordered()).distinct(np.minimum)
    id_hashes = ids.stable_hash(links.names)
    hashes = Holdout(seed, across=across).link_hashes(id_hashes[links.xs], id_hashes[links.ys])
    order = np.lexsort((hashes, -links["times"])) if "times" in links.columns else np.argsort(hashes)
    return links.with_columns(hash=hashes).where(order)


def _choose(queue: PairList, across: bool, split_at: float | None, protocol: Protocol) -> tuple[Array, Array]:
    """Which links of the queue are probe links, and which are validation links."""
    probe_count, valid_count = (
        _count(share, len(queue)) for share in (protocol.held_share, protocol.valid_fraction)
    )
    is_free = ~_spanning_forest(queue, across) if protocol.keep_connected else np.ones(len(queue), bool)
    if protocol.probe_per_node:
        in_probe = _first_of_each_node(queue, is_free, protocol.probe_per_node)
        is_free &= place_in_group(queue.xs[::-1])[::-1] > 0  # so that each node keeps a training link
    elif split_at is not None:
        in_probe = is_free & (queue["times"] >= split_at)
    else:
        _check_enough(probe_count, int(is_free.sum()), protocol)
        in_probe = _first(queue, is_free, probe_count, with_ties=True)
    _check_enough(int(in_probe.sum()) + valid_count, int((is_free | in_probe).sum()), protocol)
    return in_probe, _first(queue, is_free & ~in_probe, valid_count, with_ties=not protocol.probe_per_node)


def _spanning_forest(queue: PairList, across: bool) -> Array:
    """Built from the tail of the queue, so it takes as few links as possible from the head."""
    from mr_bounded.kernel.forest import spanning_forest

    second_side = len(queue.names) * across
    targets = queue.ys.astype(np.int64) + second_side
    return spanning_forest(queue.xs[::-1], targets[::-1], second_side + len(queue.names))[::-1]


def _first(queue: PairList, is_free: Array, count: int, with_ties: bool) -> Array:
    """The first free links, and perhaps those that have the same time as the last of them."""
    chosen: Array = is_free & (np.cumsum(is_free) <= count)
    if count and with_ties and "times" in queue.columns:
        chosen = is_free & (queue["times"] >= queue["times"][chosen].min())
    return chosen


def _first_of_each_node(queue: PairList, is_free: Array, count: int) -> Array:
    degree = np.bincount(queue.xs)
    eligible = np.flatnonzero(is_free & (degree[queue.xs] > count))
    chosen = np.zeros(len(queue), bool)
    chosen[eligible[place_in_group(queue.xs[eligible]) < count]] = True
    if degree.max() <= count:
        raise InputError(f"no first-side node has more than {count:,} links; give a smaller --probe-per-node")
    if short := np.count_nonzero(
        (degree > count) & (np.bincount(queue.xs[chosen], minlength=len(degree)) < count)
    ):
        warn(
            f"{short:,} nodes have fewer than {count:,} probe links, since --keep-connected needs the others"
        )
    return chosen


def _rows_from(engine: Engine, rule: Holdout, probe_time: float, protocol: Protocol) -> HeldOut:
    late = joined(rows_where(edges, rule.holds_out(edges)) for edges in input_rows(engine))
    in_probe = late.values.get("times", np.empty(0)) >= probe_time
    if protocol.split_at is not None and not in_probe.any():
        unless = ", but for those that --keep-connected needs" * protocol.keep_connected
        raise InputError(
            f"no row has a time of {protocol.split_at} or later{unless}, so there are no probe links"
        )
    return HeldOut(rule, rows_where(late, in_probe), rows_where(late, ~in_probe))


def _with_exceptions(rule: Holdout, hashes: Array) -> Holdout:
    return replace(rule, exceptions=np.sort(hashes).tobytes())


def _count(share: float | None, links: int) -> int:
    if not links:
        raise InputError("the graph has no links to hold out")
    return max(1, round(share * links)) if share else 0


def _check_enough(wanted: int, free: int, protocol: Protocol) -> None:
    if wanted > free:
        limit = (
            "can go if the graph is to stay connected (--keep-connected)"
            if protocol.keep_connected
            else "can go"
        )
        raise InputError(f"this split holds out {wanted:,} links, but only {free:,} {limit}; hold out fewer")
