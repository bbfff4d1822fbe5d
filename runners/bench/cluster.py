"""The whole job on the steps: ranking and writing beside the memory engine, and Hadoop beside -r local.

The graphs are synthetic, and their answers are known: copies of ego-Twitter, and Kronecker products.
"""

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

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from mr_bounded.base.ids import mix
from mr_bounded.base.threads import available_cores
from mr_bounded.kernel.primitives.ties import comparable
from runners import hadoop
from runners.bench import graphs, products
from runners.bench.copies import copies_of
from runners.bench.measure import Row, agree, peak_memory, python
from runners.bench.products import Product

_MB, _K, _BOUND = 10**6, 10, 10
_BEST = "predict", "--index=aa", f"--top-k={_K}"
_COUNT = "pairs", "--count-only"
_SAMPLED_NODES = 200
_COLUMNS = {"source": pa.int64(), "target": pa.int64(), "score": pa.float64(), "cn": pa.int64()}

# 201 million edges on 3.1 million nodes. A second factor with hubs of its own would multiply the wedges.
RANKED = Product("synthetic-ranked-product", graphs.FACEBOOK, (("circular_ladder_graph", 380),), 0)


class _Measured(NamedTuple):
    seconds: float
    task_bytes: int  # the peak of any one task, on this machine
    summary: Any


def _measured(*arguments: object, rounds: int = 1) -> _Measured:
    """The quickest of some runs of a command."""
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        summary = Path(folder, "summary.json")
        for _ in range(rounds):
            seconds, _, task = peak_memory(
                python("-m", "mr_bounded", *arguments, "-q", f"--summary={summary}")
            )
            runs.append(_Measured(seconds, task, json.loads(summary.read_text())))
    return min(runs, key=lambda run: run.seconds)


def _result_folder() -> "tempfile.TemporaryDirectory[str]":
    return tempfile.TemporaryDirectory(dir=graphs.bench_folder())


@cache
def _compile() -> None:
    """So that no clock includes it."""
    small = graphs.path_of(graphs.FACEBOOK)
    with _result_folder() as folder:
        for runner in ["-rmemory"], ["-rlocal", "--blocks=2"]:
            for command in _BEST, ["pairs", f"-L{_BOUND}"], ["pairs", "-L100"]:
                _measured(*command, *runner, small, "-o", f"{folder}/result", "--overwrite")
            _measured(*_COUNT, f"-L{_BOUND}", *runner, small)


def _two_graphs() -> dict[str, Path]:
    return {"8 × ego-Twitter": copies_of(graphs.TWITTER, 8), "small product": products.SMALL.path}


def _best_lists(folder: Path) -> Iterator[pa.RecordBatch]:
    options = csv.ReadOptions(column_names=list(_COLUMNS)), csv.ParseOptions(delimiter="\t")
    for part in folder.glob("part-*"):
        if part.stat().st_size:
            yield from csv.open_csv(part, *options, csv.ConvertOptions(column_types=_COLUMNS))


def _digest(folder: Path) -> tuple[int, int]:
    """How many rows there are, and a sum of their hashes, which their order does not change."""
    count = total = 0
    for rows in _best_lists(folder):
        source, target, cn = (rows[name].to_numpy().view(np.uint64) for name in ("source", "target", "cn"))
        count, total = count + len(rows), total + int(mix(mix(mix(source) + target) + cn).sum())
    return count, total % 2**64


def ranking_in_steps() -> Iterator[Row]:
    """Each node's best 10 by Adamic-Adar, written to a folder: -r local, and its time over -r memory's."""
    _compile()
    for name, path in _two_graphs().items():
        with _result_folder() as folder:
            command = *_BEST, path, "-o", (result := Path(folder, "result")), "--overwrite"
            in_memory, expected = _measured(*command, rounds=2), _digest(result)
            for blocks in [], ["--blocks=8"]:
                run = _measured(*command, "-rlocal", *blocks, rounds=2)
                agree(_digest(result), expected, "-r memory")
                shuffles = run.summary["shuffle"]
                after = sum(
                    shuffles[step]["bytes"] for step in shuffles.keys() - {"filter", "invert", "group"}
                )
                yield {
                    "graph": name,
                    "options": " ".join(["-r local", *blocks]),
                    "shuffled after Step 3": after,
                    "task MB": run.task_bytes / _MB,
                    "Step 4 (s)": run.summary["seconds"]["count"],
                    "seconds": run.seconds,
                    "memory (s)": in_memory.seconds,
                    "ratio": run.seconds / in_memory.seconds,
                }


def writing_in_steps() -> Iterator[Row]:
    """pairs -r local at L = 10: the time with -o FOLDER, over that with --count-only."""
    _compile()
    for name, path in _two_graphs().items():
        options = f"-L{_BOUND}", "-rlocal", path
        counted, runs = _measured(*_COUNT, *options, rounds=2), []
        for _ in range(2):
            with _result_folder() as folder:  # a new one, since removing gigabytes takes time too
                runs.append(_measured("pairs", *options, "-o", f"{folder}/result").seconds)
                parts = list(Path(folder, "result").glob("part-*"))
                size, lines = sum(part.stat().st_size for part in parts), sum(map(_lines_in, parts))
            agree(lines, counted.summary["pairs"], "--count-only")
        yield {
            "graph": name,
            "pairs": lines,
            "written MB": size / _MB,
            "seconds": min(runs),
            "--count-only (s)": counted.seconds,
            "ratio": min(runs) / counted.seconds,
        }


def _lines_in(path: Path) -> int:
    with path.open("rb") as file:
        return sum(chunk.count(b"\n") for chunk in iter(lambda: file.read(1 << 22), b""))


def counting_on_hadoop() -> Iterator[Row]:
    """32 copies of ego-Twitter at L = 10, counting only: one machine's Hadoop, from HDFS, over -r local."""
    if not shutil.which("mvn"):
        raise graphs.Missing("Hadoop needs a JDK and Maven")
    _compile()
    path, folder = copies_of(graphs.TWITTER, 32), graphs.bench_folder() / "hadoop"
    count = *_COUNT, f"-L{_BOUND}", f"--num-cores={available_cores()}"
    runs = {"local": _measured(*count, "-rlocal", path, rounds=2)}
    try:
        with patch.dict(os.environ, hadoop.up(folder)):
            # The first run compiles in the nodes' own cache.
            for file in copies_of(graphs.FACEBOOK, 2), path:
                subprocess.run(["hadoop", "fs", "-put", "-f", file, "/copies.txt"], check=True)
                runs["hadoop"] = _measured(*count, "-rhadoop", "hdfs:///copies.txt")
    finally:
        hadoop.down(folder)
    for runner, run in runs.items():
        agree(run.summary["pairs"], runs["local"].summary["pairs"], "-r local")
        ratio = run.seconds / runs["local"].seconds
        yield {"runner": runner, **run.summary["seconds"], "seconds": run.seconds, "ratio": ratio}


def ranking_at_scale(product: Product = RANKED, task_memory: str = "1G") -> Iterator[Row]:
    """Each node's best 10 by Adamic-Adar among 201 million edges, by -r local in 1G tasks, written out.

    The lists of 200 nodes are checked against the factors. It needs 15 GB of disk.
    """
    _compile()
    with _result_folder() as folder:
        result, path = Path(folder, "result"), product.path
        try:
            run = _measured(*_BEST, "-rlocal", f"--task-memory={task_memory}", path, "-o", result)
        finally:
            path.unlink()
        agree(run.summary["edges"], product.edges, "arithmetic")
        rows = _check_sampled_nodes(product, result)
    yield {
        "edges": run.summary["edges"],
        "nodes": run.summary["nodes"],
        "rows": rows,
        "task MB": run.task_bytes / _MB,
        "side reads, bytes an edge": run.summary["side_read_bytes"] / run.summary["edges"],
        **run.summary["seconds"],
        "seconds": run.seconds,
    }


def _check_sampled_nodes(product: Product, result: Path) -> int:
    """Half are drawn evenly, and half by degree, so that hubs are among them. Returns the number of rows."""
    random, nodes = np.random.default_rng(0), product.ids.ravel()
    degree = np.outer(*(np.diff(factor.indptr) for factor in product.factors)).ravel()
    drawn = [random.choice(nodes, _SAMPLED_NODES // 2, p=odds) for odds in (None, degree / degree.sum())]
    sample, rows = np.unique(drawn), 0
    found: dict[int, list[tuple[int, float, int]]] = {int(node): [] for node in sample}
    for batch in _best_lists(result):
        rows += len(batch)
        for row in batch.filter(pc.is_in(batch["source"], pa.array(sample))).to_pylist():
            found[row["source"]].append((row["target"], row["score"], row["cn"]))
    for node, listed in found.items():
        targets, cn, scores = product.unlinked_partners(node, "adamic-adar")
        best = np.lexsort((targets, -comparable(scores)))[:_K]
        expected = list(zip(targets[best].tolist(), cn[best].tolist(), strict=True))
        agree([(target, count) for target, _, count in listed], expected, "arithmetic")
        np.testing.assert_allclose([score for _, score, _ in listed], scores[best], rtol=1e-9)
    return rows
