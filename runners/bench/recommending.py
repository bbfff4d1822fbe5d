"""What the options for recommending cost, and a `Network`'s questions."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

import mr_bounded as mb
from runners.bench import graphs
from runners.bench.measure import Row, agree, best_times, output_of, python

_GRAPHS = graphs.TWITTER, graphs.SLASHDOT, "synthetic-web-stanford"
_SIZES = 100_000, 10_000_000  # edges
_ASKED = 100  # nodes or pairs


def recommending() -> Iterator[Row]:
    """Seconds for `predict --index adamic-adar --top-k 10`, and how many times as long an option makes it.

    The excluded pairs are a tenth as many as the edges. They are the hardest kind: drawn from the pairs that
    would be suggested. A command is the whole process, writing TSV. A call has the graph loaded.
    """
    for name in _GRAPHS:
        network = mb.Network(graphs.path_of(name), integer_ids=True)
        call = partial(network.predict, index="adamic-adar", top_k=10)
        suggested, edges = call().select(["source", "target"]), network.count(10**9)["edges"]
        excluded = suggested.take(np.random.default_rng(0).permutation(len(suggested))[: edges // 10])
        agree(
            0, len(call(exclude=excluded).join(excluded, excluded.column_names, join_type="inner")), "a join"
        )
        with tempfile.TemporaryDirectory() as folder:
            csv.write_csv(excluded, file := Path(folder, "excluded.csv"))
            line = "predict", "--index=adamic-adar", "--top-k=10", "-q", "--overwrite", f"-o={folder}/out.tsv"
            commands = [
                partial(output_of, python("-m", "mr_bounded", *line, *option, graphs.path_of(name)))
                for option in ([], ["--exclude", file], ["--explain=3"])
            ]
            calls = [call, partial(call, exclude=excluded), partial(call, explain=3)]
            for how, runs in ("command", commands), ("call", calls):
                plain, excluding, explaining = best_times(*runs, rounds=3)
                ratios = {"--exclude": excluding / plain, "--explain 3": explaining / plain}
                yield {"graph": graphs.short(name), "as a": how, "plain": plain} | ratios


def questions() -> Iterator[Row]:
    """Milliseconds for a question to a loaded `Network`, on synthetic graphs with a mean degree of 20."""
    small, large = (_questions(edges) for edges in _SIZES)
    for name in small:
        times = [1000 * seconds / _ASKED for seconds in best_times(small[name], large[name], rounds=3)]
        by_size = {f"{edges:,} edges": time for edges, time in zip(_SIZES, times, strict=True)}
        yield {"question": f"`{name}`"} | by_size | {"ratio": times[1] / times[0]}


def _questions(edges: int) -> dict[str, Callable[[], object]]:
    """The edges are uniform, so that a neighbourhood has the same size in both graphs."""
    ends = np.random.default_rng(0).integers(edges // 10, size=(2, edges))
    network, pairs = mb.Network(pa.table({"source": ends[0], "target": ends[1]})), ends.T[:_ASKED].tolist()
    assert pairs[0][0] in network  # the first question reads the graph, and indexes its ids
    return {
        "degree(x)": lambda: [network.degree(x) for x, _ in pairs],
        "neighbours(x)": lambda: [network.neighbours(x) for x, _ in pairs],
        "common_neighbours(x, y)": lambda: [network.common_neighbours(x, y) for x, y in pairs],
        "score([(x, y)])": lambda: [network.score([pair], index="aa") for pair in pairs],
        "predict(nodes=[x], top_k=10)": lambda: [network.predict(nodes=[x], top_k=10) for x, _ in pairs],
    }
