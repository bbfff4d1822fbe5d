"""Lists of nodes: plain lines, or a column of any table."""

import gzip

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from mr_bounded.base.errors import InputError
from mr_bounded.io.objects import open_nodes, open_source
from mr_bounded.io.read.options import ReadOptions

from .test_formats import parquet, workbook


@pytest.fixture
def nodes(tmp_path):
    def nodes_in(data, name="nodes.txt", column=None, an_id="x"):
        (tmp_path / "graph.tsv").write_text(f"source\ttarget\n{an_id}\ty\n")
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return open_nodes(
            tmp_path / name, open_source(tmp_path / "graph.tsv", ReadOptions()), column
        ).to_pylist()

    return nodes_in


@pytest.mark.parametrize(
    "lines",
    [
        ["1", "007"],
        ["New York", "Los Angeles"],
        ["Apollo 11", "Apollo 13"],
        ["Doe, J", "Roe, R"],
        ["Smith, John", "Madonna"],
        ["(0, 1)", "(1, 1)"],
        ["gi|123|ref", "gi|124|ref"],
        ["user", "gene", "cat"],
        ["node1", "node2"],
        ["User 1", "User 2"],
        ["Paris"],
    ],
)
def test_plain_lines_are_whole_ids(nodes, lines):
    assert nodes("# a comment\n\n" + "\n".join(lines)) == lines


def test_lines_that_look_like_rows_are_ids_if_the_graphs_ids_look_so(nodes):
    assert nodes("0,1\n2,3\n", an_id="5,6") == ["0,1", "2,3"]
    assert nodes("0,1\n2,3\n") == ["0", "2"]


@pytest.mark.parametrize(
    "data",
    [
        "id\n7\n8\n",
        "user_id,name\n7,ann\n8,bob\n",
        "who;age\n7;30\n8;31\n",
        ",Id,Label\n0,7,ann\n1,8,bob\n",
        "7\tAnn Lee\n8\tBob\n",
        "7 0.5\n8 0.25\n",
        "7::Toy Story (1995)::Comedy\n8::Heat (1995)::Crime\n",
        'Export\n\nid,note\n7,"two\nlines"\n,\n8,\n',
        "sep=;\r\nid;name\r\n7;ann\r\n8;bob\r\n".encode("utf-16"),
        gzip.compress(b"node,degree\n7,1\n8,2\n"),
        parquet(node=[7, 8], name=["ann", "bob"]),
        workbook(nodes=[["id", "name"], [7, "ann"], [8, "bob"]]),
        workbook(sheet=[[7], [8]]),
    ],
    ids=lambda data: repr(data[:10]),
)
def test_a_table_gives_its_first_column(nodes, data):
    assert nodes(data) == ["7", "8"]


@pytest.mark.parametrize("column", ["Name", 2])
def test_a_named_column(nodes, column):
    for data in "id,name\n7,Ann Lee\n8,bob\n", parquet(id=[7, 8], name=["Ann Lee", "bob"]):
        assert nodes(data, column=column) == ["Ann Lee", "bob"]
        with pytest.raises(InputError, match="--node-column names 'who', but its columns are 'id', 'name'"):
            nodes(data, column="who")


def test_one_column_of_names_has_a_header_if_the_file_or_the_option_says_so(nodes):
    assert nodes("name\nAnn Lee\nbob\n", "nodes.csv") == ["Ann Lee", "bob"]
    assert nodes("who is it\nAnn Lee\nbob\n", column="who is it") == ["Ann Lee", "bob"]


def test_tables_and_lists_in_python():
    graph, table = open_source([(7, 8)], ReadOptions()), {"id": [7, 8], "boss": [8, 7]}
    for given in pd.DataFrame(table), pl.DataFrame(table), pa.table(table):
        assert open_nodes(given, graph).to_pylist() == [7, 8]
        assert open_nodes(given, graph, "boss").to_pylist() == [8, 7]
    for given in [7, 8], np.array([7, 8]), pd.Series([7, 8]), pa.array([7, 8]), iter([7, 8]):
        assert open_nodes(given, graph).to_pylist() == [7, 8]
