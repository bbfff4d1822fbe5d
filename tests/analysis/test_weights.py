"""The weighted indices, against the oracle."""

import random
from collections import Counter
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.kernel.primitives.ties import comparable
from mr_bounded.queries.indices import INDICES
from tests.oracle import WEIGHTED, Oracle
from tests.support import KINDS, approx_rows, graphs, random_edges, rows

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")
kinds, indices = st.sampled_from(list(KINDS)), st.sampled_from(WEIGHTED)
engines = st.just({}) | st.integers(1, 4).map(lambda blocks: {"runner": "inline", "blocks": blocks})


def weighted(edges, choices=(1, 2, 0.5, 7.25)):
    draw = random.Random(len(edges))
    return [(u, v, draw.choice(choices)) for u, v in edges]


@settings(max_examples=20)
@given(graphs(16).filter(len).map(weighted), st.integers(0, 2), kinds, engines)
def test_pairs_and_given_pairs(edges, bound, kind, engine):
    oracle = Oracle(edges, kind)
    some = list(product(oracle.nodes, repeat=2))[::2]
    with mb.Network(edges, weight=3, **engine, **KINDS[kind]) as network:
        found = mb.pairs(network, bound, index=WEIGHTED).select(["source", "target", *WEIGHTED])
        scores = mb.score(network, some, index=WEIGHTED).select(found.column_names)
    counted = [row[:2] for row in oracle.pairs(bound)]
    for results, pairs in (sorted(rows(found)), counted), (rows(scores), some):
        assert results == approx_rows([(*p, *(oracle.score(name, *p) for name in WEIGHTED)) for p in pairs])


@settings(max_examples=15)
@given(graphs(16).filter(len).map(weighted), st.integers(0, 1), kinds, indices, engines)
def test_predictions(edges, bound, kind, index, engine):
    oracle = Oracle(edges, kind)
    ranked, of_nodes = oracle.ranked(bound, index), oracle.ranked(bound, index, oracle.nodes)
    with mb.Network(edges, weight=3, **engine, **KINDS[kind]) as network:
        assert rows(mb.predict(network, bound, index=index, top=5)) == approx_rows(ranked[:5])
        best = [row for node in oracle.nodes for row in [r for r in of_nodes if r[0] == node][:2]]
        assert sorted(rows(mb.predict(network, bound, index=index, top_k=2))) == approx_rows(sorted(best))
        high = sorted(row[:2] for row in oracle.pairs(bound) if oracle.score(index, *row[:2]) >= 0.5)
        assert sorted(row[:2] for row in rows(mb.pairs(network, bound, index=index, min_score=0.5))) == high


@pytest.mark.parametrize("kind", ["undirected", "in"])
def test_scores_agree_to_the_last_bit(kind, monkeypatch):
    """Whatever the order of the rows, their parts and strips, and whether a pair is walked to or probed."""
    monkeypatch.setattr("mr_bounded.engines.cluster.engine.choose_parts", lambda *_: 3)
    monkeypatch.setattr("mr_bounded.steps.runtime.records._LINE_BYTES", 2000)
    monkeypatch.setattr("mr_bounded.steps.group.STRIP_SHARE", 1 << 21)
    monkeypatch.setattr("mr_bounded.graph.parts._AT_ONCE", 500)
    edges = weighted(random_edges(3, 150, 4000, skew=3), [0.1, 0.7, 1e-4, 31.9, 1 / 3])
    options, order = (
        {"index": WEIGHTED, "weight": 3, **KINDS[kind]},
        [("source", "ascending"), ("target", "ascending")],
    )
    found = mb.pairs(edges, 0, **options).sort_by(order)
    assert found == mb.pairs(edges[::-1], 0, runner="inline", blocks=3, **options).sort_by(order)
    scores = mb.score(edges, found.select(["source", "target"]), **options)
    assert scores.select(WEIGHTED) == found.select(WEIGHTED)


@pytest.mark.parametrize("choices", [[0.1], [0.1, 0.2, 0.3]], ids=["all tied", "some tied"])
@pytest.mark.parametrize("index", WEIGHTED)
def test_the_best_are_those_of_the_full_list(index, choices):
    """Over several chunks of rows, with ties at the cut that plain sums would break."""
    edges = weighted(sorted({*random_edges(4, 1200, 2500, skew=3)}), choices)
    with mb.Network(edges, weight=3) as network:
        every = rows(mb.predict(network, 0, index=index, nodes=range(1200)))
        every.sort(key=lambda row: (-comparable(row[2]), *row[:2]))
        assert rows(mb.predict(network, index=index, top=50)) == [r for r in every if r[0] < r[1]][:50]
        seen = Counter()
        best = [row for row in every if seen.update(row[:1]) or seen[row[0]] <= 3]
        assert sorted(rows(mb.predict(network, index=index, top_k=3))) == sorted(best)


def test_evaluation_by_lot_on_every_engine():
    edges, metrics = weighted(random_edges(5, 25, 150)), ["auc", "ap", "recall@3"]
    train, probe, _ = map(rows, mb.split(edges, weight=3).values())
    oracle = Oracle(train, nodes=Oracle(edges).nodes)
    expected = [[oracle.metrics(0, "cosine", probe)[name] for name in metrics]]
    for engine in {}, {"runner": "inline", "blocks": 2}:
        results = mb.evaluate(edges, index="cosine", metrics=metrics, weight=3, **engine)
        assert rows(results.select(metrics)) == approx_rows(expected)


def test_the_other_indices_ignore_weights():
    edges = weighted(random_edges(1, 20, 80))
    plain = mb.pairs([edge[:2] for edge in edges], 1, index="all")
    found = mb.pairs(edges, 1, index="all", weight=3)
    assert found.column_names[4:] == [*INDICES, *WEIGHTED][1:]
    assert sorted(rows(found.select(plain.column_names))) == sorted(rows(plain))


def test_weights_are_needed_and_have_to_fit():
    with pytest.raises(mb.InputError, match="cosine needs weight="):
        mb.pairs([(1, 2, 5), (2, 3, 5)], 0, index="cosine")
    for weight, index in (1e200, "cosine"), (1e-200, "cosine"), (1e308, "weighted-cn"):
        with pytest.raises(mb.InputError, match="too large or too small"):
            mb.pairs([(1, 2, weight), (2, 3, weight)], 0, index=index, weight=3)
    assert (
        mb.pairs([(1, 2, 1e-200), (2, 3, 1e-200)], 0, index="weighted-jaccard", weight=3)[4][0].as_py() == 1
    )
