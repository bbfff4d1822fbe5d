"""Run the main job beside the paper's two baselines, and check that they agree."""

import json
import logging
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mr_bounded.base.errors import InputError, RunError
from mr_bounded.base.settings import MISSING_BOUND, MRJOB_RUNNERS, RUNNERS, is_uri, whole_number
from mr_bounded.cli.arguments import add_bounds, add_input, add_running, given_as
from mr_bounded.cli.parser import Parser
from mr_bounded.cli.process import run_to_exit, set_up_messages
from mr_bounded.io.write.staging import Staging, check_plot
from runners.tables import markdown

ALGORITHMS = {
    "bounded": "mr_bounded.pipeline",
    "vectorization": "baselines.vectorization",
    "pair-generating": "baselines.pair_generating",
}
Result = dict[str, Any]

log = logging.getLogger("mr_bounded.compare")
_PASSED_ON = (
    *("runner", "blocks", "task_memory", "task_cores", "spark_master", "no_preflight"),
    *("bipartite", "direction", "format", "delimiter", "encoding", "header", "columns"),
    *("weight", "where", "time_format", "node_attribute", "skip_bad_rows"),
)
# A record is a batch of any length, so the table counts the entries in them.
_COLUMNS = {
    "shuffled_entries": "shuffled entries",
    "shuffled_bytes": "shuffled bytes",
    "side_read_bytes": "side data bytes",
    "pairs_examined": "pairs examined",
    "pairs": "pairs",
    "linked": "linked",
}


def main() -> None:
    options = _parser().parse(sys.argv[1:])
    set_up_messages(options)
    names = _check(options)
    with Staging(Path(name) for name in options.inputs if not is_uri(name)) as staging:
        json_path, plot_path = (
            staging.claim(name) if name else None for name in (options.json, options.plot)
        )
        results = list(_run_all(names, options))
        print(markdown([_row(result) for result in results]))
        check_agreement(results)
        if json_path:
            json_path.write_text(
                json.dumps({"version": 1, "runner": options.runner, "results": results}, indent=2) + "\n"
            )
        if plot_path:
            from runners.comparison_plot import draw

            draw({"": results}, plot_path, options.plot)


def _parser() -> Parser:
    parser = Parser("python -m runners.compare", __doc__.rstrip("."))
    add_bounds(parser, "the bounds to run at")
    add = parser.add_argument
    add(
        "--algorithms",
        metavar="A[,B...]",
        help=f"of {', '.join(ALGORITHMS)} (default: all that the runner can run)",
    )
    add(
        "--cores",
        metavar="N[,N...]",
        help="run the main job on each of these numbers of cores, for the paper's Fig. 7",
    )
    add("--timeout", type=float, metavar="SECONDS", help="give up on a baseline after this long")
    add("--json", "--summary", metavar="FILE", help="write the results as JSON")
    add("--plot", metavar="FILE", help="draw them as .png, .svg or .pdf")
    add_input(parser)
    add_running(parser, ("local", *(name for name in RUNNERS if name != "local")))
    return parser


def _check(options: Namespace) -> list[str]:
    """Returns the algorithms to run."""
    possible = list(ALGORITHMS) if options.runner in MRJOB_RUNNERS else ["bounded"]
    names = options.algorithms.split(",") if options.algorithms else possible
    if not options.lower_bound:
        raise InputError(MISSING_BOUND)
    if not set(names) <= set(possible):
        raise InputError(f"with -r {options.runner}, --algorithms can be {', '.join(possible)}")
    if "-" in options.inputs or options.work_dir:
        raise InputError("every run has to read the input afresh, so - and --work-dir cannot be used")
    if options.plot:
        check_plot(options.plot)
    counts = options.cores.split(",") if options.cores else []
    options.cores = sorted({whole_number("--cores", int(n) if n.isdecimal() else n, 1) for n in counts}) or [
        options.num_cores
    ]
    return names


def _run_all(names: list[str], options: Namespace) -> Iterator[Result]:
    for bound in sorted(set(options.lower_bound)):
        for name in names:
            for cores in options.cores if name == "bounded" else options.cores[-1:]:
                log.info("Running %s at L = %d%s", name, bound, f" with --num-cores {cores}" if cores else "")
                arguments = [
                    f"-L{bound}",
                    *([f"--num-cores={cores}"] if cores else []),
                    *given_as(options, _PASSED_ON),
                ]
                arguments += [*options.mrjob_args, "--", *options.inputs]
                timeout = None if name == "bounded" else options.timeout
                yield {"algorithm": name, "lower_bound": bound, "cores": cores} | run(
                    name, arguments, timeout
                )


def run(algorithm: str, arguments: list[str], timeout: float | None) -> Result:
    """One whole process, from the input to a file of pairs."""
    with tempfile.TemporaryDirectory(prefix="mr-bounded-") as folder:
        pairs, summary = Path(folder, "pairs.parquet"), Path(folder, "summary.json")
        command = [
            sys.executable,
            "-m",
            ALGORITHMS[algorithm],
            "-q",
            f"-o{pairs}",
            f"--summary={summary}",
            *arguments,
        ]
        start = time.perf_counter()
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            try:
                errors = process.communicate(timeout=timeout)[1]
            except subprocess.TimeoutExpired:
                return {"timed_out": True, "seconds": timeout}
            finally:
                process.terminate()  # on which it stops its tasks and cleans up
                process.wait()
        seconds = time.perf_counter() - start
        if process.returncode:
            message = errors.strip().rpartition("mr-bounded: ")[2].partition(": ")[2]
            raise InputError(message) if process.returncode == 2 else RunError(f"{algorithm}: {message}")
        figures = json.loads(summary.read_text())
        shuffles = figures["shuffle"].values()
        return {
            "timed_out": False,
            "seconds": round(seconds, 3),
            **{
                f"shuffled_{name}": sum(step[name] for step in shuffles) if shuffles else None
                for name in ("records", "entries", "bytes")
            },
            **{name: figures[name] for name in ("side_read_bytes", "pairs_examined", "pairs", "linked")},
            "checksum": _checksum(pairs),
        }


def _checksum(path: Path) -> str:
    """Of all the rows, in whatever order."""
    import numpy as np
    from pyarrow import parquet

    from mr_bounded.base import ids
    from mr_bounded.base.arrays import to_numpy

    total = 0
    for batch in parquet.ParquetFile(path).iter_batches():
        hashes = np.zeros(len(batch), np.uint64)
        for place, column in enumerate(batch.columns):
            hashes = ids.mix(
                hashes + (ids.stable_hash(column) if place < 2 else to_numpy(column).astype(np.uint64))
            )
        total += int(hashes.sum())
    return f"{total % 2**64:016x}"


def check_agreement(results: list[Result]) -> None:
    finished = [result for result in results if not result["timed_out"]]
    for bound in dict.fromkeys(result["lower_bound"] for result in finished):
        checksums = [result["checksum"] for result in finished if result["lower_bound"] == bound]
        if len(set(checksums)) > 1:
            raise RunError(f"the algorithms give different rows at L = {bound}")
        log.info(
            "L = %d: %s",
            bound,
            f"{len(checksums)} runs agree on every row" if len(checksums) > 1 else "nothing to check against",
        )


def _row(result: Result) -> dict[str, object]:
    seconds = f"timed out at {result['seconds']:g}" if result["timed_out"] else f"{result['seconds']:.2f}"
    first = {
        "algorithm": result["algorithm"],
        "L": result["lower_bound"],
        "cores": result["cores"] or "all",
        "seconds": seconds,
    }
    return first | {heading: result.get(name) for name, heading in _COLUMNS.items()}


if __name__ == "__main__":
    run_to_exit(main)
