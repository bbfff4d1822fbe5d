"""Every rule of pruning, forced on small graphs that are full of ties."""

import ctypes
import random
import time
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.base import ids
from mr_bounded.graph import build
from mr_bounded.io.objects import open_source
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.kernel.count.driver import Tuning
from mr_bounded.kernel.count.subgraphs import Limits
from mr_bounded.kernel.primitives.formula import address_of
from mr_bounded.kernel.topk.desk import Prices, new_desk
from mr_bounded.queries import predictions
from mr_bounded.queries.indices import INDICES
from mr_bounded.queries.pairs import AllPairs
from mr_bounded.queries.predictions import BestOverall, BestPerNode, Candidates
from mr_bounded.queries.tile import Tile
from tests.oracle import Oracle, id_order
from tests.support import KINDS, approx_rows, graphs, rows

NEVER = 10**9
WALKS = Prices(sweep=1e9, review=0.0)
STAGES = WALKS._replace(lookup=0.0, stage=0.0, weeding=0.0)
RULES = {
    "default": Tuning(),
    "one stage": Tuning(prices=WALKS._replace(weeding=1e9), hub_degree=NEVER),
    "too many lists for a mask": Tuning(prices=WALKS._replace(mask_bits=2), hub_degree=5, signed_hubs=1),
    "a stage for each list": Tuning(prices=STAGES, hub_degree=NEVER),
    "signatures": Tuning(prices=WALKS._replace(lookup=1e9), hub_degree=0, signed_hubs=4),
    "in id order": Tuning(prices=STAGES._replace(lookup=-1.0), hub_degree=0, signed_hubs=2),
    "in id order, then give up": Tuning(prices=STAGES._replace(lookup=0.25), hub_degree=3, signed_hubs=2),
    "sweep": Tuning(prices=Prices(sweep=0.0, tally=1e9), hub_degree=NEVER),
    "patches": Tuning(patches=Limits(nodes=0, wedges=0, copied=NEVER, walks=1e-9), hub_degree=3),
    "tiny batches": Tuning(block_pairs=1),
}
indices, bounds = st.sampled_from(list(INDICES)), st.sampled_from([0, 0, 0, 1, 2])


@st.composite
def tied_graphs(draw):
    """Hubs over a ring or a matching, in shuffled order: few scores, each of many pairs."""
    chance, size = random.Random(draw(st.integers(0, 10**6))), draw(st.integers(4, 30))
    edges = [(i, (i + 1) % size) for i in range(0, size, draw(st.sampled_from([1, 2, 5])))]
    for hub, share in enumerate(draw(st.lists(st.sampled_from([1, 0.9, 0.5]), min_size=1, max_size=4))):
        edges += [(i, size + hub) for i in range(size) if chance.random() < share]
    chance.shuffle(edges)
    names = chance.sample(range(size + 4), size + 4)
    name = draw(st.sampled_from([int, "n{}".format, (10**13).__mul__]))
    return [(name(names[u]), name(names[v])) for u, v in edges]


any_graphs = st.one_of(tied_graphs(), graphs())


def in_memory(tuning):
    def answer(edges, kind, query):
        whole = build.build(open_source(edges, ReadOptions()).batches(), kind, 1, Counter())
        return query.answer(Tile.whole(whole.above(query.lower_bound), threads=2, tuning=tuning))

    return answer


def in_blocks(blocks):
    def answer(edges, kind, query):
        with mb.Network(edges, runner="inline", blocks=blocks, **KINDS[kind]) as network:
            return list(network._engine.run(query))

    return answer


def listed(tables):
    return [row for table in tables for row in rows(ids.with_text_ids(table))]


def expect(ranked):
    return approx_rows([(str(x), str(y), *rest) for x, y, *rest in ranked])


def check_ranking(answer, edges, kind, bound, index, count, place, some):
    """`place` chooses a score that some pairs have, as the least."""
    oracle = Oracle(edges, kind)
    nodes = oracle.nodes[::2] if some and oracle.nodes else None
    names, ranked = nodes and pa.array(nodes), oracle.ranked(bound, index)
    least = ranked[int(place * len(ranked))][2] if ranked and place is not None else None
    each = [row for row in oracle.ranked(bound, index, nodes or oracle.nodes) if row[2] >= (least or 0)]

    query = BestPerNode(bound, index, names, count, min_score=least)
    found = sorted(listed(answer(edges, kind, query)), key=lambda row: id_order(row[0]))
    assert found == expect(row for x in oracle.nodes for row in [r for r in each if r[0] == x][:count])

    once = [row for row in each if id_order(row[0]) < id_order(row[1]) or (nodes and row[1] not in nodes)]
    query = BestOverall(bound, index, names, 3 * count, min_score=least)
    best = query.fold(answer(edges, kind, query))
    assert listed([best] if best else []) == expect(once[: 3 * count])

    if least:
        found = listed(answer(edges, kind, Candidates(bound, index, names, min_score=least)))
        assert sorted(found) == expect(sorted(each if nodes else once, key=lambda r: (str(r[0]), str(r[1]))))


CASES = (
    any_graphs,
    st.sampled_from(["undirected", "undirected", "out", "bipartite"]),
    bounds,
    indices,
    st.integers(1, 5),
    st.sampled_from([None, None, None, 0.0, 0.1, 0.6]),
    st.sampled_from([False, False, True]),
)


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=40)
@given(st.tuples(*CASES))
def test_rule_equals_oracle(rule, case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(predictions, "_HUGE_HUB", NEVER if rule in ("default", "patches") else 0)
        check_ranking(in_memory(RULES[rule]), *case)


@pytest.mark.slow
@pytest.mark.parametrize("blocks", [2, 3])
@settings(max_examples=15)
@given(st.tuples(*CASES))
def test_ranking_in_blocks(blocks, case):
    check_ranking(in_blocks(blocks), *case)


@given(st.tuples(*CASES))
def test_more_pairs_than_a_heap_takes(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(predictions, "_LARGEST_HEAP", 0)
        check_ranking(in_memory(Tuning(block_pairs=1)), *case)


@pytest.mark.parametrize("answer", [in_memory(Tuning()), in_blocks(2)], ids=["memory", "blocks"])
@settings(max_examples=12)
@given(any_graphs, bounds, indices, indices, st.sampled_from([0.0, 0.3, 0.9]))
def test_pairs_that_reach_a_score(answer, edges, bound, index, other, place):
    oracle, names = Oracle(edges), list(dict.fromkeys([index, other]))
    scores = sorted(oracle.score(index, x, y) for x, y, _, _ in oracle.pairs(bound))
    least = scores[int(place * len(scores))] if scores else 1.0
    expected = [
        (str(x), str(y), cn, linked, *(oracle.score(name, x, y) for name in names if name != "cn"))
        for x, y, cn, linked in oracle.pairs(bound)
        if oracle.score(index, x, y) >= least
    ]
    found = listed(answer(edges, "undirected", AllPairs.of(bound, names, True, least)))
    assert sorted(found) == approx_rows(sorted(expected))


@pytest.mark.parametrize("index", INDICES)
def test_formula_compiles_and_has_the_shape_that_pruning_needs(index):
    grid = np.array([case for case in product(range(1, 13), repeat=3) if case[0] <= min(case[1:])])
    scores = np.full((14, 14, 14), np.nan)
    scores[tuple(grid.T)] = INDICES[index].score(*grid.T)
    compiled = ctypes.CFUNCTYPE(*[ctypes.c_double] * 4)(address_of(INDICES[index].formula))
    assert [compiled(*case) for case in grid.tolist()] == scores[tuple(grid.T)].tolist()
    by_overlap, by_degree = np.diff(scores, axis=0), np.diff(scores, axis=2)
    by_both = np.diff(np.diagonal(scores, axis1=0, axis2=2), axis=1)
    assert np.nanmin(by_overlap) >= 0 and np.nanmin(by_both) >= -1e-15
    assert np.nanmin(by_degree) > 0 if scores[1, 1, 2] > scores[1, 1, 1] else np.nanmax(by_degree) <= 0


@pytest.mark.parametrize("index", INDICES)
def test_wheel_of_shuffled_ids(index):
    """Each ring node has two partners two steps away, and ties with all others through the hub."""
    ring = np.random.default_rng(0).permutation(30_000) * 10**9 + 1
    edges = np.concatenate([np.stack([0 * ring, ring], 1), np.stack([ring, np.roll(ring, 1)], 1)])
    found = mb.predict(edges, 0, index=index, top_k=5)
    assert len(found) == 5 * len(ring)
    lowest, near = np.sort(ring)[:10].tolist(), np.stack([np.roll(ring, step) for step in range(-2, 3)], 1)
    targets = dict(
        zip(found["source"].to_pylist()[::5], found["target"].to_numpy().reshape(-1, 5), strict=True)
    )
    for two_on, one_on, x, one_back, two_back in near[::29].tolist():
        first = [] if index == "preferential-attachment" else sorted([two_on, two_back])
        assert (
            targets[x].tolist() == (first + [y for y in lowest if y not in (one_on, x, one_back, *first)])[:5]
        )


@pytest.mark.parametrize("index", INDICES)
def test_sweeps_over_many_blocks_of_counters(index):
    """Some degrees, and one CN, do not fit a byte. Each answer is checked against the list of all pairs."""
    ends = (600 * np.random.default_rng(0).random((4000, 2)) ** 3).astype(int)
    edges = np.concatenate([ends, [(hub, y) for hub in (700, 701) for y in range(300)]])
    nodes = pa.array(range(0, 702, 7))
    for bound in 0, 2:
        query, sweeping = BestPerNode(bound, index, nodes, 4), in_memory(RULES["sweep"])
        expected = query.fold(sweeping(edges, "undirected", Candidates(bound, index, nodes)))
        assert query.fold(sweeping(edges, "undirected", query)) == expected


@pytest.mark.parametrize("index", ["jaccard", "adamic-adar"])
@settings(max_examples=10)
@given(tied_graphs(), st.integers(1, 1 << 16))
def test_tallies_are_cleared_when_their_words_run_out(index, edges, room):
    def nearly_used_up(ranking, k):
        desk = new_desk(ranking, k)
        desk.state["end"] = 2**64 - 1 - room
        desk.tallies[:] = desk.state["end"][0] - 1
        return desk

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mr_bounded.queries.ranking.new_desk", nearly_used_up)
        check_ranking(in_memory(RULES["one stage"]), edges, "undirected", 0, index, 3, None, False)


def test_threads_that_ask_at_once_get_one_formula():
    def slow(cn, kx, ky):
        time.sleep(0.02)
        return cn / kx

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(address_of, [slow] * 4))) == 1


def test_quadratic_work_names_its_way_out(monkeypatch):
    monkeypatch.setattr("mr_bounded.base.memory.HUGE_RESULT", 100)
    wheel = [(x, y) for x in range(1, 40) for y in (0, x % 39 + 1)]
    with pytest.warns(mb.BoundedWarning, match="billion pairs; consider a higher -L, --top, --top-k"):
        mb.predict(wheel, 0)
    with pytest.warns(mb.BoundedWarning, match="--sample-negatives"):
        mb.evaluate(wheel, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mb.predict(wheel, 0, top_k=2)
