"""`python -m runners.bench [SECTION...]` prints each section as a Markdown table.

Run nothing else meanwhile.
"""

import argparse
import sys

from runners.bench import (
    ablation,
    answers,
    baselines,
    cluster,
    counting,
    estimates,
    evaluation,
    paths,
    processes,
    ranking,
    reading,
    recommending,
    regressions,
    scale,
    spark,
)
from runners.bench.graphs import Missing
from runners.tables import markdown

SECTIONS = {
    section.__name__: section
    for section in (
        *(counting.peers, counting.plain_algorithm, ablation.ablation),
        *(processes.whole, processes.startup, processes.wheel, processes.memory),
        *(baselines.baselines, baselines.baselines_on_hadoop),
        *(recommending.recommending, recommending.questions),
        *(answers.writing, answers.commands, answers.scoring),
        *(evaluation.evaluation, evaluation.own_negatives, evaluation.weights, paths.paths),
        *(ranking.ranking, ranking.best_overall, ranking.ranking_growth, ranking.every_score),
        *(reading.reading, estimates.estimates),
        *(processes.large, spark.spark, regressions.release, regressions.short_runs),
        *(scale.scale, scale.kinds, scale.counting_on_spark, scale.billion),
        *(cluster.ranking_in_steps, cluster.writing_in_steps, cluster.counting_on_hadoop),
        cluster.ranking_at_scale,
    )
}
LONG = "ranking_at_scale", "billion"  # which run only if they are named


def main() -> None:
    parser = argparse.ArgumentParser("python -m runners.bench", description=__doc__)
    parser.add_argument(
        "sections",
        nargs="*",
        metavar="SECTION",
        help=f"{', '.join(SECTIONS)} (default: all but {' and '.join(LONG)})",
    )
    chosen = parser.parse_args().sections or [name for name in SECTIONS if name not in LONG]
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"unknown section {unknown.pop()}")
    for name in chosen:
        print(f"\n## {name}\n\n{SECTIONS[name].__doc__}\n", flush=True)
        rows = []
        try:
            for row in SECTIONS[name]():
                rows.append(row)
                print(markdown([row]).rpartition("\n")[2], file=sys.stderr)  # as progress
            print(markdown(rows), flush=True)
        except Missing as reason:
            print(f"Skipped: {reason}.")


main()
