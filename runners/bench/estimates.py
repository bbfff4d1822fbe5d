"""`estimate` against what the jobs then find and take."""

import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import mr_bounded as mb
from runners.bench import graphs, products
from runners.bench.copies import copies_of
from runners.bench.measure import Row, output_of, python

_TOP_K = 10


class _Case(NamedTuple):
    name: str
    path: Callable[[], Path]
    bound: int
    through_steps: bool = False  # too, which takes longer
    jobs: tuple[bool, ...] = (False, True)  # whether each ranks


def _of(name: str, bound: int, through_steps: bool = False) -> _Case:
    return _Case(graphs.short(name), partial(graphs.path_of, name), bound, through_steps)


_CASES = [
    _of(graphs.FACEBOOK, 10),
    _of(graphs.DDI, 100),
    _of(graphs.SLASHDOT, 0, through_steps=True),
    _of(graphs.SLASHDOT, 10),
    _of(graphs.TWITTER, 10, through_steps=True),
    _of("synthetic-web-stanford", 5),
    _Case("synthetic-8-copies", partial(copies_of, graphs.TWITTER, 8), 10, through_steps=True),
    _Case(products.SMALL.name, lambda: products.SMALL.path, products.SMALL.bound, jobs=(False,)),
]


def estimates() -> Iterator[Row]:
    """Estimated over true figures, so 1 is right. Seconds are of the whole command, which writes TSV."""
    for ranks in False, True:  # so that no timed command compiles
        _run(graphs.path_of(graphs.TWITTER), 0 if ranks else 10, ranks, "memory")
    for case in _CASES:
        path = case.path()
        with mb.Network(path) as network:
            pairs = mb.count(network, case.bound)["pairs"]
            paired = len(mb.predict(network, case.bound, top_k=1)) if True in case.jobs else None
            expected = [mb.estimate(network, case.bound, top_k=k).to_pylist()[0] for k in (None, _TOP_K)]
        for ranks, figures in zip(case.jobs, expected, strict=False):
            row: Row = {"graph": case.name, "L": case.bound, "job": f"best {_TOP_K}" if ranks else "pairs"}
            seconds, size = _run(path, case.bound, ranks, "memory")
            row |= {"pairs": figures["pairs"] / pairs}
            row |= {"paired nodes": figures["paired_nodes"] / paired if paired else ""}
            row |= {"output bytes": figures["output_bytes"] / size}
            row |= {"true seconds in memory": seconds, "in memory": figures["memory_seconds"] / seconds}
            if case.through_steps:
                seconds, _ = _run(path, case.bound, ranks, "local")
                row |= {"true seconds of -r local": seconds, "-r local": figures["cluster_seconds"] / seconds}
            yield row


def _run(path: Path, bound: int, ranks: bool, runner: str) -> tuple[float, int]:
    """Seconds, and the bytes of the result."""
    job = ["predict", "--index", "aa", "--top-k", _TOP_K] if ranks else ["pairs"]
    with tempfile.TemporaryDirectory(dir=graphs.bench_folder()) as folder:
        result, start = Path(folder, "result.tsv"), time.perf_counter()
        output_of(python("-m", "mr_bounded", *job, "-q", "-L", bound, "-r", runner, "-o", result, path))
        return time.perf_counter() - start, result.stat().st_size
