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
from mr_bounded.io.objects import open_pairs, open_source, table_columns
from mr_bounded.io.read.options import ReadOptions
from tests.oracle import Oracle
from tests.support import EXAMPLE, random_edges, rows

EDGES = random_edges(1, 20, 70)
SOURCES, TARGETS = map(list, zip(*EDGES, strict=True))
GRAPH = nx.Graph(EDGES)
INDEXED = pd.DataFrame({"Unnamed: 0": range(len(EDGES)), "a": SOURCES, "b": TARGETS})
FORMS = {
    "named ends": (pd.DataFrame({"Weight": 7, "From": SOURCES, "To": TARGETS}), pa.int64()),
    "saved index": (INDEXED, pa.int64()),
    "pandas matrix": (nx.to_pandas_adjacency(GRAPH), pa.int64()),
    "matrix with a margin": (
        pl.from_pandas(nx.to_pandas_adjacency(GRAPH).rename(columns=str).reset_index()),
        pa.int64(),
    ),
    "a float column": (pd.DataFrame({"a": SOURCES, "b": np.array(TARGETS, float)}), pa.int64()),
    "floats in pairs": ([(u, float(v)) for u, v in EDGES], pa.int64()),
    "edge index": (np.array(EDGES).T, pa.int64()),
    "dense": (nx.to_numpy_array(GRAPH, sorted(GRAPH)), pa.int64()),
    "nested lists": (nx.to_numpy_array(GRAPH, sorted(GRAPH)).tolist(), pa.int64()),
    "triples": ([(u, v, 0.5) for u, v in EDGES], pa.int64()),
    "edge view": (GRAPH.edges, pa.int64()),
    "edge data": (GRAPH.edges(data=True), pa.int64()),
    "dict of lists": (nx.to_dict_of_lists(GRAPH), pa.int64()),
    "dict of dicts": (nx.to_dict_of_dicts(GRAPH), pa.int64()),
    "dict of columns": ({"source": SOURCES, "target": TARGETS}, pa.int64()),
    "columns by any name": ({"a": SOURCES, "b": TARGETS}, pa.int64()),
    "two arrays": ((np.array(SOURCES), np.array(TARGETS)), pa.int64()),
    "ends in the index": (
        pd.DataFrame({"from": SOURCES, "to": TARGETS, "x": 1, "y": 2}).set_index(["from", "to"]),
        pa.int64(),
    ),
    "sources in the index": (pd.DataFrame({"a": SOURCES, "b": TARGETS}).set_index("a"), pa.int64()),
    "dict by edge": (dict.fromkeys(EDGES, 1), pa.int64()),
    "records": ([{"to": v, "from": u} for u, v in EDGES], pa.int64()),
    "series": (pd.Series(EDGES), pa.int64()),
    "polars series": (pl.Series(list(map(list, EDGES))), pa.int64()),
    "grouped series": (INDEXED.groupby("a")["b"].agg(list), pa.int64()),
    "lazy frame": (pl.LazyFrame({"a": SOURCES, "b": TARGETS}), pa.int64()),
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
@pytest.mark.filterwarnings("error::mr_bounded.base.errors.BoundedWarning")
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


def test_a_grouped_series_of_twos_may_be_pairs_or_neighbours():
    twos = pd.Series([[1, 2], [2, 3]], pd.Index([8, 9], name="user"))
    with pytest.warns(mb.BoundedWarning, match="taken as pairs"):
        assert rows(mb.pairs(twos, 0)) == [(1, 3, 1, 0)]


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
        (np.zeros((2, 5, 2), int), "shape"),
        (np.eye(5)[:4], "not square"),
        (np.arange(9).reshape(3, 3), "may be a matrix"),
        ([(1, float("nan"))], "missing"),
        ([("a", pd.NA)], "missing"),
        (pd.DataFrame({"a": ["x", pd.NA], "b": ["y", "z"]}, dtype=object), "missing"),
        (pl.DataFrame({"a": [1.0, float("nan")], "b": [1.0, 2.0]}), "missing"),
        (pd.DataFrame({"a": [1], "b": [1.5]}), "different types"),
        (pd.crosstab(pd.Series([1, 2], name="u"), pd.Series(["a", "b"], name="v")), "bipartite=True"),
        ([[1, 2], [0, 2, 3]], "differ in length"),
        ([([1], [2])], "hashable"),
        ({1: 2}, "list of its neighbours"),
        (sparse.csr_array((2, 3)), "not square"),
        (pd.DataFrame({"a": [1, None], "b": [1.0, 2.0]}), "missing"),
        (pd.DataFrame({"a": ["x", None], "b": ["y", "z"]}), "missing"),
        (pd.DataFrame({"a": [1], "b": ["1"]}), "different types"),
        ([(1, 2, 3, 4)], "not pairs"),
        (42, "not pairs"),
    ],
)
def test_what_is_not_a_graph(graph, words):
    with pytest.raises(mb.InputError, match=words):
        mb.pairs(graph, 0)


def edges_of(source, field=None):
    (edges,) = source.batches()
    columns = [column.to_pylist() for column in edges[:2]]
    return list(zip(*columns, *([getattr(edges, field).tolist()] if field else []), strict=True))


WEIGHTED = [(0, 1, 0.5), (1, 2, 2.0)]
ARCS = nx.DiGraph((u, v, {"weight": w}) for u, v, w in WEIGHTED)


@pytest.mark.parametrize(
    "graph",
    [
        WEIGHTED,
        ARCS,
        ARCS.edges(data=True),
        nx.MultiDiGraph(ARCS).edges(keys=True, data=True),
        igraph.Graph.from_networkx(ARCS),
        nx.to_scipy_sparse_array(ARCS),
        nx.to_pandas_edgelist(ARCS),
        nx.to_pandas_adjacency(ARCS),
        nx.to_dict_of_dicts(ARCS),
        {0: {1: 0.5}, 1: {2: 2}},
        {(0, 1): 0.5, (1, 2): 2},
        pl.DataFrame(WEIGHTED, ["a", "b", "weight"], orient="row"),
    ],
    ids=lambda graph: type(graph).__name__,
)
def test_weights(graph):
    assert edges_of(open_source(graph, ReadOptions(weight="weight")), "weights") == WEIGHTED


@pytest.mark.parametrize("bad", [0, -1, None, float("nan"), "x"])
def test_a_bad_weight_names_its_row(bad):
    graph = [*WEIGHTED, (2, 3, bad)]
    with pytest.raises(mb.InputError, match="in row 3 the weight"):
        open_source(graph, ReadOptions(weight=3))
    with pytest.warns(mb.BoundedWarning, match="skipped 1"):
        assert edges_of(open_source(graph, ReadOptions(weight=3, skip_bad_rows=True)), "weights") == WEIGHTED


@pytest.mark.parametrize(
    "times",
    [
        pd.to_datetime(["1970-01-02"]),
        pd.to_datetime(["1970-01-02T01:00+01:00"]),
        [datetime.date(1970, 1, 2)],
        ["1970-01-02"],
        ["1970/01/02"],
        [86400],
    ],
)
@pytest.mark.parametrize("convert", [pd.DataFrame, pa.table])
def test_times(times, convert):
    frame = convert(pd.DataFrame({"t": times, "a": [1], "b": [2]}))
    assert edges_of(open_source(frame, ReadOptions(time="t")), "times") == [(1, 2, 86400)]


@pytest.mark.parametrize("graph", [[(u, str(v)) for u, v in EDGES], INDEXED[["a", "b"]].to_dict()])
def test_ends_that_share_no_id_give_a_warning(graph):
    with pytest.warns(mb.BoundedWarning, match="share no id"):
        open_source(graph, ReadOptions())


@pytest.mark.parametrize("convert", [list, np.array])
@pytest.mark.parametrize("options", [{"weight": 3}, {"time": 4}, {"columns": ("1", "3")}])
def test_a_column_past_the_last_is_refused(convert, options):
    with pytest.raises(mb.InputError, match="column"):
        open_source(convert([(1, 2), (2, 3), (5, 6)]), ReadOptions(**options))


def test_columns_reach_a_list_of_pairs():
    assert edges_of(open_source([(1, 2)], ReadOptions(columns=("2", "1")))) == [(2, 1)]


def test_nodes_may_go_by_an_attribute():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {0: "a", 1: "b"}, "tag")
    for form in graph, igraph.Graph.from_networkx(graph):
        assert edges_of(open_source(form, ReadOptions(node_attribute="tag"))) == [("a", "b")]


def test_tuples_reach_pandas_as_tuples():
    frame = mb.pairs([((0, 1), (0, 2)), ((0, 2), (0, 3))], 0).to_pandas()
    assert frame[["source", "target"]].to_numpy().tolist() == [[(0, 1), (0, 3)]]


def test_each_side_keeps_its_type():
    graph = open_source(pd.DataFrame({"user": [1], "film": ["Up"]}), ReadOptions(kind="bipartite"))
    for source in graph, open_pairs([(1, "Up")], graph):
        ((user, film),) = edges_of(source)
        names = [source.to_caller(pa.chunked_array([[one]]), side) for side, one in enumerate([user, film])]
        assert [name[0].as_py() for name in names] == [1, "Up"]


def test_a_table_held_elsewhere_chooses_as_the_others_do():
    assert table_columns(list(INDEXED), INDEXED.to_numpy().tolist(), ReadOptions())[:2] == (1, 2)
    with pytest.warns(mb.BoundedWarning, match="--columns a,b"):
        chosen = table_columns(["a", "kind", "b"], [(u, f"k{u % 2}", v) for u, v in EDGES], ReadOptions())
    assert chosen[:2] == (0, 2)


def test_no_other_library_is_needed(tmp_path):
    for name in "pandas", "polars", "networkx", "igraph", "scipy":
        (tmp_path / f"{name}.py").write_text("raise ModuleNotFoundError")
    check = "import mr_bounded; assert len(mr_bounded.pairs([(1, 2), (2, 3)], 0)) == 1"
    subprocess.run([sys.executable, "-c", check], check=True, cwd=tmp_path)
