"""The layouts of public data sets: their ends, count lines, SIF, node-link JSON and notes in workbooks."""

import json
import warnings

import networkx as nx
import pandas as pd
import pytest

from mr_bounded.base.errors import BoundedWarning, InputError
from mr_bounded.io.objects import open_source
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.table import counts, sniff

from . import layouts
from .helpers import no_warnings, read, read_in_splits, reader_of, rows_of
from .test_formats import workbook

EDGES = [(str(u), str(v)) for u, v in layouts.graph(8, 16)]
LINES = "".join(f"{u} {v}\n" for u, v in EDGES)
WEIGHTED = LINES.replace("\n", " 0.5\n")
WORDS = [(f"n{u}x", f"n{v}x") for u, v in EDGES]
ALL_LAYOUTS = layouts.ENDS_FIRST | layouts.NAMED | layouts.UNNAMED
quietly = pytest.mark.filterwarnings("ignore::mr_bounded.base.errors.BoundedWarning")


@quietly
@pytest.mark.parametrize("name", ALL_LAYOUTS)
def test_the_ends_are_found(tmp_path, name):
    graphs = [layouts.graph(34, 78), layouts.graph(300, 1500, "sorted")[:300]]
    if name not in layouts.UNNAMED:  # at the top of a large sorted graph, the ends share no id
        graphs += [layouts.graph(8, 16), layouts.graph(20000, 5000, "ascending")[:200]]
    for edges in graphs:
        text, rows = layouts.table(ALL_LAYOUTS[name], edges)
        assert read(tmp_path, text) == rows


@quietly
@pytest.mark.parametrize("name", ["LDBC", "BioPlex", "TDC", "triples", "SocioPatterns"])
def test_the_same_ends_in_a_split_a_frame_and_parquet(tmp_path, name):
    (header, row), path = ALL_LAYOUTS[name], tmp_path / "g.txt"
    text, rows = layouts.table((header, row), layouts.graph(34, 78))
    assert read_in_splits(text.encode(), [500])[0] == rows
    path.write_text(text)
    frame = pd.read_csv(path, sep=next(s for s in "\t,|" if s in row), header=0 if header else None)
    frame.rename(columns=str).to_parquet(path)
    for graph in frame, path:
        assert rows_of(open_source(graph, ReadOptions()).batches()) == rows


@pytest.mark.parametrize(
    "header",
    [
        "userId,movieId",
        "user,item",
        "customer_id,shop_id",
        "Person.id,Forum.id",
        "user_id:token,item_id:token",
    ],
)
def test_names_of_two_kinds_of_node_give_a_warning(tmp_path, header):
    text = f"{header},rating\n{WEIGHTED.replace(' ', ',')}"
    with pytest.warns(BoundedWarning, match="two kinds of node.*--bipartite"):
        assert read(tmp_path, text) == EDGES
    with no_warnings():
        assert read(tmp_path, text, kind="bipartite") == EDGES


@pytest.mark.parametrize(
    "header",
    ["user_id,friend_id", "user_id,follower_id", "paper_id,cited_paper_id", "gene,protein", "id,parent_id"],
)
def test_names_of_one_kind_give_none(tmp_path, header):
    with no_warnings():
        assert read(tmp_path, f"{header}\n{LINES.replace(' ', ',')}") == EDGES


def test_a_header_alone_is_no_edge(tmp_path):
    with no_warnings():
        assert read(tmp_path, ",Drug1_ID,Drug2_ID,label\n") == read(tmp_path, "user,friend,since\n") == []
        assert read(tmp_path, "node1 node2 5\n") == [("node1", "node2")]


def test_a_spreadsheets_error_is_no_silent_comment(tmp_path):
    with pytest.warns(BoundedWarning, match="'#N/A 5' is read as a comment"):
        assert read(tmp_path, f"{LINES}#N/A 5\n") == EDGES


def test_names_in_a_comment_above_rows_that_end_in_a_separator(tmp_path):
    lines = "".join(f"{9000 + n}\t{u}\t{v}\t\n" for n, (u, v) in enumerate(EDGES))
    with no_warnings():
        assert read(tmp_path, f"#row\tsource\ttarget\t\n{lines}") == EDGES


def test_twins_that_are_ids_are_no_header(tmp_path):
    with no_warnings():
        assert len(read(tmp_path, "BRCA1 BRCA2\nBRCA2 TP53\n")) == 2
        assert len(read(tmp_path, "drug1 drug2\ndrug3 drug1\n")) == 2


@pytest.mark.parametrize("header", [None, True])
@pytest.mark.parametrize(
    "text",
    [
        f"16\n{LINES}",
        f"8\n{LINES}",
        f"8\n16\n{LINES}",
        f"# made by hand\n16\n\n{WEIGHTED}",
        f"8 16\n{WEIGHTED}",
        f"8 8 16\n{WEIGHTED.replace('0.5', '1 1')}",
        f"16,,\n{WEIGHTED.replace(' ', ',')}",
        f"16\nfrom to\n{LINES}",
        f"p tw 8 16\n{LINES}",
        f"8,16\n{WEIGHTED}",
        f"Nodes: 8\nEdges: 16\n{LINES}",
        f"n=8 m=16\n{WEIGHTED}",
    ],
    ids=lambda text: text[:12],
)
def test_count_lines_are_no_edges_and_cost_none(tmp_path, text, header):
    with no_warnings():
        assert read(tmp_path, text, header=header) == EDGES
        assert read_in_splits(text.encode(), [1, 4, 30], header=header)[0] == EDGES


@pytest.mark.parametrize("rows", [EDGES, WORDS])
def test_header_drops_a_title_and_no_edge(tmp_path, rows):
    assert read(tmp_path, "friends\n" + "".join(f"{u},{v},1\n" for u, v in rows), header=True) == rows


def test_a_close_choice_of_ends_names_its_rival(tmp_path):
    text = "".join(f"{at // 2} {u} {v}\n" for at, (u, v) in enumerate(layouts.graph(34, 78)))
    with pytest.warns(BoundedWarning, match="--columns 1,2; --columns 2,3 fits too"):
        read(tmp_path, text)


@quietly
@pytest.mark.parametrize("name", ["triples", "relation first", "quadruples"])
def test_triples_whose_first_rows_share_no_node(tmp_path, name):
    text, rows = layouts.table(layouts.UNNAMED[name], [(n, n + 1000) for n in range(100, 200)])
    assert read(tmp_path, text) == rows


def test_a_count_line_as_wide_as_an_edge(tmp_path):
    with pytest.warns(BoundedWarning, match="line 1 is read as the numbers of nodes and of rows"):
        assert read(tmp_path, f"8 16\n{LINES}") == EDGES
    with no_warnings():
        assert read(tmp_path, f"8 16\n{LINES}", header=False) == [("8", "16"), *EDGES]
        assert read(tmp_path, f"8 15\n{LINES}") == [("8", "15"), *EDGES]
    with pytest.warns(BoundedWarning, match="16 is also the number of rows"):
        assert read(tmp_path, f"20 16\n{LINES}") == [("20", "16"), *EDGES]


@pytest.mark.parametrize("top", ["20\n", "8\n20\n", "8 20\n"])
def test_a_count_that_the_rows_belie(tmp_path, monkeypatch, top):
    with pytest.raises(InputError, match=r"line 1: .*16 rows that follow, so the file may be cut short"):
        read(tmp_path, top + WEIGHTED)
    assert read(tmp_path, top + WEIGHTED, header=True) == EDGES
    for module in counts, sniff:  # as in a file that is too long to be seen whole at first
        monkeypatch.setattr(module, "HEAD_BYTES", 64)
    with pytest.warns(BoundedWarning, match="count 20, but has 16 rows"):
        assert read(tmp_path, top + WEIGHTED) == EDGES


@pytest.mark.parametrize("name", ["g.sif", "g.txt"])
@pytest.mark.parametrize(("sign", "c"), [(" ", "c"), ("\t", "c 1")])
def test_sif_has_any_number_of_targets(tmp_path, name, sign, c):
    text = "a pp b C\nb pd C\nC pp a d\ne\n".replace(" ", sign).replace("C", c)
    with no_warnings():
        (edges,) = reader_of(tmp_path, text, name).batches()
        assert read(tmp_path, text, name, where="interaction=pd") == [("b", c)]
    assert rows_of([edges]) == [("a", "b"), ("a", c), ("b", c), (c, "a"), (c, "d")]
    assert rows_of([edges]) == read_in_splits(text.encode(), [12], name)[0]
    assert edges.isolated.to_pylist() == ["e"]


@quietly
@pytest.mark.parametrize(
    "text",
    [
        "source\tmetaedge\ttarget\n" + "".join(f"{u}\tGiG\t{v}\n" for u, v in WORDS),
        "".join(f"{u} {v}\n" for u, v in WORDS),
        "".join(f"{u} {v} 0.5\n" for u, v in WORDS),
        "".join(f"{u} pp {v} 0.5\n" for u, v in WORDS),
        "".join(f"{u},pp,{v}\n" for u, v in WORDS),
    ],
)
def test_a_table_that_is_called_sif(tmp_path, text):
    assert read(tmp_path, text, "g.sif") == WORDS


@pytest.mark.parametrize("key", ["links", "edges"])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_node_link_json_of_networkx(tmp_path, key, kind):
    graph = kind([(2, 0, {"weight": 0.5}), (0, 1, {"weight": 2})])
    graph.add_node("alone")
    document = {"nodes": [{"id": node} for node in graph], "directed": graph.is_directed()}
    document[key] = [{"source": u, "target": v, **data} for u, v, data in graph.edges(data=True)]
    with no_warnings():
        (edges,) = reader_of(tmp_path, json.dumps(document, indent=1), weight="weight").batches()
    assert (rows_of([edges]), edges.weights.tolist()) == ([("2", "0"), ("0", "1")], [0.5, 2])
    assert ("alone" in edges.isolated.to_pylist(), edges.symmetric) == (True, not graph.is_directed())


@pytest.mark.parametrize(
    ("nodes", "ends", "row"),
    [
        ([{"name": "ann"}, {"name": "bob"}], (1, 0), ("bob", "ann")),
        ([{"id": "ann"}, {"id": "bob"}], (1, 0), ("bob", "ann")),
        ([{"id": 7}, {"id": 8}], (1, 0), ("8", "7")),
        ([{"group": 1}, {"group": 1}], (1, 0), ("1", "0")),
        ([{"name": "ann"}, {"name": "bob"}], ("bob", "ann"), ("bob", "ann")),
        ([{"id": 1, "name": "ann"}, {"id": 0, "name": "bob"}], (1, 0), ("1", "0")),
        ([{"id": "ann"}, {"id": "bob"}], ({"id": "bob", "x": 1.5}, {"id": "ann"}), ("bob", "ann")),
        ([{"id": [0, 1]}, {"id": 1.50}], ([0, 1], 1.5), ("[0, 1]", "1.5")),
    ],
)
def test_what_an_end_means_in_json(tmp_path, nodes, ends, row):
    with no_warnings():
        document = {"nodes": nodes, "links": [{"source": ends[0], "target": ends[1]}]}
        assert read(tmp_path, json.dumps(document)) == [row]


def test_an_end_that_is_not_in_nodes_is_named(tmp_path):
    document = {"nodes": [{"id": "ann"}, {"id": "bob"}], "links": [{"source": "ann", "target": "Bob"}]}
    with pytest.warns(BoundedWarning, match="the end 'Bob', which is not in `nodes`"):
        assert read(tmp_path, json.dumps(document)) == [("ann", "Bob")]


def test_json_with_bare_pairs_or_inside_a_graph(tmp_path):
    for document in (
        EDGES,
        {"edges": EDGES},
        {"graph": {"edges": [{"source": u, "target": v} for u, v in EDGES]}},
    ):
        assert read(tmp_path, json.dumps(document)) == EDGES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "tar', "cut short"),
        ('{"links": [{"source": 1, "target": 2}, {"source": 1}]}', "in link 2 an id is empty"),
        ('{"nodes": [{"name": "a"}], "links": [{"source": 0, "target": 1}]}', "not in `nodes`"),
        ('{"nodes": [{"x": 1}], "links": [{"source": 0, "target": 1}]}', "not in `nodes`"),
        ('{"nodes": [{"id": 1}, {"id": "1"}], "links": [{"source": 1, "target": "1"}]}', "same 'id'"),
        ('{"nodes": [], "adjacency": []}', "no `links`"),
        ('// exported\n{"links": [{"source": 1, "target": 2}]}', "line 1: the JSON is cut short or damaged"),
        ('{"source": 1, "target": 2}\n{"source": 2, "target": 3}\n', "JSON Lines"),
        ("[" * 100_000, "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_json_that_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


@pytest.mark.parametrize("header", [[["from", "to"]], [["who", "whom"]], []])
@pytest.mark.parametrize(
    ("line", "note"), [(0, [None, "by Ann"]), (3, ["check this"]), (9, [None, None, "x"])]
)
def test_a_note_beside_a_workbooks_table(tmp_path, header, line, note):
    sheet = [*header, *([int(u), int(v)] for u, v in EDGES)]
    sheet[line] = sheet[line] + note
    with warnings.catch_warnings(action="error"):
        assert read(tmp_path, workbook(net=sheet)) == EDGES


def test_further_nodes_in_a_workbook_are_no_notes(tmp_path):
    data = workbook(net=[["node", "friends"], [1, 2], [2, 3, 1], [3, 1], [4, 1]])
    with pytest.raises(InputError, match="--format adjlist"):
        read(tmp_path, data)
