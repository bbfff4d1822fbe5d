"""The four steps on large graphs with a known answer, beside the release's memory engine."""

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from runners import hadoop
from runners.bench import graphs
from runners.bench.copies import copies_of
from runners.bench.measure import Row, agree, output_of, peak_memory, python
from runners.bench.release import RELEASE, released_python

_MB, _BOUND = 10**6, 10
_COUNT = "-m", "mr_bounded.pipeline", "-q", "--count-only", f"-L{_BOUND}"


class _Watched(NamedTuple):
    seconds: float
    client: int
    task: int
    summary: Any


def _watched(command: list[str]) -> _Watched:
    with tempfile.TemporaryDirectory() as folder:
        summary = Path(folder, "summary.json")
        return _Watched(*peak_memory([*command, f"--summary={summary}"]), json.loads(summary.read_text()))


@cache
def _original(name: str) -> Any:
    """Its answer. Counting it also keeps compiling out of the clock."""
    output_of(python(*_COUNT, "-rlocal", "--blocks=2", graphs.path_of(name)))
    return json.loads(output_of(released_python(*_COUNT, "--summary=-", graphs.path_of(name))))


def _steps(name: str, copies: int, given: object, *options: str) -> Row:
    expected = [copies * _original(name)[figure] for figure in ("pairs", "linked")]
    seconds, client, task, summary = _watched(python(*_COUNT, *options, given))
    agree([summary["pairs"], summary["linked"]], expected, "arithmetic")
    edges = summary["edges"]
    return {
        "graph": f"{copies} × {graphs.short(name)}",
        "edges": edges,
        "B": summary["steps"]["group"]["blocks"],
        "shuffled, bytes an edge": sum(step["bytes"] for step in summary["shuffle"].values()) / edges,
        "side reads": summary["side_read_bytes"] / edges,
        "client MB": client / _MB,
        "task MB": task / _MB,
        **summary["seconds"],
        "seconds": seconds,
        "ns an edge": 1e9 * seconds / edges,
    }


def scale() -> Iterator[Row]:
    """-r local at L = 10, counting only, and its time over that of the release's -r memory."""
    cases = [(graphs.TWITTER, copies, False, "2G") for copies in (8, 32, 75)]
    for name, copies, text_ids, memory in [*cases, (graphs.SLASHDOT, 20, True, "768M")]:
        path = copies_of(name, copies, text_ids)
        row = _steps(name, copies, path, "-rlocal", f"--task-memory={memory}")
        peer = min(_watched(released_python(*_COUNT, path)).seconds for _ in range(2))
        yield {"--task-memory": memory} | row | {"memory (s)": peer, "ratio": row["seconds"] / peer}


def in_memory() -> Iterator[Row]:
    """-r memory at L = 10, counting only: the whole process, now and in the release, taking turns."""
    for copies in 8, 32, 75:
        path = copies_of(graphs.TWITTER, copies)
        runs = [[_watched(run(*_COUNT, path)) for run in (python, released_python)] for _ in range(3)]
        now, then = (min(alike, key=lambda run: run.seconds) for alike in zip(*runs, strict=True))
        agree(now.summary["steps"], then.summary["steps"], RELEASE)
        row = {"graph": f"{copies} × {graphs.short(graphs.TWITTER)}", **now.summary["seconds"]}
        yield row | {"now": now.seconds, "then": then.seconds, "share": now.seconds / then.seconds}


def billion() -> Iterator[Row]:
    """-r local in 2G tasks, at 101 million edges and at a billion. It needs 65 GB of disk."""
    paths = {copies: copies_of(graphs.TWITTER, copies) for copies in (745, 75)}
    yield (small := _steps(graphs.TWITTER, 75, paths[75], "-rlocal"))
    large = _steps(graphs.TWITTER, 745, paths[745], "-rlocal")
    yield large | {"growth": large["ns an edge"] / small["ns an edge"]}


def clusters() -> Iterator[Row]:
    """43 million edges on one machine's Hadoop, from HDFS, and on Spark. Tasks there are not watched."""
    path, folder = copies_of(graphs.TWITTER, 32), graphs.bench_folder() / "hadoop"
    if not shutil.which("mvn"):
        raise graphs.Missing("Hadoop needs a JDK and Maven")
    rows = [{"runner": "spark"} | _steps(graphs.TWITTER, 32, path, "-rspark")]
    try:
        with patch.dict(os.environ, hadoop.up(folder)):
            subprocess.run(["hadoop", "fs", "-put", "-f", path, "/copies.txt"], check=True)
            rows += [
                {"runner": "hadoop"}
                | _steps(graphs.TWITTER, 32, "hdfs:///copies.txt", "-rhadoop", "--num-cores=2")
            ]
    finally:
        hadoop.down(folder)
    yield from ({name: value for name, value in row.items() if name != "task MB"} for row in rows)


def kinds() -> Iterator[Row]:
    """Reading and building 43 million rows in memory, for each kind of graph."""
    path, first = copies_of(graphs.TWITTER, 32), Row()
    for option in "-rmemory", "--direction=out", "--bipartite":
        runs = [_watched(python(*_COUNT, f"-L{10**9}", option, path)) for _ in range(3)]
        row = {phase: min(run.summary["seconds"][phase] for run in runs) for phase in ("read", "build")}
        row["peak MB"] = runs[-1].client / _MB
        first = first or row
        ratios = {f"{name}, ratio": row[name] / first[name] for name in ("build", "peak MB")}
        yield {"graph": runs[0].summary["graph"], **row, **ratios}
