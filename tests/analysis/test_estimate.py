"""`estimate`'s nodes with a pair, its result sizes and its times. On a small graph every sample is whole."""

import networkx as nx
import pytest

import mr_bounded as mb
from mr_bounded.analysis import running_time
from mr_bounded.queries import sampling

GRAPH = nx.barabasi_albert_graph(120, 3, seed=1)
BOUNDS = [0, 1, 2, 4, 50]
IN_BLOCKS = {"runner": "inline", "blocks": 3}


def partners(neighbours, bound, links):
    """For each node, how many unlinked others have more than `bound` neighbours in common with it."""
    return [
        sum(x != y and len(neighbours[x] & neighbours[y]) > bound and not links(x, y) for y in neighbours)
        for x in neighbours
    ]


@pytest.mark.parametrize("options", [{}, IN_BLOCKS])
def test_nodes_with_a_pair_and_the_size_of_their_lists(options):
    found = mb.estimate(GRAPH, BOUNDS, top_k=3, **options).to_pydict()
    neighbours = {node: set(GRAPH[node]) for node in GRAPH}
    for at, bound in enumerate(BOUNDS):
        counts = partners(neighbours, bound, GRAPH.has_edge)
        paired, rows = sum(map(bool, counts)), sum(min(count, 3) for count in counts)
        assert found["paired_nodes"][at] == paired
        assert found["paired_share"][at] == pytest.approx(paired / len(GRAPH), rel=0.01)
        assert 14 * rows <= found["output_bytes"][at] <= 18 * rows
        assert found["pairs"][at] == sum(partners(neighbours, bound, lambda x, y: False)) // 2
    assert (
        len(
            {
                disk - output
                for disk, output in zip(found["local_disk_bytes"], found["output_bytes"], strict=True)
            }
        )
        == 1
    )


def test_the_share_of_a_bipartite_graph_is_of_its_first_side():
    edges = [("ann", 1), ("ann", 2), ("bob", 1), ("bob", 2), ("cat", 3), ("dan", 1)]
    found = mb.estimate(edges, 1, bipartite=True).to_pydict()
    assert (found["L"], found["paired_nodes"], found["paired_share"]) == ([1], [2], [0.5])


def test_all_tiles_sample_the_same_nodes(monkeypatch):
    exact = mb.estimate(GRAPH, BOUNDS)["paired_nodes"].to_pylist()
    monkeypatch.setattr(sampling, "_SAMPLED_NODES", 30)
    whole, in_blocks = (
        mb.estimate(GRAPH, BOUNDS, **given)["paired_nodes"].to_pylist() for given in ({}, IN_BLOCKS)
    )
    assert whole == in_blocks != exact
    assert whole == pytest.approx(exact, abs=20)


def test_more_slots_help_only_a_graph_that_fills_them():
    large = running_time.JobSize(10**9, False, 10**7, 2 * 10**9, 10**12, 10**9, False)
    assert running_time.through_steps(large, 10, 200, 12) > 8 * running_time.through_steps(
        large, 100, 200, 12
    )
    few, many = (mb.estimate(GRAPH, 0, slots=slots)["cluster_seconds"] for slots in (2, 500))
    assert few == many


@pytest.mark.parametrize("keyword", ["top_k", "slots"])
def test_numbers_that_are_refused(keyword):
    with pytest.raises(mb.InputError, match=keyword):
        mb.estimate(GRAPH, **{keyword: 0})
