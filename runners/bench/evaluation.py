"""The public benchmarks beside SciPy, each link's own negatives, and the weighted indices."""

import csv
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyarrow as pa

import mr_bounded as mb
from mr_bounded.queries.indices import WEIGHTED
from runners.bench import graphs
from runners.bench.measure import Row, agree, best_times, output_of, peak_memory, python


def evaluation() -> Iterator[Row]:
    """Seconds from the files to the metrics, beside a blocked SciPy script on all cores.

    Each is timed as a whole process, and as a call once its libraries are loaded.
    """
    ddi = graphs.path_of(graphs.DDI)
    folder = ddi.parents[1] / "benchmarks"
    if not folder.exists():
        raise graphs.Missing("$MR_BOUNDED_SHARED has no benchmarks")
    links, others = (folder / f"ogbl-ddi-test-{name}.csv.gz" for name in ("links", "negatives"))
    train, test = (folder / f"gowalla-{name}.adjlist.gz" for name in ("train", "test"))
    yield _beside_scipy("ddi", [ddi, links, others], index="cn,aa,ra", metrics="hits@20", negatives=others)
    yield _beside_scipy("gowalla", [train, test], index="l3", metrics="recall@20,ndcg@20", bipartite=True)


def _beside_scipy(name: str, files: list[Path], **options: Any) -> Row:
    options["probe"], metrics = files[1], options["metrics"].split(",")
    flags = [f"--{key}" if value is True else f"--{key}={value}" for key, value in options.items()]
    command = python("-m", "mr_bounded", "evaluate", "-q", *flags, files[0])
    found = [row[metric] for row in mb.evaluate(files[0], **options).to_pylist() for metric in metrics]
    process, call = best_times(
        partial(output_of, command), partial(mb.evaluate, files[0], **options), rounds=3
    )
    peer = python("-m", "runners.bench.scipy_evaluation", name, *files)
    printed: list[list[float]] = []
    (theirs,) = best_times(
        lambda: printed.append([*map(float, output_of(peer).split())]), rounds=3 if name == "ddi" else 1
    )
    agree(True, np.allclose(found, printed[0][:-1], rtol=0, atol=2e-5), "SciPy")
    their_call = min(figures[-1] for figures in printed)
    return {
        "benchmark": name,
        "our process": process,
        "SciPy's process": theirs,
        "ratio": theirs / process,
        "our call": call,
        "SciPy's call": their_call,
        "ratio of calls": their_call / call,
        "our MB": peak_memory(command)[1] / 10**6,
    }


def own_negatives() -> Iterator[Row]:
    """100,000 links of ego-Twitter with 500 negatives each, by resource allocation, as a whole process.

    The given negatives are random nodes, in a .npy file of 800 MB.
    """
    twitter, links, each = graphs.path_of(graphs.TWITTER), 100_000, 500
    sets = mb.split(twitter, probe_fraction=links / mb.count(twitter, 10**9)["edges"], sample_negatives=1)
    train, probe = (
        np.stack([np.array(end.cast(pa.int64())) for end in sets[name].columns], 1)
        for name in ("train", "probe")
    )
    nodes, random = np.unique(train), np.random.default_rng(0)
    with TemporaryDirectory(dir=graphs.bench_folder()) as folder:
        files = {name: Path(folder, f"{name}.npy") for name in ("train", "probe", "negatives")}
        np.save(files["train"], train)
        np.save(files["probe"], probe)
        np.save(
            files["negatives"],
            np.stack(np.broadcast_arrays(probe[:, :1], random.choice(nodes, (links, each))), 2),
        )
        drawn = "--negatives-per-link", each
        ways = {
            "drawn": drawn,
            "hard": (*drawn, "--hard-negatives"),
            "given": ("--negatives", files["negatives"]),
        }
        for way, flags in ways.items():
            output = Path(folder, f"{way}.tsv")
            asked = "--index", "ra", "--metrics", "mrr", "--probe", files["probe"], *flags, "-o", output
            seconds, peak, _ = peak_memory(
                python("-m", "mr_bounded", "evaluate", "-q", *asked, files["train"])
            )
            (row,) = csv.DictReader(output.read_text().splitlines(), delimiter="\t")
            agree(int(row["probe_links"]), links, "the benchmark")
            yield {"negatives": way, "seconds": seconds, "MB": peak / 10**6, "mrr": float(row["mrr"])}


def weights() -> Iterator[Row]:
    """Adamic-Adar's seconds on ego-Twitter, and each weighted index's over those. The weights are synthetic.

    The graph is an Arrow table, and is built in every call. Adamic-Adar is not given the weights.
    """
    edges, random = np.loadtxt(graphs.path_of(graphs.TWITTER), np.int64), np.random.default_rng(0)
    edges = edges[edges[:, 0] != edges[:, 1]]
    graph = pa.table({"source": edges[:, 0], "target": edges[:, 1], "w": random.lognormal(size=len(edges))})
    calls: dict[str, Callable[..., object]] = {
        "pairs -L 10": partial(mb.pairs, graph, 10),
        "evaluate": partial(mb.evaluate, graph),
        "score, every link": partial(mb.score, graph, edges),
        "predict --top-k 10": partial(mb.predict, graph, top_k=10),
    }
    for name, call in calls.items():
        runs = [partial(call, index=index, weight="w") for index in WEIGHTED]
        plain, *others = best_times(partial(call, index="adamic-adar"), *runs, rounds=2)
        yield {"command": f"`{name}`", "adamic-adar (s)": plain} | {
            index: seconds / plain for index, seconds in zip(WEIGHTED, others, strict=True)
        }
