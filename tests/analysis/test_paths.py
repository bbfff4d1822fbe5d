"""l3 and local-path, within a graph and across the sides of a bipartite one."""

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mr_bounded as mb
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
        (lambda graph: mb.pairs(graph, 0, index="l3"), "for score, predict and evaluate"),
        (lambda graph: mb.curve(graph, 0, index="l3"), "for score, predict and evaluate"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(mb.InputError, match=words):
        call([(1, 2), (2, 3), (3, 4)])
