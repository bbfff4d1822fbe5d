"""Each step alone, on the output of the one before."""

import base64
import json
import shutil
from collections import defaultdict

import pyarrow as pa
import pytest

from tests.support import EXAMPLE, ROOT, pairs_printed, run

STEPS = "filter", "invert", "group"


def step(name, *args, **options):
    return run(f"mr_bounded.steps.{name}", *args, **options)


def decode(folder):
    """Lists and node facts, read by docs/steps.md alone."""
    lists, facts = defaultdict(set), defaultdict(dict)
    for line in (line for part in folder.glob("part-*") for line in part.read_text().splitlines()):
        record = json.loads(line.split("\t")[1])
        assert (record["version"], record["lower_bound"]) == (1, 3)
        if "nodes" in record:
            nodes, entries = (
                pa.ipc.open_stream(base64.b64decode(record[n])).read_all().to_pylist()
                for n in ("nodes", "entries")
            )
            for entry in entries:
                lists[int(nodes[entry["owner"]]["id"])].add(int(nodes[entry["member"]]["id"]))
            for node in nodes:
                facts[int(node["id"])] |= {name: value for name, value in node.items() if value}
    return lists, facts


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("steps [1]"), [EXAMPLE, "-L", 3]
    for name in STEPS:
        step(name, "-r", "local", "-o", folder / name, *source)
        source = [folder / name]
    return folder


def test_the_papers_example_step_by_step(outputs, tmp_path):
    lists, facts = decode(outputs / "filter")
    assert lists == {
        0: {1, 2, 4, 5, 7},
        1: {0, 2, 4, 7},
        2: {0, 1, 3, 5, 6},
        3: {2, 4, 6, 7},
        4: {0, 1, 3, 6},
    }
    assert [facts[dropped]["degree"] for dropped in (5, 6, 7)] == [2, 3, 3]

    lists, _ = decode(outputs / "invert")
    assert lists == {
        0: {1, 2, 4},
        1: {0, 2, 4},
        2: {0, 1, 3},
        3: {2, 4},
        4: {0, 1, 3},
        5: {0, 2},
        6: {2, 3, 4},
        7: {0, 1, 3},
    }
    assert [sum(x in members and min(members) < x for members in lists.values()) for x in (1, 2)] == [3, 3]

    _, facts = decode(outputs / "group")
    assert {node: known["groups"] for node, known in facts.items() if "groups" in known} == {1: 4, 3: 4, 4: 4}

    done = step("count", "-r", "local", outputs / "group", "--summary", tmp_path / "summary.json")
    assert pairs_printed(done) == [("2", "4", "4", "0")]
    group = json.loads((tmp_path / "summary.json").read_text())["steps"]["group"]
    assert (group["nodes_before"], group["nodes_kept"]) == (4, 3)


def test_steps_in_a_pipe():
    text = step("filter", "-L", 3, "-", input=EXAMPLE.read_text()).stdout
    text = step("group", "--blocks", 3, "-", input=step("invert", "-", input=text).stdout).stdout
    assert pairs_printed(step("count", "-", input=text)) == [("2", "4", "4", "0")]


@pytest.mark.parametrize("name", STEPS)
def test_stored_version_1_still_opens(name):
    """These files were written by the first release. Never regenerate them."""
    text = (ROOT / f"fixtures/records-v1/{name}.txt").read_text()
    for later in [*STEPS, "count"][STEPS.index(name) + 1 :]:
        done = step(later, "-", input=text)
        text = done.stdout
    assert pairs_printed(done) == [("2", "4", "4", "0")]


def test_wrong_input_is_named(outputs):
    assert "that of the filter step" in step("group", outputs / "filter", status=2).stderr
    assert "no step records" in step("invert", EXAMPLE, status=2).stderr
    assert "made with -L 3" in step("invert", "-L", 2, outputs / "filter", status=2).stderr


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text.replace('"version":1', '"version":2'), "version 2"),
        (lambda text: text.partition("\n")[2], "missing"),
        (lambda text: text.partition("\n")[0] + "\n", "missing"),
        (lambda text: text[:-20], "not a whole step record"),
    ],
)
def test_damaged_records_are_refused(outputs, damage, words, tmp_path):
    text = damage((outputs / "group/part-00000").read_text())
    assert words in step("count", "-", "-o", tmp_path / "pairs.tsv", input=text, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_an_unfinished_folder_is_refused(outputs, tmp_path):
    shutil.copytree(outputs / "filter", tmp_path / "copy", ignore=shutil.ignore_patterns("_SUCCESS"))
    assert "_SUCCESS" in step("invert", tmp_path / "copy", status=2).stderr
