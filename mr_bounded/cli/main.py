"""The entry points."""

import sys
from typing import TYPE_CHECKING, NoReturn

from mr_bounded import __version__
from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import MISSING_BOUND
from mr_bounded.cli.process import log, run_to_exit, set_up_messages
from mr_bounded.cli.usage import ABOUT_COMPILE, COMMANDS, command_parser, compile_parser, job_parser

if TYPE_CHECKING:
    from mr_bounded.steps.runtime.job import Job


def main() -> NoReturn:
    run_to_exit(_dispatch)


def run_pipeline() -> NoReturn:
    run_to_exit(lambda: run_command("pairs", "python -m mr_bounded.pipeline", sys.argv[1:]))


def run_job(job: "type[Job]") -> NoReturn:
    """One step, or a baseline, as a command. mrjob runs the same file for each of its tasks."""
    if job.is_task(sys.argv[1:]):
        job.run()
        sys.exit()

    def run() -> None:
        module = sys.modules[job.__module__]
        name = module.__spec__.name if module.__spec__ else job.__name__
        about = (module.__doc__ or name).partition("\n")[0].rstrip(".")
        options = job_parser(f"python -m {name}", about, job.PHASES[-1].name == "count").parse(sys.argv[1:])
        if options.lower_bound is None and job.PHASES[0].reads == "read":
            raise InputError(MISSING_BOUND)
        set_up_messages(options)
        from mr_bounded.cli.jobs import execute_job

        execute_job(job, options)

    run_to_exit(run)


def _dispatch() -> None:
    command, *arguments = sys.argv[1:] or [""]
    if command in COMMANDS:
        run_command(command, f"mr-bounded {command}", arguments)
    elif command == "compile":
        _compile(arguments)
    elif command == "--version":
        print(f"mr-bounded {__version__}")
    elif command in ("-h", "--help"):
        print(
            "usage: mr-bounded COMMAND [options] INPUT...\n\nExact link prediction for very large networks.\n"
        )
        print(*(f"  {name:<14}{usage.about}" for name, usage in COMMANDS.items()), sep="\n")
        print(f"  {'compile':<14}{ABOUT_COMPILE}")
        print("\n`mr-bounded COMMAND --help` lists a command's options, with examples.")
        print("With a large graph, start with `mr-bounded estimate INPUT`.")
    else:
        raise InputError(
            f"the first argument must be one of {', '.join(COMMANDS)}, compile (see mr-bounded --help)"
        )


def run_command(command: str, prog: str, arguments: list[str]) -> None:
    options = command_parser(command, prog).parse(arguments)
    if command == "curve" and options.lower_bound is None:
        raise InputError(MISSING_BOUND)
    if command == "pairs" and options.lower_bound is None and options.min_score is None:
        raise InputError(MISSING_BOUND + " With --min-score it may be left out.")
    set_up_messages(options)
    from mr_bounded.cli.commands import execute
    from mr_bounded.cli.report import describe

    for summary in execute(command, options):
        log.info(describe(summary))


def _compile(arguments: list[str]) -> None:
    set_up_messages(compile_parser("mr-bounded compile").parse_args(arguments))
    from mr_bounded.cli.precompile import fill_cache

    fill_cache()
