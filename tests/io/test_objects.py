"""Graphs that are already in Python keep their ids and types."""

import datetime
import subprocess
import sys

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse

import mr_bounded as mb
from tests.oracle import Oracle
from tests.support import EXAMPLE, random_edges, rows

EDGES = random_edges(1, 20, 70)
SOURCES, TARGETS = map(list, zip(*EDGES, strict=True))
FORMS = {
    "networkx": (nx.Graph(EDGES), pa.int64()),
    "multigraph": (nx.MultiDiGraph(EDGES), pa.int64()),
    "igraph": (igraph.Graph(EDGES), pa.int64()),
    "scipy": (sparse.coo_array((np.ones(len(EDGES)), (SOURCES, TARGETS)), (20, 20)).tocsr(), pa.int64()),
    "numpy": (np.array(EDGES, np.int32), pa.int32()),
    "unsigned": (np.array(EDGES, np.uint64), pa.uint64()),
    "floats": (np.array(EDGES, float), pa.float64()),
    "pandas": (pd.DataFrame({"weight": 1.0, "Source": SOURCES, "Target": TARGETS}), pa.int64()),
    "categories": (pd.DataFrame({"a": SOURCES, "b": TARGETS}, dtype="category"), pa.int64()),
    "polars": (pl.DataFrame({"a": SOURCES, "b": TARGETS}, {"a": pl.Int16, "b": pl.Int16}), pa.int16()),
    "arrow": (pa.concat_tables([pa.table({"a": SOURCES, "b": TARGETS})] * 2), pa.int64()),
    "generator": ((edge for edge in EDGES), pa.int64()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form(form):
    graph, id_type = FORMS[form]
    pairs = mb.pairs(graph, 1)
    assert sorted(rows(pairs)) == Oracle(EDGES).pairs(1)
    assert pairs.schema.types == [id_type, id_type, pa.int64(), pa.int8()]


@pytest.mark.parametrize("runner", ["memory", "inline"])
@pytest.mark.parametrize(
    "name",
    [
        lambda n: (n // 5, n % 5),
        lambda n: n if n % 2 else str(n - 1),
        lambda n: 10**30 + n,
        lambda n: f"{n:03}",
        lambda n: bytes([200 + n]),
    ],
    ids=["tuples", "mixed", "huge", "padded", "bytes"],
)
def test_any_hashable_node_comes_back(name, runner):
    network = mb.Network(nx.relabel_nodes(nx.Graph(EDGES), name), runner=runner)
    expected = {(frozenset([name(x), name(y)]), cn) for x, y, cn, _ in Oracle(EDGES).pairs(1)}
    assert {(frozenset([x, y]), cn) for x, y, cn, _ in rows(mb.pairs(network, 1))} == expected
    assert rows(mb.score(network, [(name(3), name(4))]))[0][::3] == (name(3), len(Oracle(EDGES).common(3, 4)))
    assert set(mb.predict(network, 0, top_k=1, nodes=[name(3)])["source"].to_pylist()) == {name(3)}


def test_text_and_dates_in_tables():
    day = [datetime.date(2020, 1, n) for n in (1, 2, 3)]
    assert rows(mb.pairs(pa.table({"a": day[:2], "b": day[1:]}), 0)) == [(day[0], day[2], 1, 0)]
    for library in pd, pl:
        frame = library.DataFrame({"x": [0, 0], "from": ["07", "7"], "to": ["hub", "hub"]})
        assert rows(mb.pairs(mb.Network(frame, columns=("from", "to")), 0)) == [("7", "07", 1, 0)]


def test_a_file_gives_text_ids_and_an_empty_result_keeps_its_columns():
    assert rows(mb.pairs(EXAMPLE, 3)) == [("2", "4", 4, 0)]
    assert mb.pairs(EXAMPLE, 10**18).schema == mb.pairs(EXAMPLE, 3).schema


def test_isolated_nodes_count_and_stored_zeros_do_not():
    matrix = sparse.csr_array(([1, 0], ([0, 1], [1, 2])), (5, 5))
    summary = mb.count(matrix, 0)
    assert (summary["nodes"], summary["edges"]) == (5, 1)


def test_bipartite_forms():
    ratings = pd.DataFrame({"user": [1, 2], "film": ["Up", "Up"]})
    assert rows(mb.pairs(mb.Network(ratings, bipartite=True), 0)) == [(1, 2, 1)]
    graph = nx.Graph([("film", "ann"), ("bob", "film")])
    nx.set_node_attributes(graph, {"ann": 0, "bob": 0, "film": 1}, "bipartite")
    assert rows(mb.pairs(mb.Network(graph, bipartite=True), 0)) == [("ann", "bob", 1)]
    assert rows(mb.pairs(mb.Network(sparse.csr_array([[1, 1, 0], [1, 1, 1]]), bipartite=True), 1)) == [
        (0, 1, 2)
    ]


def test_batches_are_the_table():
    for batches, table in (
        (mb.pair_batches(EDGES, 0), mb.pairs(EDGES, 0)),
        (mb.predict_batches(EDGES, 0), mb.predict(EDGES, 0)),
    ):
        assert sorted(rows(pa.Table.from_batches(batches))) == sorted(rows(table))


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        (np.zeros((2, 5), int), "shape"),
        (sparse.csr_array((2, 3)), "not square"),
        (pd.DataFrame({"a": [1, None], "b": [1.0, 2.0]}), "missing"),
        (pd.DataFrame({"a": ["x", None], "b": ["y", "z"]}), "missing"),
        (pd.DataFrame({"a": [1], "b": ["1"]}), "different types"),
        ([(1, 2, 3)], "not pairs"),
        (42, "not pairs"),
    ],
)
def test_what_is_not_a_graph(graph, words):
    with pytest.raises(mb.InputError, match=words):
        mb.pairs(graph, 0)


def test_no_other_library_is_needed(tmp_path):
    for name in "pandas", "polars", "networkx", "igraph", "scipy":
        (tmp_path / f"{name}.py").write_text("raise ModuleNotFoundError")
    check = "import mr_bounded; assert len(mr_bounded.pairs([(1, 2), (2, 3)], 0)) == 1"
    subprocess.run([sys.executable, "-c", check], check=True, cwd=tmp_path)
