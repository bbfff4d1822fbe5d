"""On a cluster, --nodes takes only the lists that those nodes need."""

import numpy as np
import pytest

import mr_bounded as mb
from mr_bounded.base.counters import RunCounter
from tests.oracle import Oracle
from tests.support import KINDS, approx_rows, random_edges, rows

EDGES = np.random.default_rng(0).integers(0, 1000, (8000, 2))


def ask(edges, nodes, index="adamic-adar", bound=0, **options):
    with mb.Network(edges, runner="inline", blocks=3, **options) as network:
        found = mb.predict(network, bound, index=index, top_k=3, nodes=nodes)
        run = network._engine.last
        shuffled = run.shuffles.get("group", {}).get("bytes", 0)
        return sorted(rows(found)), np.array([shuffled, run.counters[RunCounter.SIDE_BYTES]])


def test_one_node_shuffles_and_reads_far_less():
    (found, some), (_, everything) = (ask(EDGES, nodes) for nodes in ([7], None))
    assert found == sorted(rows(mb.predict(EDGES, index="adamic-adar", top_k=3, nodes=[7])))
    assert len(found) == 3 and all(some < everything / 3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("index", "bound"), [("jaccard", 0), ("adamic-adar", 0), ("adamic-adar", 1)])
def test_the_semi_join_changes_no_row(kind, index, bound, monkeypatch):
    monkeypatch.setattr("mr_bounded.graph.sizing._room", lambda task_memory: 400_000)  # for several parts
    edges, nodes = [(f"n{u}", f"n{v}") for u, v in random_edges(4, 150, 1500)], ["n3", "n77", "n3"]
    oracle = Oracle(edges, kind)
    expected = [row for node in nodes[:2] for row in oracle.ranked(bound, index, [node])[:3]]
    assert ask(edges, nodes, index, bound, **KINDS[kind])[0] == approx_rows(sorted(expected)) != []


def test_an_absent_node_finds_nothing():
    with pytest.warns(mb.BoundedWarning, match="no id of the nodes is in the graph"):
        assert ask(EDGES, [5000])[0] == []
