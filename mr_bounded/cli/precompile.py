"""`mr-bounded compile`: fill the cache of compiled code, by running each kind of job on a small graph.

Numba compiles a function when it is first called, for the types that it is called with. So the surest way to
compile what later runs will need is to make such runs. A test checks that they reach every compiled function.
"""

import logging
import random
import tempfile
import time
import warnings
from collections.abc import Iterable
from pathlib import Path

from mr_bounded.api.counting import pairs
from mr_bounded.base import jit_cache
from mr_bounded.base.errors import RunError
from mr_bounded.cli.commands import execute
from mr_bounded.cli.usage import command_parser

log = logging.getLogger(__name__)

_NODES, _ROWS = 300, 3000  # which give enough pairs for the compiled writers to be chosen
_HUB_DEGREES = 1 << 8, 1 << 16  # the least that need counters of 16 and of 32 bits
_LONG = "node-" * 8  # which makes a file of names large enough for the compiled parser
_STEPS = "-r inline --blocks 2"  # runs in this process what a cluster's tasks run
_CHOICES = "--explain 2 --exclude pairs.txt --targets nodes.txt"
_PATHS = "l3,local-path,katz,rooted-pagerank,shortest-path"
_JOBS = {
    "counting": [
        "pairs -L 0 integers.txt",
        "pairs -L 2 --index all names.txt",
        "pairs -L 1 --count-only --direction out integers.txt",
        "pairs -L 8 --bipartite integers.txt",
        *(f"pairs -L 2 hubs-{degree}.txt" for degree in _HUB_DEGREES),
        "curve -L 1 --index jaccard integers.txt",
        "curve -L 1 --index aa integers.txt",
        "estimate --top-k 3 integers.txt",
    ],
    "predicting and scoring": [
        "predict --index jaccard --top 5 integers.txt",
        f"predict --index aa,jaccard --top-k 3 {_CHOICES} integers.txt",
        "predict --top-k 3 --nodes nodes.txt --direction path integers.txt",
        "predict -L 15 --index ra --nodes nodes.txt integers.txt",
        "pairs --index salton --min-score 0.3 integers.txt",
        "score --index all --linked --explain 2 --pairs pairs.txt integers.txt",
    ],
    "weights": [
        "pairs -L 2 --index all --weight 3 weighted.txt",
        "predict --index cosine --top-k 3 --weight 3 weighted.txt",
        "predict --index weighted-cn --top 3 --direction out --weight 3 weighted.txt",
    ],
    "longer paths": [
        f"score --index {_PATHS} --pairs pairs.txt integers.txt",
        "score --index shortest-path --pairs pair.txt integers.txt",
        "predict --index shortest-path --top-k 3 integers.txt",
        "predict --index l3 --top-k 3 --bipartite integers.txt",
    ],
    "evaluating": [
        "evaluate --index all --metrics auc,recall@3 integers.txt",
        f"evaluate --index {_PATHS} integers.txt",
        "evaluate --index ra --keep-connected --negatives-per-link 4 --hard-negatives integers.txt",
    ],
    "the MapReduce steps": [
        f"pairs -L 0 {_STEPS} integers.txt",
        f"pairs -L 2 --index aa --direction out {_STEPS} names.txt",
        f"predict --index aa --top-k 3 {_CHOICES} {_STEPS} integers.txt",
        f"predict --index cosine --top-k 3 --weight 3 {_STEPS} weighted.txt",
        f"evaluate --index cn,jaccard,aa {_STEPS} integers.txt",
    ],
}


def fill_cache() -> None:
    if (cache := jit_cache.folder()) is None:
        raise RunError("there is no folder to keep compiled code in; set NUMBA_CACHE_DIR to one that you own")
    with (
        tempfile.TemporaryDirectory(prefix="mr-bounded-") as folder,
        warnings.catch_warnings(action="ignore"),
    ):
        _write_inputs(Path(folder))
        for purpose, lines in _JOBS.items():
            start = time.perf_counter()
            for line in lines:
                _run(line, Path(folder))
            log.info("%5.1f s  %s", time.perf_counter() - start, purpose)
        pairs(Path(folder, "integers.txt"), 0)  # Python's results turn integer ids into text
    log.info("The compiled code is in %s", cache)


def _write_inputs(folder: Path) -> None:
    draw = random.Random(0).random
    rows = [(int(_NODES * draw() ** 3), int(_NODES * draw())) for _ in range(_ROWS)]  # with hubs
    files: dict[str, Iterable[str]] = {
        "integers.txt": (f"{u} {v}" for u, v in rows),
        "names.txt": (f"{_LONG}{u} {_LONG}{v}" for u, v in rows),
        "weighted.txt": (f"{u} {v} {1 + (u + v) % 3}" for u, v in rows),
        "pairs.txt": (f"{u} {v + 1}" for u, v in rows[:_NODES]),
        "pair.txt": ["0 1"],  # few pairs are searched for one by one
        "nodes.txt": map(str, range(0, _NODES, 2)),
    }
    for degree in _HUB_DEGREES:
        files[f"hubs-{degree}.txt"] = [f"{hub} {leaf}" for hub in (0, 1) for leaf in range(2, degree + 2)]
    for name, lines in files.items():
        (folder / name).write_text("".join(f"{line}\n" for line in lines))


def _run(line: str, folder: Path) -> None:
    command, *words = line.split()
    arguments = [str(folder / word) if word.endswith(".txt") else word for word in words]
    output = [] if "--count-only" in words else ["--overwrite", "-o", str(folder / "result.tsv")]
    execute(command, command_parser(command, command).parse([*arguments, *output, "--quiet"]))
