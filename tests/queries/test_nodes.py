"""On a cluster, --nodes passes over the strips that have none of them."""

import numpy as np
import pytest

import mr_bounded as mb
from tests.support import rows

EDGES = np.random.default_rng(0).integers(0, 300, (6000, 2))


def ask(nodes, **options):
    with mb.Network(EDGES, **options) as network:
        found = mb.predict(network, 0, index="adamic-adar", top_k=3, nodes=nodes)
        return sorted(rows(found)), network._engine.last.tally["side bytes"]


def test_one_node_reads_less_and_finds_the_same(monkeypatch):
    monkeypatch.setattr("mr_bounded.steps.group.STRIP_SHARE", 1 << 21)
    (found, some), (_, everything) = (ask(nodes, runner="inline", blocks=4) for nodes in ([7], None))
    assert found == ask([7])[0] and len(found) == 3
    assert some < 0.7 * everything


def test_an_absent_node_finds_nothing():
    with pytest.warns(mb.BoundedWarning, match="no id of the nodes is in the graph"):
        assert ask([1000], runner="inline", blocks=2)[0] == []
