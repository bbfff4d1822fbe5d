"""--where, and rows labelled 0: the same rows from every kind of input."""

import io
import json
import operator

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mr_bounded.base.errors import BoundedWarning, InputError
from mr_bounded.io.objects import open_pairs, open_source
from mr_bounded.io.read.conditions import parse_condition
from mr_bounded.io.read.filters import outcomes
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.table import blocks

from .helpers import no_warnings, read, read_in_splits, reader_of, rows_of
from .test_formats import workbook
from .test_properties import seeded

FRAME = pd.DataFrame(
    {
        "source": [1, 2, 3, 4],
        "target": [2, 3, 4, 1],
        "score": [90, 700, 1000, 0],
        "kind": ["binds to", "pp", "pp", "pd"],
        "day": ["2024-01-31", "2024-02-01 10:00", "2023-12-01", "2024-02-01"],
    }
)
GRAPH = nx.from_pandas_edgelist(FRAME, edge_attr=True, create_using=nx.DiGraph)


def written(write, *arguments):
    write(*arguments, file := io.BytesIO())
    return file.getvalue()


INPUTS = {
    "csv": lambda: FRAME.to_csv(index=False).encode(),
    "csv, line by line": lambda: FRAME.to_csv(index=False).replace("\n1,", '\n"1" ,').encode(),
    "parquet": FRAME.to_parquet,
    "xlsx": lambda: workbook(net=[list(FRAME), *FRAME.to_numpy().tolist()]),
    "graphml": lambda: written(nx.write_graphml, GRAPH),
    "gml": lambda: written(nx.write_gml, GRAPH),
    "dicts in text": lambda: written(nx.write_edgelist, GRAPH),
    "json": lambda: json.dumps({"links": FRAME.to_dict("records")}).encode(),
    "pandas": lambda: FRAME.astype({"kind": "category"}),
    "polars": lambda: pl.DataFrame(FRAME.to_dict("list")),
    "records": lambda: FRAME.to_dict("records"),
    "networkx": lambda: GRAPH,
    "edges with data": lambda: list(GRAPH.edges(data=True)),
    "igraph": lambda: igraph.Graph.from_networkx(GRAPH, vertex_attr_hashable="name"),
}


@pytest.fixture(params=INPUTS)
def sources(request, tmp_path):
    """Gives the sources of the rows that are kept."""
    graph = INPUTS[request.param]()
    if isinstance(graph, bytes):
        (tmp_path / "g").write_bytes(graph)
        graph = tmp_path / "g"
    return lambda **options: [
        int(u) for u, _ in rows_of(open_source(graph, ReadOptions(**options)).batches())
    ]


def test_every_kind_of_input_keeps_the_same_rows(sources):
    with no_warnings():
        assert sources(where="score>=700") == [2, 3]  # as text, 90 would pass and 1000 fail
        assert sources(where=["kind = pp", "score < 1e3"]) == [2]
        assert sources(where="kind!='binds to'") == [2, 3, 4]
        assert sources(where="day>=2024-02-01") == [2, 4]
        assert sources(where="score>0", weight="score") == [1, 2, 3]  # so a weight of 0 is no bad row
    with pytest.raises(InputError, match="--where names 'grade'"):
        sources(where="grade!=1")
    with pytest.raises(InputError, match=r"--where keeps no row .* none of its 4 has 'score>1000'"):
        sources(where="score>1000")


def test_splits_keep_and_count_the_same_rows():
    rows, report = read_in_splits(INPUTS["csv"](), [50], where="score>=700")
    assert (rows, report["rows"], report["filtered_rows"]) == ([("2", "3"), ("3", "4")], 2, 2)


def test_a_filter_needs_no_line_parser(tmp_path, monkeypatch):
    monkeypatch.delattr(blocks, "parse_lines")
    reader = reader_of(tmp_path, INPUTS["csv"](), where=["score>0", "kind=pp"], weight="score")
    assert (len(rows_of(reader.batches())), reader.reports[0]["filtered_rows"]) == (2, 2)


@pytest.mark.parametrize(
    "graph", [[(1, 2, 0.7), (2, 3, 0.2)], np.array([[1, 2, 7], [2, 3, 0], [3, 4, 0], [4, 5, 0]])]
)
def test_columns_without_names_go_by_number(graph):
    assert rows_of(open_source(graph, ReadOptions(where="3>=0.7")).batches()) == [("1", "2")]


def test_a_missing_cell_meets_only_unequal_and_a_garbled_one_is_a_bad_row(tmp_path):
    text = "a;b;w\n1;2;0,5\n2;3;\n3;4;NA\n"
    assert read(tmp_path, text, where="w<1") == [("1", "2")]
    assert read(tmp_path, text, where="w!=0.5") == [("2", "3"), ("3", "4")]
    with pytest.raises(InputError, match="line 5: '12%' is not a number, which 'w<1' needs"):
        read(tmp_path, text + "4;5;12%\n", where="w<1")
    with pytest.raises(InputError, match="in row 2 '12%' is not a number"):
        open_source(pd.DataFrame({"a": [1, 2], "b": [2, 3], "w": ["1", "12%"]}), ReadOptions(where="w<2"))


@pytest.mark.parametrize(
    "where", ["score", "score=>7", "score<>7", "score>", ">7", "a>1 and b<2", "1<a<5", "day>31/01/2024", 7]
)
def test_what_is_no_condition(where):
    with pytest.raises(InputError, match="--where"):
        ReadOptions(where=where)


def test_a_value_is_never_run(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    assert len(read(tmp_path, INPUTS["csv"](), where=f"kind!={code}")) == 4
    assert not (tmp_path / "ran").exists()


def test_a_format_without_columns_refuses_a_filter(tmp_path):
    with pytest.raises(InputError, match="no columns for --where"):
        read(tmp_path, "1 2 3\n", "g.adjlist", where="3>1")


def _saved(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


WEIGHTS_ONLY = {  # the edge 1-2 has the weight 5, and the edge 2-3 the weight -1
    "g.net": "*Vertices 3\n*Arcs\n1 2 5\n2 3 -1\n",
    "g.mtx": "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 5\n2 3 -1\n",
    "g.graph": "3 2 1\n2 5\n1 5 3 -1\n2 -1\n",
    "g.csv": "0,5,0,0,0\n0,0,-1,0,0\n" + "0,0,0,0,0\n" * 3,
    "g.npy": _saved(np.array([[0] * 5, [0, 0, 5, 0, 0], [0, 0, 0, -1, 0], [0] * 5, [0] * 5])),
}


@pytest.mark.parametrize("name", WEIGHTS_ONLY)
@pytest.mark.parametrize("weight", [None, "weight"])
def test_a_filter_on_the_weight_of_a_format_without_columns(tmp_path, name, weight):
    rows = read(tmp_path, WEIGHTS_ONLY[name], name, where="weight>0", weight=weight)
    assert set(map(frozenset, rows)) == {frozenset("12")}
    with pytest.raises(InputError, match=r"--where names 'score', but .* has only 'weight'"):
        read(tmp_path, WEIGHTS_ONLY[name], name, where="score>0")


@seeded
@given(
    st.lists(st.integers(-3, 3) | st.sampled_from([0.5, 2**53 + 1, 2**53]), min_size=1),
    st.sampled_from(["=", "!=", "<", "<=", ">", ">="]),
    st.sampled_from([0, 0.5, -2, 2**53 + 1]),
)
def test_numbers_compare_as_numbers_in_any_column(cells, sign, value):
    compare = getattr(operator, {"=": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}[sign])
    columns = [cells, pa.array(map(str, cells)), *([] if 0.5 in cells else [pa.array(cells)])]
    for column in columns:
        found = outcomes(parse_condition(f"x{sign}{value}"), column).tolist()
        assert found == [compare(cell, value) for cell in cells]


@pytest.mark.parametrize("labels", [[1, 0, 1], [True, False, True], [1.0, 0.0, None]])
@pytest.mark.parametrize("form", ["csv", "parquet", "frame"])
def test_rows_labelled_0_are_no_edges(tmp_path, form, labels):
    graph = pd.DataFrame({"a": [1, 2, 3], "b": [2, 3, 1], "Label": labels})
    if form != "frame":
        getattr(graph, f"to_{form}")(graph := tmp_path / "g")
    with pytest.warns(BoundedWarning, match="left out 1 row whose label is 0"):
        assert rows_of(open_source(graph, ReadOptions()).batches()) == [("1", "2"), ("3", "1")]
    with no_warnings():
        assert rows_of(open_source(graph, ReadOptions(where="label=0")).batches()) == [("2", "3")]
        assert len(rows_of(open_pairs(graph, open_source([(1, 2)], ReadOptions())).batches())) == 3


def test_labels_that_are_classes_leave_nothing_out(tmp_path):
    with no_warnings():
        assert len(read(tmp_path, "a,b,label\n1,2,0\n2,3,1\n3,1,2\n")) == 3


def test_integer_ids_are_checked_while_reading(tmp_path):
    (tmp_path / "g").write_text("7 007\n")
    for graph in [("7", "007")], [(7, (1, 2))], tmp_path / "g":
        with pytest.raises(InputError, match="not a plain 64-bit integer"):
            list(open_source(graph, ReadOptions(integer_ids=True)).batches())
