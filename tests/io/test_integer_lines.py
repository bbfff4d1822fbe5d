"""The compiled writer of integers, against Python's own."""

import pyarrow as pa
from hypothesis import example, given
from hypothesis import strategies as st

from mr_bounded.io.write.decimals import integer_lines

EDGE_CASES = [sign * (10**power - less) for power in range(19) for less in (0, 1) for sign in (1, -1)]


@given(st.lists(st.integers(-(2**63), 2**63 - 1), min_size=1))
@example([*EDGE_CASES, -(2**63), 2**63 - 1])
def test_integers_are_written_as_python_writes_them(values):
    rows = pa.table(
        {"a": values, "b": pa.array([value % 2 for value in values], pa.int8()), "c": values[::-1]}
    )
    expected = "".join(f"{a},{a % 2},{c}\n" for a, c in zip(values, values[::-1], strict=True))
    assert bytes(integer_lines(rows, ",")).decode() == expected
