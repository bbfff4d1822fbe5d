"""Outside scores, each link's own negatives, and repeats."""

import math
import random
import re
from statistics import fmean, pstdev

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.analysis import negatives as negatives_module
from mr_bounded.base import long_runs
from tests.analysis.test_evaluation import METRICS, TILES, assert_metrics, engines, with_probe, write_table
from tests.cli.helpers import printed
from tests.oracle import Oracle, id_order
from tests.support import (
    CLUBS,
    KINDS,
    SHARED,
    approx_rows,
    cli,
    graphs,
    needs_shared,
    parse,
    random_edges,
    rows,
)

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")
PATH = [(1, 2), (2, 3), (3, 4)]


class Scored(Oracle):
    """The oracle's metrics for any scores. The pairs without one tie at the bottom, and are in no list."""

    def __init__(self, oracle, scores):
        vars(self).update(vars(oracle))
        self.scores = scores if self.across else scores | {(y, x): score for (x, y), score in scores.items()}

    def standing(self, _bound, _index, x, y):
        return self.scores.get((x, y), -math.inf)

    def ranked(self, _bound, _index, sources):
        found = [
            (x, y, score) for (x, y), score in self.scores.items() if x in sources and not self.linked(x, y)
        ]
        return sorted(found, key=lambda row: (-row[2], id_order(row[0]), id_order(row[1])))


def ogb_metrics(links, negatives, k):
    """The rule of OGB's `eval_mrr`, for a score of each link and a row of its negatives' scores."""
    links, negatives = np.array(links)[:, None], np.array(negatives)
    optimistic, pessimistic = (negatives > links).sum(axis=1), (negatives >= links).sum(axis=1)
    ranks = (optimistic + pessimistic) / 2 + 1
    return float(np.mean(1 / ranks)), float(np.mean(ranks <= k))


def score_table(scores):
    sources, targets = zip(*scores, strict=True)
    return pa.table({"source": sources, "target": targets, "score": list(scores.values())})


# Outside scores.


@settings(max_examples=30)
@given(graphs(12), st.sampled_from(["undirected", "out"]), st.booleans())
def test_a_table_and_a_function_against_the_oracle(edges, kind, listed):
    edges, oracle, probe = with_probe(edges, kind)
    draw = random.Random(len(edges))
    every = {pair: draw.choice([-1e300, -2.5, 0.0, 1.0, 1 + 1e-15]) for pair in oracle.candidates()}
    some = {pair[:: draw.choice([1, -1])]: every[pair] for pair in draw.sample(list(every), len(every) // 2)}
    whole, others = Scored(oracle, every), [pair for pair in oracle.unlinked() if pair not in probe][::2]
    scores = {
        "table": score_table(some),
        "function": lambda xs, ys: [whole.scores[pair] for pair in zip(xs, ys, strict=True)],
    }
    others = others if listed else None
    results = mb.evaluate(edges, probe=probe, negatives=others, scores=scores, metrics=METRICS, **KINDS[kind])
    assert results["index"].to_pylist() == ["cn", "table", "function"]
    for row, method in enumerate([oracle, Scored(oracle, some), whole]):
        assert_metrics(results[row : row + 1], method, 0, probe, others)


def test_outside_scores_across_two_sides():
    edges = random_edges(3, 9, 30)
    oracle = Oracle(edges, "bipartite").pairing_across()
    probe, scores = oracle.unlinked()[::5], {(x, y): float((3 * x - y) % 7) for x, y in oracle.candidates()}
    methods = {"table": score_table(scores), "function": lambda xs, ys: (3 * xs - ys) % 7}
    for engine in {}, TILES:
        results = mb.evaluate(edges, probe=probe, scores=methods, metrics=METRICS, bipartite=True, **engine)
        assert results["index"].to_pylist() == list(methods)
        assert_metrics(results, Scored(oracle, scores), 0, probe)


def test_a_warning_counts_the_pairs_that_a_table_lacks():
    with pytest.warns(
        mb.BoundedWarning, match="'mine' lack 2 pairs: 0 of the 1 probe links and 2 of the 2 neg"
    ):
        results = mb.evaluate(PATH, probe=[(1, 3)], scores={"mine": [(3, 1, -7.0)]})
    assert results["auc"].to_pylist() == [0.75, 1.0]


def assert_compares_as_in_memory(**runner):
    """Outside scores, with and without each link's own negatives. The tests of the clusters call this too."""
    edges = random_edges(4, 30, 120)
    table = score_table({(x, y): float(x * y % 11) for x in range(30) for y in range(x) if (x + y) % 5})
    options = {"index": "ra", "scores": {"table": table, "function": np.add}, "metrics": "auc,mrr,hits@2"}
    with mb.Network(edges, **runner) as network:
        for negatives in {}, {"negatives_per_link": 6, "hard_negatives": True}:
            expected = rows(mb.evaluate(edges, **options, **negatives))
            assert rows(mb.evaluate(network, **options, **negatives)) == approx_rows(expected)


@pytest.mark.parametrize("runner", ["inline", pytest.param("local", marks=pytest.mark.slow)])
def test_the_steps_give_the_same_figures(runner):
    assert_compares_as_in_memory(runner=runner, blocks=2)


# Each link's own negatives.


@engines
def test_given_negatives_rank_by_the_rule_of_ogb(engine, tmp_path):
    oracle, draw = Oracle(edges := random_edges(1, 25, 90)), random.Random(0)
    unlinked = draw.sample(oracle.unlinked(), 200)
    probe = [pair[:: draw.choice([1, -1])] for pair in unlinked[:20]]
    own = [draw.sample(unlinked[20:], 7) for _ in probe]
    links = [oracle.score("adamic-adar", *link) for link in probe]
    expected = ogb_metrics(links, [[oracle.score("adamic-adar", *pair) for pair in row] for row in own], 3)
    pooled = oracle.metrics(0, "adamic-adar", probe, [pair for row in own for pair in row])

    table = draw.sample([(number, *pair) for number, row in enumerate(own) for pair in row], 140)
    np.save(tmp_path / "own.npy", own)
    forms = [write_table(tmp_path / "own.csv", ["probe_row", "source", "target"], table)]
    for form in forms if engine else [*forms, own, np.array(own), tmp_path / "own.npy"]:
        results = mb.evaluate(
            edges, probe=probe, negatives=form, index="aa", metrics="mrr,hits@3,auc,ap", **engine
        )
        assert rows(results.select([2, 3, 4, 5])) == approx_rows([(*expected, pooled["auc"], pooled["ap"])])


def test_a_probe_row_that_is_left_out_takes_its_negatives_along():
    probe, own = [(1, 2), (5, 5), (1, 3), (3, 1)], np.array([[(2, 4)], [(2, 4)], [(1, 4)], [(2, 4)]])
    assert mb.evaluate(PATH, probe=probe, negatives=own, metrics="mrr,auc").select([2, 3]).to_pylist() == [
        {"mrr": 1.0, "auc": 1.0}
    ]


def negatives_by_link(sets):
    own = [[] for _ in range(len(sets["probe"]))]
    for source, target, link in rows(sets["negatives"]):
        own[link].append((source, target))
    return zip(rows(sets["probe"]), own, strict=True)


def test_drawn_negatives_keep_the_links_source_and_do_not_depend_on_the_batches(monkeypatch):
    edges = random_edges(1, 40, 200)
    sets = mb.split(edges, negatives_per_link=9)
    for (u, _), own in negatives_by_link(sets):
        assert len(set(own)) == len(own) == 9
        assert {source for source, _ in own} == {u}
    assert len(set(sets["negatives"]["target"].to_pylist())) > 35
    results = mb.evaluate(edges, negatives_per_link=9, metrics="mrr,auc")
    monkeypatch.setattr(negatives_module, "_BATCH_PAIRS", 40)
    assert mb.split(edges, negatives_per_link=9) == sets
    assert mb.evaluate(edges, negatives_per_link=9, metrics="mrr,auc") == results
    assert mb.split(edges, probe=sets["probe"], negatives_per_link=9, all_probe_links=True, seed=1) != sets


def test_hard_negatives_are_each_ends_best_by_resource_allocation():
    edges, filled_up = random_edges(2, 60, 110), 0
    sets, whole = (
        mb.split(edges, valid_fraction=0.1, negatives_per_link=8, hard_negatives=True),
        Oracle(edges),
    )
    ranked = Oracle(rows(sets["train"])).ranked(0, "resource-allocation", whole.nodes)
    for link, own in negatives_by_link(sets):
        assert len(set(own)) == 8
        for end, half in zip(link, (own[:4], own[4:]), strict=True):
            best = [(x, y) for x, y, *_ in ranked if x == end and not whole.linked(x, y)][:4]
            assert half[: len(best)] == best
            assert all(x == end != y and not whole.linked(x, y) for x, y in half)
            filled_up += len(best) < 4
    assert filled_up


@needs_shared
@pytest.mark.slow
def test_own_negatives_on_a_real_network():
    path = SHARED / "networks/ca-GrQc.txt"
    sets = mb.split(path, negatives_per_link=100)
    links, own = (
        mb.score(sets["train"], sets[name].select([0, 1]), index="aa")["score"]
        for name in ("probe", "negatives")
    )
    expected = ogb_metrics(links.to_numpy().round(10), own.to_numpy().round(10).reshape(-1, 100), 10)
    results = mb.evaluate(path, index="aa", metrics="mrr,hits@10", negatives_per_link=100)
    assert rows(results.select([2, 3])) == approx_rows([expected])
    assert expected[0] > 0.8  # pooling the same negatives gives about 0.25


# The command line.


def test_split_then_score_then_evaluate(tmp_path):
    protocol = "--valid-fraction", 0.1, "--keep-connected", "--negatives-per-link", 5, "--seed", 3
    printed("split", *protocol, "-o", tmp_path / "sets", CLUBS)
    train, probe, negatives = (tmp_path / f"sets/{name}.tsv" for name in ("train", "probe", "negatives"))
    assert parse(negatives.read_text())[0] == ("source", "target", "probe_row")
    assert len(parse((tmp_path / "sets/valid.tsv").read_text())) == len(parse(probe.read_text()))
    scored = [row for pairs in (probe, negatives) for row in rows(mb.score(train, pairs, index="jaccard"))]
    file = write_table(tmp_path / "mine.csv", ["source", "target", "score", "cn"], scored)

    asked = "--index", "jaccard", "--scores", f"mine={file}", "--metrics", "auc,mrr,hits@1"
    on_files = printed("evaluate", *asked, "--probe", probe, "--negatives", negatives, train)
    assert on_files == printed("evaluate", *asked, *protocol, CLUBS)
    _, ours, mine = parse(on_files)
    assert mine == ("mine", *ours[1:])


def test_repeats_get_a_mean_a_deviation_and_a_band(tmp_path):
    done = cli("evaluate", "--index", "cn,ra", "--repeats", 3, "--plot", tmp_path / "curves.svg", CLUBS)
    for index in "cn", "resource-allocation":
        aucs = [float(row[2]) for row in parse(done.stdout) if row[0] == index]
        assert len(set(aucs)) == 3
        assert f"{index}: AUC {fmean(aucs):.6f} ± {pstdev(aucs):.6f}" in done.stderr
    drawing = (tmp_path / "curves.svg").read_text()
    assert drawing.count(">resource-allocation<") == 1
    assert len(re.findall('id="\\w*PolyCollection', drawing)) == 4  # a band for each index, in two panels


# Long work, and bad input.


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"index": "rooted-pagerank"},
            "rooted-pagerank from 4 nodes will take .* consider negatives_per_link=",
        ),
        ({"index": "katz", "sample_negatives": 1}, "katz from 1 nodes will take"),
        ({"negatives_per_link": 1}, "ranking 1 negatives will take .* a smaller negatives_per_link="),
        ({"sample_negatives": 1, "repeats": 3}, "2 more repeats will take .* fewer repeats="),
        ({"scores": {"mine": np.add}}, "scoring all 2 unlinked pairs by 'mine' will take"),
    ],
)
def test_long_work_says_so(options, words, monkeypatch):
    monkeypatch.setattr(long_runs, "LONG_SECONDS", 0)
    with pytest.warns(mb.BoundedWarning, match=words):
        mb.evaluate(PATH, probe=[(1, 3)], **options)


@pytest.mark.parametrize("score", ["high", "nan", "inf", ""])
def test_a_score_in_a_file_that_is_not_a_number(score, tmp_path):
    file = write_table(tmp_path / "mine.csv", ["source", "target", "score"], [(1, 4, 0.5), (1, 3, score)])
    with pytest.raises(mb.InputError, match=r"mine\.csv.*3.*score"):
        mb.evaluate(PATH, probe=[(1, 3)], scores={"mine": file})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scores": {"mine": [(1, 3, math.nan)]}}, "the score is missing"),
        ({"scores": {"mine": [(1, 3)]}}, "only 2 columns, and so none for the scores"),
        ({"scores": {"mine": [(1, 3, 0.5), (3, 1, 0.7)]}}, "both 0.5 and 0.7. A pair is unordered"),
        ({"scores": {"mine": lambda xs, _: xs * np.nan}}, "pair of 1 and 3 the score nan"),
        ({"scores": {"mine": lambda xs, _: ["high"] * len(xs)}}, "not numbers"),
        ({"scores": {"mine": lambda xs, _: np.zeros((len(xs), 2))}}, r"returned the shape \(1, 2\)"),
        ({"scores": {"cn": np.add}}, "name of an index"),
        ({"scores": np.add}, "a name for each method"),
        ({"scores": np.ones((2, 3))}, "a name for each method"),
        ({"negatives": np.ones((2, 5, 2), int)}, r"shape \(2, 5, 2\), but the probe has 1 rows"),
        ({"negatives": np.ones((1, 5, 3), int)}, r"not \(links, K, 2\)"),
        ({"negatives": pa.table({"source": [1], "target": [4], "probe_row": [1]})}, "counted from 0"),
        ({"negatives": pa.table({"source": [1], "target": [4], "probe_row": [-1]})}, "probe_row"),
        (
            {
                "probe": [(1, 3), (2, 4)],
                "negatives": pa.table({"source": [1], "target": [4], "probe_row": [0]}),
            },
            "no negative, such as probe_row 1",
        ),
    ],
)
def test_bad_scores_and_negatives(options, words):
    with pytest.raises(mb.InputError, match=words):
        mb.evaluate(PATH, **{"probe": [(1, 3)]} | options)
