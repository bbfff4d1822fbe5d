"""The commands `evaluate` and `split`: their arguments, and the calls that those become.

`--help` imports this module, so the library is imported only inside the functions that run a command.
"""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from mr_bounded.base.errors import InputError
from mr_bounded.cli.parser import Parser, checked
from mr_bounded.queries.path_indices import PathParameters

if TYPE_CHECKING:
    from mr_bounded.analysis.protocol import Protocol
    from mr_bounded.cli.outputs import Outputs
    from mr_bounded.engines.engine import Engine

ABOUT = {
    "evaluate": "how well indices, or your own scores, find held-out links: exact AUC and other metrics",
    "split": "training links, probe links and a sample of negatives, to train and test another method on",
}
EXAMPLES = {
    "evaluate": [
        "--index cn,aa,katz --repeats 10 --plot curves.png edges.csv",
        "--index ra --negatives-per-link 500 --hard-negatives --metrics mrr,hits@10 edges.csv",
        "--scores mine=scores.csv --probe split/probe.tsv --negatives split/negatives.tsv split/train.tsv",
        "--time date --split-at 2024-01-01 --known-only log.csv",
    ],
    "split": [
        "--probe-fraction 0.2 --sample-negatives 10000 -o split edges.csv",
        "--valid-fraction 0.05 --keep-connected --negatives-per-link 100 -o split edges.csv",
        "--bipartite --time date --probe-per-node 1 -o split ratings.csv",
    ],
}
SPLIT_FOLDER = "with train.tsv, probe.tsv, negatives.tsv and perhaps valid.tsv"
_DEFAULT_NEGATIVES = {
    "evaluate": "By default, the negatives are all the pairs that are linked in no set.",
    "split": "By default, split draws as many negatives as there are probe links, while evaluate takes all "
    "unlinked pairs. Only the AUC is comparable between the two: give evaluate --negatives to use these.",
}


def add_arguments(parser: Parser, command: str) -> None:
    if command == "evaluate":
        add_path_arguments(parser)
        _add_metrics(parser)
    _add_probe(parser)
    _add_negatives(parser, _DEFAULT_NEGATIVES[command])


def add_path_arguments(parser: Parser) -> None:
    """`score` and `predict` have these too."""
    add = parser.add_argument
    add(
        "--beta",
        type=float,
        metavar="B",
        help=f"katz's factor for each edge (default: {PathParameters.beta})",
    )
    about = f"rooted-pagerank's chance of a restart (default: {PathParameters.restart})"
    add("--restart", type=float, metavar="P", help=about)


def _add_metrics(parser: Parser) -> None:
    add = parser.add_argument
    add(
        "--scores", action="append", type=checked(_named_file), default=[], metavar="NAME=FILE",
        help="add a row for your own method, from a table of source, target and score; may be repeated",
    )  # fmt: skip
    known = "auc, precision, ap, hits@K, mrr, recall@K, ndcg@K"
    add("--metrics", default=(), metavar="A[,B...]", help=f"{known} (default: auc,precision)")
    add("--precision-at", type=int, metavar="R", help="precision's cut (default: the number of probe links)")
    add("--repeats", type=int, default=1, metavar="N", help="repeat with N seeds in a row (default: 1)")
    add("--plot", metavar="FILE", help="draw the ROC and precision-recall curves as .png, .svg or .pdf")


def _add_probe(parser: Parser) -> None:
    add = parser.add_argument_group("probe links", "The links that a method has to find.").add_argument
    add("--probe", metavar="FILE", help="the probe links; INPUT is then the training graph")
    add("--probe-fraction", type=float, metavar="F", help="hold out this share of the links (default: 0.1)")
    add(
        "--probe-per-node",
        type=int,
        metavar="K",
        help="with --bipartite: K of each first-side node with more",
    )
    add("--time", metavar="COLUMN", help="the rows' times, by name or number; holds out the latest links")
    add("--split-at", metavar="T", help="hold out the links from this time on: a number or a date")
    add("--valid-fraction", type=float, metavar="F", help="also hold out this share, as a validation set")
    add("--valid", metavar="FILE", help="with --probe: validation links, which are not to be negatives")
    add("--keep-connected", action="store_true", help="hold out no link of one spanning forest")
    add("--all-probe-links", action="store_true", help="keep rows that repeat a training link or each other")
    add("--known-only", action="store_true", help="only pairs whose ends both have a training link")
    add("--seed", type=int, default=0, help="of the held-out links and the drawn negatives (default: 0)")
    add("--pair-columns", metavar="A,B", help="the two id columns of --probe, --valid and --negatives")


def _add_negatives(parser: Parser, about: str) -> None:
    add = parser.add_argument_group("negatives", about).add_argument
    add(
        "--negatives", metavar="FILE",
        help="these pairs. A column probe_row, or an array of shape (links, K, 2), gives each link its own",
    )  # fmt: skip
    add("--sample-negatives", type=int, metavar="N", help="or N unlinked pairs, drawn at random")
    add("--negatives-per-link", type=int, metavar="K", help="or K unlinked pairs (u, w) for each link (u, v)")
    add("--hard-negatives", action="store_true", help="make those K its ends' best by resource allocation")


def _named_file(text: str) -> tuple[str, str]:
    name, _, file = text.partition("=")
    if not name.strip() or not file:
        raise InputError(f"write it as NAME=FILE, such as mine=scores.csv, not {text!r}")
    return name, file


def side_files(options: Namespace) -> list[str]:
    """The files that are read besides INPUT. The other commands have none of these."""
    files = [getattr(options, name, None) for name in ("probe", "valid", "negatives")]
    return [*filter(None, files), *(file for _, file in getattr(options, "scores", ()))]


def evaluate(engine: Engine, options: Namespace, outputs: Outputs) -> dict[str, Any]:
    from mr_bounded.analysis import evaluation
    from mr_bounded.analysis.questions import Rows

    if len(scores := dict(options.scores)) < len(options.scores):
        raise InputError("two of the --scores have the same name")
    results = evaluation.evaluate(
        engine,
        options.lower_bound,
        options.index,
        _protocol(engine, options),
        metric_names=options.metrics,
        repeats=options.repeats,
        precision_at=options.precision_at,
        with_curves=bool(options.plot),
        scores=scores,
        beta=options.beta,
        restart=options.restart,
    )
    outputs.plot_curves(results.curves)
    outputs.write(Rows.of(results.rows))
    return evaluation.averages(results.rows)


def split(engine: Engine, options: Namespace, outputs: Outputs) -> dict[str, Any]:
    from mr_bounded.analysis.evaluation import split_tables

    sets = split_tables(engine, _protocol(engine, options))
    outputs.write_sets(sets)
    return {"sets": {name: len(rows) for name, rows in sets.items()}}


def _protocol(engine: Engine, options: Namespace) -> Protocol:
    from mr_bounded.analysis.protocol import Protocol

    if options.probe and options.time and not options.valid_fraction:
        raise InputError("--probe gives the probe links, so --time does not apply")
    return Protocol.of(engine.source, vars(options))


def describe(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """These commands' lines of the printed summary, each a label and its text."""
    repeats = summary.get("repeats", 1)
    if repeats > 1:
        yield "repeats", f"{repeats}; each figure is their mean ± standard deviation"
    for method, figures in summary.get("indices", {}).items():
        shown = (
            f"{name.replace('auc', 'AUC')} {mean:.6f}" + f" ± {figures[name + '_std']:.6f}" * (repeats > 1)
            for name, mean in figures.items()
            if not name.endswith("_std")
        )
        yield "quality", f"{method}: {', '.join(shown)}"
    if sets := summary.get("sets"):
        yield "sets", ", ".join(f"{name} {rows:,}" for name, rows in sets.items())
