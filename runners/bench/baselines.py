"""The main job beside the paper's two baselines. Each section also draws its table, in the bench's folder."""

import os
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from unittest.mock import patch

from mr_bounded.base import jit_cache
from mr_bounded.base.threads import available_cores
from runners import compare, hadoop
from runners.bench import graphs
from runners.bench.copies import copies_of
from runners.bench.measure import Row

_MILLION = 10**6
_BOUNDS, _HADOOP_BOUNDS = (10, 50, 100), (10,)
_COPIES = 4  # of ego-Twitter, so that on Hadoop the work outweighs starting the jobs


def baselines() -> Iterator[Row]:
    """-r local, from a text file to a Parquet file of the pairs, as whole processes in one run each."""
    _compile()
    cases = {name: (_BOUNDS, [str(graphs.path_of(name))]) for name in (graphs.FACEBOOK, graphs.TWITTER)}
    yield from _compared("local", cases)


def baselines_on_hadoop() -> Iterator[Row]:
    """The same on one machine's Hadoop, from HDFS. The main job is four Hadoop jobs, and a baseline two."""
    if not shutil.which("mvn"):
        raise graphs.Missing("Hadoop needs a JDK and Maven")
    _compile()
    folder, cases = graphs.bench_folder() / "hadoop", {}
    files = {
        graphs.TWITTER: graphs.path_of(graphs.TWITTER),
        f"{_COPIES} synthetic copies": copies_of(graphs.TWITTER, _COPIES),
    }
    # The tasks share this process's compiled code, which spares a run to warm up.
    options = [f"--cmdenv=NUMBA_CACHE_DIR={cache.parents[1]}"] if (cache := jit_cache.folder()) else []
    try:
        with patch.dict(os.environ, hadoop.up(folder)):
            for name, path in files.items():
                subprocess.run(["hadoop", "fs", "-put", "-f", path, f"/{path.name}"], check=True)
                cases[name] = _HADOOP_BOUNDS, [*options, f"hdfs:///{path.name}"]
            yield from _compared("hadoop", cases)
    finally:
        hadoop.down(folder)


def _compile() -> None:
    """So that no clock includes it."""
    for algorithm in compare.ALGORITHMS:
        compare.run(algorithm, ["-rlocal", "-L10", str(graphs.path_of(graphs.FACEBOOK))], None)
    compare.run("bounded", ["-rlocal", "-L10", "--blocks=2", str(graphs.path_of(graphs.FACEBOOK))], None)


def _compared(runner: str, cases: Mapping[str, tuple[Sequence[int], list[str]]]) -> Iterator[Row]:
    """A case is a graph's bounds, and the arguments that name it."""
    from runners.comparison_plot import draw

    options, drawn = [f"-r{runner}", f"--num-cores={available_cores()}"], {}
    for name, (bounds, arguments) in cases.items():
        results = drawn[f"{graphs.short(name)}, -r {runner}"] = list[compare.Result]()
        for bound in bounds:
            runs = [
                {"algorithm": algorithm, "lower_bound": bound, "cores": None}
                | compare.run(algorithm, [*options, f"-L{bound}", *arguments], None)
                for algorithm in compare.ALGORITHMS
            ]
            compare.check_agreement(runs)
            results += runs
            yield from (_row(name, run, runs[0]) for run in runs)
    plot = graphs.bench_folder() / f"baselines-{runner}.png"
    draw(drawn, plot, plot.name)


def _row(graph: str, run: compare.Result, ours: compare.Result) -> Row:
    return {
        "graph": graphs.short(graph),
        "L": run["lower_bound"],
        "algorithm": run["algorithm"],
        "shuffled entries, millions": run["shuffled_entries"] / _MILLION,
        "shuffled MB": run["shuffled_bytes"] / _MILLION,
        "side data MB": run["side_read_bytes"] / _MILLION or None,
        "pairs examined, millions": run["pairs_examined"] / _MILLION,
        "seconds": run["seconds"],
        "over ours": run["seconds"] / ours["seconds"],
    }
