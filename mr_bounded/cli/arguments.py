"""The commands' arguments. Nothing here imports a heavy library, so that `--help` is instant."""

import argparse
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import RUNNERS, TASK_MEMORY, Settings, graph_kind, parse_size, whole_number
from mr_bounded.io.read.options import FORMATS, ReadOptions
from mr_bounded.queries.indices import ALIASES, NAMES, TWO_STEP, index_names, one_index

COMMANDS = {
    "pairs": "every pair of nodes with more than L common neighbours, and the graph's self-predictability",
    "curve": "self-predictability for every bound from L up",
    "distribution": "how many pairs have each number of common neighbours",
    "predict": "the unlinked pairs that are most likely to be links",
    "score": "similarity indices for given pairs",
    "evaluate": "exact AUC, precision and other metrics against probe links",
    "split": "the training links, probe links and negatives that evaluate would use",
    "estimate": "what each bound would cost and find",
}
_EXAMPLES = {
    "pairs": [
        "-L 10 --index jaccard -o pairs.parquet edges.csv",
        "-L 10 --count-only edges.csv",
        "--index jaccard --min-score 0.5 edges.csv",
    ],
    "curve": ["-L 0 --plot curve.png edges.csv"],
    "distribution": ["--overlay --plot cn.png one.csv other.csv"],
    "predict": [
        "--index aa --top-k 10 edges.csv",
        "--index jaccard --top 1000 edges.csv",
        "--bipartite --index l3 --top-k 20 users-items.csv",
    ],
    "score": ["--pairs candidates.csv --index all --degrees edges.csv"],
    "evaluate": [
        "--index cn,aa,ra --plot curves.png edges.csv",
        "--probe test.csv --negatives no.csv --metrics hits@20,mrr train.csv",
        "--time date --split-at 2024-01-01 --known-only log.csv",
    ],
    "split": ["--probe-fraction 0.2 --sample-negatives 10000 -o split edges.csv"],
    "estimate": ["edges.csv", "-L 5,10,50 edges.csv"],
}
_BOUND_LEFT_OUT = {
    "pairs": " (default with --min-score: 0)",
    "predict": " (default with --top, --top-k or --min-score: 0)",
}
_TASK_OPTIONS = "run_mapper", "run_reducer", "run_combiner", "run_spark", "step_num"  # mrjob's, not a user's


class _Formatter(argparse.HelpFormatter):
    def _fill_text(self, text: str, width: int, indent: str) -> str:
        """Examples keep their lines."""
        return text if "\n" in text else super()._fill_text(text, width, indent)

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False)


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str, examples: Sequence[str] = ()) -> None:
        text = description[0].upper() + description[1:] + "."
        if examples:
            text += "\n\nexamples:" + "".join(f"\n  {prog} {example}" for example in examples)
        super().__init__(
            prog, "%(prog)s [options] INPUT...", text, formatter_class=_Formatter, allow_abbrev=False
        )

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def parse(self, arguments: Sequence[str]) -> argparse.Namespace:
        """mrjob's many options are looked up only if there is one that is not ours."""
        self.set_defaults(mrjob_args=[])
        end = arguments.index("--") if "--" in arguments else len(arguments)
        named, rest = arguments[:end], arguments[end + 1 :]
        known, unknown = self.parse_known_intermixed_args(named)
        # argparse takes an unknown option with a space in its value for an input.
        if unknown or any(name.startswith("--") for name in known.inputs):
            self._accept_mrjob_options()
        options = self.parse_intermixed_args(named)
        options.inputs = [*options.inputs, *rest]
        if not options.inputs:
            self.error("no INPUT was given; use - for standard input")
        return options

    def _accept_mrjob_options(self) -> None:
        from mrjob.job import MRJob

        for action in MRJob([]).arg_parser._actions:
            names = [name for name in action.option_strings if name not in self._option_string_actions]
            if names and action.dest not in _TASK_OPTIONS:
                self.add_argument(
                    *names, dest="mrjob_args", action=_PassOn, nargs=action.nargs, help=argparse.SUPPRESS
                )


class _PassOn(argparse.Action):
    def __call__(self, parser: Any, options: Any, value: Any, name: str | None = None) -> None:
        values = value if isinstance(value, list) else [value]
        # Joined, a value may start with a dash.
        given = [f"{name}={value}"] if values == [value] and str(name).startswith("--") else [name, *values]
        options.mrjob_args = [*options.mrjob_args, *given]


def _checked(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse would replace our message by its own."""

    def check(text: str) -> Any:
        try:
            return convert(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return check


def _bound(text: str) -> int:
    return whole_number("L", int(text) if text.strip().isdecimal() else text)


def add_bounds(parser: Any, help: str) -> None:
    parser.add_argument(
        "-L", "--lower-bound", action="extend", default=[], metavar="L[,L...]", help=help,
        type=_checked(lambda text: [_bound(part) for part in text.split(",")]),
    )  # fmt: skip


def command_parser(
    command: str, prog: str, description: str | None = None, runners: Sequence[str] = RUNNERS
) -> Parser:
    """`command` is one of COMMANDS, "job" to list plain pairs, or "step" to write records."""
    parser = Parser(prog, description or COMMANDS[command], _EXAMPLES.get(command, ()))
    add = parser.add_argument
    if command == "estimate":
        add_bounds(parser, "the bounds to estimate (default: a ladder of them)")
    elif command not in ("score", "split"):
        _add_bound(parser, command)
    if command in ("pairs", "score", "evaluate", "curve", "predict"):
        _add_index(parser, command)
    if command in ("pairs", "predict"):
        add("--min-score", type=float, metavar="S", help="only the pairs whose (first) index is at least S")
    if command in ("pairs", "job"):
        add("--count-only", action="store_true", help="give the summary, and write no pairs")
    if command in ("curve", "distribution"):
        add("--plot", metavar="FILE", help="draw it as .png, .svg or .pdf")
        add("--overlay", action="store_true", help="take each INPUT as a graph of its own")
    if command == "predict":
        add("--top-k", type=int, metavar="K", help="each node's best K")
        add("--top", type=int, metavar="N", help="the best N overall")
        add("--nodes", metavar="FILE", help="only for these nodes, one a line")
    if command == "score":
        add("--pairs", required=True, metavar="FILE", help="the pairs to score, as an edge list")
        add("--pair-columns", metavar="A,B", help="that file's two id columns")
        add("--degrees", action="store_true", help="add both ends' degrees")
    if command == "evaluate":
        _add_metrics(parser)
    if command in ("evaluate", "split"):
        _add_protocol(parser)
    _add_output(parser, command)
    add_input(parser)
    add_running(parser, runners)
    return parser


def _add_bound(parser: Parser, command: str) -> None:
    default = 0 if command in ("distribution", "evaluate") else None
    remark = " (default: 0)" if default == 0 else _BOUND_LEFT_OUT.get(command, "")
    parser.add_argument(
        "-L", "--lower-bound", type=_checked(_bound), default=default, metavar="L",
        help="keep the pairs with more than L common neighbours" + remark,
    )  # fmt: skip


def _add_index(parser: Parser, command: str) -> None:
    several, among = command not in ("curve", "predict"), TWO_STEP if command in ("pairs", "curve") else NAMES

    def check(text: str) -> str:
        (index_names if several else one_index)(text, among)
        return text  # what `all` stands for depends on other options

    short = {name: f"{name} ({alias})" for alias, name in ALIASES.items()}
    names = [short.get(name, name) for name in among] + ["or all"] * several
    parser.add_argument(
        "--index", type=_checked(check), default=() if command == "pairs" else "cn",
        metavar="A[,B...]" if several else "NAME",
        help=", ".join(names) + " (default: cn)" * (command != "pairs"),
    )  # fmt: skip


def _add_metrics(parser: Parser) -> None:
    add = parser.add_argument
    known = "auc, precision, ap, hits@K, mrr, recall@K, ndcg@K"
    add("--metrics", default=(), metavar="A[,B...]", help=f"{known} (default: auc,precision)")
    add("--precision-at", type=int, metavar="R", help="precision's cut (default: the number of probe links)")
    add("--repeats", type=int, default=1, metavar="N", help="how many seeds in a row (default: 1)")
    add("--plot", metavar="FILE", help="draw the ROC and precision-recall curves as .png, .svg or .pdf")


def _add_protocol(parser: Parser) -> None:
    add = parser.add_argument_group("probe links and negatives").add_argument
    add("--probe", metavar="FILE", help="the probe links; INPUT is then the training graph")
    add("--probe-fraction", type=float, metavar="F", help="hold out this share of the links (default: 0.1)")
    add("--time", metavar="COLUMN", help="the rows' times, by name or number; holds out the latest links")
    add("--split-at", metavar="T", help="hold out the links from this time on: a number or an ISO date")
    add("--negatives", metavar="FILE", help="rank the probe links against these pairs, not all unlinked ones")
    add("--sample-negatives", type=int, metavar="N", help="or against N unlinked pairs, drawn at random")
    add("--known-only", action="store_true", help="only pairs whose ends both have a training link")
    add("--seed", type=int, default=0, help="of the holdout and the sample (default: 0)")
    add("--pair-columns", metavar="A,B", help="the two id columns of --probe and --negatives")


def _add_output(parser: Parser, command: str) -> None:
    add = parser.add_argument_group("output").add_argument
    folder = "with train.tsv, probe.tsv and negatives.tsv" if command == "split" else "of parts"
    add(
        "-o",
        "--output",
        "--output-dir",
        metavar="PATH",
        help=f"a .tsv, .csv (or .gz) or .parquet file, or else a folder {folder}",
    )
    add("--overwrite", action="store_true", help="replace an earlier result at PATH")
    parser.set_defaults(summary=None)
    if command != "step":
        add("--summary", metavar="FILE", help="write the run's figures as JSON")


def add_input(parser: Parser) -> None:
    add = parser.add_argument_group("input").add_argument
    add(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="files, folders, globs, - for standard input, or a cluster's URIs",
    )
    add(
        "--bipartite",
        action="store_true",
        help="the columns are separate sets of ids; pairs come from the first",
    )
    add("--direction", choices=["out", "in"], help="count common targets (out) or common sources (in)")
    add("--format", choices=FORMATS, metavar="NAME", help=", ".join(FORMATS) + " (default: detected)")
    add("--delimiter", metavar="SIGN", help="one sign, or tab, space, comma, semicolon or pipe")
    add("--encoding", metavar="NAME", help="such as utf-16 or cp1251")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the first row names the columns")
    add("--columns", metavar="A,B", help="the two id columns, by name or by number from 1")
    add("--weight", metavar="COLUMN", help="the edges' weights, by name or number, for the weighted indices")
    add("--node-attribute", metavar="NAME", help="take the ids from this attribute of the nodes")
    add("--skip-bad-rows", action="store_true", help="skip and count broken rows instead of stopping")


def add_running(parser: Parser, runners: Sequence[str]) -> None:
    add = parser.add_argument_group(
        "running", "mrjob's own options, such as -c, --jobconf and --cmdenv, pass through."
    ).add_argument
    add(
        "-r",
        "--runner",
        choices=runners,
        default=runners[0],
        metavar="NAME",
        help=f"{', '.join(runners)} (default: {runners[0]})",
    )
    add(
        "--num-cores", type=int, metavar="N", help="cores to use (default: all); on a cluster, its task slots"
    )
    add(
        "--blocks",
        type=int,
        metavar="B",
        help="cut the pairs into B (B + 1) / 2 tiles (default: by memory and slots)",
    )
    add(
        "--task-memory",
        type=_checked(parse_size),
        default=TASK_MEMORY,
        metavar="SIZE",
        help="the budget of one task (default: 2G)",
    )
    add(
        "--task-cores",
        type=int,
        default=1,
        metavar="N",
        help="give each counting task N threads and N times --task-memory (default: 1)",
    )
    add("--work-dir", metavar="DIR", help="keep finished MapReduce steps here, and resume from them")
    add("--spark-master", metavar="URL", help="default: this machine")
    add("--no-preflight", action="store_true", help="skip the checks before a run on hadoop, emr or spark")
    add("-q", "--quiet", action="store_true", help="no progress and no summary on standard error")
    add("-v", "--verbose", action="store_true", help="show mrjob's log, and a failure's traceback")


def settings_of(options: argparse.Namespace) -> Settings:
    o = options
    return Settings(
        o.runner, o.num_cores, o.blocks, o.task_memory, o.work_dir, o.spark_master, tuple(o.mrjob_args),
        preflight=not o.no_preflight, task_cores=o.task_cores,
    )  # fmt: skip


def read_options_of(options: argparse.Namespace) -> ReadOptions:
    o = options
    return ReadOptions(
        o.format, o.delimiter, o.encoding, o.header, o.columns, o.skip_bad_rows,
        weight=o.weight, time=getattr(o, "time", None), node_attribute=o.node_attribute,
        kind=graph_kind(o.bipartite, o.direction),
    )  # fmt: skip


def given_as(options: argparse.Namespace, names: Sequence[str]) -> list[str]:
    """The arguments that set these options again."""
    flags = {name: "--" + name.replace("_", "-") for name in names}
    values = {flags[name]: getattr(options, name) for name in names}
    negated = ["--no-header"] if values.get("--header") is False else []
    return [flag if value is True else f"{flag}={value}" for flag, value in values.items() if value] + negated
