"""What each release stores, made afresh by that release, in every kind of graph."""

import json
import subprocess

import pytest

from runners.bench.graphs import Missing
from runners.bench.release import FIRST_RELEASE, LATEST_RELEASE, released_python
from tests.oracle import Oracle
from tests.support import PIPELINE, as_text, cli, parse, random_edges, run, write_edges

pytestmark = pytest.mark.slow
EDGES = [(f"n{u}", f"n{v}") for u, v in random_edges(3, 40, 260, skew=2)]
STEPS = "filter", "invert", "group", "count"


@pytest.fixture
def released(release, tmp_path, monkeypatch):
    monkeypatch.setenv("MR_BOUNDED_BENCH_DIR", str(tmp_path))
    try:
        python = released_python("-m", release=release)
    except Missing as reason:
        pytest.skip(str(reason))
    return lambda *arguments: subprocess.run([*python, *map(str, arguments)], check=True, capture_output=True)


@pytest.mark.parametrize("release", [FIRST_RELEASE, LATEST_RELEASE])
@pytest.mark.parametrize(
    ("kind", "flag"), [("undirected", "-q"), ("in", "--direction=in"), ("bipartite", "--bipartite")]
)
def test_each_of_its_steps_feeds_the_next_of_ours(released, tmp_path, kind, flag):
    source, oracle = ["-L2", flag, write_edges(tmp_path / "g.txt", EDGES)], Oracle(EDGES, kind)
    for place, name in enumerate(STEPS[:-1]):
        released(f"mr_bounded.steps.{name}", "--blocks=3", "-o", tmp_path / name, *source)
        source, text = [tmp_path / name], None
        for later in STEPS[place + 1 :]:
            text = run(f"mr_bounded.steps.{later}", "-" if text else tmp_path / name, input=text).stdout
        assert sorted(parse(text)[1:]) == as_text(row[: 3 + (kind != "bipartite")] for row in oracle.pairs(2))


@pytest.mark.parametrize("release", [FIRST_RELEASE])
def test_a_version_1_work_dir_is_left_alone_and_the_steps_run_afresh(released, tmp_path):
    arguments = "-rinline", "-L2", write_edges(tmp_path / "g.txt", EDGES), "--work-dir", tmp_path / "work"
    (tmp_path / "f56520a/numba.py").write_text("raise ImportError")  # so that it stops after Step 3
    with pytest.raises(subprocess.CalledProcessError):
        released(PIPELINE, *arguments)
    stored = {path: path.read_bytes() for path in tmp_path.glob("work/*/*/part-*")}
    summary = json.loads(run(PIPELINE, *arguments, "--count-only", "--summary=-").stdout)
    assert (summary["resumed"], summary["pairs"]) == ([], len(Oracle(EDGES).pairs(2)))
    assert len(stored) >= 3 and all(path.read_bytes() == data for path, data in stored.items())


@pytest.mark.parametrize("release", [LATEST_RELEASE])
def test_a_version_2_work_dir_is_resumed(released, tmp_path):
    arguments = "-rinline", "-L2", "--blocks=3", write_edges(tmp_path / "g.txt", EDGES)
    kept = "--work-dir", tmp_path / "work"
    released(PIPELINE, *arguments, *kept, "--count-only")
    for command in ["pairs"], ["predict", "--top-k=2"]:
        done = cli(*command, *arguments, *kept, "--summary", tmp_path / "summary.json")
        assert json.loads((tmp_path / "summary.json").read_text())["resumed"] == list(STEPS[:3])
        assert sorted(parse(done.stdout)) == sorted(parse(cli(*command, *arguments).stdout))
