"""Exclusions, targets, explanations, several indices and ordered pairs, alone and together."""

import random
import warnings

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.graph import neighbourhood
from mr_bounded.queries.indices import INDICES
from tests.oracle import THREE_STEP, WEIGHTED, Oracle, id_order
from tests.support import KINDS, approx_rows, graphs, random_edges, rows

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")

ALL_KINDS = KINDS | {"path": {"direction": "path"}}
FOLLOWS = [("ann", "bob"), ("bob", "cat")]
EDGES = random_edges(3, 30, 130, skew=2)
seeds, kinds = st.integers(0, 10**6), st.sampled_from(list(ALL_KINDS))


def some_request(seed, oracle, indices=tuple(INDICES)):
    """Keywords of `predict`. Each is given about half of the time."""
    draw = random.Random(seed)
    sources, targets = oracle.sides if oracle.across else [oracle.nodes] * 2
    pairs = [(x, y) for x in sources for y in targets]
    choices = {
        "nodes": draw.sample(sources, len(sources) // draw.choice([2, 8])),
        "targets": draw.sample(targets, 2 * len(targets) // 3),
        "exclude": draw.sample(pairs, len(pairs) // 5),
        "explain": None if oracle.across else draw.choice([1, 2, 99]),
        "min_score": draw.choice([None, 0.25, 2]),
    }
    request = {name: value for name, value in choices.items() if draw.random() < 0.5}
    request |= draw.choice([{}, {"top": draw.randint(1, 12)}, *[{"top_k": draw.randint(1, 4)}] * 2])
    request["index"] = draw.sample(indices, draw.choice([1, 1, min(3, len(indices))]))
    return request | {"lower_bound": 0 if set(THREE_STEP) & set(indices) else draw.choice([0, 0, 1])}


def assert_predicts(network, oracle, lower_bound, index, explain=None, **request):
    found = mb.predict(network, lower_bound, index=index, explain=explain, **request)
    scores = index if len(index) == 1 else [name for name in index if name != "cn"]
    names = ["score"] if len(index) == 1 else scores
    assert found.column_names == ["source", "target", *names, "cn", *["via"] * bool(explain)]
    expected = [
        (
            x,
            y,
            *(oracle.score(name, x, y) for name in scores),
            cn,
            *[oracle.via(x, y, explain)] * bool(explain),
        )
        for x, y, _, cn in oracle.predicted(lower_bound, index[0], **request)
    ]
    ends = 0 if "top" in request else 1 if "top_k" in request else 2  # that come in no fixed order

    def arranged(table_rows):
        return sorted(table_rows, key=lambda row: [*map(id_order, row[:ends])])

    assert arranged(rows(found)) == approx_rows(arranged(expected))
    return len(found)


@settings(max_examples=60)
@given(graphs(16), kinds, seeds)
def test_any_combination(edges, kind, seed):
    oracle = Oracle(edges, kind)
    assert_predicts(mb.Network(edges, **ALL_KINDS[kind]), oracle, **some_request(seed, oracle))


@given(st.sampled_from(list(KINDS)), seeds)
def test_any_combination_with_weights(kind, seed):
    edges = [(u, v, 1 + (u + v) % 3) for u, v in random_edges(seed, 14, 40)]
    oracle, network = Oracle(edges, kind), mb.Network(edges, weight=3, **KINDS[kind])
    assert_predicts(network, oracle, **some_request(seed, oracle, (*WEIGHTED, "jaccard")))


@given(st.booleans(), seeds)
def test_any_combination_with_longer_paths(bipartite, seed):
    edges = random_edges(seed, 12, 24)
    oracle = Oracle(edges, "bipartite").pairing_across() if bipartite else Oracle(edges)
    indices = THREE_STEP if bipartite else (*THREE_STEP, "cn", "adamic-adar")
    assert_predicts(mb.Network(edges, bipartite=bipartite), oracle, **some_request(seed, oracle, indices))


@pytest.mark.parametrize(
    ("runner", "kind", "further"),
    [
        ("inline", "undirected", 0),
        ("inline", "path", 0),
        *(pytest.param("inline", kind, 6, marks=pytest.mark.slow) for kind in ALL_KINDS),
        pytest.param("local", "path", 0, marks=pytest.mark.slow),
    ],
)
def test_the_steps_give_the_same_rows(runner, kind, further):
    oracle = Oracle(EDGES, kind)
    with mb.Network(EDGES, runner=runner, blocks=3, **ALL_KINDS[kind]) as network:
        choices = {"targets": range(20), "exclude": random_edges(1, 30, 200), "explain": 2}
        assert assert_predicts(network, oracle, 0, ["adamic-adar", "jaccard"], top_k=2, **choices) > 20
        for seed in range(further):
            assert_predicts(network, oracle, **some_request(seed, oracle))


@given(graphs(16), kinds, st.integers(1, 3))
def test_scores_with_every_column(edges, kind, most):
    oracle = Oracle(edges, kind)
    asked = [(x, y) for x in oracle.nodes for y in oracle.nodes]
    options = {"index": "all", "linked": True, "degrees": True, "explain": most} | ALL_KINDS[kind]
    expected = [
        (
            *(x, y, *(oracle.score(name, x, y) for name in INDICES if name != "cn")),
            *(len(oracle.common(x, y)), oracle.linked(x, y)),
            *(len(oracle.neighbours[x]), len(oracle.as_target[y]), oracle.via(x, y, most)),
        )
        for x, y in asked
    ]
    assert rows(mb.score(edges, asked, **options)) == approx_rows(expected)


@given(graphs(16), st.integers(0, 2), st.sampled_from([None, 0.25]))
def test_ordered_pairs_and_their_summary(edges, bound, least):
    oracle, network = Oracle(edges, "path"), mb.Network(edges, direction="path")
    scored = [
        (*row, *(oracle.score(name, *row[:2]) for name in ("jaccard", "adamic-adar")))
        for row in oracle.pairs(bound)
    ]
    found = rows(mb.pairs(network, bound, index="jaccard,aa", min_score=least))
    assert sorted(found) == approx_rows([row for row in scored if row[4] >= (least or 0)])
    figures = ["nodes", "edges", "self_loops", "duplicates"]
    summary, directed = mb.count(network, bound), mb.count(edges, bound, direction="out")
    assert [summary[name] for name in figures] == [directed[name] for name in figures]
    assert (summary["pairs"], summary["linked"]) == (len(scored), sum(row[3] for row in scored))


def test_ordered_pairs_on_the_steps():
    in_memory = mb.Network(EDGES, direction="path")
    with mb.Network(EDGES, direction="path", runner="inline", blocks=2) as network:
        assert sorted(rows(network.pairs(1))) == Oracle(EDGES, "path").pairs(1)
        ours, theirs = network.count(1), in_memory.count(1)
        assert all(ours[name] == theirs[name] for name in ("nodes", "edges", "duplicates", "pairs", "linked"))
        options = {"pairs": random_edges(2, 30, 99), "index": "aa", "linked": True, "explain": 2}
        assert network.score(**options) == in_memory.score(**options)


def test_whom_to_follow():
    assert rows(mb.predict(FOLLOWS, top_k=1, direction="path", explain=1)) == [("ann", "cat", 1, 1, ["bob"])]


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        (mb.curve, {"lower_bound": 0}, "curve does not take direction='path'"),
        (mb.distribution, {}, "distribution does not take direction='path'"),
        (mb.estimate, {}, "estimate does not take direction='path'"),
        (mb.evaluate, {}, "evaluate does not take direction='path'"),
        (mb.split, {}, "split does not take direction='path'"),
        (mb.predict, {"top": 1, "index": "cn,katz"}, "katz does not go with direction='path'"),
        (mb.pairs, {"lower_bound": 0, "index": "cosine", "weight": 3}, "cosine does not go with"),
        (mb.count, {"lower_bound": 0, "weight": 3}, "drop weight="),
    ],
)
def test_the_rest_refuse_ordered_pairs_by_name(function, options, words):
    with pytest.raises(mb.InputError, match=words):
        function([(*edge, 1.0) for edge in FOLLOWS], direction="path", **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"index": []}, "must name an index"),
        ({"explain": 0}, "explain= must be"),
        ({"index": "l3", "bipartite": True, "explain": 1}, "drop explain="),
        ({"targets": "cat"}, r"write \['cat'\]"),
        ({"exclude": ("ann", "cat")}, r"write \[\('ann', 'cat'\)\]"),
        ({"exclude": "absent.csv"}, "absent.csv"),
        ({"exclude": [("ann", None)]}, "missing"),
    ],
)
def test_bad_requests_are_refused_before_any_counting(options, words):
    of_graph = {name: options.pop(name) for name in ["bipartite"] if name in options}
    network = mb.Network(FOLLOWS, **of_graph)
    with pytest.raises(mb.InputError, match=words):
        network.predict(top_k=1, **options)
    assert "count" not in network._engine.progress.seconds


@pytest.mark.parametrize("direction", [None, "path"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"targets": ["cat", "dog"]}, "1 of the 2 nodes in the targets are not in the graph, such as 'dog'"),
        ({"nodes": ["ann", "dog"]}, "1 of the 2 nodes in the nodes are not in the graph, such as 'dog'"),
        ({"exclude": [("Ann", "Cat")]}, "no id of the first excluded pairs is in the graph"),
        ({"exclude": [("dog", "eel"), ("ann", "cat")], "targets": ["cat"], "nodes": ["ann"]}, None),
    ],
)
def test_unknown_ids_are_reported(direction, options, words):
    with warnings.catch_warnings(record=True, action="always", category=mb.BoundedWarning) as caught:
        mb.predict(FOLLOWS, top_k=1, direction=direction, **options)
    assert [words in str(warning.message) for warning in caught] == [True] * bool(words)


def test_tables_stand_for_files_and_names_keep_their_types():
    likes = pa.table({"user": [1, 2, 3, 3, 1], "item": ["a", "a", "a", "b", "b"]})
    options = {"bipartite": True, "explain": 2}
    active = pa.table({"age": [40, 50], "user": [2, 3]})
    exclude = pa.table({"when": [2], "by": [2], "whom": [1]})
    found = mb.predict(
        likes, 0, nodes=[1], targets=active, node_column="user", exclude=exclude,
        pair_columns=("by", "whom"), **options,
    )  # fmt: skip
    assert rows(found) == rows(mb.score(likes, [(1, 3)], **options)) == [(1, 3, 2, 2, ["b", "a"])]
    grid = [((0, 0), (0, 1)), ((0, 1), (1, 1))]
    assert mb.predict(grid, top=1, explain=1)["via"].to_pylist() == [[(0, 1)]]


def test_integer_ids():
    text = [("1", "2"), ("2", "30")]
    assert rows(mb.predict(text, top=1, explain=1, integer_ids=True)) == [(1, 30, 1, 1, [2])]
    assert mb.Network(text, integer_ids=True).neighbours(2) == [1, 30]
    assert mb.pairs(text, 9, integer_ids=True).schema.field("source").type == pa.int64()
    with pytest.raises(mb.InputError, match="'007'"):
        mb.pairs([*text, ("007", "8")], 9, integer_ids=True)


@given(graphs(12), kinds, st.sampled_from([1, 10**9]))
def test_a_networks_questions(edges, kind, copy_cost):
    oracle, network = Oracle(edges, kind), mb.Network(edges, **ALL_KINDS[kind])
    nodes = [node for node in oracle.nodes if oracle.neighbours[node] or kind != "bipartite"][:5]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(neighbourhood, "COPY_COST", copy_cost)
        for x in nodes:
            assert x in network
            assert network.degree(x) == len(oracle.neighbours[x])
            assert network.neighbours(x) == sorted(oracle.neighbours[x], key=id_order)
            for y in nodes:
                assert network.common_neighbours(x, y) == sorted(oracle.common(x, y), key=id_order)


@pytest.mark.parametrize("runner", ["memory", "inline"])
def test_questions_about_what_is_no_node(runner):
    network = mb.Network(FOLLOWS, runner=runner)
    assert network.neighbours("bob") == ["ann", "cat"]
    assert [node in network for node in ("dog", None, ["ann"])] == [False] * 3
    with pytest.raises(mb.InputError, match="'dog' is not a node"):
        network.common_neighbours("dog", "ann")


@pytest.mark.parametrize("kind", ALL_KINDS)
def test_a_question_about_a_few_nodes_is_answered_from_their_neighbourhood(kind, monkeypatch):
    monkeypatch.setattr(neighbourhood, "COPY_COST", 1)
    far_away = [(node, node + 1) for node in range(100, 300)]
    oracle, network = Oracle(EDGES, kind), mb.Network(EDGES + far_away, **ALL_KINDS[kind])
    for seed in range(6):
        assert_predicts(network, oracle, **some_request(seed, oracle) | {"nodes": [seed, 9]})
    for ask in lambda: network.predict(top_k=2, nodes=[0]), lambda: network.score([(0, 1)], explain=1):
        assert len(ask())
        assert 0 < network._engine.last.counters["survivors"] <= 60  # "path" has two copies of a node
