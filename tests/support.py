"""Graphs to test on, and the product run as a user runs it."""

import csv
import io
import json
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import strategies as st

from mr_bounded.base.counters import RunCounter

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "fixtures/paper-example.txt"
CLUBS = ROOT / "fixtures/clubs.csv"
PIPELINE = "mr_bounded.pipeline"
PAPERS_NETWORKS = "facebook_combined.txt", "ca-AstroPh.edges.txt"

SHARED = Path(os.environ.get("MR_BOUNDED_SHARED") or "/nonexistent").resolve()
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="MR_BOUNDED_SHARED does not name the real files"
)

_ODD_IDS = [
    "7",
    "07",
    "-7",
    "-10",
    "10",
    "9",
    "118379821279745746467",
    "a",
    "B",
    "é",
    "李",
    "a b",
    'x"y',
    "",
    "1.0",
]
KINDS = {
    "undirected": {},
    "out": {"direction": "out"},
    "in": {"direction": "in"},
    "bipartite": {"bipartite": True},
}


def random_edges(seed, nodes, edges, skew=1.0):
    """With repeats and self-loops. A larger skew gives larger hubs."""
    draw = random.Random(seed).random
    return [(int(nodes * draw() ** skew), int(nodes * draw())) for _ in range(edges)]


@st.composite
def graphs(draw, most_nodes=24):
    nodes = draw(st.integers(1, most_nodes))
    edges = random_edges(
        draw(st.integers(0, 10**6)), nodes, draw(st.integers(0, 6 * nodes)), draw(st.sampled_from([1, 3]))
    )
    names = draw(
        st.sampled_from(
            [range(nodes), range(-5, 10**13 * nodes, 10**13), _ODD_IDS + [f"n{i}" for i in range(nodes)]]
        )
    )
    return [(names[u], names[v]) for u, v in edges]


def rows(table):
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def approx_rows(expected):
    return [
        tuple(pytest.approx(v, rel=1e-12) if isinstance(v, float) else v for v in row) for row in expected
    ]


def write_edges(path, edges):
    path.write_text("".join(f"{u} {v}\n" for u, v in edges))
    return path


def as_text(table_rows):
    return sorted(tuple(map(str, row)) for row in table_rows)


def parse(text, delimiter="\t"):
    return [tuple(row) for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)]


def command(module, *args):
    return [sys.executable, "-m", module, *map(str, args)]


def run(module, *args, status=0, **options):
    done = subprocess.run(command(module, *args), capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli(*args, **options):
    return run("mr_bounded", *args, **options)


def pairs_printed(done):
    header, *body = parse(done.stdout)
    assert header == ("source", "target", "cn", "linked")
    return sorted(body)


def expected_cases(folder, *files):
    table = SHARED / folder / "expected.tsv"
    cases = (
        list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))
        if table.exists()
        else [{"file": "", "L": ""}]
    )
    chosen = [case for case in cases if not files or case["file"] in files or not case["file"]]
    return [
        pytest.param(
            case | {"path": SHARED / folder / case["file"]},
            id=f"{case['file']}-{case['L']}",
            marks=needs_shared,
        )
        for case in chosen
    ]


def expected_case(file, bound):
    return next(p.values[0] for p in expected_cases("networks", file) if p.values[0]["L"] == str(bound))


def awkward_cases():
    table = SHARED / "awkward/expected.json"
    cases = json.loads(table.read_bytes()) if table.exists() else [{"file": ""}]
    return [
        pytest.param(case | {"path": SHARED / "awkward" / case["file"]}, id=case["file"], marks=needs_shared)
        for case in cases
    ]


def assert_matches(case, cn, linked):
    """The columns of a result, against a row of expected.tsv."""
    found = {"pairs": len(cn), "linked": int(linked.sum()), "cn_sum": int(cn.sum()), "cn_max": int(cn.max())}
    assert found == {name: int(case[name]) for name in found}
    assert f"{found['linked'] / found['pairs']:.6f}" == case["delta"]


def assert_network_matches(case, **options):
    import mr_bounded as mb

    with mb.Network(case["path"], **options) as network:
        pairs = mb.pairs(network, int(case["L"]))
        assert_matches(case, pairs["cn"].to_numpy(), pairs["linked"].to_numpy())
        assert network._engine.last.counters[RunCounter.ARCS] == 2 * int(case["edges"])


def assert_awkward_holds(case, **options):
    import mr_bounded as mb

    with mb.Network(case["path"], **options) as network:
        if "pairs" in case:
            expected = sorted((*sorted(pair[:2]), *pair[2:]) for pair in case["pairs"])
            found = rows(mb.pairs(network, int(case["args"][1])))
            assert sorted((*sorted(pair[:2]), *pair[2:]) for pair in found) == expected
        else:
            with pytest.raises(mb.InputError) as caught:
                mb.pairs(network, int(case["args"][1]))
            assert all(word in str(caught.value) for word in case["error_names"])
