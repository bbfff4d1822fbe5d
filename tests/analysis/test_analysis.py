"""Curves, predictions, scores and estimates, in memory and in tiles."""

import inspect
from collections import Counter
from itertools import combinations

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.api.opening import Options
from mr_bounded.queries.indices import INDICES
from tests.oracle import Oracle, id_order
from tests.support import (
    EXAMPLE,
    KINDS,
    SHARED,
    approx_rows,
    expected_case,
    graphs,
    needs_shared,
    random_edges,
    rows,
)

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")
indices, bounds, kinds = st.sampled_from(list(INDICES)), st.integers(0, 2), st.sampled_from(list(KINDS))
engines = pytest.mark.parametrize("engine", [{}, {"runner": "inline", "blocks": 2}], ids=["memory", "tiles"])


@engines
@given(graphs(), bounds)
def test_curve_and_distribution(engine, edges, bound):
    network, pairs = mb.Network(edges, **engine), Oracle(edges).pairs(bound)
    counts = sorted(Counter(cn for _, _, cn, _ in pairs).items())
    assert rows(mb.distribution(network, bound)) == [
        (cn, n, sum(p[3] for p in pairs if p[2] == cn)) for cn, n in counts
    ]
    above = [
        (at, [p[3] for p in pairs if p[2] > at]) for at in range(bound, max((p[2] for p in pairs), default=0))
    ]
    expected = [(at, len(flags), sum(flags), sum(flags) / len(flags)) for at, flags in above]
    assert rows(mb.curve(network, bound)) == (expected or [(bound, 0, 0, None)])


@engines
@given(graphs(), bounds, indices.filter(lambda name: name != "cn"))
def test_curve_of_an_index(engine, edges, bound, index):
    oracle = Oracle(edges)
    scored = [(oracle.score(index, x, y), linked) for x, y, _, linked in oracle.pairs(bound)]
    curve = rows(mb.curve(mb.Network(edges, **engine), bound, index=index))
    assert curve[0][1] == len(scored)
    for threshold, pairs, linked, _ in curve:
        flags = [flag for score, flag in scored if score > threshold]
        assert (pairs, linked) == (len(flags), sum(flags))


@engines
@given(graphs(), bounds, indices, kinds, st.integers(1, 4), st.booleans())
def test_top_k(engine, edges, bound, index, kind, k, some):
    oracle = Oracle(edges, kind)
    nodes = oracle.nodes[::3] if some else oracle.nodes
    ranked = oracle.ranked(bound, index, nodes)
    expected = [row for node in nodes for row in [row for row in ranked if row[0] == node][:k]]
    network = mb.Network(edges, **engine, **KINDS[kind])
    found = rows(mb.predict(network, bound, index=index, top_k=k, nodes=nodes if some else None))
    assert sorted(found, key=lambda row: id_order(row[0])) == approx_rows(expected)


@engines
@given(graphs(), st.sampled_from(["cn", "adamic-adar", "resource-allocation"]), st.integers(1, 5))
def test_top_k_by_sums(engine, edges, index, k):
    test_top_k.hypothesis.inner_test(engine, edges, 0, index, "undirected", k, False)


@pytest.mark.parametrize("index", ["cn", "adamic-adar"])
def test_top_k_where_rows_touch_few_nodes(index):
    test_top_k.hypothesis.inner_test({}, random_edges(3, 400, 900, skew=2), 0, index, "undirected", 3, False)


@engines
@given(graphs(), bounds, indices, st.integers(1, 12), st.booleans())
def test_top_n(engine, edges, bound, index, n, some):
    oracle = Oracle(edges)
    nodes = oracle.nodes[::2] if some else None
    ranked = oracle.ranked(bound, index, nodes)
    once = [row for row in ranked if not some or row[1] not in nodes or id_order(row[0]) < id_order(row[1])]
    assert rows(
        mb.predict(mb.Network(edges, **engine), bound, index=index, top=n, nodes=nodes)
    ) == approx_rows(once[:n])


@engines
@given(graphs(), st.integers(1, 60))
def test_top_n_needs_no_bound(engine, edges, n):
    assert rows(mb.predict(mb.Network(edges, **engine), top=n)) == Oracle(edges).ranked(0, "cn")[:n]


@engines
@given(graphs(), bounds, indices, st.booleans())
def test_all_predictions(engine, edges, bound, index, some):
    oracle = Oracle(edges)
    nodes = oracle.nodes[1::4] if some else None
    found = rows(mb.predict(mb.Network(edges, **engine), bound, index=index, nodes=nodes))
    assert sorted(found) == approx_rows(sorted(oracle.ranked(bound, index, nodes)))


@engines
@given(graphs(), graphs(), kinds)
def test_score(engine, edges, asked, kind):
    edges, asked = ([(str(u), str(v)) for u, v in pairs] for pairs in (edges, asked + edges[:9]))
    oracle, names = Oracle(edges, kind), [name for name in INDICES if name != "cn"]
    expected = [
        (x, y, *(oracle.score(name, x, y) for name in names), len(oracle.common(x, y))) for x, y in asked
    ]
    assert rows(mb.score(mb.Network(edges, **engine, **KINDS[kind]), asked, index=names)) == approx_rows(
        expected
    )


@engines
def test_unknown_nodes_are_counted_and_isolated_ones_are_not(engine):
    network = mb.Network([(1, 2), (2, 3), (9, 9)], **engine)
    with pytest.warns(mb.BoundedWarning, match="2 of the 5 nodes"):
        scores = mb.score(network, [(1, 3), (9, 1), (7, 8)], index="jaccard")
    assert rows(scores) == [(1, 3, 1.0, 1), (9, 1, 0.0, 0), (7, 8, 0.0, 0)]
    with pytest.warns(mb.BoundedWarning, match="1 of the 2 nodes"):
        mb.predict(network, 0, nodes=[1, 7])


def test_ids_written_another_way_are_named():
    with pytest.warns(mb.BoundedWarning, match="no id of the pairs is in the graph.*'n1'.*'1'") as caught:
        mb.score([(1, 2), (2, 3)], [("n1", "n3")])
    assert len(caught) == 1


@engines
@settings(max_examples=8)
@given(graphs(), kinds)
def test_score_with_degrees(engine, edges, kind):
    oracle, asked = Oracle(edges, kind), [(str(u), str(v)) for u, v in edges[:5]] + [("new", "other")]
    degree = Counter({str(node): len(neighbours) for node, neighbours in oracle.neighbours.items()})
    found = mb.score(edges, asked, degrees=True, **engine, **KINDS[kind])
    assert [row[4:] for row in rows(found)] == [(degree[x], degree[y]) for x, y in asked]


def test_index_names_in_any_case_and_short():
    columns = mb.pairs([(1, 2), (2, 3)], 0, index="AA, Hub_Promoted,ra,PA,adamic-adar").column_names[4:]
    assert columns == ["adamic-adar", "hub-promoted", "resource-allocation", "preferential-attachment"]
    assert mb.pairs([(1, 2), (2, 3)], 0, index="All").column_names[4:] == list(INDICES)[1:]


def test_the_bound_is_0_where_it_may_be_left_out():
    edges = random_edges(2, 30, 90)
    for keywords in {"top": 200}, {"top_k": 3}:
        without, given = (mb.predict(edges, *bound, index="aa", **keywords) for bound in ((), (0,)))
        assert without.sort_by("source") == given.sort_by("source")  # sources come in any order
    assert mb.evaluate(edges) == mb.evaluate(edges, 0)


def test_functions_take_every_option_of_a_network():
    assert {*inspect.signature(mb.Network).parameters} - {"graph"} == Options.__optional_keys__
    assert rows(mb.pairs([(1, 3), (2, 3)], 0, bipartite=True)) == [(1, 2, 1)]
    with pytest.raises(TypeError, match="colour"):
        mb.pairs([(1, 2)], 0, colour="red")


def test_a_network_says_what_it_holds():
    with mb.Network(EXAMPLE) as network:
        assert repr(network) == f"<Network of {EXAMPLE}: undirected, runner memory, not yet read>"
        summary = mb.count(network, 0)
        assert f"{summary['nodes']} nodes, {summary['edges']} edges" in repr(network)
    assert repr(network).endswith("closed>")


@needs_shared
@pytest.mark.parametrize("file", ["facebook_combined.txt", "ca-GrQc.txt"])
@pytest.mark.slow
def test_scores_equal_networkx(file):
    path = SHARED / "networks" / file
    graph = nx.read_edgelist(path)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    peers = {
        "jaccard": nx.jaccard_coefficient,
        "adamic-adar": nx.adamic_adar_index,
        "resource-allocation": nx.resource_allocation_index,
        "preferential-attachment": nx.preferential_attachment,
    }
    listed = mb.pairs(path, 3, index=peers).sort_by([("source", "ascending"), ("target", "ascending")])
    sample = listed[:: len(listed) // 2000]
    pairs = rows(sample.select(["source", "target"]))
    given_scores = mb.score(path, pairs, index=peers)
    for name, peer in peers.items():
        assert sample[name].to_pylist() == pytest.approx(
            [score for _, _, score in peer(graph, pairs)], rel=1e-12
        )
        assert given_scores[name].equals(sample[name])
    assert sample["cn"].to_pylist() == [len(nx.common_neighbors(graph, *pair)) for pair in pairs]


@engines
@given(graphs(), kinds)
def test_estimate_is_exact_on_small_graphs(engine, edges, kind):
    oracle, expected = Oracle(edges, kind), []
    for bound in 0, 1, 3:
        survivors = [node for node, neighbours in oracle.neighbours.items() if len(neighbours) > bound]
        work = sum(len(oracle.common(*pair)) for pair in combinations(survivors, 2))
        expected.append((bound, len(survivors), work, len(oracle.pairs(bound))))
    estimate = mb.estimate(mb.Network(edges, **engine, **KINDS[kind]), [3, 0, 1])
    assert rows(estimate.select(["L", "survivors", "work", "pairs"])) == expected


@needs_shared
@pytest.mark.parametrize(
    "file", ["ego-twitter-undirected.txt.gz", "ca-AstroPh.edges.txt", "musae_git_edges.csv"]
)
def test_estimate_is_close_on_real_networks(file):
    expected = [int(expected_case(file, bound)["pairs"]) for bound in (10, 100)]
    assert mb.estimate(SHARED / "networks" / file, [10, 100])["pairs"].to_pylist() == pytest.approx(
        expected, rel=0.15
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda graph: mb.pairs(graph, -1), "at least 0"),
        (lambda graph: mb.pairs(graph, 1.5), "whole number"),
        (lambda graph: mb.pairs(graph, 1, index="kats"), "unknown index"),
        (lambda graph: mb.predict(graph, index="jaccard"), "estimate"),
        (lambda graph: mb.predict(graph, 1, top=3, top_k=3), "not both"),
        (lambda graph: mb.curve(graph, 0, index="all"), "one index"),
        (lambda graph: mb.pairs(mb.Network(graph), 0, bipartite=True), "when you make it"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(mb.InputError, match=words):
        call([(1, 2), (2, 3), (3, 4)])
