"""Each command: claim its outputs, ask the library, and write what comes back.

A command imports its own part of the library only, because imports are most of a short run's time.
"""

import os
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import pyarrow as pa

from mr_bounded.analysis import questions
from mr_bounded.analysis.questions import Rows
from mr_bounded.analysis.summary import summarise
from mr_bounded.base.arrays import text_array
from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.progress import Progress
from mr_bounded.base.settings import MRJOB_RUNNERS, is_uri
from mr_bounded.cli import evaluation
from mr_bounded.cli.arguments import read_options_of, settings_of
from mr_bounded.cli.outputs import LOCAL_RESULT, Outputs, side_files
from mr_bounded.cli.process import import_numba_quickly
from mr_bounded.engines.choose import open_engine
from mr_bounded.engines.engine import Engine
from mr_bounded.io.source import Files, Source
from mr_bounded.queries.indices import one_index

Summary = dict[str, Any]


def execute(command: str, options: Namespace) -> list[Summary]:
    """Returns a summary for each graph."""
    if options.mrjob_args and options.runner not in MRJOB_RUNNERS:
        warn(f"mrjob's options have no effect with -r {options.runner}")
    if options.blocks and options.runner == "memory":
        warn("--blocks has no effect with -r memory, which counts one tile")
    if ("-" in options.inputs) + side_files(options).count("-") > 1:
        raise InputError("only one of the graph and the other files can come from standard input")
    if is_uri(options.output) and command not in ("pairs", "predict"):
        raise InputError(LOCAL_RESULT)
    graphs = [[name] for name in options.inputs] if getattr(options, "overlay", False) else [options.inputs]
    sources = [Files(names, read_options_of(options)) for names in graphs]
    with Outputs(options, sources) as outputs:
        if command in ("curve", "distribution"):
            summaries = _chart(command, options, sources, outputs)
        else:
            with closing(_open(sources[0], options)) as engine:
                more = _COMMANDS[command](engine, options, outputs)
                summaries = [summarise(engine) | more]
        outputs.write_summary(summaries)
    return summaries


def progress_of(options: Namespace) -> Progress:
    return Progress(bars=sys.stderr.isatty() and not options.quiet)


def _open(source: Files, options: Namespace) -> Engine:
    if options.runner == "memory":
        import_numba_quickly()
    return open_engine(source, source.options.kind, settings_of(options), progress_of(options))


def write_pairs(engine: Engine, options: Namespace, outputs: Outputs) -> Summary:
    asked = options.lower_bound, getattr(options, "index", ()), getattr(options, "min_score", None)
    if options.count_only:
        questions.count(engine, *asked)
    else:
        outputs.write(questions.pairs(engine, *asked), engine)
    return {"steps": {}, "pairs_examined": None} if asked[2] else {}  # a score prunes, and not the lemmas


def _predict(engine: Engine, options: Namespace, outputs: Outputs) -> Summary:
    from mr_bounded.analysis.predictions import predict

    rows = predict(
        engine,
        options.lower_bound,
        index=options.index,
        top_k=options.top_k,
        top=options.top,
        min_score=options.min_score,
        nodes=_nodes(options.nodes, engine, options),
        targets=_nodes(options.targets, engine, options),
        exclude=None if options.exclude is None else _pairs(options.exclude, engine, options),
        explain=options.explain,
        beta=options.beta,
        restart=options.restart,
    )
    outputs.write(rows, engine)
    return {}


def _score(engine: Engine, options: Namespace, outputs: Outputs) -> Summary:
    from mr_bounded.analysis.scores import score

    scores = score(
        engine,
        _pairs(options.pairs, engine, options),
        options.index,
        with_degrees=options.degrees,
        with_linked=options.linked,
        explain=options.explain,
        beta=options.beta,
        restart=options.restart,
    )
    outputs.write(Rows.of(scores))
    return {}


def _nodes(file: str | None, engine: Engine, options: Namespace) -> pa.Array | None:
    if file is None:
        return None
    from mr_bounded.io.objects import open_nodes

    return open_nodes(file, engine.source, options.node_column)


def _pairs(file: str, engine: Engine, options: Namespace) -> Source:
    from mr_bounded.io.objects import open_pairs

    return open_pairs(file, engine.source, options.pair_columns)


def _estimate(engine: Engine, options: Namespace, outputs: Outputs) -> Summary:
    from mr_bounded.analysis.estimate import estimate

    outputs.write(Rows.of(estimate(engine, options.lower_bound, top_k=options.top_k, slots=options.slots)))
    return {}


def _chart(command: str, options: Namespace, sources: list[Files], outputs: Outputs) -> list[Summary]:
    names = options.inputs if options.overlay else [", ".join(options.inputs)]
    short = [Path(name).name for name in names]
    labels = [
        os.fsencode(name).decode(errors="replace")
        for name in (short if len(set(short)) == len(names) else names)
    ]
    tables, summaries = [], []
    for source in sources:
        with closing(_open(source, options)) as engine:
            if command == "curve":
                tables.append(questions.curve(engine, options.lower_bound, options.index))
            else:
                tables.append(questions.distribution(engine, options.lower_bound))
            summaries.append(summarise(engine))
    outputs.plot_tables(list(zip(labels, tables, strict=True)), one_index(getattr(options, "index", "cn")))
    if options.overlay:
        tables = [
            rows.add_column(0, "graph", text_array([name] * len(rows)))
            for name, rows in zip(labels, tables, strict=True)
        ]
    outputs.write(Rows.of(pa.concat_tables(tables)))
    return summaries


_COMMANDS: dict[str, Callable[[Engine, Namespace, Outputs], Summary]] = {
    "pairs": write_pairs,
    "predict": _predict,
    "score": _score,
    "evaluate": evaluation.evaluate,
    "split": evaluation.split,
    "estimate": _estimate,
}
