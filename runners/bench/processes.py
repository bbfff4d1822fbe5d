"""Whole runs of the command: their time and their memory."""

import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from mr_bounded.base.threads import available_cores
from runners.bench import graphs, synthetic
from runners.bench.measure import Row, agree, best_time, best_times, output_of, peak_memory, pipeline, python

_MB = 10**6


def _summary(*arguments: object) -> Any:
    return json.loads(output_of(pipeline("--count-only", "--summary=-", *arguments)))


def _watched(*arguments: object) -> tuple[float, int, int, Any]:
    with tempfile.TemporaryDirectory() as folder:
        summary = Path(folder, "summary.json")
        return *peak_memory(pipeline("--summary", summary, *arguments)), json.loads(summary.read_text())


def whole() -> Iterator[Row]:
    """Seconds from a text file to δ, as a whole process."""
    ratios = []
    for name, bounds in graphs.SYNTHETIC.items():
        path = graphs.path_of(name)
        for bound in bounds:
            ours, summary = best_time(partial(_summary, "-L", bound, path))
            script = python("-m", "runners.bench.arrow_scipy", path, bound, available_cores())
            theirs, printed = best_time(partial(output_of, script))
            agree([summary["pairs"], summary["linked"]], [*map(int, printed.split()[:2])], "Arrow and SciPy")
            ratios.append(theirs / ours)
            yield {
                "graph": name,
                "L": bound,
                **summary["seconds"],
                "ours": ours,
                "Arrow + SciPy": theirs,
                "ratio": ratios[-1],
            }
    yield {"graph": "geometric mean", "ratio": geometric_mean(ratios)}


def startup() -> Iterator[Row]:
    """Seconds for a warm run on Facebook at L = 10, its pairs written, beside importing Numba and Arrow."""
    commands = (
        pipeline("-L", 10, graphs.path_of(graphs.FACEBOOK)),
        python("-c", "import numba, pyarrow"),
        pipeline("--help"),
    )
    run, imports, usage = best_times(*(partial(output_of, command) for command in commands), rounds=9)
    yield {"warm run": run, "imports": imports, "ratio": run / imports, "--help": usage}


def wheel() -> Iterator[Row]:
    """Seconds for a wheel at L = 1, after start-up."""
    first: Row = {}
    for nodes in 200_000, 2_000_000:
        path = graphs.generated(f"synthetic-wheel-{nodes}", partial(synthetic.wheel, nodes))
        summaries = [_summary("-L", 1, path) for _ in range(5)]
        agree(summaries[0]["pairs"], 2 * (nodes - 1), "arithmetic")
        row = {
            "count": min(s["seconds"]["count"] for s in summaries),
            "all": min(sum(s["seconds"].values()) for s in summaries),
        }
        first = first or row
        yield {"nodes": nodes, **row, **{f"growth of {name}": row[name] / first[name] for name in row}}


def memory() -> Iterator[Row]:
    """Peak memory in MB, with the pairs written: the client's and the largest task's."""
    dense = graphs.path_of("synthetic-gplus")
    sparse = graphs.generated("synthetic-sparse", partial(synthetic.sparse, 4_000_000))
    for path, options in (
        (dense, "-L 1000"),
        (dense, "-L 15"),
        (dense, "-L 100 -r local"),
        (dense, "-L 100 -r local --task-memory 768M"),
        (sparse, "-L 1 -r local --task-memory 1G"),
    ):
        seconds, client, task, summary = _watched(*options.split(), path)
        figures = {"pairs": summary["pairs"], "B": summary["steps"]["group"]["blocks"], "seconds": seconds}
        yield {
            "graph": path.stem,
            "options": f"`{options}`",
            **figures,
            "client": client / _MB,
            "task": task / _MB if task else None,
        }


def large() -> Iterator[Row]:
    """The memory engine on 100 million synthetic edges, counting only."""
    seconds, peak, _, summary = _watched("-L", 20, "--count-only", graphs.social(10**8))
    figures = {name: summary[name] for name in ("nodes", "edges", "lower_bound", "pairs")}
    yield {**figures, **summary["seconds"], "seconds": seconds, "peak MB": peak / _MB}
