"""The paper's Step 4 for one node x: count how often each y is in x's accompanied groups.

Each group is dealt with in the cheapest of three ways:

- *walked*: add one to the counter of each member, as in the paper;
- *added* as a bitmap, 512 counters at a time, if it is a hub's;
- *deferred*, by the prefix filter. A pair with more than L common neighbours has one outside any L
  of x's groups, so up to L groups need not find candidates, only confirm them. That is what keeps
  one huge hub from costing its degree squared.

All counters are zero between rows.
"""

from typing import Any, NamedTuple

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.count.groups import Groups, itself, members, partner_limit, sizes_of
from mr_bounded.kernel.primitives.bitmaps import add_line, holds
from mr_bounded.kernel.primitives.csr import AHEAD, count_below, row
from mr_bounded.kernel.primitives.simd import (
    COPY,
    LANES,
    LINE,
    clear_lanes,
    copy_run,
    lanes_above,
    prefetch,
    trailing_zeros,
)

_SHORT = 4 * COPY  # groups up to this size are gathered; a longer one pays for a loop of its own
_STREAM = 12 * COPY  # how far ahead a long group is prefetched
SIEVE = 1 << 14  # counters of two bytes: they fit the first-level cache


class Costs(NamedTuple):
    """Prices in walked list members, fitted on the benchmark's graphs. Any values give exact results."""

    line: float = 4.0  # adding one line of a bitmap
    scan: float = 12.0  # looking through one line's worth of counters, rather than walking again
    probe: float = 0.4  # confirming a possible candidate in a bitmap; most possible ones never appear
    search: float = 8.0  # the same by binary search


class Scratch(NamedTuple):
    """One thread's working memory."""

    counts: Array  # per partner; as narrow as the row allows, to stay in the cache
    linked: Array  # per partner
    neighbours: Array  # the w of x's non-empty groups
    sizes: Array  # and the sizes of those
    hubs: Array  # the w of the groups to add as bitmaps
    gathered: Array  # members of walked groups, end to end
    sieve: Array  # empty if the counters fit the cache anyway
    sifted: Array


class Pairs(NamedTuple):
    """A block of results. Pairs with the same x are adjacent."""

    x: Array
    y: Array
    cn: Array
    linked: Array


class Search(NamedTuple):
    groups: Groups
    bitmaps: Array
    wanted: Array  # per x: whether to count it
    bound: int
    costs: Costs
    whole_lists: bool  # whether each group is a whole list, whose size is yet to be noted


@compiled
def count_rows(
    search: Search, start: int, stop: int, scratch: Scratch, out: Pairs, enough: int, totals: Array
) -> tuple[int, int]:
    """Count rows until `enough` pairs are found. Returns the next row and the number of pairs.

    `out` has room for `enough` and one more row. `totals` adds up rows and their work, before and
    after Lemma 2.
    """
    found, opened, offsets = 0, 0, search.groups.rows.offsets
    for x in range(start, stop):
        if found >= enough:
            return x, found
        if not search.wanted[x]:
            continue
        if search.whole_lists:
            opened = _open_lists(search.groups, max(opened, offsets[x]), offsets[x + 1], offsets[stop])
        else:
            _prefetch_row(search.groups, min(x + 1, stop - 1))
        groups, work = _list_groups(search.groups, x, scratch)
        totals[0] += groups > 0
        totals[1] += work
        if groups > search.bound:  # Lemma 2
            totals[2] += 1
            totals[3] += work
            pairs = _count_row(search, x, groups, scratch, out.y[found:], out.cn[found:])
            if pairs:
                _label(search.groups, x, scratch.linked, out, found, found + pairs)
                found += pairs
    return stop, found


@inlined
def _list_groups(groups: Groups, x: int, scratch: Scratch) -> tuple[int, int]:
    sizes, count, work = sizes_of(groups, x), np.uint64(0), 0
    for i, w in enumerate(row(groups.rows, x)):
        scratch.neighbours[count] = w
        scratch.sizes[count] = sizes[i]
        count += np.uint64(sizes[i] > 0)
        work += sizes[i]
    return int(np.int64(count)), work


@inlined
def _count_row(search: Search, x: int, groups: int, scratch: Scratch, ys: Array, cns: Array) -> int:
    limit = partner_limit(search.groups, x)
    lines = (limit + LINE - 1) // LINE
    deferred, dense = _plan(search, lines, scratch.neighbours[:groups], scratch.sizes[:groups])
    floor = search.bound - deferred
    if dense:
        hubs = _set_hubs_aside(search, lines, deferred, groups, scratch)
        _walk(search.groups, deferred + hubs, groups, scratch)
        found = _scan(search.bitmaps, scratch.hubs[:hubs], scratch.counts, limit, floor, ys, cns)
    else:
        gathered = scratch.gathered[: _gather(search.groups, deferred, groups, scratch)]
        if len(scratch.sieve) and 2 * len(gathered) < SIEVE * min(floor, 7):
            gathered = scratch.sifted[: _sift(scratch.sieve, gathered, floor, scratch.sifted)]
        _add_one(scratch.counts, gathered)
        found = _revisit(scratch.counts, gathered, floor, ys, cns)
    for i in range(deferred - 1, -1, -1):  # shortest first: it rules out the most
        found = _confirm(search, scratch.neighbours[i], scratch.sizes[i], search.bound - i, ys[:found], cns)
    return found


@inlined
def _plan(search: Search, lines: int, neighbours: Array, sizes: Array) -> tuple[int, bool]:
    """How many leading groups to defer, and whether to scan the counters or to walk the rest twice."""
    costs, bound = search.costs, search.bound
    walk, count, _ = _weigh(search, lines, neighbours, sizes)
    best, least, confirm, deferred = (0, True), np.inf, 0.0, 0
    while deferred <= bound:
        candidates = min(walk / (bound + 1 - deferred), lines * LINE)  # an upper bound
        dense, sparse = count + costs.scan * lines, 2.0 * walk
        cost = min(dense, sparse) + candidates * confirm
        if cost <= least:
            best, least = (deferred, dense < sparse or walk > lines * LINE), cost
        more = deferred + 1 + (bound - deferred) // 3  # the cost changes fastest near the bound
        members, price, hubs = _weigh(search, lines, neighbours[deferred:more], sizes[deferred:more])
        walk, count = walk - members, count - price
        confirm += hubs * costs.probe + (more - deferred - hubs) * costs.search
        deferred = more
    return best


@inlined
def _weigh(search: Search, lines: int, neighbours: Array, sizes: Array) -> tuple[int, int, int]:
    """These groups' members, the price of counting them, and how many of the groups have a bitmap."""
    bitmap_size, members, price, hubs = _bitmap_size(search.costs, lines), 0, 0, 0
    for i in range(len(sizes)):
        is_hub = neighbours[i] < search.bitmaps.shape[1]
        members += sizes[i]
        price += min(sizes[i], bitmap_size) if is_hub else sizes[i]
        hubs += is_hub
    return members, price, hubs


@inlined
def _bitmap_size(costs: Costs, lines: int) -> int:
    """The size of group from which a bitmap is cheaper."""
    return int(costs.line * lines)


@inlined
def _set_hubs_aside(search: Search, lines: int, start: int, stop: int, scratch: Scratch) -> int:
    """Move the groups that are cheaper as bitmaps to scratch.hubs, and close the others up towards `stop`.

    Returns how many were moved.
    """
    bitmap_size, moved = _bitmap_size(search.costs, lines), np.uint64(0)
    leading = count_below(scratch.neighbours[start:stop], search.bitmaps.shape[1])
    for step in range(leading):
        i = np.uint64(start + leading - 1 - step)
        w, size = scratch.neighbours[i], scratch.sizes[i]
        scratch.hubs[moved] = scratch.neighbours[i + moved] = w
        scratch.sizes[i + moved] = size
        moved += np.uint64(size > bitmap_size)
    return int(np.int64(moved))


@inlined
def _walk(groups: Groups, start: int, stop: int, scratch: Scratch) -> None:
    filled = 0
    for i in range(start, start + AHEAD):
        _prefetch_group(groups, scratch, i, stop)
    for i in range(start, stop):
        _prefetch_group(groups, scratch, i + AHEAD, stop)
        w, size = scratch.neighbours[i], scratch.sizes[i]
        if size > _SHORT:
            stream(scratch.counts, members(groups, w, size), 1)
            continue
        filled = _append(groups, w, size, scratch.gathered, filled)
        if filled > 2 * LINE:  # count them while they are in the nearest cache
            _add_one(scratch.counts, scratch.gathered[:filled])
            filled = 0
    _add_one(scratch.counts, scratch.gathered[:filled])


@inlined
def _gather(groups: Groups, start: int, stop: int, scratch: Scratch) -> int:
    """Groups end to end.

    One long loop over them is far quicker than many short ones of unforeseeable length.
    """
    filled = 0
    for i in range(start, stop):
        _prefetch_group(groups, scratch, i + AHEAD, stop)
        filled = _append(groups, scratch.neighbours[i], scratch.sizes[i], scratch.gathered, filled)
    return filled


@inlined
def _prefetch_row(groups: Groups, x: int) -> None:
    """Lists lie all over memory, and a short row is over before any of its own requests could arrive."""
    start, stop = groups.rows.offsets[x], groups.rows.offsets[x + 1]
    for w in groups.rows.values[start + AHEAD : start + 3 * AHEAD]:
        prefetch(groups.lists.offsets, w)
    for w in groups.rows.values[start : min(stop, start + AHEAD)]:
        prefetch(groups.lists.values, groups.lists.offsets[w])
        prefetch(groups.lists.values, groups.lists.offsets[w] + COPY)


@inlined
def _open_lists(groups: Groups, start: int, stop: int, end: int) -> int:
    """Note the sizes of these entries' lists and of some more, and send for them. Returns how far it got.

    In a large block the lists are short, and nearly all the time goes on waiting for them.
    """
    ws, (offsets, values), stop = groups.rows.values, groups.lists, min(stop + 3 * AHEAD, end)
    for at in range(start, stop):
        prefetch(offsets, ws[np.uint64(min(at + 4 * AHEAD, end - 1))])
        w = ws[np.uint64(at)]
        first, last = offsets[w], offsets[w + np.uint64(1)]
        groups.sizes[np.uint64(at)] = last - first
        prefetch(values, first)
        prefetch(values, first + COPY - 1)  # a copy reads whole runs
        prefetch(values, first + (2 * COPY if last - first > COPY else COPY) - 1)
    return max(start, stop)


@inlined
def _prefetch_group(groups: Groups, scratch: Scratch, i: int, stop: int) -> None:
    if i < stop:
        prefetch(groups.lists.offsets, scratch.neighbours[np.uint64(min(i + AHEAD, stop - 1))])
        address, size = groups.lists.offsets[scratch.neighbours[np.uint64(i)]], scratch.sizes[np.uint64(i)]
        for at in range(0, 3 * COPY, COPY):  # a short group without a branch
            prefetch(groups.lists.values, address + min(at, (size + COPY - 1) & -COPY))
        at = 3 * COPY
        while at < min(size + COPY, _STREAM):
            prefetch(groups.lists.values, address + at)
            at += COPY


@inlined
def _append(groups: Groups, w: int, size: int, gathered: Array, filled: int) -> int:
    address, copied = groups.lists.offsets[w], 0
    while copied < size:
        copy_run(gathered, filled + copied, groups.lists.values, address + copied)
        copied += COPY
    return filled + size


@inlined
def _add_one(counts: Array, ys: Array) -> None:
    for i in range(len(ys)):
        counts[ys[i]] += 1


@inlined
def stream(counts: Array, ys: Array, step: Any) -> None:
    """Walk a long group. The processor's own prefetcher starts too late for most."""
    whole = len(ys) & -COPY
    for start in range(0, whole, COPY):
        prefetch(ys, min(start + _STREAM, whole))
        for i in range(COPY):
            counts[ys[np.uint64(start + i)]] += step
    for i in range(whole, len(ys)):
        counts[ys[np.uint64(i)]] += step


@inlined
def _scan(bitmaps: Array, hubs: Array, counts: Array, limit: int, floor: int, ys: Array, cns: Array) -> int:
    """Add the hubs' bitmaps, and collect and clear the counters, a line at a time."""
    found = np.uint64(0)
    for start in range(0, limit, LINE):
        add_line(bitmaps, hubs, counts, start, limit)
        for y in range(limit, start + LINE):  # bitmaps run on past the last partner
            counts[np.uint64(y)] = 0
        for lane in range(start, start + LINE, LANES):
            above = lanes_above(counts, lane, floor)
            while above:
                ys[found] = y = lane + trailing_zeros(above)
                cns[found] = counts[np.uint64(y)]
                found += np.uint64(1)
                above &= above - np.uint64(1)
            clear_lanes(counts, lane)
    return int(np.int64(found))


@inlined
def _sift(sieve: Array, ys: Array, floor: int, sifted: Array) -> int:
    """Keep the members that may pass the floor, by counters that many share. Most of a large graph's fail
    here, and so never wait for a counter of their own.
    """
    mask, kept = np.uint32(SIEVE - 1), np.uint64(0)
    for i in range(len(ys)):
        sieve[ys[i] & mask] += 1
    for i in range(len(ys)):
        sifted[kept] = y = ys[i]
        kept += np.uint64(sieve[y & mask] > floor)
    if len(ys) > SIEVE // 32:
        for i in range(SIEVE):
            sieve[i] = 0
    else:
        for i in range(len(ys)):
            sieve[ys[i] & mask] = 0
    return int(np.int64(kept))


@inlined
def _revisit(counts: Array, gathered: Array, floor: int, ys: Array, cns: Array) -> int:
    """Collect and clear just the counters that were touched."""
    found = np.uint64(0)
    for i in range(len(gathered)):
        y = gathered[i]
        if counts[y] > floor:
            ys[found], cns[found] = y, counts[y]
            found += np.uint64(1)
        counts[y] = 0
    return int(np.int64(found))


@inlined
def _confirm(search: Search, w: int, size: int, floor: int, ys: Array, cns: Array) -> int:
    """Count a deferred group for the candidates, and keep those that are then above the floor."""
    group, found = members(search.groups, w, size), np.uint64(0)
    for i in range(len(ys)):
        y = ys[i]
        if w < search.bitmaps.shape[1]:
            count = cns[i] + holds(search.bitmaps, w, y)
        else:
            count = cns[i] + (group[min(count_below(group, y), size - 1)] == y)
        ys[found], cns[found] = y, count
        found += np.uint64(count > floor)
    return int(np.int64(found))


@inlined
def _label(groups: Groups, x: int, linked: Array, out: Pairs, start: int, stop: int) -> None:
    links = row(groups.links, x)
    links = links[: count_below(links, partner_limit(groups, x))]
    for y in links:
        linked[y] = True
    linked[itself(groups, x)] = True
    xs, ys, flags = out.x[start:stop], out.y[start:stop], out.linked[start:stop]
    for i in range(len(xs)):
        xs[i] = x
    for i in range(len(ys)):
        flags[i] = linked[ys[i]]
    for y in links:
        linked[y] = False
    linked[itself(groups, x)] = False
