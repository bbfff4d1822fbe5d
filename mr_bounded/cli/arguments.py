"""The arguments that all commands share: input, output and running.

Nothing here imports a heavy library, so that `--help` is instant.
"""

import argparse
from collections.abc import Callable, Sequence

from mr_bounded.base.settings import DIRECTIONS, TASK_MEMORY, Settings, graph_kind, parse_size, whole_number
from mr_bounded.cli.parser import Parser, PassOn, checked
from mr_bounded.io.read.options import FORMATS, ReadOptions


def parse_bound(text: str) -> int:
    return whole_number("L", int(text) if text.strip().isdecimal() else text)


def add_bounds(parser: Parser, help: str) -> None:
    parser.add_argument(
        "-L", "--lower-bound", action="extend", default=[], metavar="L[,L...]", help=help,
        type=checked(lambda text: [parse_bound(part) for part in text.split(",")]),
    )  # fmt: skip


def add_output(parser: Parser, folder: str = "of part-* files", with_summary: bool = True) -> None:
    add = parser.add_argument_group("output").add_argument
    about = f"a .tsv, .csv (or .gz) or .parquet file, or else a folder {folder} (default: standard output)"
    add("-o", "--output", "--output-dir", metavar="PATH", help=about)
    add("--overwrite", action="store_true", help="replace an earlier result at PATH")
    add("--integer-ids", action="store_true", help="make the ids in Parquet 64-bit integers; refuse others")
    parser.set_defaults(summary=None)
    if with_summary:
        add("--summary", metavar="FILE", help="write the run's figures as JSON")


def add_input(parser: Parser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("inputs", nargs="*", metavar="INPUT", help="files, folders, globs, URIs, or - for standard input")
    add("--bipartite", action="store_true", help="the columns hold two kinds of node, such as user and item")
    add(
        "--direction", choices=DIRECTIONS,
        help="take the edges as directed: common targets (out), common sources (in), or x -> z -> y (path)",
    )  # fmt: skip
    add("--format", choices=FORMATS, metavar="NAME", help=", ".join(FORMATS) + " (default: detected)")
    add("--delimiter", metavar="SIGN", help="one sign, or tab, space, comma, semicolon or pipe")
    add("--encoding", metavar="NAME", help="such as utf-16 or cp1251")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns")
    add("--columns", metavar="A,B", help="the two id columns, by name or by number from 1")
    add("--weight", metavar="COLUMN", help="the edges' weights, by name or number, for the weighted indices")
    add(
        "--where", action="append", default=[], metavar="'COLUMN OP VALUE'",
        help="keep only such rows, as in 'score>=700'; OP is one of = != < <= > >=; may be repeated",
    )  # fmt: skip
    add("--time-format", metavar="PATTERN", help="of dates that are not ISO, as for strptime: '%%d/%%m/%%Y'")
    add("--node-attribute", metavar="NAME", help="take the ids from this attribute of the nodes")
    add("--skip-bad-rows", action="store_true", help="skip and count broken rows instead of stopping")


def add_running(parser: Parser, runners: Sequence[str]) -> None:
    about = "mrjob's own options, such as -c, --jobconf and --cmdenv, pass through."
    add = parser.add_argument_group("running", about).add_argument
    choices = f"{', '.join(runners)} (default: {runners[0]})"
    add("-r", "--runner", choices=runners, default=runners[0], metavar="NAME", help=choices)
    add("--num-cores", type=int, metavar="N", help="cores to use (default: all); on a cluster, task slots")
    add(
        "--task-memory", type=checked(parse_size), default=TASK_MEMORY, metavar="SIZE",
        help="the memory of one task (default: 2G)",
    )  # fmt: skip
    add(
        "--task-cores", type=int, default=1, metavar="N",
        help="give each counting task N threads and N times --task-memory (default: 1)",
    )  # fmt: skip
    add("--blocks", type=int, metavar="B", help="split the nodes into B blocks (default: as memory requires)")
    add(
        "--local-tmp-dir", dest="mrjob_args", action=PassOn, default=[], metavar="DIR",
        help="where MapReduce keeps its temporary files on this machine (default: $TMPDIR)",
    )  # fmt: skip
    add("--work-dir", metavar="DIR", help="keep finished MapReduce steps here, and resume from them")
    add("--spark-master", metavar="URL", help="default: what spark-submit was given, or this machine")
    add("--no-preflight", action="store_true", help="skip the checks before a run on hadoop, emr or spark")
    add_messages(add)


def add_messages(add: Callable[..., object]) -> None:
    add("-q", "--quiet", action="store_true", help="no progress and no summary on standard error")
    add("-v", "--verbose", action="store_true", help="show mrjob's log, and a failure's traceback")


def settings_of(options: argparse.Namespace) -> Settings:
    return Settings(
        runner=options.runner,
        num_cores=options.num_cores,
        blocks=options.blocks,
        task_memory=options.task_memory,
        task_cores=options.task_cores,
        work_dir=options.work_dir,
        spark_master=options.spark_master,
        mrjob_args=tuple(options.mrjob_args),
        preflight=not options.no_preflight,
    )


def read_options_of(options: argparse.Namespace) -> ReadOptions:
    return ReadOptions(
        format=options.format,
        delimiter=options.delimiter,
        encoding=options.encoding,
        header=options.header,
        columns=options.columns,
        skip_bad_rows=options.skip_bad_rows,
        weight=options.weight,
        time=getattr(options, "time", None),
        time_format=options.time_format,
        where=options.where,
        integer_ids=getattr(options, "integer_ids", False),
        node_attribute=options.node_attribute,
        kind=graph_kind(options.bipartite, options.direction),
    )


def given_as(options: argparse.Namespace, names: Sequence[str]) -> list[str]:
    """The arguments that set these options again."""
    arguments = ["--no-header"] if "header" in names and options.header is False else []
    for name in names:
        flag, given = "--" + name.replace("_", "-"), getattr(options, name)
        values = given if isinstance(given, list) else [given]
        arguments += [flag if value is True else f"{flag}={value}" for value in values if value]
    return arguments
