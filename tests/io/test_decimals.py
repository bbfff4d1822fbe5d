import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

import mr_bounded as mb
from mr_bounded.io.write.decimals import spelled
from tests.oracle import Oracle
from tests.support import random_edges, rows

around_a_power = st.builds(lambda power, step: 10**power + step, st.integers(0, 18), st.integers(-1, 1))


@given(st.lists(around_a_power | st.integers(0, 2**63 - 1)) | st.lists(st.integers(-(2**63), 99)))
def test_numbers_are_spelled_as_python_does(numbers):
    text = spelled(pa.array([7, *numbers], pa.int64())[1:])
    text.validate(full=True)
    assert text.to_pylist() == list(map(str, numbers))


def test_a_long_result_has_the_ids_of_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr("mr_bounded.io.source._MANY_IDS", 10)
    edges = random_edges(3, 120, 300)
    (path := tmp_path / "edges.txt").write_text("".join(f"{u} {v}\n" for u, v in edges))
    assert sorted(rows(mb.pairs(path, 0))) == sorted(
        (str(x), str(y), *rest) for x, y, *rest in Oracle(edges).pairs(0)
    )
