"""A tile's two sides, from its lists."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array, runs
from mr_bounded.base.settings import Kind
from mr_bounded.graph.block import Block, Strip
from mr_bounded.graph.build import falling, inverse
from mr_bounded.graph.lists import IN, Lists
from mr_bounded.graph.sizing import Place
from mr_bounded.kernel import csr
from mr_bounded.kernel.csr import Csr


def sides(lists: Lists, place: Place, kind: Kind, both_ways: bool) -> Iterator[tuple[Strip, Block, int]]:
    for side in {place, place.swapped()} if both_ways else [place]:
        nodes, split = side.arrange(lists)
        whole = _block(lists, nodes, kind)
        if side.first == side.second:
            yield whole, whole, 0
            continue
        rows, links = (Csr(part.offsets[split:], part.values) for part in (whole.rows, whole.links))
        groups = lists.groups[nodes[split:]]
        strip = Strip(
            ids=whole.ids[split:], degree=whole.degree[split:], rows=rows, links=links, groups=groups
        )
        yield strip, replace(whole, ids=whole.ids[:split], degree=whole.degree[:split]), split


def _block(lists: Lists, nodes: Array, kind: Kind) -> Block:
    neighbours = falling(lists.in_degree)
    x_of, w_of = inverse(nodes, len(lists.ids)), inverse(neighbours, len(lists.ids))
    common = lists.role & IN > 0
    by_neighbour = _lists(x_of[lists.member[common]], w_of[lists.owner[common]], len(nodes), len(neighbours))
    link = (x_of < len(nodes))[lists.owner] & (lists.role > 0) & (kind != "bipartite")
    return Block(
        ids=ids.take(lists.ids, nodes),
        degree=lists.degree[nodes].astype(np.int64),
        rows=csr.transpose(by_neighbour, len(nodes), 1),
        links=_lists(x_of[lists.member[link]], x_of[lists.owner[link]], len(nodes), len(nodes)),
        groups=lists.groups[nodes],
        lists=by_neighbour,
        neighbour_runs=runs(lists.in_degree[neighbours]),
    )


def _lists(members: Array, owners: Array, member_count: int, owner_count: int) -> Csr:
    return csr.transpose(csr.group([(members, owners)], member_count, 1), owner_count, 1)
