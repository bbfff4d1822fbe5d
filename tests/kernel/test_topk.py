"""Every technique of the search for the best pairs, forced on small graphs that are full of ties."""

import random
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby, islice, product
from operator import itemgetter

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.base import ids
from mr_bounded.kernel.primitives import formulas
from mr_bounded.kernel.topk.workspace import new_workspace
from mr_bounded.kernel.tuning import NEVER, Technique, TopKCosts, Tuning
from mr_bounded.queries import predictions
from mr_bounded.queries.indices import INDICES, LOCAL, CountIndex, log, minimum, sqrt
from mr_bounded.queries.pairs import AllPairs
from mr_bounded.queries.predictions import BestOverall, BestPerNode, Predictions
from tests.kernel.forcing import Forced
from tests.oracle import Oracle, id_order
from tests.support import KINDS, approx_rows, graphs, rows

MAXSCORE, MASKS, SIGNATURES = Technique.MAXSCORE, Technique.LIST_MASKS, Technique.SIGNATURES
EARLY_STOP, DENSE = Technique.EARLY_STOP, Technique.DENSE_SEARCH
SPARSE = TopKCosts(scan=NEVER, filter=0.0)
LIST_BY_LIST = SPARSE._replace(verify=0.0, round=0.0, tighten=0.0)
ALWAYS_DENSE = TopKCosts(scan=0.0, accumulate=NEVER)
NO_HUBS = {"hub_degree": NEVER, "sorted_degree": NEVER}
FORCED = {
    "default": Forced(),
    "all lists at once": Forced(
        Tuning(topk=SPARSE._replace(tighten=NEVER), **NO_HUBS),
        (MAXSCORE, MASKS, Technique.TIE_BREAK),
        (DENSE, SIGNATURES),
    ),
    "no masks": Forced(
        Tuning(topk=SPARSE._replace(mask_bits=-1), hub_degree=5, signature_bits=1),
        (MAXSCORE, Technique.ROW_BITMAPS),
        (MASKS,),
    ),
    "list by list": Forced(Tuning(topk=LIST_BY_LIST, **NO_HUBS), (MAXSCORE,), (DENSE, EARLY_STOP)),
    "signatures": Forced(
        Tuning(topk=SPARSE._replace(verify=NEVER), hub_degree=0, signature_bits=4), (SIGNATURES,)
    ),
    "early stop": Forced(
        Tuning(topk=LIST_BY_LIST._replace(verify=-1.0), hub_degree=0, sorted_degree=0, signature_bits=2),
        (EARLY_STOP,),
    ),
    "early stop that gives up": Forced(
        Tuning(topk=LIST_BY_LIST._replace(verify=0.25), hub_degree=3, sorted_degree=3, signature_bits=2),
        (EARLY_STOP, MAXSCORE),
    ),
    "dense": Forced(Tuning(topk=ALWAYS_DENSE, bitmap_bytes=0), (DENSE,), (Technique.BITMAPS,)),
    "dense with bitmaps": Forced(
        Tuning(topk=ALWAYS_DENSE, sparsest_bitmap=NEVER), (DENSE, Technique.BITMAPS)
    ),
    "tiny batches": Forced(Tuning(batch_pairs=1)),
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


HUBS = [(hub, node) for hub in range(3) for node in range(3 + hub, 30)] + [(40, 3), (40, 4), (41, 4), (41, 0)]
any_graphs = st.one_of(tied_graphs(), graphs())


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
        found = listed(answer(edges, kind, Predictions(bound, index, names, min_score=least)))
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


@pytest.mark.parametrize("name", FORCED)
def test_technique_equals_oracle(name):
    @settings(max_examples=40)
    @given(st.tuples(*CASES))
    def check(case):
        check_ranking(answer, *case)

    with FORCED[name] as answer:
        check_ranking(answer, HUBS, "undirected", 0, "adamic-adar", 2, None, False)
        check()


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
        check_ranking(FORCED["tiny batches"], *case)


@pytest.mark.parametrize("answer", [Forced(), in_blocks(2)], ids=["memory", "blocks"])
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


@pytest.mark.parametrize(
    "index", [name for name, index in INDICES.items() if getattr(index, "formula", None)]
)
def test_formula_compiles_and_has_the_shape_that_pruning_needs(index):
    grid = np.array([case for case in product(range(1, 13), repeat=3) if case[0] <= min(case[1:])])
    scores, formula = np.full((14, 14, 14), np.nan), INDICES[index].formula
    scores[tuple(grid.T)] = formula(*grid.T)
    assert formulas.apply(formulas.address_of(formula), *grid.T).tolist() == scores[tuple(grid.T)].tolist()
    by_overlap, by_degree = np.diff(scores, axis=0), np.diff(scores, axis=2)
    by_both = np.diff(np.diagonal(scores, axis1=0, axis2=2), axis=1)
    assert np.nanmin(by_overlap) >= 0 and np.nanmin(by_both) >= -1e-15
    assert np.nanmin(by_degree) > 0 if scores[1, 1, 2] > scores[1, 1, 1] else np.nanmax(by_degree) <= 0


@settings(max_examples=10)
@given(any_graphs)
def test_a_new_index_is_one_formula(edges):
    def formula(cn, kx, ky):
        return cn**1.5 / (sqrt(kx * ky) + log(1 + minimum(kx, ky)))

    oracle = Oracle(edges)
    degree = {node: len(neighbours) for node, neighbours in oracle.neighbours.items()}
    expected = [formula(cn, degree[x], degree[y]) for x, y, cn, linked in oracle.pairs(0) if not linked]
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(LOCAL, "new", CountIndex("a test's own", formula))
        query = BestOverall(0, "new", None, 7)
        best = query.fold(Forced()(edges, "undirected", query))
    assert (best["score"].to_pylist() if best else []) == pytest.approx(sorted(expected, reverse=True)[:7])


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
def test_dense_search_over_many_lines_of_counters(index):
    """Some degrees, and one CN, do not fit a byte. Each answer is checked against the list of all pairs."""
    ends = (600 * np.random.default_rng(0).random((4000, 2)) ** 3).astype(int)
    edges = np.concatenate([ends, [(hub, y) for hub in (700, 701) for y in range(300)]])
    nodes, runs = pa.array(range(0, 702, 7)), () if index == "preferential-attachment" else (DENSE,)
    with Forced(Tuning(topk=ALWAYS_DENSE), runs) as answer:
        for bound in 0, 2, 9:
            every = listed(answer(edges, "undirected", Predictions(bound, index, nodes)))
            every.sort(key=lambda row: (int(row[0]), -round(row[2], 10), int(row[1])))
            expected = [row for _, own in groupby(every, itemgetter(0)) for row in islice(own, 4)]
            found = listed(answer(edges, "undirected", BestPerNode(bound, index, nodes, 4)))
            assert sorted(found, key=lambda row: int(row[0])) == expected


@pytest.mark.parametrize("index", ["jaccard", "adamic-adar"])
@settings(max_examples=10)
@given(tied_graphs(), st.integers(1, 1 << 16))
def test_the_accumulator_is_cleared_when_its_generations_run_out(index, edges, room):
    def nearly_used_up(join, k):
        work = new_workspace(join, k)
        work.accumulator.layout.end = 2**64 - 1 - room
        work.accumulator.words[:] = 2**64 - 2 - room
        return work

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mr_bounded.queries.scorers.pruning.new_workspace", nearly_used_up)
        check_ranking(FORCED["all lists at once"], edges, "undirected", 0, index, 3, None, False)


def test_threads_that_ask_at_once_get_one_formula():
    def slow(cn, kx, ky):
        time.sleep(0.02)
        return cn / kx

    with ThreadPoolExecutor(4) as pool:
        assert len(set(pool.map(formulas.address_of, [slow] * 4))) == 1


def test_quadratic_work_comes_with_advice(monkeypatch):
    monkeypatch.setattr("mr_bounded.base.memory.HUGE_RESULT", 100)
    wheel = [(x, y) for x in range(1, 40) for y in (0, x % 39 + 1)]
    with pytest.warns(mb.BoundedWarning, match="billion pairs; consider a higher lower_bound=, top=, top_k="):
        mb.predict(wheel, 0)
    with pytest.warns(mb.BoundedWarning, match="sample_negatives="):
        mb.evaluate(wheel, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mb.predict(wheel, 0, top_k=2)
