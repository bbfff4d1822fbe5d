"""The two baselines, and the comparison of them with the pipeline."""

import json
import math
from contextlib import closing

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baselines.pair_generating import PairGenerating
from baselines.vectorization import Vectorization
from mr_bounded import RunError
from mr_bounded.analysis import questions
from mr_bounded.base.progress import Progress
from mr_bounded.base.settings import Settings
from mr_bounded.engines.mapreduce.engine import MapReduceEngine
from mr_bounded.io.objects import open_source
from mr_bounded.io.read.options import ReadOptions
from runners import compare
from tests.oracle import Oracle
from tests.support import CLUBS, KINDS, as_text, graphs, parse, random_edges, rows, run, write_edges


@pytest.mark.parametrize("job", [PairGenerating, Vectorization])
@settings(max_examples=25)
@given(graphs(), st.integers(0, 3), st.sampled_from(list(KINDS)), st.booleans())
def test_baseline_equals_oracle(job, edges, bound, kind, small_batches):
    engine = MapReduceEngine(open_source(edges, ReadOptions()), kind, Settings("inline"), Progress())
    engine.job = job
    with closing(engine), pytest.MonkeyPatch.context() as patch:
        if (
            small_batches
        ):  # of 32 entries, so that a bucket gets several records, with a group cut between two
            patch.setattr("baselines.groups._BYTES_PER_ENTRY", 1 << 26)
            patch.setattr("baselines.scores._BYTES_PER_SCORE", 1 << 28)
        patch.setattr("baselines.groups._BUCKETS_PER_PART", 3)
        found = as_text(row for table in questions.pairs(engine, bound).tables for row in rows(table))
    assert found == as_text(
        pair[: 3 if kind == "bipartite" else 4] for pair in Oracle(edges, kind).pairs(bound)
    )


@pytest.mark.slow
def test_compare_on_local(tmp_path):
    done = run("runners.compare", "-L", 2, CLUBS, "--json", tmp_path / "c.json", "--plot", tmp_path / "c.svg")
    results = json.loads((tmp_path / "c.json").read_text())["results"]
    assert [result["algorithm"] for result in results] == list(compare.ALGORITHMS)
    assert "3 runs agree" in done.stderr
    assert all(result["shuffled_records"] and result["shuffled_bytes"] for result in results)
    # Each edge goes to both its ends. Vectorization then sends it once more, and an entry for each wedge.
    graph = nx.Graph(parse(CLUBS.read_text(), ",")[2:])
    wedges = sum(math.comb(degree, 2) for _, degree in graph.degree)
    assert results[1]["shuffled_entries"] == 3 * graph.number_of_edges() + wedges
    assert results[2]["shuffled_entries"] < results[1]["shuffled_entries"]
    assert "shuffled entries" in done.stdout and "records" not in done.stdout
    assert results[0]["pairs_examined"] < results[1]["pairs_examined"] == results[2]["pairs_examined"]
    assert "pair-generating" in (tmp_path / "c.svg").read_text()


@pytest.mark.slow
def test_fig_7_has_a_line_for_each_core_count(tmp_path):
    run("runners.compare", "-r", "memory", "-L", "1,3", "--cores", "1,2", CLUBS, "--plot", tmp_path / "c.svg")
    assert all(label in (tmp_path / "c.svg").read_text() for label in ("bounded, 1 core", "bounded, 2 cores"))


def test_a_timeout_is_reported(tmp_path):
    graph = write_edges(tmp_path / "g.txt", random_edges(1, 30, 60))
    done = run("runners.compare", "-L", 5, "--algorithms", "pair-generating", "--timeout", 0.05, graph)
    assert "timed out at 0.05" in done.stdout


def test_disagreement_is_a_failure():
    first, second = (
        compare.run("bounded", [f"-L{bound}", str(CLUBS)], None) | {"lower_bound": 1} for bound in (1, 2)
    )
    with pytest.raises(RunError, match="different rows"):
        compare.check_agreement([first, second])
