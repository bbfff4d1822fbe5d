"""Writing pairs, curves, estimates and scores."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

import mr_bounded as mb
from mr_bounded.analysis import questions
from mr_bounded.base import ids
from mr_bounded.io.write.formats import write_result
from runners.bench import graphs
from runners.bench.measure import Row, agree, best_time, best_times, output_of, python


def writing() -> Iterator[Row]:
    """Seconds to write 10 million pairs as TSV."""
    rows = questions.pairs(graphs.load(graphs.TWITTER)[0]._engine, 2)
    table = pa.concat_tables(rows.tables)[: 10**7]
    agree(len(table), 10**7, "the task")
    options = csv.WriteOptions(delimiter="\t", quoting_style="none")
    with tempfile.TemporaryDirectory() as folder:
        mine, other = Path(folder, "ours.tsv"), Path(folder, "arrow.tsv")
        for kind, pairs in ("integer", table), ("text", ids.with_text_ids(table)):
            blocks = [pa.Table.from_batches([batch]) for batch in pairs.to_batches()]
            ours, theirs = best_times(
                partial(write_result, blocks, rows.schema, mine.name, mine),
                partial(csv.write_csv, pairs, other, options),
                rounds=3,
            )
            agree(
                True, mine.read_bytes().partition(b"\n")[2] == other.read_bytes().partition(b"\n")[2], "Arrow"
            )
            yield {"ids": kind, "ours": ours, "Arrow": theirs, "ours / Arrow": ours / theirs}


def commands() -> Iterator[Row]:
    """Seconds for whole processes. Reading alone is a count at a bound that nothing passes."""
    for name, bound in (graphs.TWITTER, 10), ("synthetic-higgs", 50):
        lines = (
            f"pairs --count-only -L {bound}",
            f"curve -L {bound}",
            "pairs --count-only -L 999999",
            f"estimate -L {bound}",
        )
        runs = [
            partial(output_of, python("-m", "mr_bounded", *line.split(), "-q", graphs.path_of(name)))
            for line in lines
        ]
        count, curve, read, estimate = best_times(*runs)
        yield {
            "graph": graphs.short(name),
            "L": bound,
            "--count-only": count,
            "curve": curve,
            "curve / count": curve / count,
            "reading": read,
            "estimate": estimate,
            "estimate / reading": estimate / read,
        }


def scoring() -> Iterator[Row]:
    """Seconds to score a million pairs of ego-Twitter, half links and half random, with the graph loaded."""
    import networkx as nx

    edges = np.loadtxt(graphs.path_of(graphs.TWITTER), np.int64)
    edges, random = edges[edges[:, 0] != edges[:, 1]], np.random.default_rng(0)
    others = random.choice(np.unique(edges), (600_000, 2))
    pairs = random.permutation(
        np.concatenate([random.permutation(edges)[:500_000], others[others[:, 0] != others[:, 1]][:500_000]])
    )
    network, graph, listed = mb.Network(edges), nx.Graph(edges.tolist()), pairs.tolist()
    for index, peer in ("jaccard", nx.jaccard_coefficient), ("adamic-adar", nx.adamic_adar_index):
        ours, scores = best_time(partial(mb.score, network, pairs, index=index))
        theirs, expected = best_time(lambda: [score for _, _, score in peer(graph, listed)])  # noqa: B023
        agree(True, np.allclose(scores["score"].to_numpy(), expected, rtol=1e-12), "NetworkX")
        yield {"index": index, "ours": ours, "NetworkX": theirs, "ratio": theirs / ours}
