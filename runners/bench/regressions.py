"""A guard: has anything become slower than it was in a release?"""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from runners.bench import graphs
from runners.bench.measure import Row, agree, best_times, output_of, python
from runners.bench.release import FIRST_RELEASE, LATEST_RELEASE, released_python

_CALLS = {
    "count": "count(graph, {bound})",
    "best 10, jaccard": "predict(graph, 0, index='jaccard', top_k=10)",
    "best 10, adamic-adar": "predict(graph, 0, index='adamic-adar', top_k=10)",
    "top 1000": "predict(graph, 0, index='adamic-adar', top=1000)",
    "evaluate": "evaluate(graph, 0, index='adamic-adar')",
}
_ROUNDS = 3
_SHORT_RUNS = (
    (graphs.FACEBOOK, "pairs -L 10"),
    (graphs.DDI, "pairs -L 100 --count-only"),
    (graphs.TWITTER, "pairs -L 10 --count-only"),
    (graphs.TWITTER, "curve -L 10"),
)


def release() -> Iterator[Row]:
    """Calls on the real networks, as shares of the latest release's time. Their rows must be the same."""
    stopwatch, rows = Path(__file__).with_name("stopwatch.py"), []
    for name, (bound, _) in graphs.REAL.items():
        arguments = stopwatch, graphs.path_of(name), *(call.format(bound=bound) for call in _CALLS.values())
        commands = python(*arguments), released_python(*arguments, release=LATEST_RELEASE)
        # Taking turns, so that a slow spell of the machine hits both.
        runs = [list(map(json.loads, output_of(command).splitlines())) for command in commands * _ROUNDS]
        rows.append(row := Row(graph=graphs.short(name)))
        for call, *timed in zip(_CALLS, *runs, strict=True):
            (seconds, digest), (before, their_digest) = min(timed[::2]), min(timed[1::2])
            agree(digest, their_digest, LATEST_RELEASE)
            row[call] = seconds / before
        yield row
    yield {"graph": "geometric mean"} | {call: geometric_mean(row[call] for row in rows) for call in _CALLS}


def short_runs() -> Iterator[Row]:
    """Whole processes, taking turns: seconds, and their share of each release's."""
    releases = FIRST_RELEASE, LATEST_RELEASE
    for name, line in _SHORT_RUNS:
        arguments = "-m", "mr_bounded", *line.split(), "-q", graphs.path_of(name)
        commands = python(*arguments), *(released_python(*arguments, release=old) for old in releases)
        now, *then = best_times(*(partial(output_of, command) for command in commands))
        row = {"graph": graphs.short(name), "command": f"`{line}`", "seconds": now}
        yield row | {old: now / seconds for old, seconds in zip(releases, then, strict=True)}
