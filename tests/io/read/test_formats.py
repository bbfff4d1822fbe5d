"""The formats that are not plain tables."""

import io

import networkx as nx
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from mr_bounded.base.errors import BoundedWarning, InputError

from .helpers import read, reader_of, rows_of

MTX = "%%MatrixMarket matrix coordinate real {}\n% c\n4 4 2\n1 2 .5\n2 3 1e-05\n"
GML = "graph [ {} edge [ source 1 target 2 ] edge [ source 2 target 3 ] node [ id 4 ] ]"
GRAPHML = (
    '<graphml><graph edgedefault="{}"><node id="4"/>'
    '<edge source="1" target="2"/><edge source="2" target="3"/></graph></graphml>'
)


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(columns), file)
    return file.getvalue()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize(
    ("data", "symmetric"),
    [
        (MTX.format("symmetric"), True),
        (MTX.format("general"), False),
        ("*Vertices 4\n*Arcs\n*Edges\n1 2 5\n2 3 5\n", True),
        ("% c\n*Network n\n*vertices 4\n*Arcslist\n1 2\n2 3\n", False),
        ("*Vertices 4\n*Matrix\n0 1 0 0\n0.0 0 2.5 0\n0 0 0 0\n0 0 0 0\n", False),
        (GML.format(""), True),
        (GML.format('directed 1 comment "a ] \n # b"'), False),
        (GRAPHML.format("undirected"), True),
        (GRAPHML.format("directed"), False),
        pytest.param(f"<!-- a > b <c> {'x' * 70_000} -->" + GRAPHML.format("directed"), False, id="comment"),
        (
            GRAPHML.replace("graphml", "gexf").replace("edgedefault", "defaultedgetype").format("directed"),
            False,
        ),
        (GRAPHML.replace("graphml", "gexf"), True),
        ("*Partition p\n*Vertices 1\n1\n*Network n\n*Vertices 4\n*Links\n1 2\n2 3\n", False),
    ],
)
def test_formats_are_known_by_content(tmp_path, data, symmetric):
    batches = list(reader_of(tmp_path, data).batches())
    assert rows_of(batches) == [("1", "2"), ("2", "3")]
    assert {edges.symmetric for edges in batches if len(edges.sources)} == {symmetric}
    assert "4" in {str(node) for edges in batches for node in edges.isolated.to_pylist()}


@pytest.mark.parametrize("data", ["% c\n3 1\n3\n\n1\n", "3 1 11 2\n7 7 3 9\n7 7\n7 7 1 9\n"])
def test_metis(tmp_path, data):
    batches = list(reader_of(tmp_path, data, "g.graph").batches())
    assert (rows_of(batches), batches[0].isolated.to_pylist()) == ([("1", "3"), ("3", "1")], [2])


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek])
def test_what_networkx_writes(tmp_path, write):
    rows = [("Zoë & <co>", "07"), ("07", "李 [明]")]
    file = io.BytesIO()
    write(nx.DiGraph(rows), file)
    assert read(tmp_path, file.getvalue()) == rows


@pytest.mark.parametrize(
    "data",
    [
        '*Vertices 2\n1 "a"\n2 "a"\n*Edges\n1 2\n',
        'graph [ node [ id 1 label "a" ] node [ id 2 label "a" ] edge [ source 1 target 2 ] ]',
    ],
)
def test_repeated_labels_do_not_merge_nodes(tmp_path, data):
    with pytest.warns(BoundedWarning, match="label"):
        assert read(tmp_path, data) == [("1", "2")]


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf])
def test_nodes_may_go_by_an_attribute(tmp_path, write):
    graph, file = nx.DiGraph([("n0", "n1")]), io.BytesIO()
    nx.set_node_attributes(graph, {"n0": "a & b", "n1": "c"}, "name")
    write(graph, file)
    assert read(tmp_path, file.getvalue(), node_attribute="name") == [("a & b", "c")]
    with pytest.raises(InputError, match="has no 'age'"):
        read(tmp_path, file.getvalue(), node_attribute="age")
    if write is nx.write_graphml:
        with pytest.warns(BoundedWarning, match="--node-attribute name"):
            assert read(tmp_path, file.getvalue()) == [("n0", "n1")]


def test_two_modes_set_the_sides(tmp_path):
    data = "*Vertices 4 2\n*Edges\n3 1\n2 4\n"
    assert read(tmp_path, data, kind="bipartite") == [("1", "3"), ("2", "4")]
    with pytest.raises(InputError, match=r"line 5.*one mode"):
        read(tmp_path, data + "1 2\n", kind="bipartite")


@pytest.mark.parametrize("data", ["% sym\n1 2\n", GML.format(""), "Source,Target,Type\n1,2,Undirected\n"])
def test_a_direction_in_an_undirected_file_gives_a_warning(tmp_path, data):
    with pytest.warns(BoundedWarning, match="undirected"):
        read(tmp_path, data, kind="out")


def test_graphml_in_a_declared_encoding(tmp_path):
    data = '<?xml version="1.0" encoding="Shift_JIS"?>' + GRAPHML.format("directed").replace('"3"', '"東京"')
    assert read(tmp_path, data.encode("shift_jis")) == [("1", "2"), ("2", "東京")]


@pytest.mark.parametrize(
    "data",
    [f"*Vertices {10**15}\n*Edges\n1 2\n", f"%%MatrixMarket matrix coordinate\n{10**15} {10**15} 1\n1 2"],
)
def test_a_declared_size_is_not_allocated(tmp_path, data):
    with pytest.warns(BoundedWarning, match="declares"):
        assert read(tmp_path, data) == [("1", "2")]


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("g.mtx", MTX.format("general").replace("4 4 2", "4 4 3"), "line 3.*declares 3 entries"),
        ("g.mtx", MTX.format("general").replace("2 3", "2 5"), "index 5"),
        ("g.mtx", "%%MatrixMarket matrix array real general\n1 1\n1\n", "dense"),
        ("g.graph", "3 2\n2\n1 3\n", "cut short"),
        ("g.graph", "1 2\n2 3\n", "line 2.*--format edgelist"),
        ("g.graph", f"{10**15} {10**15}\n2\n1\n", "declares"),
        ("g.net", "*Vertices 2\n*Edges\n1 3\n", "line 3"),
        ("g.net", '*Vertices 2\n1 "a"\n', "cut short"),
        ("g.net", "*Vertices 2\n*Matrix\n0 1\n", "cut short"),
        ("g.gml", GML.format("")[:-1], "cut short"),
        ("g.gml", "graph [\nedge [ source 1 ] ]", "line 2"),
        ("g.gml", "graph [ " + "a [ " * 200, "nested"),
        ("g.graphml", GRAPHML[:-20], "cut short"),
        ("g.graphml", "<graphml>" + "<a>" * 200, "nested"),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities"),
        ("g.graphml", "<graphml><graph><hyperedge/></graph></graphml>", "hyperedge"),
        ("g.parquet", parquet(a=[1, 2], b=[2, None]), "row 2.*--skip-bad-rows"),
        ("g.parquet", parquet(a=[1], b=[0.5]), "--columns"),
        ("g.parquet", parquet(a=[1], b=[[2]]), "--columns"),
        ("g.parquet", parquet(a=[1], b=[2])[:-9], "cut short"),
        ("g.xlsx", workbook(net=[["from", "to"], [1, 2], [3]]), "line 3"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_refusals(tmp_path, name, data, words):
    with pytest.raises(InputError, match=f"{name}.*{words}"):
        read(tmp_path, data, name)


@pytest.mark.parametrize(
    ("columns", "rows"),
    [
        ({"w": [0.5], "dst": pa.array([2], pa.int8()), "src": [1.0]}, [("1", "2")]),
        ({"a": [-1], "b": pa.array([2**63], pa.uint64())}, [("-1", str(2**63))]),
        ({"a": pa.array(["07"]).dictionary_encode(), "b": pa.array(["é"], pa.large_string())}, [("07", "é")]),
        ({"a": [1], "b": ["x"]}, [("1", "x")]),
    ],
)
def test_parquet(tmp_path, columns, rows):
    assert read(tmp_path, parquet(**columns)) == rows


def test_parquet_rows_with_a_null_can_be_skipped(tmp_path):
    with pytest.warns(BoundedWarning, match="skipped 1"):
        assert read(tmp_path, parquet(a=["x", None], b=["y", "z"]), skip_bad_rows=True) == [("x", "y")]


def test_a_workbook(tmp_path):
    rows = [
        ["Contacts"],
        [],
        [None, "Source", "Target", "Note"],
        [None, 1.0, "07", "a\nb"],
        [None, "#a", 'b,"'],
    ]
    assert read(tmp_path, workbook(net=rows)) == [("1", "07"), ("#a", 'b,"')]


def test_one_of_several_sheets_is_chosen_aloud(tmp_path):
    with pytest.warns(BoundedWarning, match="'Edges'"):
        assert read(tmp_path, workbook(Nodes=[[1, "a"]], Edges=[[1, 2]])) == [("1", "2")]
