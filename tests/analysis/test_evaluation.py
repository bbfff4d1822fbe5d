"""Metrics and splits, against the oracle."""

import random

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.queries.indices import INDICES
from tests.oracle import Oracle
from tests.support import KINDS, approx_rows, graphs, random_edges, rows

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")
TILES = {"runner": "inline", "blocks": 2}
engines = pytest.mark.parametrize("engine", [{}, TILES], ids=["memory", "tiles"])
bounds, kinds = st.integers(0, 2), st.sampled_from(["undirected", "out"])
OF_PAIRS = ["auc", "precision", "ap", "hits@3", "mrr"]
METRICS = [*OF_PAIRS, "recall@3", "ndcg@3"]


def assert_metrics(results, oracle, bound, probe, others=None, r=None):
    names = results.column_names[2:-3]
    expected = [oracle.metrics(bound, index, probe, others, r) for index in results["index"].to_pylist()]
    assert rows(results.select(names)) == approx_rows([[row[name] for name in names] for row in expected])
    assert set(results["probe_links"].to_pylist()) == {len(probe)}


def with_probe(edges, kind):
    """A third of the unlinked pairs, and one with a node that the graph lacks."""
    edges = [(str(u), str(v)) for u, v in edges]
    oracle = Oracle(edges, kind, nodes=["new"])
    unlinked = oracle.unlinked()
    probe = sorted({*unlinked[::3], *[pair for pair in unlinked if "new" in pair][:1]})
    assume(0 < len(probe) < len(unlinked))
    return edges, oracle, probe


def write_table(path, header, table_rows):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *table_rows]))
    return path


@engines
@given(graphs(14), bounds, kinds, st.none() | st.integers(1, 200))
def test_against_all_other_pairs(engine, edges, bound, kind, r):
    edges, oracle, probe = with_probe(edges, kind)
    noise = [pair[::-1] for pair in probe[:2]] + edges[:1]
    options = {"index": "all", "metrics": OF_PAIRS, "precision_at": r, **engine, **KINDS[kind]}
    results = mb.evaluate(edges, bound, probe=probe + noise, **options)
    assert results["index"].to_pylist() == list(INDICES)
    assert_metrics(results, oracle, bound, probe, r=r)


@engines
@settings(max_examples=10)
@given(graphs(14), bounds, kinds, st.sampled_from(list(INDICES)))
def test_against_given_negatives_and_by_lists(engine, edges, bound, kind, index):
    edges, oracle, probe = with_probe(edges, kind)
    others = [pair for pair in oracle.unlinked() if pair not in probe][::2] * 2
    options = {"index": index, "metrics": METRICS, **engine, **KINDS[kind]}
    results = mb.evaluate(edges, bound, probe=probe, negatives=others, **options)
    assert_metrics(results, oracle, bound, probe, others)
    assert results["delta"].null_count == 1


@engines
@settings(max_examples=10)
@given(graphs(14), kinds)
def test_known_only(engine, edges, kind):
    edges, oracle, probe = with_probe(edges, kind)
    known = {node for link in oracle.links for node in link}
    links = [pair for pair in probe if {*pair} <= known]
    others = [pair for pair in oracle.unlinked() if {*pair} <= known and pair not in links]
    assume(links and others)
    options = {"index": "cn,pa", "metrics": OF_PAIRS, **engine, **KINDS[kind]}
    assert_metrics(mb.evaluate(edges, probe=probe, known_only=True, **options), oracle, 0, links, others)


def test_the_default_columns_and_delta():
    edges, probe = random_edges(1, 20, 60), [(100, 1)]
    for index in "cn", "pa":
        results = mb.evaluate(edges, probe=probe, index=index)
        assert results.column_names == ["index", "repeat", "auc", "precision", "delta", "probe_links", "r"]
        assert results["delta"][0].as_py() == mb.count(edges, 0)["self_predictability"]


def test_a_labelled_probe_holds_links_and_others(tmp_path):
    oracle = Oracle(edges := random_edges(1, 20, 60))
    probe, others = oracle.unlinked()[::7], oracle.unlinked()[1::7]
    labelled = [(*pair, 1) for pair in probe] + [(*pair, 0) for pair in others]
    file = write_table(tmp_path / "probe.csv", ["source", "target", "label"], labelled)
    assert_metrics(mb.evaluate(edges, probe=file, index="aa", metrics=METRICS), oracle, 0, probe, others)
    with pytest.raises(mb.InputError, match="label 0"):
        mb.evaluate(edges, probe=file, sample_negatives=5)


@pytest.mark.parametrize("kind", ["undirected", "in"])
def test_split_gives_what_evaluate_uses_on_every_engine(kind):
    edges, whole = random_edges(5, 40, 300), Oracle(random_edges(5, 40, 300), kind)
    options = {"probe_fraction": 0.2, "seed": 4, **KINDS[kind]}
    sets = mb.split(edges, sample_negatives=100, **options)
    assert sets == mb.split(edges[::-1], sample_negatives=100, **options, **TILES)
    train, probe, negatives = map(rows, sets.values())
    held = set(map(frozenset, probe))
    assert len(held) == len(probe) == round(0.2 * len(whole.links))
    training = Oracle([edge for edge in edges if frozenset(edge) not in held], kind, whole.nodes)
    assert Oracle(train, kind, whole.nodes).neighbours == training.neighbours
    assert training.links | held == whole.links
    assert len({*negatives} & {*whole.unlinked()}) == len(negatives) == 100

    options |= {"index": "salton", "metrics": OF_PAIRS}
    for sample, others in (None, None), (100, negatives):
        results = mb.evaluate(edges, repeats=2, sample_negatives=sample, **options)
        assert_metrics(results[:1], training, 0, probe, others)
        assert len(set(results["auc"].to_pylist())) == 2
        assert (
            results[1:]["auc"]
            == mb.evaluate(edges, sample_negatives=sample, **options | TILES | {"seed": 5})["auc"]
        )


@pytest.mark.parametrize("kind", ["undirected", "bipartite"])
def test_a_split_by_time_and_degrees_are_the_same_on_every_engine(kind):
    log = [(u, v, time) for time, (u, v) in enumerate(random_edges(2, 25, 150))]
    options = {"time": 3, "split_at": 120, "known_only": True, **KINDS[kind]}
    assert mb.split(log, **options) == mb.split(log, **options, **TILES)
    oracle, pairs = Oracle([row[:2] for row in log], kind), [(0, 7), (3, 99)]
    scores = mb.score(log, pairs, degrees=True, **KINDS[kind], **TILES)
    degrees = [tuple(len(oracle.neighbours.get(end, ())) for end in pair) for pair in pairs]
    assert rows(scores.select(["source_degree", "target_degree"])) == degrees


def test_negatives_are_drawn_evenly_and_run_out():
    edges, probe = random_edges(1, 12, 30), [(0, 50)]
    others = [pair for pair in Oracle(edges, nodes=[50]).unlinked() if pair not in probe]
    with pytest.warns(mb.BoundedWarning, match=f"only {len(others)} pairs"):
        assert sorted(rows(mb.split(edges, probe=probe, sample_negatives=999)["negatives"])) == others
    network = mb.Network(edges)
    drawn = [
        rows(mb.split(network, probe=probe, sample_negatives=20, seed=n)["negatives"]) for n in range(60)
    ]
    shares = [sum(pair in sample for sample in drawn) / 60 for pair in others]
    assert shares == pytest.approx([20 / len(others)] * len(others), abs=0.25)


@engines
@pytest.mark.parametrize("kind", ["undirected", "out"])
def test_a_link_belongs_to_its_earliest_row(engine, kind, tmp_path):
    log = [(str(u), str(v), time) for time, (u, v) in enumerate(random_edges(2, 25, 150))]
    first = {frozenset(row[:2]): row[2] for row in log[::-1] if row[0] != row[1]}
    cut = sorted(first.values())[-round(0.25 * len(first))]
    probe = [tuple(link) for link, time in first.items() if time >= cut]
    training = Oracle([row[:2] for row in log[:cut]], kind, [node for row in log for node in row[:2]])
    random.Random(0).shuffle(log)
    file = write_table(tmp_path / "log.csv", ["source", "target", "day"], log)
    with mb.Network(file, time="day", **engine, **KINDS[kind]) as network:
        for way in {"split_at": cut}, {"probe_fraction": 0.25}:
            assert_metrics(mb.evaluate(network, index="ra", **way), training, 0, probe)


def test_dates_and_later_weights(tmp_path):
    log = [(1, 2, 2, "2023-05-01"), (1, 2, 3, "2023-06-01"), (2, 1, 4, "2023-07-01"), (2, 3, 1, "2023-07-01")]
    log += [(3, 4, 1, "2023-12-31T23:59"), (1, 3, 1, "2024-01-01"), (2, 3, 9, "2024-02-01")]
    file = write_table(tmp_path / "log.csv", ["source", "target", "w", "date"], log)
    sets = mb.split(file, time="date", weight="w", split_at="2024-01-01")
    assert rows(sets["train"]) == [("1", "2", 5.0), ("2", "3", 1.0), ("3", "4", 1.0)]
    assert rows(sets["probe"]) == [("1", "3")]
    for split_at, words in ("2030-01-01", "no row"), ("2000-01-01", "none to train"), ("soon", "ISO date"):
        with pytest.raises(mb.InputError, match=words):
            mb.evaluate(file, time="date", split_at=split_at)


def test_negatives_that_are_links_are_counted():
    with pytest.warns(mb.BoundedWarning, match="2 of the negatives are training or probe links"):
        mb.evaluate([(1, 2), (2, 3), (3, 4)], probe=[(1, 3)], negatives=[(2, 1), (3, 1), (1, 4)])


def test_the_plot_has_a_line_for_each_index(tmp_path):
    mb.evaluate(random_edges(1, 30, 120), index="aa,pa", metrics="recall@2", plot=tmp_path / "curves.svg")
    text = (tmp_path / "curves.svg").read_text()
    assert all(words in text for words in ("adamic-adar", "preferential-attachment", "ROC", "recall"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"probe": [(1, 2)]}, "not in the training graph"),
        ({"probe": [(1, 3), (1, 4), (2, 4)]}, "linked in neither"),
        ({"probe": [(1, 3)], "repeats": 2}, "equal rows"),
        ({"probe": [(1, 3)], "probe_fraction": 0.5}, "only one of"),
        ({"probe": [(1, 9)], "known_only": True}, "both its ends"),
        ({"probe_fraction": 1}, "between 0 and 1"),
        ({"split_at": 5}, "needs time="),
        ({"negatives": [(1, 4)], "sample_negatives": 1}, "not both"),
        ({"sample_negatives": 0}, "at least 1"),
        ({"bipartite": True}, "never linked"),
        *(({"metrics": name}, "unknown metric") for name in ("f1", "hits", "hits@0", "hits@K", "auc@5")),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(mb.InputError, match=words):
        mb.evaluate([(1, 2), (2, 3), (3, 4)], **options)
