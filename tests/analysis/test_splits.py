"""Every way to split a graph: what the sets hold, and that `evaluate` makes the same ones."""

import warnings
from collections import Counter

import networkx as nx
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from tests.oracle import Oracle
from tests.support import KINDS, approx_rows, graphs, random_edges, rows

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")
TILES = {"runner": "inline", "blocks": 2}
PATH = [(1, 2), (2, 3), (3, 4)]
SPLITS = {
    "random": {"probe_fraction": 0.3},
    "valid": {"valid_fraction": 0.2},
    "connected": {"keep_connected": True, "valid_fraction": 0.1},
    "latest": {"time": 3, "probe_fraction": 0.2, "valid_fraction": 0.1},
    "from a time": {"time": 3, "split_at": 7},
    "connected, from a time": {"time": 3, "split_at": 6, "keep_connected": True, "valid_fraction": 0.05},
    "per node": {"probe_per_node": 2, "valid_fraction": 0.05},
    "latest per node": {"probe_per_node": 1, "time": 3, "keep_connected": True},
}
CASES = [(kind, way) for kind in KINDS for way in SPLITS if kind == "bipartite" or "per node" not in way]
NEGATIVES = [{}, {"negatives_per_link": 3}, {"sample_negatives": 30}]
CANNOT_BE_MADE = "no links", "none to train", "hold out fewer", "linked in neither", "no probe link", "no row"
CANNOT_BE_MADE += "no first-side node", "linked to every other"


def links_in(pairs, kind):
    """Within one side a link has no direction, and a self-loop is none."""
    if kind == "bipartite":
        return [(("source", u), ("target", v)) for u, v, *_ in pairs]
    return [frozenset((u, v)) for u, v, *_ in pairs if u != v]


def graph_for(edges, options):
    """With times from 0 to 9, if the split needs them."""
    timed = [(u, v, 10 * row // len(edges)) for row, (u, v) in enumerate(edges)]
    return timed if "time" in options else edges


def components(links, nodes):
    graph = nx.Graph(map(tuple, links))
    graph.add_nodes_from(nodes)
    return nx.number_connected_components(graph)


def assert_partition(sets, edges, kind, options):
    whole = set(links_in(edges, kind))
    train = set(links_in(rows(sets["train"]), kind))
    held = [link for name in ("valid", "probe") if name in sets for link in links_in(rows(sets[name]), kind)]
    assert Counter([*train, *held]) == Counter(whole)
    negatives = links_in(rows(sets["negatives"]), kind)
    assert len(negatives) == len(sets["negatives"]) > 0
    assert whole.isdisjoint(negatives)
    if kind in ("out", "in"):  # the training links keep their directions
        arcs, kept = {edge for edge in edges if frozenset(edge) in train}, set(rows(sets["train"]))
        assert kept <= arcs if "time" in options else kept == arcs  # a late arc back does not train
    if options.get("keep_connected"):
        nodes = set().union(*whole)
        assert components(train, nodes) == components(whole, nodes)


@settings(max_examples=150)
@given(graphs(14), st.sampled_from(CASES), st.sampled_from(NEGATIVES), st.integers(0, 9))
def test_the_sets_partition_the_links_and_no_negative_is_a_link(edges, case, negatives, seed):
    assume(edges)
    kind, options = case[0], SPLITS[case[1]] | negatives | {"seed": seed}
    try:
        sets = mb.split(graph_for(edges, options), **options, **KINDS[kind])
    except mb.InputError as error:
        assume(not any(words in str(error) for words in CANNOT_BE_MADE))
        raise
    assert_partition(sets, edges, kind, options)


def assert_splits_as_in_memory(kind, way, **runner):
    """The tests of the clusters call this too."""
    edges = random_edges(3, 30, 70, skew=2)  # so few that many nodes have arcs in one direction only
    options = SPLITS[way] | KINDS[kind] | {"negatives_per_link": 4, "hard_negatives": kind != "bipartite"}
    sets = mb.split(graph_for(edges, options), **options, **runner)
    assert_partition(sets, edges, kind, options)
    assert sets == mb.split(graph_for(edges, options)[::-1], **options)


QUICK_CASES = [("out", "valid"), ("in", "connected, from a time"), ("bipartite", "latest per node")]


@pytest.mark.parametrize(
    ("kind", "way"),
    [pytest.param(*case, marks=[pytest.mark.slow] * (case not in QUICK_CASES)) for case in CASES],
)
def test_the_steps_make_the_same_sets(kind, way):
    assert_splits_as_in_memory(kind, way, **TILES)


@pytest.mark.slow
def test_tasks_in_other_processes_make_the_same_sets():
    assert_splits_as_in_memory("out", "connected", runner="local", blocks=2)


@pytest.mark.parametrize(("kind", "way"), CASES)
def test_evaluate_gives_the_same_figures_on_the_sets(kind, way):
    graph, index = graph_for(random_edges(6, 20, 110), SPLITS[way]), "katz" if kind == "bipartite" else "ra"
    asked = {"index": index, "metrics": "auc,ap,mrr,hits@2,ndcg@3", **KINDS[kind]}
    for negatives in NEGATIVES:
        sets = mb.split(graph, **SPLITS[way], **negatives, **KINDS[kind])
        if not negatives:
            del sets["negatives"]
        expected = mb.evaluate(graph, **SPLITS[way], **negatives, **asked)
        assert rows(mb.evaluate(sets.pop("train"), **sets, **asked)) == approx_rows(rows(expected))


@pytest.mark.parametrize("direction", ["out", "in"])
def test_a_link_whose_end_has_no_neighbour_can_be_held_out(direction):
    sets = mb.split([(1, 3), (2, 3)], direction=direction)
    assert sorted(rows(sets["train"]) + rows(sets["probe"])) == [(1, 3), (2, 3)]
    assert rows(sets["negatives"]) == [(1, 2)]


@pytest.mark.parametrize("engine", [{}, TILES], ids=["memory", "tiles"])
def test_a_self_loop_in_the_probe_brings_in_no_node(engine):
    with pytest.warns(mb.BoundedWarning, match="1 of the probe's rows join a node to itself"):
        results = mb.evaluate(PATH, probe=[(1, 3), (9, 9)], **engine)
    assert results["auc"].to_pylist() == [0.75]


def test_validation_links_neither_train_nor_count_as_negatives():
    edges = random_edges(5, 25, 120)
    sets, whole = mb.split(edges, valid_fraction=0.2), Oracle(edges)
    assert sets["probe"] == mb.split(edges)["probe"]
    assert len(sets["valid"]) == round(0.2 * len(whole.links))
    expected = Oracle(rows(sets["train"])).metrics(0, "jaccard", rows(sets["probe"]), whole.unlinked())
    (found,) = mb.evaluate(edges, valid_fraction=0.2, index="jaccard", metrics="auc,ap").to_pylist()
    assert (found["auc"], found["ap"]) == pytest.approx((expected["auc"], expected["ap"]))


def test_each_node_with_more_links_gives_its_latest():
    log = [("ann", "tea", 1), ("ann", "jam", 5), ("ann", "rye", 3), ("ann", "tea", 9), ("ann", "oat", 2)]
    log += [("bob", "tea", 7), ("bob", "fig", 8)]
    probe = mb.split(log, bipartite=True, time=3, probe_per_node=2)["probe"]
    assert rows(probe) == [("ann", "jam"), ("ann", "rye")]


def test_each_node_with_more_links_gives_some_at_random():
    edges = random_edges(2, 20, 80, skew=2)
    degree = Counter(user for user, _ in set(edges))
    probes = [rows(mb.split(edges, bipartite=True, probe_per_node=3, seed=seed)["probe"]) for seed in (0, 1)]
    assert Counter(user for user, _ in probes[0]) == {user: 3 for user in degree if degree[user] > 3}
    assert probes[0] != probes[1]


def test_all_probe_links_keeps_the_repeats():
    log = [(u, v, time) for time, (u, v) in enumerate(random_edges(2, 12, 70)) if u != v]
    early, late = [row[:2] for row in log[:30]], [tuple(sorted(row[:2])) for row in log[30:]]
    assert len({*late}) < len(late)
    assert {*late} & {*early}
    options = {"time": 3, "split_at": log[30][2], "all_probe_links": True}
    assert rows(mb.split(log, **options)["probe"]) == sorted(late)
    expected = Oracle(early, nodes=range(12)).metrics(0, "adamic-adar", late)
    asked = {"index": "aa", "metrics": "auc,mrr"}
    for results in (
        mb.evaluate(log, **options, **asked),
        mb.evaluate(early, probe=late, all_probe_links=True, **asked),
    ):
        found = rows(results.select(["auc", "mrr", "probe_links"]))
        assert found == approx_rows([(expected["auc"], expected["mrr"], len(late))])


def test_split_says_when_it_finds_fewer_negatives_than_it_wants():
    nearly_complete = list(nx.complete_graph(8).edges)[1:]
    with pytest.warns(mb.BoundedWarning, match="only 1 pairs are linked in no set, not 3"):
        assert rows(mb.split(nearly_complete)["negatives"]) == [(0, 1)]
    with pytest.warns(mb.BoundedWarning, match="1 probe links have fewer than 5 negatives"):
        assert rows(mb.split(PATH, probe=[(1, 3)], negatives_per_link=5)["negatives"]) == [(1, 4, 0)]
    with warnings.catch_warnings(action="error"):
        mb.split(random_edges(1, 30, 60))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"keep_connected": True}, "only 0 can go if the graph is to stay connected"),
        ({"probe_fraction": 0.5, "valid_fraction": 0.5}, "leave no training link"),
        ({"probe_fraction": 0.6, "valid_fraction": 0.3}, "none to train on"),
        ({"valid_fraction": 0}, "between 0 and 1"),
        ({"probe_per_node": 1}, "needs bipartite="),
        ({"probe_per_node": 1, "bipartite": True}, "no first-side node has more than 1"),
        ({"probe_per_node": 1, "probe_fraction": 0.1}, "only one of"),
        ({"probe": [(1, 3)], "keep_connected": True}, "nothing to choose"),
        ({"valid": [(1, 3)]}, "goes with probe="),
        ({"hard_negatives": True}, "needs negatives_per_link="),
        ({"hard_negatives": True, "negatives_per_link": 2, "bipartite": True}, "two sides never have"),
        ({"probe": [(2, 4)], "negatives_per_link": 1}, "'2' is linked to every other"),
    ],
)
def test_a_split_that_cannot_be_made(options, words):
    with pytest.raises(mb.InputError, match=words):
        mb.split(PATH, **options)
