"""The benchmark's graphs, and a low and a high bound for each."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mr_bounded import Network, count
from mr_bounded.base.arrays import Array
from mr_bounded.graph.block import Block
from runners.bench import synthetic

TWITTER, FACEBOOK, DDI = "ego-twitter-undirected.txt.gz", "facebook_combined.txt", "ogbl-ddi-train.csv.gz"
SLASHDOT = "soc-Slashdot0902-undirected.txt.gz"
REAL = {
    "ca-GrQc.txt": (0, 10),
    FACEBOOK: (10, 100),
    "ca-AstroPh.edges.txt": (1, 50),
    "musae_git_edges.csv": (10, 100),
    "BlogCatalog3.txt": (10, 100),
    SLASHDOT: (3, 100),
    DDI: (100, 500),
    TWITTER: (10, 100),
}
# The low bound is near the median degree. The high one is ten times that, and leaves a few per cent of
# the nodes.
SYNTHETIC = dict(zip(synthetic.STAND_INS, [(5, 50), (5, 50), (100, 1000), (50, 500)], strict=True))
BOUNDS = REAL | SYNTHETIC


class Missing(Exception):
    """A real network is not at hand."""


def path_of(name: str) -> Path:
    if name in synthetic.STAND_INS:
        return generated(name, synthetic.STAND_INS[name].generate)
    path = Path(os.getenv("MR_BOUNDED_SHARED", "../shared"), "networks", name)
    if not path.exists():
        raise Missing(f"{name} is not in $MR_BOUNDED_SHARED/networks")
    return path


def at_hand() -> list[str]:
    folder = Path(os.getenv("MR_BOUNDED_SHARED", "../shared"), "networks")
    return [name for name in BOUNDS if name in SYNTHETIC or (folder / name).exists()]


def bench_folder() -> Path:
    folder = Path(os.getenv("MR_BOUNDED_BENCH_DIR", ".bench"))
    folder.mkdir(exist_ok=True)
    return folder


def generated(name: str, generate: Callable[[], Array]) -> Path:
    path = bench_folder() / f"{name}.txt"
    if not path.exists():
        synthetic.write_edges(generate(), path)
    return path


def social(edges: int) -> Path:
    return generated(f"synthetic-social-{edges}", synthetic.social(edges).generate)


def load(name: str | Path) -> tuple[Network, Block]:
    network = Network(name if isinstance(name, Path) else path_of(name))
    count(network, 10**9)
    return network, network._engine._load(None).graph  # type: ignore[attr-defined]


def matrix_of(graph: Block) -> Any:
    from scipy import sparse

    offsets, values = graph.rows
    entries = np.ones(offsets[-1], np.int32), values[: offsets[-1]].astype(np.int32), offsets.astype(np.int32)
    return sparse.csr_matrix(entries, (len(offsets) - 1,) * 2)


def short(name: str) -> str:
    return name.partition(".")[0].removesuffix("-undirected").removesuffix("_combined").removesuffix("_edges")
