"""Matrices as text, and the files of NumPy, SciPy and MATLAB."""

import contextlib
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import savemat

from mr_bounded.base.errors import InputError
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.splits import plan_split

from .helpers import no_warnings, read, reader_of, rows_of
from .test_properties import seeded

few = settings(seeded, max_examples=40)
PATH = np.eye(4, k=1)


@st.composite
def adjacency(draw):
    size = draw(st.integers(4, 8))
    cells = draw(st.lists(st.sampled_from([0, 0, 1, 2.5]), min_size=size**2, max_size=size**2))
    return np.reshape(cells, (size, size)) * (1 - np.eye(size))


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def cells(matrix, names):
    return [(str(names[row]), str(names[column])) for row, column in np.argwhere(matrix)]


@few
@given(adjacency(), st.sampled_from(",;\t"), st.sampled_from(["none", "top", "both", "r"]), st.booleans())
def test_a_written_matrix_reads_back(tmp_path, matrix, sign, margins, words):
    names = [f"n {at}" if words and margins != "none" else at + 1 for at in range(len(matrix))]
    frame = pd.DataFrame(matrix, names, names)
    corner = False if margins == "r" else None
    text = frame.to_csv(
        sep=sign, header=margins != "none", index=margins in ("both", "r"), index_label=corner
    )
    with no_warnings():
        assert read(tmp_path, text) == cells(matrix, names)
    assert plan_split("g.txt", text.encode(), ReadOptions()) is None


@few
@given(adjacency(), st.sampled_from(["npy", "npz", "csr", "csc", "coo"]))
def test_a_saved_matrix_reads_back(tmp_path, matrix, form):
    if form in ("npy", "npz"):
        data = saved(np.save if form == "npy" else np.savez_compressed, matrix)
    else:
        data = saved(sparse.save_npz, sparse.coo_array(matrix).asformat(form))
    batches = list(reader_of(tmp_path, data, weight="weight").batches())
    assert sorted(rows_of(batches)) == cells(matrix, range(len(matrix)))
    assert sum(edges.weights.sum() for edges in batches if len(edges.sources)) == matrix.sum()


@few
@given(
    st.sampled_from([saved(np.save, PATH), saved(sparse.save_npz, sparse.csr_array(PATH), compressed=False)]),
    st.data(),
)
@pytest.mark.filterwarnings("ignore")
def test_a_damaged_array_gives_edges_or_an_input_error(tmp_path, data, draws):
    at = draws.draw(st.integers(0, len(data) - 1))
    with contextlib.suppress(InputError):
        assert all(map(all, read(tmp_path, data[:at] + draws.draw(st.binary(max_size=2)) + data[at + 1 :])))


@pytest.mark.parametrize("edges", [np.array([[1, 2], [2, 3], [3, 1]], kind) for kind in (">i2", float, str)])
def test_an_array_of_edges_either_way_round(tmp_path, edges):
    for array in edges, edges.T:
        assert read(tmp_path, saved(np.save, array)) == [("1", "2"), ("2", "3"), ("3", "1")]


def test_matlab_counts_from_1(tmp_path):
    data = saved(savemat, {"Problem": {"A": sparse.csc_array(PATH), "title": "a path"}})
    assert read(tmp_path, data) == cells(PATH, range(1, 5))
    with pytest.raises(InputError, match="cut short or damaged"):
        read(tmp_path, data[:-20])


def test_an_incidence_matrix_needs_two_sides(tmp_path):
    data = "who,a,b,c\nann,1,0,\nbob,0,1,1\ncy,0,0,1\n"
    assert read(tmp_path, data, kind="bipartite") == [("ann", "a"), ("bob", "b"), ("bob", "c"), ("cy", "c")]
    with pytest.raises(InputError, match="--bipartite"):
        read(tmp_path, data)


def test_a_matrix_may_be_declared_or_misnamed(tmp_path):
    assert read(tmp_path, ",a,b,c,\na,0,1,0,\nb,0,0,0,\nc,0,0,0,\n") == [("a", "b")]
    assert read(tmp_path, "0 1\n0 0\n", format="matrix") == [("1", "2")]
    assert read(tmp_path, "0 1 1\n1 0 0\n1 0 0\n", "g.adj") == [
        ("1", "2"),
        ("1", "3"),
        ("2", "1"),
        ("3", "1"),
    ]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("0 1 0 0\n1 0 1 0\n0 1 0 1\n", "3 rows and 4 columns"),
        ("0 1 0 0 1\n1 0 1 0 0\n0 1 0 1 0\n0 0 1 0 1\n1 0", "line 5.*2 cells"),
        ("a 0 1 0 0\nb 1 0 1 0\nc 0 1 0 1\nd 0 0 1 0\n", "none for its columns"),
        (",a,b,c\na,NA,1,0\nb,1,NA,1\nc,0,1,NA\n", "line 2.*'NA'"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\nTotal,1,2,1\n", "line 5.*'Total'"),
        (saved(np.save, np.array([[1, "a"]], object)), "pickled"),
        (pickle.dumps(PATH), "pickle"),
        (saved(np.save, PATH).replace(b"(4, 4), }" + b" " * 10, b"(4, 40000000000), }"), "no room"),
        (saved(np.savez, x=PATH, y=PATH), "2 matrices"),
        (saved(np.savez, data=[1], indices=[9], indptr=[0, 1, 1], shape=[2, 2]), "damaged"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
    ],
    ids=lambda value: value if len(value) < 22 else "",
)
def test_refusals(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, data)
