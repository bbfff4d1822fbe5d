"""`stopwatch.py GRAPH CALL...` times calls such as `count(graph, 0)` in whichever mr_bounded it finds.

For each it prints a line of JSON: the best seconds, and a digest of the rows.
"""

import hashlib
import json
import sys
import time
from typing import Any

import pyarrow as pa

import mr_bounded

_RUNS, _SECONDS = 7, 1.0  # repeat until either is reached
_SMALL = [(x, y) for x in range(300) for y in (x // 2, x // 3, 0)]  # a call compiles on this, off the clock


def digest(rows: Any, by_source: bool) -> str:
    """Threads finish sources in any order, but one source's rows have theirs."""
    if not isinstance(rows, pa.Table) or "source" not in rows.column_names:
        return ""
    ordered = rows.sort_by("source") if by_source else rows
    return hashlib.sha256(b"".join(_numbers(column).tobytes() for column in ordered.columns)).hexdigest()


def _numbers(column: pa.ChunkedArray) -> Any:
    return (column.cast(pa.int64()) if column.type == pa.string() else column).to_numpy()


def timed(call: str, graph: mr_bounded.Network) -> tuple[float, Any]:
    start = time.perf_counter()
    result = eval(f"mr_bounded.{call}", globals() | {"graph": graph})
    return time.perf_counter() - start, result


def main(path: str, *calls: str) -> None:
    graph = mr_bounded.Network(path)
    mr_bounded.count(graph, 10**9)  # it loads off the clock
    for call in calls:
        timed(call, mr_bounded.Network(_SMALL))
        times: list[float] = []
        while len(times) < _RUNS and sum(times) < _SECONDS:
            seconds, result = timed(call, graph)
            times.append(seconds)
        print(json.dumps([min(times), digest(result, "top=" not in call)]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
