"""Choosing the columns of ids: the same in a text file, in Parquet and in a DataFrame."""

import pandas as pd
import pytest

from mr_bounded.base.errors import BoundedWarning, InputError
from mr_bounded.io.objects import open_pairs, open_source
from mr_bounded.io.read.options import ReadOptions

from .helpers import no_warnings, read, rows_of

US, VS = [1, 2, 3, 4, 1, 4, 5, 6, 2], [2, 3, 4, 1, 3, 5, 6, 3, 6]
EDGES = [(str(u), str(v)) for u, v in zip(US, VS, strict=True)]


@pytest.fixture(params=["csv", "parquet", "frame"])
def stored(request, tmp_path):
    def store(name="g", **columns):
        frame, path = pd.DataFrame(columns), tmp_path / f"{name}.{request.param}"
        if request.param == "frame":
            return frame
        getattr(frame, f"to_{request.param}")(path, index=False)
        return path

    return store


def edges_in(graph, **options):
    return rows_of(open_source(graph, ReadOptions(**options)).batches())


@pytest.mark.parametrize("first", [range(900, 909), range(9), [77] * 9, [0.25, 0.5, 0.75] * 3])
def test_a_column_that_is_no_end_is_passed_over_aloud(stored, first):
    with pytest.warns(BoundedWarning, match="taken from the columns 'u' and 'v'"):
        assert edges_in(stored(x=first, u=US, v=VS)) == EDGES


def test_a_date_is_no_end(stored):
    with no_warnings():
        assert edges_in(stored(x=pd.to_datetime(["2024-01-31"] * 9), u=US, v=VS)) == EDGES


def test_ends_that_share_no_id_name_the_likely_fix_so_that_it_can_be_pasted(stored):
    graph = stored(**{"Gene ID 1": US, "from": ["p", "q", "r"] * 3, "Gene ID 2": VS, "to": ["x"] * 9})
    with pytest.warns(BoundedWarning, match="share no id.*--columns 'Gene ID 1,Gene ID 2';"):
        edges_in(graph)


def test_two_kinds_of_node_need_share_no_id(stored):
    with no_warnings():
        assert edges_in(stored(p=US, x=[70, 80, 90] * 3, q=VS), kind="bipartite")[0] == ("1", "70")


def test_a_sorted_graph_gives_no_warning(tmp_path):
    hubs = "".join(f"{hub} {10 + n} {n % 7 + 10}\n" for hub in (0, 1) for n in range(1500))
    with no_warnings():
        assert read(tmp_path, hubs + "10 11 1\n")[0] == ("0", "10")


def test_an_edge_without_its_time_does_not_pass_for_a_header_in_silence(tmp_path):
    rows = "".join(f"{900 + at},{u},{v}\n" for at, (u, v) in enumerate(EDGES))
    with pytest.warns(BoundedWarning, match="line 1 is read as the header"):
        assert read(tmp_path, ",4,2\n" + rows) == EDGES
    with no_warnings():
        assert read(tmp_path, ",0,1\n" + rows) == EDGES


def test_a_column_of_floats_holds_the_ids_of_the_other(tmp_path):
    for data in "1,2.0\n2,3.00\n", '1,2.0\n"2" ,3.0\n':
        with pytest.warns(BoundedWarning, match=r"2\.0 is read as 2"):
            assert read(tmp_path, data) == [("1", "2"), ("2", "3")]


@pytest.mark.parametrize("nodes", ["Id,Label,Size\n1,a,3\n2,b,4\n", "Id,Label\nn0,first\nn1,second\n"])
def test_a_table_of_nodes_is_left_out_of_a_folder(tmp_path, nodes):
    (tmp_path / "nodes.csv").write_text(nodes)
    (tmp_path / "edges.csv").write_text("Source,Target\n1,2\n")
    with pytest.warns(BoundedWarning, match=r"left out .*nodes\.csv"):
        assert edges_in(tmp_path) == [("1", "2")]


@pytest.mark.parametrize("columns", [("u", "v"), ("3", "2")])
def test_the_graphs_columns_reach_pairs_that_have_those_names(stored, columns):
    graph = open_source(stored(x=US, v=VS, u=US), ReadOptions(columns=columns))
    with no_warnings():
        assert rows_of(open_pairs(stored("same", x=[9], v=[2], u=[1]), graph).batches()) == [("1", "2")]
        assert rows_of(open_pairs(stored("other", p=[1], q=[2]), graph).batches()) == [("1", "2")]
    assert graph.an_id() == "1"


def test_pairs_have_a_flag_of_their_own_and_may_have_labels(stored):
    graph, probe = open_source([(1, 2)], ReadOptions()), stored(label=[1, 0], p=[1, 2], q=[3, 4])
    (edges,) = open_pairs(probe, graph, ("q", "p"), labels=True).batches()
    assert (rows_of([edges]), edges.labels.tolist()) == ([("3", "1"), ("4", "2")], [True, False])
    with pytest.raises(InputError, match="--pair-columns names 'r'"):
        list(open_pairs(probe, graph, ("q", "r")).batches())
