"""The paper's Step 4: for each source x, count how often each partner is in x's accompanied groups.

In come the groups of a range of sources. Out come the pairs whose count is above L, each marked as linked or
not. This is Gustavson's row-by-row sparse matrix product, with two ways to do less:

- Lemma 2 of the paper: a source with at most L groups has no such pair, and is skipped.
- The prefix filter (Chaudhuri, Ganti and Kaushik, 2006): a partner that is in more than L groups is in one
  outside any L of them. So up to L long groups can be *deferred*: they are not read, but only searched for
  the candidates that the others bring. One hub that is linked to every node then costs linear time, not
  quadratic.
"""

import numpy as np

from mr_bounded.base.arrays import Array
from mr_bounded.base.jit import compiled, inlined
from mr_bounded.kernel.count.dense import count_dense
from mr_bounded.kernel.count.groups import sizes_of
from mr_bounded.kernel.count.loading import note_whole_lists, prefetch_source
from mr_bounded.kernel.count.plan import choose_plan
from mr_bounded.kernel.count.sparse import count_sparse
from mr_bounded.kernel.count.workspace import CountProblem, CountWorkspace, Pairs, members
from mr_bounded.kernel.join import Join, as_partner, partner_limit
from mr_bounded.kernel.primitives.bitmaps import holds
from mr_bounded.kernel.primitives.csr import Csr, count_below, row
from mr_bounded.kernel.tuning import Technique


@compiled
def count_sources(
    problem: CountProblem, start: int, stop: int, work: CountWorkspace, out: Pairs, enough: int
) -> tuple[int, int]:
    """Count sources until `enough` pairs are found. Returns the next source and the number of pairs.

    `out` has room for `enough` pairs and those of one more source.
    """
    join, totals, offsets = problem.join, work.totals, problem.join.rows.offsets
    found = noted = 0
    for x in range(start, stop):
        if found >= enough:
            return x, found
        if not problem.wanted[x]:
            continue
        if problem.whole_lists:
            noted = note_whole_lists(
                join, problem.sizes, max(noted, offsets[x]), offsets[x + 1], offsets[stop]
            )
        else:
            prefetch_source(join, min(x + 1, stop - 1))
        groups, wedges = _list_groups(row(join.rows, x), sizes_of(join, problem.sizes, x), work)
        totals.with_groups += groups > 0
        totals.wedges += wedges
        if groups <= problem.bound:  # Lemma 2: a common neighbour with an earlier node takes a group
            continue
        totals.with_many_groups += 1
        totals.examined_wedges += wedges
        pairs = _count_source(problem, partner_limit(join, x), groups, work, out.y[found:], out.cn[found:])
        if pairs:
            _mark_links(join, x, work.linked, out, found, found + pairs)
            found += pairs
    return stop, found


@inlined
def _list_groups(neighbours: Array, sizes: Array, work: CountWorkspace) -> tuple[int, int]:
    """Copy the groups that are not empty to the workspace. Returns their number and their total size."""
    count, wedges = np.uint64(0), 0
    for i in range(len(neighbours)):
        work.neighbours[count] = neighbours[i]
        work.sizes[count] = sizes[i]
        count += np.uint64(sizes[i] > 0)
        wedges += sizes[i]
    return int(np.int64(count)), wedges


@inlined
def _count_source(
    problem: CountProblem, partners: int, groups: int, work: CountWorkspace, ys: Array, cns: Array
) -> int:
    """Write the partners that are in more than L of the listed groups, and their counts. Returns how many."""
    lists, bitmaps, bound = problem.join.lists, problem.bitmaps, problem.bound
    neighbours, sizes = work.neighbours[:groups], work.sizes[:groups]
    deferred, is_dense = choose_plan(problem.costs, bound, partners, bitmaps.shape[1], neighbours, sizes)
    if is_dense:
        found = count_dense(problem, partners, deferred, groups, work, ys, cns)
    else:
        found = count_sparse(lists, deferred, groups, bound - deferred, work, ys, cns)
    work.uses[Technique.PREFIX_FILTER.value] += deferred > 0
    for i in range(deferred - 1, -1, -1):  # the shortest first, since it rules out the most candidates
        found = _search_deferred(lists, bitmaps, neighbours[i], sizes[i], bound - i, ys[:found], cns)
    return found


@inlined
def _search_deferred(lists: Csr, bitmaps: Array, w: int, size: int, bound: int, ys: Array, cns: Array) -> int:
    """Count w's group for the candidates, and keep those that are then above the bound. Returns how many."""
    group, kept = members(lists, w, size), np.uint64(0)
    for i in range(len(ys)):
        y = ys[i]
        if w < bitmaps.shape[1]:
            count = cns[i] + holds(bitmaps, w, y)
        else:
            count = cns[i] + (group[min(count_below(group, y), size - 1)] == y)
        ys[kept], cns[kept] = y, count
        kept += np.uint64(count > bound)
    return int(np.int64(kept))


@inlined
def _mark_links(join: Join, x: int, linked: Array, out: Pairs, start: int, stop: int) -> None:
    """Fill in the source and `linked` of these pairs. If x has met itself, that counts as a link."""
    links = row(join.links, x)
    links = links[: count_below(links, partner_limit(join, x))]
    for y in links:
        linked[y] = True
    linked[as_partner(join, x)] = True
    xs, ys, flags = out.x[start:stop], out.y[start:stop], out.linked[start:stop]
    for i in range(len(xs)):
        xs[i] = x
    for i in range(len(ys)):
        flags[i] = linked[ys[i]]
    for y in links:
        linked[y] = False
    linked[as_partner(join, x)] = False
