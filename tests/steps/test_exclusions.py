"""Excluded pairs, eligible targets and ordered pairs, on their way through the steps."""

import pickle

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.base import ids
from mr_bounded.engines.mapreduce.runner import Runner
from mr_bounded.graph import sizing
from mr_bounded.queries.explanations import ExtraColumns
from mr_bounded.queries.predictions import BestPerNode, Predictions
from tests.oracle import Oracle
from tests.support import KINDS, approx_rows, graphs, random_edges, rows

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")
EDGES = random_edges(1, 40, 250, skew=2)


def source_of(pairs):
    return mb.Network(pairs)._engine.source


def answer(edges, query, kind="undirected", **options):
    with mb.Network(edges, **options) as network:
        network._engine.kind = kind
        return sorted(row for table in network._engine.run(query) for row in rows(ids.with_text_ids(table)))


def expected(edges, kind, bound, excluded, targets, k):
    oracle, pairs = Oracle(edges, kind), {frozenset(map(str, pair)) for pair in excluded}
    lists = (
        [(str(x), str(y), *rest) for x, y, *rest in oracle.ranked(bound, "jaccard", [x])]
        for x in oracle.nodes
    )
    kept = ([row for row in best if frozenset(row[:2]) not in pairs and row[1] in targets] for best in lists)
    return approx_rows(sorted(row for best in kept for row in best[:k]))


@pytest.fixture
def tiny_tasks(monkeypatch):
    monkeypatch.setattr(sizing, "_room", lambda task_memory: 20_000)
    monkeypatch.setattr("mr_bounded.steps.runtime.records._LINE_BYTES", 300)
    monkeypatch.setattr("mr_bounded.steps.group.STRIP_SHARE", 1 << 24)


@settings(max_examples=12)
@given(
    graphs().filter(lambda edges: len(edges) > 20),
    st.sampled_from(list(KINDS)),
    st.integers(0, 1),
    st.integers(1, 3),
    st.booleans(),
    st.randoms(use_true_random=False),
)
def test_the_best_of_the_rest_equal_the_oracles(tiny_tasks, edges, kind, bound, blocks, narrow, random):
    nodes = [str(node) for node in Oracle(edges).nodes]
    excluded = [tuple(random.choices([*nodes, "unknown"], k=2)) for _ in edges]
    targets = nodes[::2] if narrow else nodes
    only = pa.array(targets) if narrow else None
    query = BestPerNode(bound, "jaccard", None, 2, exclude=source_of(excluded), targets=only)
    found = answer(edges, query, kind, runner="inline", blocks=blocks)
    assert found == expected(edges, kind, bound, excluded, targets, 2)


@pytest.mark.parametrize("kind", ["undirected", "path"])
@pytest.mark.parametrize("nodes", [None, ["3", "30"]])
@pytest.mark.parametrize("k", [None, 2])
def test_every_option_at_once_gives_the_rows_of_memory(kind, nodes, k):
    options = {
        "exclude": source_of(random_edges(2, 40, 300)),
        "targets": pa.array(map(str, range(0, 40, 3))),
        "extra": ExtraColumns(("jaccard", "adamic-adar"), explain=2),
        "ordered": kind == "path",
    }
    given = 0, "jaccard", nodes and pa.array(nodes)
    query = BestPerNode(*given, k, **options) if k else Predictions(*given, **options)
    in_memory, in_steps = (
        [(*row[:-1], list(map(str, row[-1]))) for row in answer(EDGES, query, kind, runner=runner, blocks=3)]
        for runner in ("memory", "inline")
    )
    assert in_memory
    assert in_steps == approx_rows(in_memory)


def test_no_plan_holds_the_pairs_and_a_block_is_sized_for_them(monkeypatch):
    def run_step(runner, step, run_step=Runner.run_step):
        plans.append((runner.scratch / "plan").read_bytes())
        run_step(runner, step)

    plans, excluded = [], random_edges(2, 40, 20_000)
    monkeypatch.setattr(Runner, "run_step", run_step)
    monkeypatch.setattr(sizing, "_room", lambda task_memory: 200_000)
    for pairs in excluded[:1], excluded:
        answer(EDGES, Predictions(0, "cn", None, exclude=source_of(pairs)), runner="inline")
    assert max(map(len, plans)) < 20_000
    assert pickle.loads(plans[3]).blocks == 1 < pickle.loads(plans[7]).blocks


def test_kept_steps_serve_only_their_own_exclusions(tmp_path):
    everyone, options = [str(node) for node in range(40)], {"runner": "inline", "work_dir": str(tmp_path)}
    for excluded in random_edges(2, 40, 300), random_edges(3, 40, 300), []:
        query = BestPerNode(0, "jaccard", None, 2, exclude=source_of(excluded) if excluded else None)
        assert answer(EDGES, query, **options) == expected(EDGES, "undirected", 0, excluded, everyone, 2)
