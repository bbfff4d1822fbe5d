"""`spark_pairs` beside the self-join that a user would write."""

import os
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from mr_bounded import spark_pairs
from mr_bounded.base.threads import available_cores
from runners.bench import graphs
from runners.bench.measure import Row, agree, best_time

_WARM_UP_BOUND = 400  # leaves little to count, but enough for the JVM to compile the joins

# It has Lemma 1 too: only the nodes with more than L neighbours are joined.
_SELF_JOIN = """
    WITH entries AS (SELECT u AS x, v AS w FROM edges WHERE u != v UNION SELECT v, u FROM edges WHERE u != v),
    survivors AS (SELECT x FROM entries GROUP BY x HAVING count(*) > :L),
    kept AS (SELECT x, w FROM entries LEFT SEMI JOIN survivors USING (x)),
    pairs AS (
        SELECT {hint} a.x AS source, b.x AS target, count(*) AS cn
        FROM {left} a JOIN kept b ON a.w = b.w AND a.x < b.x
        GROUP BY a.x, b.x HAVING count(*) > :L
    )
    SELECT source, target, cn, int(w IS NOT NULL) AS linked
    FROM pairs LEFT JOIN kept ON source = x AND target = w
"""
_JOINS = {
    "SQL": _SELF_JOIN.format(hint="", left="kept"),
    # This one shuffles no pairs, but needs the graph to fit in every executor.
    "SQL, broadcast": _SELF_JOIN.format(
        hint="/*+ BROADCAST(b) */", left="(SELECT * FROM kept DISTRIBUTE BY x)"
    ),
}


def _totals(pairs: Any) -> tuple[int, ...]:
    return tuple(pairs.selectExpr("count(*)", "sum(linked)", "sum(cn)").first())


def spark(bounds: Sequence[int] = (100,), name: str = graphs.TWITTER) -> Iterator[Row]:
    """Seconds from a cached DataFrame of edges to totals over the pairs, in one warm local session."""
    import pyarrow as pa
    from pyspark.sql import SparkSession

    u, v = np.loadtxt(graphs.path_of(name), np.int32).T
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    settings = {
        "spark.driver.memory": "8g",
        "spark.sql.shuffle.partitions": 2 * available_cores(),  # the default of 200 would slow the join
        "spark.ui.enabled": False,
        "spark.ui.showConsoleProgress": False,
    }
    with (
        SparkSession.builder.master(f"local[{available_cores()}]")
        .config(map=settings)
        .getOrCreate() as session
    ):
        session.sparkContext.setLogLevel("ERROR")
        edges = session.createDataFrame(pa.table({"u": u, "v": v}))
        edges = edges.repartition(available_cores()).localCheckpoint()
        edges.createOrReplaceTempView("edges")

        def ours(bound: int) -> tuple[int, ...]:
            return _totals(spark_pairs(edges, bound))

        def join(sql: str, bound: int) -> tuple[int, ...]:
            return _totals(session.sql(sql, {"L": bound}))

        for sql in _JOINS.values():
            join(sql, _WARM_UP_BOUND)
        for bound in bounds:
            totals, theirs = ours(bound), {}  # which compiles, and starts the Python workers
            for peer, sql in _JOINS.items():
                theirs[peer], found = best_time(partial(join, sql, bound))
                agree(totals, found, peer)
            mine, _ = best_time(partial(ours, bound))
            yield {
                "graph": graphs.short(name),
                "L": bound,
                "pairs": totals[0],
                "ours": mine,
                **theirs,
                "ratio": min(theirs.values()) / mine,
            }
