"""Each engine that needs no Java, against the oracle and the real networks."""

import pickle
import random
from itertools import combinations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.graph import sizing
from mr_bounded.queries.indices import INDICES
from tests.oracle import Oracle
from tests.support import (
    KINDS,
    PAPERS_NETWORKS,
    approx_rows,
    as_text,
    assert_awkward_holds,
    assert_network_matches,
    awkward_cases,
    expected_cases,
    graphs,
    random_edges,
    rows,
    write_edges,
)

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")


def check(edges, bound, kind, **options):
    oracle = Oracle(edges, kind)
    indices = [name for name in INDICES if name != "cn"]
    expected = [
        (
            x,
            y,
            cn,
            *([] if kind == "bipartite" else [linked]),
            *(oracle.score(name, x, y) for name in indices),
        )
        for x, y, cn, linked in oracle.pairs(bound)
    ]
    assert sorted(
        rows(mb.pairs(mb.Network(edges, **KINDS[kind], **options), bound, index=indices))
    ) == approx_rows(expected)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=50)
@given(graphs(), st.integers(0, 4), st.integers(1, 4))
def test_memory_equals_oracle(kind, edges, bound, threads):
    check(edges, bound, kind, num_cores=threads)


@pytest.mark.parametrize("kind", KINDS)
@given(graphs(), st.integers(0, 3), st.integers(1, 5), st.integers(1, 3))
def test_inline_equals_oracle(kind, edges, bound, blocks, threads):
    check(edges, bound, kind, runner="inline", blocks=blocks, num_cores=threads)


@settings(max_examples=3)
@given(
    graphs().filter(lambda edges: len(edges) > 30), st.integers(0, 2), st.integers(1, 3), st.integers(1, 2)
)
def test_local_equals_oracle(edges, bound, blocks, cores):
    check(edges, bound, "undirected", runner="local", blocks=blocks, num_cores=cores)


@pytest.fixture
def tiny_tasks(monkeypatch):
    """Room for a few dozen entries in a part, and a few in a strip or on a line."""
    monkeypatch.setattr(sizing, "_room", lambda task_memory: 9000)
    monkeypatch.setattr("mr_bounded.steps.runtime.records._LINE_BYTES", 100)
    monkeypatch.setattr("mr_bounded.steps.group.STRIP_SHARE", 1 << 25)
    monkeypatch.setattr("mr_bounded.graph.parts._AT_ONCE", 20)


@given(graphs(), st.integers(0, 2), st.sampled_from(list(KINDS)), st.sampled_from([None, 2]))
def test_many_parts_strips_and_lines_change_nothing(tiny_tasks, edges, bound, kind, blocks):
    check(edges, bound, kind, runner="inline", blocks=blocks)


@settings(max_examples=6)
@given(
    graphs().filter(lambda edges: len(edges) > 30), st.sampled_from(["undirected", "out"]), st.integers(1, 3)
)
def test_strips_give_every_answer_that_memory_does(tiny_tasks, edges, kind, blocks):
    def answers(**options):
        with mb.Network(edges, **KINDS[kind], **options) as network:
            return [
                sorted(rows(mb.predict(network, 0, index="jaccard", top_k=2))),
                rows(mb.predict(network, 0, top=4)),
                rows(mb.score(network, edges[::3], index="adamic-adar")),
                rows(mb.estimate(network, [0, 2]).select(["survivors", "work", "pairs"])),
            ]

    assert answers(runner="inline", blocks=blocks) == answers()


def test_an_id_is_one_node_whether_it_comes_as_an_integer_or_as_text(tiny_tasks, tmp_path):
    edges = [(u - 3, v * 10**16) for u, v in random_edges(1, 12, 80)]
    parts = edges[:50], [*edges[50:], ("a", -3), ("a", 0), ("-0", 0)]
    paths = [write_edges(tmp_path / f"{number}.txt", part) for number, part in enumerate(parts)]
    for runner in "memory", "inline":
        found = rows(mb.pairs(mb.Network(paths, runner=runner), 0))
        assert as_text(found) == as_text(
            Oracle([tuple(map(str, e)) for part in parts for e in part]).pairs(0)
        )


@pytest.mark.parametrize(
    ("load", "blocks"),
    [
        (sizing.Load(200_000_000, 4_000_000, 6_000_000), 1),
        (sizing.Load(200_000_000, 4_000_000, 6_000_000, with_rows=True), 2),
        (sizing.Load(200_000_000, 100_000_000, 100_000_000), 14),
        (sizing.Load(200_000_000, 4_000_000, 6_000_000, id_length=100), 2),
        (sizing.Load(1_900_000_000, 36_000_000, 60_000_000), 11),
    ],
    ids=["dense", "with rows", "sparse", "long ids", "a billion edges"],
)
def test_nodes_and_their_ids_count_against_the_task_budget(load, blocks):
    assert sizing.choose_blocks(load, 2 << 30, 1) == blocks


@given(graphs(), st.integers(0, 3), st.integers(0, 99))
def test_renaming_and_shuffling_change_nothing(edges, bound, seed):
    shuffler, nodes = random.Random(seed), Oracle(edges).nodes
    names = dict(zip(nodes, shuffler.sample([f"v{i}" for i in range(len(nodes))], len(nodes)), strict=True))
    other = shuffler.sample([shuffler.sample([names[u], names[v]], 2) for u, v in edges], len(edges))
    renamed = {(frozenset([names[x], names[y]]), *rest) for x, y, *rest in rows(mb.pairs(edges, bound))}
    assert {(frozenset([x, y]), *rest) for x, y, *rest in rows(mb.pairs(other, bound))} == renamed


@given(graphs(), st.integers(0, 3), st.integers(1, 3))
def test_a_higher_bound_gives_a_subset(edges, bound, step):
    lower = rows(mb.pairs(edges, bound))
    assert set(rows(mb.pairs(edges, bound + step))) == {row for row in lower if row[2] > bound + step}


@pytest.mark.parametrize("runner", ["memory", "inline"])
def test_the_extremes_of_fig_8(runner):
    cliques = [*combinations(range(5), 2), *combinations(range(5, 9), 2)]
    two_sides = list(product(range(3), range(3, 7)))
    deltas = [
        mb.count(mb.Network(edges, runner=runner), 0)["self_predictability"]
        for edges in (cliques, two_sides, [(1, 2)])
    ]
    assert deltas == [1, 0, None]


@given(graphs(), st.integers(0, 3), st.sampled_from(list(KINDS)))
def test_summaries_agree(edges, bound, kind):
    memory, inline = (
        mb.count(mb.Network(edges, runner=r, blocks=2, **KINDS[kind]), bound) for r in ("memory", "inline")
    )
    oracle, loops = Oracle(edges, kind), 0 if kind == "bipartite" else sum(u == v for u, v in edges)
    distinct = sum(oracle.degree.values()) // (2 if kind == "undirected" else 1)
    nodes = (
        sum(len({edge[side] for edge in edges}) for side in (0, 1))
        if kind == "bipartite"
        else len(oracle.nodes)
    )
    expected = {
        "nodes": nodes,
        "edges": distinct,
        "self_loops": loops,
        "duplicates": len(edges) - loops - distinct,
    }
    for summary in memory, inline:
        assert summary.items() >= expected.items()
        assert summary["pairs"] == len(oracle.pairs(bound))
        assert summary["steps"]["filter"]["nodes_kept"] == sum(
            len(n) > bound for n in oracle.neighbours.values()
        )
    assert memory["steps"]["invert"] == inline["steps"]["invert"]


@pytest.mark.parametrize("case", expected_cases("networks") + expected_cases("formats"))
def test_real_files_in_memory(case):
    assert_network_matches(case)


@pytest.mark.parametrize(
    "case", [case for case in expected_cases("networks", *PAPERS_NETWORKS) if case.id.endswith(("-10", "-"))]
)
@pytest.mark.parametrize("blocks", [1, 2])
@pytest.mark.parametrize("runner", ["inline", "local"])
def test_real_networks_in_steps(case, runner, blocks):
    assert_network_matches(case, runner=runner, blocks=blocks)


@pytest.mark.parametrize("case", expected_cases("formats"))
def test_real_formats_inline(case):
    assert_network_matches(case, runner="inline")


@pytest.mark.parametrize("case", awkward_cases())
@pytest.mark.parametrize("runner", ["memory", "inline"])
def test_awkward_files(case, runner):
    assert_awkward_holds(case, runner=runner)


@pytest.mark.parametrize("prefix", ["", "user_"])
def test_estimate_says_what_the_steps_then_take(prefix, tmp_path, monkeypatch):
    from mr_bounded.engines.mapreduce.runner import Runner

    def run_step(runner, step, run_step=Runner.run_step):
        run_step(runner, step)
        plans.append(pickle.loads((runner.scratch / "plan").read_bytes()))
        stored.append(sum(path.stat().st_size for path in tmp_path.glob("tmp/**/*") if path.is_file()))

    plans, stored = [], []
    monkeypatch.setattr(Runner, "run_step", run_step)
    monkeypatch.setattr("mr_bounded.graph.sizing._room", lambda task_memory: 180_000)
    monkeypatch.setattr("mr_bounded.graph.sizing._PART_ENTRY_BYTES", 10)
    edges = [(f"{prefix}{10**6 + u}", f"{prefix}{10**6 + v}") for u, v in random_edges(1, 3000, 20_000)]
    options = {"num_cores": 8, "mrjob_args": [f"--local-tmp-dir={tmp_path}/tmp"]}
    (expected,) = mb.estimate(
        mb.Network(write_edges(tmp_path / "g.txt", edges), num_cores=8), [5]
    ).to_pylist()
    mb.count(mb.Network(tmp_path / "g.txt", runner="inline", **options), 5)
    assert (plans[0].parts, plans[2].blocks) == (expected["local_parts"], expected["local_blocks"]) > (1, 1)
    assert expected["local_disk_bytes"] / 5 < max(stored) < expected["local_disk_bytes"]
