"""Each step alone, on the output of the one before."""

import base64
import json
import shutil
import zlib
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pytest

from mr_bounded.graph.record import Record
from mr_bounded.steps.runtime import records
from mr_bounded.steps.runtime.plan import Plan
from tests.support import EXAMPLE, ROOT, pairs_printed, run

STEPS = "filter", "invert", "group"


def step(name, *args, **options):
    return run(f"mr_bounded.steps.{name}", *args, **options)


def decode_line(line):
    """The header and the columns, read by docs/steps.md alone."""
    _, header, data, checksum = line.split("\t")
    assert zlib.crc32(line[:-9].encode()) == int(checksum, 16)
    header, columns = json.loads(header), {}
    for name, (kind, *abouts) in header["columns"].items():
        fields = []
        for size, count, *least in abouts:
            text, data = data[:size], data[size:]
            if least:
                digits = [[ord(letter) - 48 for letter in text[row::count]] for row in range(count)]
                fields.append([least[0] + sum(d << 6 * i for i, d in enumerate(row[::-1])) for row in digits])
            else:
                fields.append(bytes(pa.decompress(base64.b64decode(text), count, "zstd")))
        if kind == "text":
            columns[name] = [
                fields[1][end - n : end].decode()
                for n, end in zip(fields[0], np.cumsum(fields[0]), strict=True)
            ]
        elif isinstance(fields[0], bytes):
            columns[name] = np.frombuffer(fields[0], kind).tolist()
        else:
            columns[name] = np.repeat(*fields).tolist() if len(fields) == 2 else fields[0]
    return header, columns


def decode(folder):
    tables = defaultdict(list)
    for line in (line for part in sorted(folder.glob("part-*")) for line in part.read_text().splitlines()):
        header, columns = decode_line(line)
        assert (header["version"], header["lower_bound"]) == (2, 3)
        tables[header["kind"]] += zip(*columns.values(), strict=True)
    return tables


def lists_of(entries):
    return {owner: {member for other, member in entries if other == owner} for owner, _ in entries}


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    folder, source = tmp_path_factory.mktemp("steps [1]"), [EXAMPLE, "-L", 3]
    for name in STEPS:
        step(name, "-r", "local", "-o", folder / name, *source, *["--blocks=2"] * (name == "group"))
        source = [folder / name]
    return folder


def test_the_papers_example_step_by_step(outputs, tmp_path):
    tables = decode(outputs / "filter")
    node = {rank: name for name, rank, _ in tables["nodes"]}  # in one part, a node's rank is its number
    assert tables["degrees"] == [(5, 2, 0), (4, 3, 0), (3, 2, 0), (2, 1, 0)]
    assert lists_of([(node[rank], member) for rank, member in tables["neighbours"]]) == {
        0: {1, 2, 4, 5, 7},
        1: {0, 2, 4, 7},
        2: {0, 1, 3, 5, 6},
        3: {2, 4, 6, 7},
        4: {0, 1, 3, 6},
    }

    inverted = lists_of([(node[w], node[x]) for w, x in decode(outputs / "invert")["members"]])
    assert inverted == {
        0: {1, 2, 4},
        1: {0, 2, 4},
        2: {0, 1, 3},
        3: {2, 4},
        4: {0, 1, 3},
        5: {0, 2},
        6: {2, 3, 4},
        7: {0, 1, 3},
    }

    groups = {name: groups for name, *_, groups in decode(outputs / "group")["names"]}
    assert groups == {0: 0, 2: 2, 1: 4, 3: 4, 4: 4}

    done = step("count", "-r", "local", outputs / "group", "--summary", tmp_path / "summary.json")
    assert pairs_printed(done) == [("2", "4", "4", "0")]
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (
        summary["steps"]["group"].items()
        >= {"blocks": 2, "tiles": 3, "nodes_before": 4, "nodes_kept": 3}.items()
    )
    assert summary["side_read_bytes"] > summary["shuffle"]["count"]["bytes"] == 0


@pytest.mark.parametrize(
    "column",
    [
        pa.array([-(2**63), 0, 2**63 - 1]),
        pa.array(["", "é\t\n", "李"]).slice(1),
        np.array([2**64 - 1, 0, 5], np.uint64),
        np.array([2**32 - 1, 2**31, 2**32 - 2], np.uint32),
        np.repeat(np.array([-1, 1, 0], np.int8), 30),
        np.array([7, 7]),
        np.array([0.1, -1e300]),
        np.array([True, False]),
    ],
    ids=lambda column: str(getattr(column, "dtype", None) or column.type),
)
def test_a_column_comes_back_as_it_was(column):
    (line,) = records.write(Plan(3), "filter", 29_790, Record("some", {"c": column}))
    key, record = records.read(Plan(3), "filter", line)
    assert (key, type(record["c"]), record["c"].tolist()) == (29_790, type(column), column.tolist())
    assert decode_line(line.decode("ascii"))[1] == {"c": column.tolist()}


@pytest.mark.parametrize("reducers", [7, 31, 36, 62, 128])
def test_hadoops_own_hash_spreads_the_keys_evenly(reducers):
    def partition(key):
        """HashPartitioner, on WritableComparator.hashBytes."""
        value = 1
        for byte in records.encode_key(key):
            value = (31 * value + byte) & 0xFFFFFFFF
        return (value & 0x7FFFFFFF) % reducers

    for keys in reducers, 1000, 16_384:
        assert np.ptp(np.bincount([partition(key) for key in range(keys)], minlength=reducers)) <= 1


def test_a_step_reaches_the_command_line_only_when_it_is_run():
    for path in (ROOT / "mr_bounded/steps").rglob("*.py"):
        assert "mr_bounded.cli" not in path.read_text().partition('if __name__ == "__main__":')[0]


@pytest.mark.slow
def test_steps_in_a_pipe():
    text = step("filter", "-L", 3, "-", input=EXAMPLE.read_text()).stdout
    text = step("group", "--blocks", 3, "-", input=step("invert", "-", input=text).stdout).stdout
    assert pairs_printed(step("count", "-", input=text)) == [("2", "4", "4", "0")]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow) for name in STEPS[:2]] + ["group"]
)
def test_stored_versions_still_open(name, version):
    """Release f56520a wrote version 1, and c941caf version 2. Never regenerate these files."""
    text = (ROOT / f"fixtures/records-v{version}/{name}.txt").read_text()
    for later in STEPS[STEPS.index(name) + 1 :]:
        text = step(later, "-", input=text).stdout
    done = step("count", "-", input=text)
    assert pairs_printed(done) == [("2", "4", "4", "0")]
    assert "8 nodes, 15 edges" in done.stderr


def test_wrong_input_is_named(outputs):
    assert "that of the filter step" in step("group", outputs / "filter", status=2).stderr
    assert "no step records" in step("invert", EXAMPLE, status=2).stderr
    assert "made with -L 3" in step("invert", "-L", 2, outputs / "filter", status=2).stderr


def without(kind):
    return lambda lines: [line for line in lines if f'"kind":"{kind}"' not in line]


def changed(kind, change):
    return lambda lines: [change(line) if f'"kind":"{kind}"' in line else line for line in lines]


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        ("group", lambda lines: [line.replace('"version":2', '"version":3') for line in lines], "version 3"),
        ("group", lambda lines: [line for line in lines if not line.startswith("001")], "missing"),
        ("group", lambda lines: [*lines[:-1], lines[-1][:-20]], "not a whole step record"),
        ("group", changed("rows", lambda line: line[:-12] + line[-11:]), "not a whole step record"),
        ("group", changed("rows", lambda line: line[:-11] + "o" + line[-10:]), "not a whole step record"),
        (
            "group",
            lambda lines: [line.replace('"undirected"', '"path"') for line in lines],
            "--direction path",
        ),
        ("group", without("tally"), "missing"),
        ("invert", changed("members", lambda line: line * 2), "repeated"),
        ("filter", without("in_degrees"), "missing"),
    ],
    ids=[
        "newer",
        "a block is missing",
        "cut",
        "a letter is lost",
        "a letter is wrong",
        "split nodes",
        "no counters",
        "twice",
        "no histogram",
    ],
)
def test_damaged_records_are_refused(outputs, name, damage, words, tmp_path):
    lines = [line for part in (outputs / name).glob("part-*") for line in part.read_text().splitlines(True)]
    following, text = [*STEPS, "count"][STEPS.index(name) + 1], "".join(damage(lines))
    assert words in step(following, "-", "-o", tmp_path / "result", input=text, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_an_unfinished_folder_is_refused(outputs, tmp_path):
    shutil.copytree(outputs / "filter", tmp_path / "copy", ignore=shutil.ignore_patterns("_SUCCESS"))
    assert "_SUCCESS" in step("invert", tmp_path / "copy", status=2).stderr
