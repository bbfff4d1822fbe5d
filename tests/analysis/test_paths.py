"""The indices of longer paths, within a graph and across the sides of a bipartite one."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.kernel.paths import multi_source
from mr_bounded.queries.path_indices import PATH_INDICES
from tests.analysis.test_comparing import Scored
from tests.analysis.test_evaluation import METRICS, assert_metrics
from tests.oracle import THREE_STEP, Oracle, id_order
from tests.support import approx_rows, graphs, random_edges, rows

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")
indices, sides = st.sampled_from(THREE_STEP), pytest.mark.parametrize("bipartite", [False, True])


def oracle_of(edges, bipartite, probe=()):
    if bipartite:
        return Oracle(edges, "bipartite").pairing_across(probe)
    return Oracle(edges, nodes=[node for link in probe for node in link])


@sides
@given(graphs(16), graphs(16))
def test_score(bipartite, edges, asked):
    edges, asked = ([(str(u), str(v)) for u, v in pairs] for pairs in (edges, asked + edges[:9]))
    oracle = oracle_of(edges, bipartite)
    degrees = [{x: len(ws) for x, ws in oracle.neighbours.items()}, oracle.degree]
    expected = [
        (
            x,
            y,
            *(oracle.score(name, x, y) for name in THREE_STEP),
            len(oracle.common(x, y)),
            degrees[0].get(x, 0),
            degrees[1][y],
        )
        for x, y in asked
    ]
    found = mb.score(edges, asked, index=THREE_STEP, degrees=True, bipartite=bipartite)
    assert rows(found) == approx_rows(expected)


@sides
@given(graphs(16), indices, st.integers(1, 5), st.booleans())
def test_predict(bipartite, edges, index, k, some):
    oracle, network = oracle_of(edges, bipartite), mb.Network(edges, bipartite=bipartite)
    nodes = oracle.nodes[::2] if some else None
    ranked = oracle.ranked(0, index, nodes)
    assert sorted(rows(mb.predict(network, 0, index=index, nodes=nodes))) == approx_rows(sorted(ranked))

    twice = some and not bipartite
    once = [row for row in ranked if not twice or row[1] not in nodes or id_order(row[0]) < id_order(row[1])]
    assert rows(mb.predict(network, index=index, top=2 * k, nodes=nodes)) == approx_rows(once[: 2 * k])

    ranked = oracle.ranked(0, index, nodes or oracle.nodes)
    best = [row for node in oracle.nodes for row in [row for row in ranked if row[0] == node][:k]]
    found = rows(mb.predict(network, index=index, top_k=k, nodes=nodes))
    assert sorted(found, key=lambda row: id_order(row[0])) == approx_rows(best)


def dense_scores(edges, bipartite, beta=0.005, restart=0.15):
    """For each of katz, rooted-pagerank and shortest-path, the score of every pair, from the definitions."""
    graph = nx.Graph(((0, u), (int(bipartite), v)) for u, v in edges if bipartite or u != v)
    nodes, a = list(graph), nx.to_numpy_array(graph)
    rank = restart * np.linalg.inv(np.eye(len(a)) - (1 - restart) * a / a.sum(axis=0))
    matrices = {
        "katz": sum(np.linalg.matrix_power(beta * a, length) for length in range(1, 6)),
        "rooted-pagerank": rank + rank.T,
        "shortest-path": 1 / nx.floyd_warshall_numpy(graph).clip(1),
    }
    pairs = [
        (i, j)
        for i, x in enumerate(nodes)
        for j, y in enumerate(nodes)
        if i != j and (x[0], y[0]) == (0, bipartite)
    ]
    return {
        name: {(nodes[i][1], nodes[j][1]): matrix[i, j] for i, j in pairs}
        for name, matrix in matrices.items()
    }


def assert_scores(edges, bipartite, step=1, **parameters):
    for index, expected in dense_scores(edges, bipartite, **parameters).items():
        pairs = list(expected)[::step]
        found = mb.score(edges, pairs, index=index, bipartite=bipartite, **parameters)["score"].to_numpy()
        error = 1e-8 if index == "rooted-pagerank" else 0
        np.testing.assert_allclose(found, [expected[pair] for pair in pairs], rtol=1e-12, atol=error)


@sides
@given(graphs(40), st.sampled_from([{}, {"beta": 0.3, "restart": 0.02}, {"beta": 1, "restart": 0.99}]))
def test_katz_pagerank_and_distances_against_dense_matrices(bipartite, edges, parameters):
    edges = [(str(u), str(v)) for u, v in edges[: len(edges) // 2]]
    assume(any(u != v for u, v in edges))
    assert_scores(edges, bipartite, **parameters)


@pytest.mark.parametrize(
    ("tail", "step", "multi_source_finishes"), [(9, 1, {True}), (60, 1, {False}), (60, 5003, set())]
)
def test_a_hub_with_a_tail_and_another_component(tail, step, multi_source_finishes, monkeypatch):
    search, finished = multi_source.score_pairs, set()

    def watched(*arguments):
        finished.add((scores := search(*arguments)) is not None)
        return scores

    monkeypatch.setattr(multi_source, "score_pairs", watched)
    edges = [(0, leaf) for leaf in range(1, 150)] + [(n, n + 1) for n in range(149, 149 + tail)]
    assert_scores(edges + [(u + 300, v + 300) for u, v in random_edges(1, 90, 300)], False, step)
    assert finished == multi_source_finishes


def test_against_networkx():
    graph = nx.Graph(nx.karate_club_graph().edges)
    pairs = list(combinations(graph, 2))
    rank = {x: nx.pagerank(graph, personalization={x: 1}, tol=1e-13, max_iter=1000) for x in graph}
    found = mb.score(graph, pairs, index="rooted-pagerank,shortest-path").to_pydict()
    assert found["rooted-pagerank"] == pytest.approx([rank[x][y] + rank[y][x] for x, y in pairs], abs=1e-8)
    assert found["shortest-path"] == [1 / nx.shortest_path_length(graph, *pair) for pair in pairs]


def scored_oracle(network, oracle, index):
    """With the scores of `score`, which the tests above check, rounded so that equal ones tie."""
    found = rows(mb.score(network, list(oracle.candidates()), index=index))
    return Scored(oracle, {(x, y): float(f"{score:.10e}") for x, y, score, _ in found if score > 0})


@sides
@pytest.mark.parametrize("index", PATH_INDICES)
def test_predict_and_evaluate_agree_with_score(bipartite, index):
    edges = random_edges(8, 36, 60, skew=2)
    network, oracle = mb.Network(edges, bipartite=bipartite), oracle_of(edges, bipartite)
    scored, probe = scored_oracle(network, oracle, index), oracle.unlinked()[::9]
    assert_metrics(mb.evaluate(network, probe=probe, index=index, metrics=METRICS), scored, 0, probe)

    def predicted(*bound, **options):
        return [row[:2] for row in rows(mb.predict(network, *bound, index=index, **options))]

    ranked = scored.ranked(0, index, oracle.nodes)
    targets, excluded = oracle.nodes[::2], {row[:2] for row in ranked[::5]}
    for options in {}, {"targets": targets, "exclude": [*excluded, (0, 999)]}:
        if options:
            excluded |= set() if bipartite else {pair[::-1] for pair in excluded}
            ranked = [row for row in ranked if row[1] in targets and row[:2] not in excluded]
        best = [row[:2] for x in oracle.nodes for row in [row for row in ranked if row[0] == x][:3]]
        assert sorted(predicted(top_k=3, **options), key=lambda pair: pair[0]) == best
        once = [
            row for row in ranked if bipartite or (row[0] < row[1] and (row[0] in targets or not options))
        ]
        assert sorted(predicted(0, **options)) == sorted(row[:2] for row in once)
        assert predicted(top=7, **options) == [row[:2] for row in once[:7]]
        least = once[20][2] * (1 - 1e-9)
        assert sorted(predicted(min_score=least, **options)) == sorted(
            row[:2] for row in once if row[2] >= least
        )


def test_an_excluded_pair_of_two_sides_may_come_in_either_order():
    edges = [("ann", "tea"), ("bob", "tea"), ("bob", "jam"), ("bob", "rye")]
    for pair in ("ann", "jam"), ("jam", "ann"):
        found = mb.predict(edges, index="l3", top_k=1, bipartite=True, exclude=[pair])
        assert [row[:2] for row in rows(found)] == [("ann", "rye")]


def test_rows_that_reach_few_of_many_nodes():
    """In a ring, the walks reach the nodes 2 and 3 steps away."""
    size = 40_000
    ring = [(n, (n + 1) % size) for n in range(size)]
    found = rows(mb.predict(ring, 0, index="local-path"))
    assert len(set(found)) == len(found) == 2 * size
    assert {(min(y - x, size + x - y), score, cn) for x, y, score, cn in found} == {(2, 1, 1), (3, 0.01, 0)}


def test_rows_that_fill_many_batches():
    edges = [(f"u{u}", f"i{i}") for u in range(2) for i in range(2)]
    edges += [("u0", f"i{i}") for i in range(2, 1002)] + [(f"u{u}", "i0") for u in range(2, 202)]
    found = mb.predict(edges, 0, index="local-path", bipartite=True)
    assert len(set(rows(found))) == len(found) == 201 * 1000 + 200


@sides
@given(graphs(12), st.booleans())
def test_evaluate(bipartite, edges, sampled):
    edges = [(str(u), str(v)) for u, v in edges]
    assume(edges)
    probe = [*oracle_of(edges, bipartite).unlinked()[::3], (edges[0][0], "zz")]
    oracle = oracle_of(edges, bipartite, probe)
    assume(len(probe) < len(oracle.unlinked()))
    options = {"probe": probe, "bipartite": bipartite, "sample_negatives": 5 if sampled else None}
    others = rows(mb.split(edges, **options)["negatives"]) if sampled else None
    assert {*(others or ())} <= {*oracle.unlinked()} - {*probe}
    assert_metrics(mb.evaluate(edges, index=THREE_STEP, metrics=METRICS, **options), oracle, 0, probe, others)


def test_holding_out_links_between_users_and_items():
    edges = random_edges(4, 15, 120)
    sets = mb.split(edges, bipartite=True, probe_fraction=0.25)
    train, probe = rows(sets["train"]), rows(sets["probe"])
    assert sorted(train + probe) == sorted({*edges})
    assert len(probe) == round(0.25 * len({*edges}))
    results = mb.evaluate(edges, bipartite=True, probe_fraction=0.25, index="l3", metrics=METRICS)
    assert_metrics(results, oracle_of(train, True, probe), 0, probe)


def test_each_side_keeps_its_type():
    found = mb.predict([(1, "tea"), (2, "tea"), (2, "jam")], index="l3", top_k=1, bipartite=True)
    assert rows(found) == approx_rows([(1, "jam", 0.5, 0)])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda graph: mb.predict(graph, 1, index="l3"), "no bound but 0"),
        (lambda graph: mb.predict(graph, 0, index="l3", runner="local"), "needs runner='memory'"),
        (lambda graph: mb.evaluate(graph, index="cn,local-path", runner="spark"), "needs runner='memory'"),
        (lambda graph: mb.evaluate(graph, index="l3", direction="out"), "undirected and bipartite"),
        (lambda graph: mb.score(graph, graph, index="l3,cn", bipartite=True), "apart"),
        (lambda graph: mb.score(graph, graph, index="katz", beta=0), "beta.* above 0"),
        (
            lambda graph: mb.score(graph, graph, index="rooted-pagerank", restart=1),
            "restart.* between 0 and 1",
        ),
        (lambda graph: mb.pairs(graph, 0, index="l3"), "for score, predict and evaluate"),
        (lambda graph: mb.curve(graph, 0, index="l3"), "for score, predict and evaluate"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(mb.InputError, match=words):
        call([(1, 2), (2, 3), (3, 4)])
