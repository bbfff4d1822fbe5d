"""Step 4: how its tasks are cut, the best lists that they keep, and the files that they write."""

import gzip
import io
import pickle
import warnings
from contextlib import closing

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet

import mr_bounded as mb
from mr_bounded.base import ids
from mr_bounded.graph import sizing
from mr_bounded.graph.degrees import GraphDegrees, PartHistograms
from mr_bounded.graph.record import Record
from mr_bounded.io.write import formats
from mr_bounded.kernel.primitives.csr import NODE, Csr
from mr_bounded.kernel.topk.merge import merge_best
from mr_bounded.queries.best_lists import BestLists
from mr_bounded.queries.pairs import AllPairs
from mr_bounded.steps.runtime import results, tasks
from mr_bounded.steps.runtime.plan import Plan
from mr_bounded.steps.runtime.task_store import LocalTaskStore
from tests.oracle import Oracle
from tests.support import KINDS, approx_rows, cli, graphs, parse, random_edges, rows, write_edges

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.BoundedWarning")
EDGES = random_edges(1, 60, 400, skew=2)


@pytest.fixture
def counted(monkeypatch):
    """The plan and the task of each counting task that runs."""

    def run_counting_task(phase, plan, task, open_blocks, run=tasks.run_counting_task):
        seen.append((plan, task))
        return run(phase, plan, task, open_blocks)

    seen = []
    monkeypatch.setattr(tasks, "run_counting_task", run_counting_task)
    return seen


@settings(max_examples=12)
@given(
    graphs().filter(lambda edges: len(edges) > 20),
    st.sampled_from(list(KINDS)),
    st.sampled_from(["cn", "jaccard", "adamic-adar"]),
    st.integers(1, 4),
    st.sampled_from([(2, 1), (5, 1), (5, 2), (30, 1)]),
)
def test_each_nodes_best_equal_the_oracles(monkeypatch, edges, kind, index, k, shape):
    monkeypatch.setattr(sizing, "room_for_best_lists", lambda *_: 800)
    monkeypatch.setattr("mr_bounded.steps.count._ROWS_MERGED_AT_ONCE", 1 << 40)
    monkeypatch.setattr("mr_bounded.steps.count._FEWEST_SOURCES", 3)
    network = mb.Network(edges, runner="inline", blocks=shape[0], task_cores=shape[1], **KINDS[kind])
    oracle = Oracle(edges, kind)
    expected = [row for node in oracle.nodes for row in oracle.ranked(0, index, [node])[:k]]
    assert sorted(rows(mb.predict(network, 0, index=index, top_k=k))) == approx_rows(sorted(expected))


def test_thresholds_carry_from_block_to_block_and_nothing_is_merged(counted, monkeypatch):
    def offer(lists, tile, offer=BestLists.offer):
        offer(lists, tile)
        thresholds.append(tile.thresholds)

    thresholds = []
    monkeypatch.setattr(BestLists, "offer", offer)
    monkeypatch.setattr(sizing, "room_for_best_lists", lambda *_: 2000)
    with mb.Network(EDGES, runner="inline", blocks=3) as network:
        mb.predict(network, 0, top_k=2)
        assert list(network._engine.last.shuffles) == ["filter", "invert", "group", "count"]
    assert [node for _, task in counted for node in task.nodes] == list(range(60))
    assert 1 < max(len(task.nodes) for _, task in counted) <= 2000 // (2 * 24)
    assert all(task.targets == range(3) and len(task.sources) < 3 for _, task in counted)
    assert not thresholds[0].any() and thresholds[-1].all()


def test_a_task_of_several_cores_holds_several_blocks_and_reads_less(counted):
    one, four = (
        mb.count(mb.Network(EDGES, runner="inline", blocks=8, num_cores=4, task_cores=cores), 1)
        for cores in (1, 4)
    )
    assert [(plan.threads, task.targets) for plan, task in counted[8:]] == [(4, range(4)), (4, range(4, 8))]
    assert one["pairs"] == four["pairs"] == len(Oracle(EDGES).pairs(1))
    assert four["side_read_bytes"] < 0.7 * one["side_read_bytes"]


@pytest.mark.parametrize(
    "name", ["folder", *(pytest.param(name, marks=pytest.mark.slow) for name in ("a.tsv", "a.parquet"))]
)
def test_local_tasks_of_two_cores_write_the_oracles_lists(name, tmp_path):
    graph, oracle, result = write_edges(tmp_path / "g.txt", EDGES), Oracle(EDGES), tmp_path / name
    shape = "-rlocal", "--blocks=5", "--task-cores=2", "--num-cores=2"
    cli("predict", "--index=cn", "--top-k=3", *shape, graph, "-o", result)
    if name == "a.parquet":
        found = rows(parquet.read_table(result))
    else:
        texts = [part.read_text() for part in result.glob("part-*")] or [
            result.read_text().partition("\n")[2]
        ]
        found = parse("".join(texts))
    expected = [row for node in oracle.nodes for row in oracle.ranked(0, "cn", [node])[:3]]
    assert sorted(tuple(map(float, row)) for row in found) == sorted(expected)


def test_a_block_leaves_room_for_all_else_that_its_task_holds():
    load = sizing.Load(400_000_000, 3_000_000, 3_000_000, with_rows=True)
    plain = sizing.choose_blocks(load, 1 << 30, 1)
    for more in "with_best_lists", "with_lists_by_id", "with_copy", "with_neighbour_ids":
        assert sizing.choose_blocks(load._replace(**{more: True}), 1 << 30, 1) > plain
    assert sizing.choose_blocks(load._replace(plan_bytes=200 << 20), 1 << 30, 1) > plain


@given(st.lists(st.text("-019aé", max_size=3), min_size=2, max_size=2, unique=True))
@settings(max_examples=200)
def test_a_merge_breaks_ties_in_the_order_of_ids(names):
    targets, one = pa.array(names), np.array([0, 1])
    best = merge_best(one, Csr(one, np.zeros(1, NODE)), np.ones(2), targets, 2)
    assert best.values.tolist() == np.argsort(ids.order(targets)).tolist()


def written(name, place):
    if name is None:
        return sorted(place.getvalue().splitlines())
    if name.endswith(".parquet"):
        return sorted(rows(parquet.read_table(place)))
    if place.is_dir():
        assert (place / "part-00000").exists()
        return sorted(line for file in place.iterdir() for line in file.read_bytes().splitlines())
    header, *lines = (gzip.decompress if name.endswith(".gz") else bytes)(place.read_bytes()).splitlines()
    return header, sorted(lines)


@pytest.mark.parametrize(
    ("name", "bound"),
    [(None, 1), ("folder", 1), ("folder", 99), ("a.csv.gz", 1), ("a.tsv", 99), ("a.parquet", 1)],
)
def test_the_tasks_write_the_bytes_that_the_client_would(name, bound, tmp_path, monkeypatch):
    edges, query = [(f"={u}\n", f"={v}\n") for u, v in EDGES], AllPairs(bound, ("jaccard",))
    theirs, ours = (tmp_path / who if name else io.BytesIO() for who in ("theirs", "ours"))
    with closing(mb.Network(edges)._engine) as engine:
        formats.write_result(engine.run(query), query.schema, name, theirs)
    if name != "a.parquet":  # one file, which only the client can write
        monkeypatch.delattr(results, "of_table")
    with (
        mb.Network(edges, runner="inline", blocks=3) as network,
        warnings.catch_warnings(record=True) as said,
    ):
        warnings.simplefilter("always", mb.BoundedWarning)
        network._engine.write(query, query.schema, name, ours)
    assert written(name, ours) == written(name, theirs)
    assert any("formulas" in str(warning.message) for warning in said) == (name == "a.csv.gz")
    assert {path.name for path in tmp_path.iterdir()} <= {"theirs", "ours"}


def test_only_one_attempt_of_each_task_counts(tmp_path, monkeypatch):
    """Each task runs twice, and what the first attempt wrote beside its output stays where it is."""

    def twice(run):
        def attempts(phase, plan, given, *more):
            given = given if phase.side_data else list(given)
            list(run(phase, plan, given, *more))
            return run(phase, plan, given, *more)

        return attempts

    def create(store, uri, create=LocalTaskStore.create):
        created.append(uri)
        return create(store, uri)

    created, query = [], AllPairs(1)
    monkeypatch.setattr(LocalTaskStore, "create", create)
    for name in "run_reducer", "run_counting_task":
        monkeypatch.setattr(tasks, name, twice(getattr(tasks, name)))
    with mb.Network(EDGES, runner="inline", blocks=2) as network:
        network._engine.write(query, query.schema, "folder", tmp_path / "folder")
    assert len(written("folder", tmp_path / "folder")) == len(Oracle(EDGES).pairs(1)) + 1  # and _SUCCESS
    assert len(set(created)) == 2 * (1 + 1 + 2)  # Step 1, Step 3, and two counting tasks


def test_the_plan_stays_small_at_ten_billion_edges():
    """A tenth of its 2,300 parts, with the degrees of a power law."""
    random, parts = np.random.default_rng(0), 230
    degree = np.arange(100_000, 0, -1)
    notes = []
    for part in range(parts):
        nodes = random.poisson(3e6 / (degree + 15) ** 2.0)
        columns = {"degree": degree[nodes > 0], "nodes": nodes[nodes > 0], "links": 0 * nodes[nodes > 0]}
        facts = {"part": part, "parts": parts, "totals": {}}
        notes += [Record(kind, columns, facts) for kind in ("degrees", "in_degrees")]
    degrees = GraphDegrees.of(notes)
    by_part = tuple(PartHistograms(notes, kind, degrees.xs) for kind in ("degrees", "in_degrees"))
    plan = Plan(0, degrees=degrees, part_histograms=by_part)
    counting, inverting = (len(pickle.dumps(plan.for_phase(name))) for name in ("count", "invert"))
    assert degrees.xs.degree @ degrees.xs.nodes > 2e9
    assert counting < 3e6 and inverting - counting < 2e6
    numbers = by_part[0].numbers(7)[:-1]
    theirs = np.repeat(notes[14]["degree"], notes[14]["nodes"])
    assert np.array_equal(degrees.xs.degree[np.searchsorted(degrees.xs.starts, numbers, "right") - 1], theirs)
