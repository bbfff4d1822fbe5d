"""The four steps on large graphs with a known answer, beside the memory engine."""

import json
import os
import shutil
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from mr_bounded.base.threads import available_cores
from runners.bench import graphs
from runners.bench.copies import copies_of
from runners.bench.measure import Row, agree, output_of, peak_memory, python

_MB, _BOUND = 10**6, 10
_BILLION_COPIES, _BILLION_DISK = 745, 64e9  # 18 GB of text, and what -r local then asks to be free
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
    return json.loads(output_of(python(*_COUNT, "--summary=-", graphs.path_of(name))))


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
    """-r local at L = 10, counting only, and its time over that of -r memory."""
    cases = [(graphs.TWITTER, copies, False, "2G") for copies in (8, 32, 75)]
    for name, copies, text_ids, memory in [*cases, (graphs.SLASHDOT, 20, True, "768M")]:
        path = copies_of(name, copies, text_ids)
        row = _steps(name, copies, path, "-rlocal", f"--task-memory={memory}")
        peer = min(_watched(python(*_COUNT, path)).seconds for _ in range(2))
        yield {"--task-memory": memory} | row | {"memory (s)": peer, "ratio": row["seconds"] / peer}


def billion(copies: tuple[int, ...] = (75, _BILLION_COPIES)) -> Iterator[Row]:
    """-r local with 2G for each core, at 101 million edges and at a billion. It needs 64 GB of disk.

    One counting task takes all the cores. `growth` is the time for an edge over that in the first row.
    """
    room = min(shutil.disk_usage(folder).free for folder in (graphs.bench_folder(), tempfile.gettempdir()))
    if room < _BILLION_DISK * copies[-1] / _BILLION_COPIES:
        raise graphs.Missing(f"only {room / 1e9:.0f} GB of disk is free")
    first: Row = {}
    for count in copies:
        path = copies_of(graphs.TWITTER, count)
        try:
            os.sync()  # or the run would wait for the disk to take the input
            row = _steps(graphs.TWITTER, count, path, "-rlocal", f"--task-cores={available_cores()}")
        finally:
            path.unlink()
        first = first or row
        yield row | {"growth": row["ns an edge"] / first["ns an edge"]}


def counting_on_spark() -> Iterator[Row]:
    """43 million edges at L = 10, counting only, on a local master. Its tasks' memory is not watched."""
    if not shutil.which("java"):
        raise graphs.Missing("Spark needs Java")
    row = _steps(graphs.TWITTER, 32, copies_of(graphs.TWITTER, 32), "-rspark")
    yield {name: value for name, value in row.items() if name != "task MB"}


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
