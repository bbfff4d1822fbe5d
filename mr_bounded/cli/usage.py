"""Each command's description, examples and own arguments. `--help` imports no heavy library through here."""

from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from mr_bounded.base.settings import MRJOB_RUNNERS, RUNNERS
from mr_bounded.cli import evaluation
from mr_bounded.cli.arguments import add_bounds, add_input, add_messages, add_output, add_running, parse_bound
from mr_bounded.cli.parser import Parser, checked
from mr_bounded.queries.indices import ALIASES, LOCAL, NAMES, index_names, one_index
from mr_bounded.queries.path_indices import PATH_INDICES

ABOUT_COMPILE = "prepare the compiled code now, so that no later run waits for it"


class Usage(NamedTuple):
    about: str
    add_arguments: Callable[[Parser], None]
    examples: Sequence[str]
    folder: str = "of part-* files"  # what -o writes, unless it names a file


def command_parser(command: str, prog: str) -> Parser:
    usage = COMMANDS[command]
    parser = Parser(prog, usage.about, usage.examples)
    usage.add_arguments(parser)
    add_output(parser, usage.folder)
    add_input(parser)
    add_running(parser, RUNNERS)
    return parser


def compile_parser(prog: str) -> Parser:
    parser = Parser(prog, ABOUT_COMPILE)
    parser.usage = "%(prog)s [-q] [-v]"
    parser.epilog = (
        "The code is kept under $NUMBA_CACHE_DIR, $XDG_CACHE_HOME or ~/.cache. For all the users of an image "
        "or a cluster's host, set NUMBA_CACHE_DIR to the folder `share` under Python's sys.prefix."
    )
    add_messages(parser.add_argument)
    return parser


def job_parser(prog: str, about: str, lists_pairs: bool) -> Parser:
    """For one of the paper's steps, or a baseline. A job that ends before the counting writes records."""
    parser = Parser(prog, about)
    _add_bound(parser)
    if lists_pairs:
        _add_count_only(parser)
    add_output(parser, with_summary=lists_pairs)
    add_input(parser)
    add_running(parser, MRJOB_RUNNERS)
    return parser


def _pairs(parser: Parser) -> None:
    _add_bound(parser, " (default with --min-score: 0)")
    _add_index(parser, "add a column for each of", LOCAL, default="")
    _add_min_score(parser)
    _add_count_only(parser)


def _curve(parser: Parser) -> None:
    _add_bound(parser)
    _add_index(parser, "set thresholds on", LOCAL, several=False)
    _add_plot(parser)


def _distribution(parser: Parser) -> None:
    _add_bound(parser, " (default: 0)", default=0)
    _add_plot(parser)


def _predict(parser: Parser) -> None:
    _add_bound(parser, " (default with --top, --top-k or --min-score: 0)")
    _add_index(parser, "rank by the first, and give a column for each of", NAMES)
    add = parser.add_argument
    add("--top-k", type=int, metavar="K", help="each node's best K")
    add("--top", type=int, metavar="N", help="the best N overall")
    _add_min_score(parser)
    _add_explain(parser)
    evaluation.add_path_arguments(parser)
    add = parser.add_argument_group(
        "who is suggested to whom", "These apply before the best are chosen."
    ).add_argument
    add("--nodes", metavar="FILE", help="predict only for these nodes: one a line, or a column of a table")
    add("--targets", metavar="FILE", help="suggest only these nodes")
    add("--exclude", metavar="FILE", help="never suggest these pairs, in either order")
    add("--node-column", metavar="COLUMN", help="the id column of --nodes and --targets (default: the first)")
    add("--pair-columns", metavar="A,B", help="the two id columns of --exclude")


def _score(parser: Parser) -> None:
    add = parser.add_argument
    add("--pairs", required=True, metavar="FILE", help="the pairs to score, as an edge list")
    add("--pair-columns", metavar="A,B", help="that file's two id columns")
    _add_index(parser, "give a column for each of", NAMES)
    add("--linked", action="store_true", help="add a column that says whether the pair is linked")
    add("--degrees", action="store_true", help="add both ends' degrees")
    _add_explain(parser)
    evaluation.add_path_arguments(parser)


def _evaluate(parser: Parser) -> None:
    _add_bound(parser, " (default: 0)", default=0)
    _add_index(parser, "give a row for each of", NAMES)
    evaluation.add_arguments(parser, "evaluate")


def _split(parser: Parser) -> None:
    evaluation.add_arguments(parser, "split")


def _estimate(parser: Parser) -> None:
    add_bounds(parser, "the bounds to estimate (default: 0, 1, 2, 5, 10, 20 and so on)")
    add = parser.add_argument
    add("--top-k", type=int, metavar="K", help="estimate `predict --top-k K`, and not `pairs`")
    add(
        "--slots", type=int, metavar="N", help="how many tasks your cluster runs at once (default: the cores)"
    )


def _add_bound(parser: Parser, remark: str = "", default: int | None = None) -> None:
    about = "keep the pairs with more than L common neighbours" + remark
    parser.add_argument(
        "-L", "--lower-bound", type=checked(parse_bound), default=default, metavar="L", help=about
    )


def _add_index(
    parser: Parser, purpose: str, among: Collection[str], default: str = "cn", several: bool = True
) -> None:
    def check(text: str) -> str:
        (index_names if several else one_index)(text, among)
        return text  # what `all` stands for depends on other options

    choices = "these indices (see below), or all" if several else "one of the indices below"
    parser.add_argument(
        "--index", type=checked(check), default=default or (), metavar="A[,B...]" if several else "NAME",
        help=f"{purpose} {choices}" + f" (default: {default})" * bool(default),
    )  # fmt: skip
    parser.epilog = _indices_explained(among)


def _indices_explained(names: Collection[str]) -> str:
    short = {name: f"{name}, {alias}" for alias, name in ALIASES.items()}
    summaries = {name: index.summary for name, index in (*LOCAL.items(), *PATH_INDICES.items())}
    heading = (
        "indices of a pair x, y (z is a common neighbour and k a degree; with --weight,\n"
        "w is an edge's weight and s a node's total weight):"
    )
    return "\n".join([heading, *(f"  {short.get(name, name):<30}{summaries[name]}" for name in names)])


def _add_min_score(parser: Parser) -> None:
    about = "only the pairs whose first index is at least S"
    parser.add_argument("--min-score", type=float, metavar="S", help=about)


def _add_explain(parser: Parser) -> None:
    about = "add a column `via` with up to N common neighbours, those of the lowest degree first"
    parser.add_argument("--explain", type=int, metavar="N", help=about)


def _add_count_only(parser: Parser) -> None:
    parser.add_argument("--count-only", action="store_true", help="give the summary, and write no pairs")


def _add_plot(parser: Parser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="draw it as .png, .svg or .pdf")
    parser.add_argument("--overlay", action="store_true", help="take each INPUT as a graph of its own")


COMMANDS = {
    "predict": Usage(
        "the unlinked pairs that are most likely to be links",
        _predict,
        [
            "--index aa --top-k 10 edges.csv",
            "--index jaccard --top 1000 edges.csv",
            "--index ra --top-k 10 --exclude dismissed.csv --targets active.txt --explain 3 edges.csv",
            "--direction path --index ra --top-k 10 follows.csv",
            "--bipartite --index l3 --top-k 20 users-items.csv",
        ],
    ),
    "score": Usage(
        "similarity indices for given pairs",
        _score,
        ["--pairs candidates.csv --index all --degrees edges.csv"],
    ),
    "pairs": Usage(
        "every pair of nodes with more than L common neighbours",
        _pairs,
        [
            "-L 10 --index jaccard -o pairs.parquet edges.csv",
            "-L 10 --count-only edges.csv",
            "--index jaccard --min-score 0.5 edges.csv",
        ],
    ),
    "curve": Usage(
        "for every bound from L up, the share of its pairs that are linked (self-predictability)",
        _curve,
        ["-L 0 --plot curve.png edges.csv"],
    ),
    "distribution": Usage(
        "how many pairs have each number of common neighbours",
        _distribution,
        ["--overlay --plot cn.png one.csv other.csv"],
    ),
    "evaluate": Usage(evaluation.ABOUT["evaluate"], _evaluate, evaluation.EXAMPLES["evaluate"]),
    "split": Usage(evaluation.ABOUT["split"], _split, evaluation.EXAMPLES["split"], evaluation.SPLIT_FOLDER),
    "estimate": Usage(
        "what each bound would cost and find",
        _estimate,
        ["edges.csv", "-L 5,10,50 --top-k 10 --slots 40 edges.csv"],
    ),
}
