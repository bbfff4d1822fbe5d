"""The negatives that are listed one by one: given, sampled for all links together, or drawn for each link.

They come in batches, so that memory does not grow with their number. Where each probe link has its own, a
batch has the column `link`: the link's place in `Split.probe_as_given`.
"""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from mr_bounded.analysis.neighbours import warn_of_unknown_nodes
from mr_bounded.analysis.pair_lists import PairList, joined
from mr_bounded.analysis.splits import Split
from mr_bounded.analysis.top_lists import best_of_each
from mr_bounded.base import ids
from mr_bounded.base.arrays import Array
from mr_bounded.base.counters import RunCounter
from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.long_runs import warn_if_long
from mr_bounded.graph.holdout import seed_bits
from mr_bounded.io.negative_arrays import NegativeArray
from mr_bounded.io.read.edges import Edges

# A pair takes about 100 bytes while it is scored. A cluster runs all its steps for each batch.
_BATCH_PAIRS, _CLUSTER_BATCH_PAIRS = 1 << 22, 1 << 24
_PAIR_SECONDS = 2e-7  # to draw, score and rank one negative


def listed_negatives(split: Split, indices: Sequence[str]) -> Iterator[PairList] | None:
    """Batches of negatives with their scores. None stands for all the non-links."""
    protocol = split.protocol
    if split.labelled_negatives is not None:
        return _given(split, [split.labelled_negatives], indices)
    if protocol.negatives is not None:
        return _given(split, _read(split), indices)
    if protocol.negatives_per_link:
        return _for_each_link(split, protocol.negatives_per_link, indices)
    if protocol.sample_negatives:
        return iter([sampled_negatives(split, protocol.sample_negatives, indices)])
    return None


def sampled_negatives(split: Split, wanted: int, indices: Sequence[str]) -> PairList:
    """The first non-links in an endless series of pairs, which depends on the ids and the seed alone."""
    training, (names, sources, targets), count = split.training, split.nodes, min(wanted, split.non_links)
    if count < wanted:
        warn(f"only {count:,} pairs are linked in no set, not {wanted:,}; all of them are the negatives")
    pairs = len(sources) * len(targets) / (1 if training.across else 2)
    draws = round(-1.05 * pairs * math.log1p(-count / (split.non_links + 1))) + 100  # a coupon collector's
    while True:
        bits = ids.mix(ids.mix(np.arange(2 * draws, dtype=np.uint64)) ^ seed_bits(split.protocol.seed))
        series = PairList(names, sources[bits[0::2] % len(sources)], targets[bits[1::2] % len(targets)])
        series = series if training.across else series.unordered()
        series = series.where(np.sort(np.unique(series.keys, return_index=True)[1]))
        series = training.measure(series.where(~series.are_in(split.held_out)), indices, with_linked=True)
        if len(unlinked := np.flatnonzero(~series["linked"])) >= count:
            return series.where(unlinked[:count])
        draws *= 2


def batch_size(split: Split) -> int:
    return _BATCH_PAIRS if split.training.engine.settings.runner == "memory" else _CLUSTER_BATCH_PAIRS


def _read(split: Split) -> Iterator[Edges]:
    source, held, rows = split.protocol.negatives, list[Edges](), 0
    assert source is not None
    if isinstance(source, NegativeArray) and source.shape[0] != split.probe_rows:
        raise InputError(
            f"the negatives have the shape {source.shape}, but the probe has {split.probe_rows:,} rows; "
            f"the shape must be ({split.probe_rows}, K, 2)"
        )
    with split.training.engine.progress.phase("compare", source.size) as advance:
        kinds = set()
        for edges in (edges for edges in source.local_batches(advance, compiled=True) if len(edges.sources)):
            kinds.add("probe_rows" in edges.values)
            if len(kinds) > 1:
                raise InputError("some files of the negatives have a column probe_row, and some do not")
            held.append(edges)
            if (rows := rows + len(edges.sources)) >= batch_size(split):
                yield joined(held)
                held, rows = [], 0
        if held:
            yield joined(held)


def _given(split: Split, batches: Iterable[Edges], indices: Sequence[str]) -> Iterator[PairList]:
    training, (links, order) = split.training, split.probe_as_given
    link_of_row = np.full(split.probe_rows, -1)  # a row that was left out takes its negatives along
    link_of_row[split.probe["row"][order]] = np.arange(len(links))
    of_each_link, total, mistaken, has_own = np.zeros(len(links), np.int64), 0, 0, False
    source = split.protocol.negatives  # only an array's length is known before it is read
    expected = math.prod(source.shape[:2]) if isinstance(source, NegativeArray) else 1
    for number, edges in enumerate(batches):
        pairs = PairList.of(edges).bare()
        if has_own := "probe_rows" in edges.values:
            pairs = pairs.with_columns(link=link_of_row[_probe_rows(edges, split.probe_rows)])
            pairs = pairs.where(pairs["link"] >= 0)
        pairs = training.measure(
            pairs, indices, with_linked=True, batches=0 if number else -(-expected // batch_size(split))
        )
        if number == 0 and not training.engine.last.counters[RunCounter.NODES_FOUND]:
            warn_of_unknown_nodes(
                training.engine, pairs.names, "the negatives", "they score 0", training.holdout
            )
        if split.valid:
            pairs = pairs.where(~_are_links(pairs, split.valid, training.across))
        mistaken += int((pairs["linked"] | _are_links(pairs, split.probe, training.across)).sum())
        pairs = split.known(pairs)
        total += len(pairs)
        if has_own:
            of_each_link += np.bincount(pairs["link"], minlength=len(links))
        yield pairs
    if mistaken:
        warn(
            f"{mistaken:,} of the negatives are training or probe links; they count as negatives all the same"
        )
    if not total:
        raise InputError("the probe links need a pair that is linked in neither set, to be ranked against")
    if has_own and not of_each_link.all():
        rows = split.probe["row"][order][of_each_link == 0]
        known = " whose ends are in the training graph" * split.protocol.known_only
        raise InputError(f"{len(rows):,} probe links have no negative{known}, such as probe_row {rows[0]}")


def _probe_rows(edges: Edges, rows: int) -> Array:
    given = edges.values["probe_rows"]
    if given.max() >= rows:
        raise InputError(
            f"the negatives have the probe_row {given.max():.0f}, "
            f"but the probe has {rows:,} rows, counted from 0"
        )
    return given.astype(np.int64)


def _are_links(pairs: PairList, links: PairList, across: bool) -> Array:
    return pairs.are_in(links if across else links.bare().with_reversed())


def _for_each_link(split: Split, count: int, indices: Sequence[str]) -> Iterator[PairList]:
    links = split.probe_as_given[0].among(split.nodes.names)
    count = min(count, 2 * len(links.names) + 2)  # more than any link can have
    total = len(links) * min(count, len(split.nodes.targets))
    warn_if_long(total * _PAIR_SECONDS, f"ranking {total:,} negatives", "a smaller --negatives-per-link")
    size, short = max(1, batch_size(split) // count), 0
    starts = range(0, len(links), size)
    with split.training.engine.progress.phase("compare", len(links)) as advance:
        for start in starts:
            part = links.where(slice(start, start + size))
            pairs = _draw(split, part, start, count)
            short += int((np.bincount(pairs["link"] - start) < count).sum())
            if indices:
                pairs = split.training.measure(pairs, indices, batches=0 if start else len(starts))
            yield pairs
            advance(len(part))
    if short:
        wanted = split.protocol.negatives_per_link
        warn(f"{short:,} probe links have fewer than {wanted:,} negatives, and get all that there are")


def _draw(split: Split, links: PairList, first_link: int, count: int) -> PairList:
    """Pairs (u, w) for each link (u, v). Hard negatives are half (u, w) and half (v, w)."""
    from mr_bounded.kernel.negatives import fill_lists
    from mr_bounded.kernel.primitives.csr import NODE, Csr

    (names, _, targets), is_hard = split.nodes, split.protocol.hard_negatives
    ends = np.stack([links.xs, links.ys] if is_hard else [links.xs], axis=1)
    owners, distinct = ends.ravel(), np.unique(ends)  # each owner of a list of partners
    linked = split.links_of(distinct)
    if not split.training.across:
        linked = PairList.chain([linked, PairList(names, distinct, distinct)])
    degree = np.bincount(linked.xs, minlength=len(names))
    forbidden = Csr(np.append(0, degree.cumsum()), linked.ys[np.argsort(linked.xs)].astype(NODE))

    lengths = np.minimum([count - count // 2, count // 2] if is_hard else count, len(targets) - degree[ends])
    if not (of_link := lengths.sum(axis=1)).all():
        node = names[int(links.xs[of_link.argmin()])].as_py()
        raise InputError(
            f"the node {str(node)!r} is linked to every other, so its probe links can have no negative"
        )
    lengths = lengths.ravel()
    lists = Csr(np.append(0, lengths.cumsum()), np.empty(lengths.sum(), NODE))
    chosen = _put_hardest(split, owners, *lists) if is_hard else np.zeros(len(owners), np.int64)
    numbers = first_link * ends.shape[1] + np.arange(len(owners))
    seeds = ids.mix(ids.mix(numbers.astype(np.uint64)) ^ seed_bits(split.protocol.seed))
    fill_lists(lists, chosen, owners, seeds, forbidden, targets.astype(NODE), np.zeros(len(names), np.int64))
    link = np.repeat(first_link + np.arange(len(links)), of_link)
    return PairList(names, np.repeat(owners.astype(NODE), lengths), lists.values, {"link": link})


def _put_hardest(split: Split, owners: Array, offsets: Array, partners: Array) -> Array:
    """Begin each owner's list with its best non-links by resource allocation. Returns how many each got."""
    names, lengths = split.nodes.names, np.diff(offsets)
    nodes = ids.take(names, np.unique(owners))
    best = best_of_each(split.training, "resource-allocation", 0, nodes, int(lengths.max()), split.held_out)
    best = best.among(names)
    found = np.bincount(best.xs, minlength=len(names))
    ranked, starts = best.ys[np.argsort(best.xs, kind="stable")], found.cumsum() - found
    chosen: Array = np.minimum(found[owners], lengths)
    rank = np.arange(chosen.sum()) - np.repeat(chosen.cumsum() - chosen, chosen)
    partners[np.repeat(offsets[:-1], chosen) + rank] = ranked[np.repeat(starts[owners], chosen) + rank]
    return chosen
