"""Which files on a cluster the tasks parse, and how. A local folder stands in for its file system."""

import pytest

from mr_bounded import BoundedWarning, InputError
from mr_bounded.engines.cluster import remote
from mr_bounded.engines.cluster.stores import LocalStore
from mr_bounded.io.read.options import ReadOptions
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
