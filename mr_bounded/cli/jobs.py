"""One step, or a baseline, as a command."""

from argparse import Namespace
from contextlib import closing

from mr_bounded.analysis.questions import refuse_path
from mr_bounded.analysis.summary import summarise
from mr_bounded.base.settings import graph_kind
from mr_bounded.cli.arguments import read_options_of, settings_of
from mr_bounded.cli.commands import progress_of, write_pairs
from mr_bounded.cli.outputs import Outputs
from mr_bounded.cli.process import log
from mr_bounded.cli.report import describe
from mr_bounded.engines.mapreduce.engine import MapReduceEngine
from mr_bounded.io.source import Files
from mr_bounded.queries.pairs import AllPairs
from mr_bounded.steps.runtime.job import Job


def execute_job(job: type[Job], options: Namespace) -> None:
    source = Files(options.inputs, read_options_of(options))
    kind = graph_kind(options.bipartite, options.direction)
    engine = MapReduceEngine(source, kind, settings_of(options), progress_of(options))
    engine.job = job
    refuse_path(engine, "a single step or a baseline")
    with Outputs(options, [source]) as outputs, closing(engine):
        if job.PHASES[0].reads != "read":
            options.lower_bound = engine.continue_from_records(options.lower_bound)
        if job.PHASES[-1].name != "count":
            outputs.write_records(engine, AllPairs(options.lower_bound))
            return
        write_pairs(engine, options, outputs)
        summary = summarise(engine)
        outputs.write_summary([summary])
    log.info(describe(summary))
