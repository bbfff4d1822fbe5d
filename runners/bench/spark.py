"""`spark_pairs` beside the self-join that a user would write."""

import os
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from mr_bounded import spark_pairs
from mr_bounded.base.threads import available_cores
from runners.bench import graphs
from runners.bench.measure import Row, agree, best_time, best_times

_SELF_JOIN = """
    WITH entries AS (SELECT u AS x, v AS w FROM edges WHERE u != v UNION SELECT v, u FROM edges WHERE u != v),
    survivors AS (SELECT x FROM entries GROUP BY x HAVING count(*) > :L),
    kept AS (SELECT x, w FROM entries LEFT SEMI JOIN survivors USING (x)),
    pairs AS (
        SELECT a.x AS source, b.x AS target, count(*) AS cn FROM kept a JOIN kept b ON a.w = b.w AND a.x < b.x
        GROUP BY a.x, b.x HAVING count(*) > :L
    )
    SELECT source, target, cn, int(w IS NOT NULL) AS linked
    FROM pairs LEFT JOIN kept ON source = x AND target = w
"""


def _totals(pairs: Any) -> tuple[int, ...]:
    return tuple(pairs.selectExpr("count(*)", "sum(linked)", "sum(cn)").first())


def spark() -> Iterator[Row]:
    """Seconds from a cached DataFrame of edges to totals over the pairs, in one warm local session."""
    import pyarrow as pa
    from pyspark.sql import SparkSession

    cases = [
        (name, bound, graphs.path_of(name)) for name, bound in ((graphs.TWITTER, 100), (graphs.DDI, 500))
    ]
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
        for name, bound, path in cases:
            u, v = np.loadtxt(path, np.int32, delimiter="," if ".csv" in name else None).T
            edges = (
                session.createDataFrame(pa.table({"u": u, "v": v}))
                .repartition(available_cores())
                .localCheckpoint()
            )
            edges.createOrReplaceTempView("edges")

            def ours(bound: int, edges: Any = edges) -> tuple[int, ...]:
                return _totals(spark_pairs(edges, bound))

            def join(bound: int) -> tuple[int, ...]:
                return _totals(session.sql(_SELF_JOIN, {"L": bound}))

            agree(ours(1500), join(1500), "Spark SQL")  # which warms both up
            theirs, expected = best_time(partial(join, bound))
            agree(ours(bound), expected, "Spark SQL")
            (mine,) = best_times(partial(ours, bound), rounds=2)
            yield {
                "graph": graphs.short(name),
                "L": bound,
                "ours": mine,
                "Spark SQL": theirs,
                "ratio": theirs / mine,
            }
