"""Output is whole or absent, and nothing is left behind."""

import json
import os
import resource
import signal
import subprocess
import time
from types import SimpleNamespace

import psutil
import pytest

import mr_bounded as mb
from mr_bounded.base import memory
from tests.support import CLUBS, EXAMPLE, PIPELINE, command, pairs_printed, random_edges, run, write_edges


@pytest.fixture
def place(tmp_path, monkeypatch):
    """An earlier result, a graph with billions of pairs, and a temporary folder of its own."""
    for name in "tmp", "out":
        (tmp_path / name).mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    write_edges(tmp_path / "star.txt", ((0, leaf) for leaf in range(1, 100_000)))
    run(PIPELINE, "-L", 3, EXAMPLE, "-o", tmp_path / "out/result")
    return tmp_path


def assert_untouched(place):
    assert [path.name for path in (place / "out").iterdir()] == ["result"]
    assert (place / "out/result/part-00000").read_text() == "2\t4\t4\t0\n"
    assert not list((place / "tmp").iterdir())


def start_endless(place, runner):
    """Returns once pairs are being written."""
    arguments = "-L", 0, "-r", runner, place / "star.txt", "-o", place / "out/result", "--overwrite"
    process = subprocess.Popen(
        command(PIPELINE, *arguments), stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    deadline = time.time() + 120
    while not any(path.stat().st_size for path in place.glob("out/.*/new*/**/part-*")):
        assert process.poll() is None
        assert time.time() < deadline
        time.sleep(0.02)
    return process, psutil.Process(process.pid).children(recursive=True)


@pytest.mark.parametrize(
    ("runner", "stop"),
    [
        ("memory", signal.SIGINT),
        ("memory", signal.SIGTERM),
        ("inline", signal.SIGTERM),
        ("local", signal.SIGINT),
        ("local", signal.SIGTERM),
    ],
)
def test_a_signal(place, runner, stop):
    process, children = start_endless(place, runner)
    (os.killpg if stop == signal.SIGINT else os.kill)(process.pid, stop)  # a terminal signals the whole group
    *earlier, message = process.communicate(timeout=60)[1].splitlines()
    assert (process.returncode, message) == (
        128 + stop,
        f"mr-bounded: interrupted by {stop.name}; no output was kept",
    )
    assert [
        "5.0 billion pairs; consider a higher -L" in line for line in earlier if "Compiling" not in line
    ] == [True]
    assert not any(child.is_running() for child in children)
    assert_untouched(place)


def test_a_killed_task(place):
    process, workers = start_endless(place, "local")
    max(workers, key=lambda worker: worker.memory_info().rss).kill()
    assert "count step was killed by SIGKILL" in process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert_untouched(place)


@pytest.mark.parametrize("runner", ["memory", "local"])
def test_no_room_to_write(place, runner):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4 << 20, 4 << 20))

    arguments = "-L", 0, "-r", runner, place / "star.txt", "-o", place / "out/result", "--overwrite"
    assert "File too large" in run(PIPELINE, *arguments, status=1, preexec_fn=limit_files).stderr
    assert_untouched(place)


def test_a_disk_that_cannot_hold_the_steps_is_refused_before_them(monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=50_000))
    with pytest.raises(mb.RunError, match=r"about 5,000 rows need .* of disk, .* --local-tmp-dir"):
        mb.count(mb.Network(random_edges(1, 500, 5000), runner="inline"), 1)


def test_a_steps_files_go_once_they_are_used(tmp_path, monkeypatch):
    from mr_bounded.engines.mapreduce.runner import Runner

    def run_step(runner, step, run_step=Runner.run_step):
        run_step(runner, step)
        found.append(sorted(part.parent.name.split("-")[0] for part in tmp_path.rglob("part-00000")))

    found = []
    monkeypatch.setattr(Runner, "run_step", run_step)
    with mb.Network(CLUBS, runner="inline", mrjob_args=[f"--local-tmp-dir={tmp_path}"]) as network:
        mb.count(network, 1)
        assert not list(tmp_path.rglob("part-*"))
    assert found == [["filter"], ["invert"], ["group"], ["count", "group"]]


def test_a_full_standard_output():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            command(PIPELINE, "-q", "-L", 1, EXAMPLE), stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr) == (1, "mr-bounded: failed: No space left on device\n")


@pytest.mark.parametrize("runner", ["memory", "inline"])
def test_a_closed_pipe_ends_quietly(place, runner):
    graph = write_edges(place / "g.txt", random_edges(1, 2000, 20_000))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command(PIPELINE, "-q", "-L", 0, "-r", runner, graph), **pipes) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
    assert_untouched(place)


@pytest.mark.slow
def test_overwrite_replaces_only_our_results(place):
    result = place / "out/result"
    assert "--overwrite" in run(PIPELINE, "-L", 1, EXAMPLE, "-o", result, status=2).stderr
    assert "an input" in run(PIPELINE, "-L", 1, result, "-o", result, "--overwrite", status=2).stderr
    assert (
        "an input"
        in run(PIPELINE, "-L", 1, place / "star.txt", "--summary", place / "star.txt", status=2).stderr
    )
    assert (
        "will not remove"
        in run(PIPELINE, "-L", 1, EXAMPLE, "-o", place / "out", "--overwrite", status=2).stderr
    )
    (result / "notes.txt").touch()
    assert "will not remove" in run(PIPELINE, "-L", 1, EXAMPLE, "-o", result, "--overwrite", status=2).stderr
    assert_untouched(place)

    (result / "notes.txt").rename(result / "part-00007")
    run(PIPELINE, "-L", 9, EXAMPLE, "-o", result, "--overwrite")
    assert {path.name: path.stat().st_size > 0 for path in result.iterdir()} == {
        "_SUCCESS": True,
        "part-00000": False,
    }
    (result / "_SUCCESS").write_text("")  # as another program's
    run(PIPELINE, "-L", 9, EXAMPLE, "-o", result, "--overwrite", status=2)


@pytest.mark.slow
def test_a_rerun_resumes_unless_something_changed(tmp_path):
    graph = tmp_path / "g.csv"
    graph.write_text(CLUBS.read_text())

    def resumed(*arguments):
        done = run(
            PIPELINE,
            "-r",
            "inline",
            graph,
            "--work-dir",
            tmp_path / "w [1]",
            "--summary",
            tmp_path / "s.json",
            *arguments,
        )
        return json.loads((tmp_path / "s.json").read_text())["resumed"], pairs_printed(done)

    nothing, pairs = resumed("-L", 2)
    assert nothing == []
    assert resumed("-L", 2) == (["filter", "invert", "group", "count"], pairs)
    for name in "group-*", "count-*":  # as if the run had died there
        next(tmp_path.glob(f"w*/*/{name}/_SUCCESS")).unlink()
    next(tmp_path.glob("w*/*/group-*")).joinpath("part-00009").write_text("half a line")
    assert resumed("-L", 2) == (["filter", "invert"], pairs)
    assert resumed("-L", 3)[0] == resumed("-L", 2, "--direction", "out")[0] == []
    graph.write_text(CLUBS.read_text().replace("ada,bo", "ada,xi"))
    nothing, others = resumed("-L", 2)
    assert (nothing, others != pairs) == ([], True)


def test_a_graph_that_cannot_fit_is_refused_early(monkeypatch):
    import numpy as np

    monkeypatch.setattr(memory, "available_bytes", lambda: 10 << 20)
    with pytest.raises(mb.RunError, match=r"3,000,000 rows need .* runner='local'"):
        mb.count(np.zeros((3_000_000, 2), int), 1)


def test_without_a_writable_home_the_kernel_is_kept_elsewhere(monkeypatch):
    from mr_bounded.base import jit_cache

    for name in "NUMBA_CACHE_DIR", "XDG_CACHE_HOME":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", os.devnull)
    assert str(jit_cache.folder.__wrapped__()).startswith("/tmp/mr-bounded-kernel-")


def test_the_first_run_says_that_it_compiles(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    line = command(PIPELINE, "-L", 3, EXAMPLE)
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, env=environment) as process:
        said = process.stderr.readline()
        process.terminate()  # no need to wait for it
    assert "Compiling" in said
    run(PIPELINE, "-L", 3, EXAMPLE)
    assert "Compiling" not in run(PIPELINE, "-L", 3, EXAMPLE).stderr


def test_a_task_of_its_own_process_reports_its_error(tmp_path):
    """A set-up command makes mrjob start each task itself."""
    (tmp_path / "numba.py").write_text("raise ImportError('no compiler here')")
    broken = f"--setup=export PYTHONPATH={tmp_path}:$PYTHONPATH"
    done = run(PIPELINE, "-q", "-r", "local", broken, "-L", 3, EXAMPLE, status=1)
    assert done.stderr == "mr-bounded: failed: the filter step failed: ImportError: no compiler here\n"
