"""Has anything become slower than it was in the release?"""

from collections.abc import Iterator
from functools import partial

from runners.bench import graphs
from runners.bench.measure import Row, best_times, output_of, python
from runners.bench.release import released_python

_CASES = (
    (graphs.FACEBOOK, "pairs -L 10"),
    (graphs.DDI, "pairs -L 100 --count-only"),
    (graphs.TWITTER, "pairs -L 10 --count-only"),
    (graphs.TWITTER, "pairs -L 10"),
    (graphs.TWITTER, "curve -L 10"),
    (graphs.TWITTER, "estimate"),
    ("synthetic-web-stanford", "pairs -L 5 --count-only"),
    ("synthetic-gplus", "pairs -L 100 --count-only"),
    ("synthetic-gplus", "pairs -L 1000 --count-only"),
    (graphs.FACEBOOK, "pairs -L 10 -r local"),
    (graphs.TWITTER, "pairs -L 100 -r local"),
)


def release() -> Iterator[Row]:
    """Seconds for the whole process, now and in the release, taking turns."""
    for name, line in _CASES:
        arguments = "-m", "mr_bounded", *line.split(), "-q", graphs.path_of(name)
        now, then = best_times(*(partial(output_of, run(*arguments)) for run in (python, released_python)))
        yield {
            "graph": graphs.short(name),
            "command": f"`{line}`",
            "now": now,
            "then": then,
            "share": now / then,
        }
