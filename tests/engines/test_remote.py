"""Which files on a cluster the tasks parse, and how. A local folder stands in for its file system."""

from itertools import pairwise

import networkx as nx
import pandas as pd
import pytest

import mr_bounded as mb
from mr_bounded import BoundedWarning, InputError
from mr_bounded.engines.cluster import remote
from mr_bounded.engines.cluster.stores import LocalStore
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.steps.runtime import stored_files
from mr_bounded.steps.runtime.input_splits import parse_lines
from mr_bounded.steps.runtime.plan import Plan

ROWS = "".join(f"n{i},n{i + 1}\n" for i in range(20))


@pytest.fixture
def planned(tmp_path, monkeypatch):
    """Gives the files' plan, and the heads that were fetched for it."""
    monkeypatch.setattr(remote, "_WORTH_A_TASK", 50)

    def plan(contents, alike=True):
        (folder := tmp_path / "input").mkdir()
        for name, text in contents.items():
            (folder / name).write_text(text)
        store, heads = LocalStore(), []
        store.head = lambda uri, size: heads.append(uri) or LocalStore().head(uri, size)
        files = remote.RemoteFiles(store, ReadOptions(), tmp_path, alike=alike)
        files.add(str(folder))
        return files, heads

    return plan


def rows_in_task(files, uri):
    with open(uri, "rb") as chunks:
        records = parse_lines(Plan(0, layouts=files.layouts), uri, 0, chunks)
        return sum(len(record) for _, record in records if record.kind == "edges")


def test_many_parts_share_one_head_and_each_checks_its_own(planned):
    parts = {f"part-{i:05d}-c000.csv": "# note\n" * i + "source,target\n" + ROWS for i in range(12)}
    files, heads = planned(parts | {"part-small.csv": "a,b\n"})
    assert (len(heads), len(files.layouts), len(files.for_client)) == (1, 12, 1)
    assert [rows_in_task(files, uri) for uri in files.layouts] == [20] * 12

    odd = next(uri for uri in files.layouts if uri not in heads)
    with open(odd, "w") as file:
        file.write(ROWS.replace(",", ";"))
    with pytest.raises(InputError, match="is not laid out like"):
        rows_in_task(files, odd)


def test_a_task_tells_a_file_of_excluded_pairs_from_the_graphs(planned):
    files, _ = planned({"edges.csv": ROWS, "excluded.csv": ROWS})
    plan, kinds = Plan(0, layouts=files.layouts, exclusion_files=frozenset([max(files.layouts)])), []
    for uri in sorted(files.layouts):
        records = parse_lines(plan, uri, 0, iter([ROWS.encode()]))
        kinds += [(record.kind, len(record)) for _, record in records if len(record)]
    assert kinds == [("edges", 20), ("exclusions", 20)]


def test_parts_that_are_not_alike_each_give_their_head(planned):
    parts = {f"part-{i:05d}": ROWS.replace(",", ",;"[i % 2]) for i in range(12)}
    files, heads = planned(parts, alike=False)
    assert len(heads) == 12
    assert [rows_in_task(files, uri) for uri in files.layouts] == [20] * 12


def test_names_that_a_task_could_confuse_go_to_the_client(planned):
    files, _ = planned({"一.csv": ROWS, "二.csv": ROWS, "é1.csv": ROWS, "a,b.csv": ROWS})
    assert [uri.rpartition("/")[2] for uri in files.layouts] == ["é1.csv"]
    assert sum(len(edges.sources) for edges in files.read(files.for_client)) == 60


def test_a_table_of_nodes_is_left_out(planned):
    files, _ = planned(
        {"edges.csv": "Source,Target\n" + ROWS, "nodes.csv": "Id,Label,Size\nn0,first,1\nn1,second,2\n"}
    )
    with pytest.warns(BoundedWarning, match="left out .*input/nodes.csv"):
        assert not list(files.read(files.for_client))
    assert len(files.layouts) == 1


@pytest.fixture
def parquet_parts(tmp_path, monkeypatch):
    """Twelve parts and a table of nodes, in a folder that passes for a cluster's. Gives it and the rows."""
    monkeypatch.setattr("mr_bounded.io.source.is_uri", lambda name: str(name).endswith("parts"))
    monkeypatch.setattr(stored_files, "_LEAST_TASK_BYTES", 4000)
    monkeypatch.setattr(remote.RemoteFiles, "read", lambda _, sizes, alone: iter(list(sizes)))  # must be none
    edges = pd.DataFrame(nx.gnm_random_graph(60, 600, seed=1).edges, columns=["src", "dst"]).map("n{}".format)
    edges["score"] = range(len(edges))
    (folder := tmp_path / "parts").mkdir()
    for number, (start, stop) in enumerate(pairwise([0, 0, *range(500, 601, 10)])):
        edges[start:stop].to_parquet(folder / f"part-{number:05d}.parquet", row_group_size=100)
    pd.DataFrame({"id": ["n0", "n1"], "name": ["ann", "bob"]}).to_parquet(folder / "nodes.parquet")
    return str(folder), edges


@pytest.mark.filterwarnings("ignore:.*share no id")  # in a part of ten rows
@pytest.mark.parametrize("runner", ["inline", pytest.param("local", marks=pytest.mark.slow)])
def test_tasks_read_parquet_in_place(parquet_parts, runner):
    folder, edges = parquet_parts
    with pytest.warns(BoundedWarning, match="left out .*nodes.parquet"):
        summary = mb.count(folder, 5, runner=runner, where="score>=50")
    expected = mb.count(edges[50:], 5)
    assert [summary[key] for key in ("edges", "pairs")] == [550, expected["pairs"]]
    largest = next(report for report in summary["inputs"] if report["file"].endswith("00001.parquet"))
    assert (largest["columns"], largest["rows"], largest["filtered_rows"]) == (["src", "dst"], 450, 50)


@pytest.mark.filterwarnings("ignore:left out")
@pytest.mark.parametrize(("where", "words"), [("rank>1", "its columns are"), ("score<0", "keeps no row")])
def test_a_bad_filter_on_parquet_in_place(parquet_parts, where, words):
    with pytest.raises(InputError, match=words):
        mb.count(parquet_parts[0], 5, runner="inline", where=where)


def test_small_files_share_a_task_and_a_large_one_has_several():
    sizes = {"a": 1 << 20, "b": 1 << 20, "large": 150 << 20, "c": 1 << 20}
    tasks = [record.facts["shares"] for record in stored_files.task_lists(sizes, ReadOptions())]
    assert [[share[0] for share in task] for task in tasks] == [["a", "b"], *[["large"]] * 3, ["c"]]
