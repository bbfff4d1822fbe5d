"""How a message names an option.

Every message is written for the command line, as in "pass --format adjlist". On its way to a Python caller,
`in_python` turns each flag into its keyword: "pass format='adjlist'". It leaves alone whatever is in quotes,
as ids and the names of columns are, and the names of the caller's files.
"""

import os
import re
import shlex
from collections.abc import Iterable

# The flags whose keyword has the same name, with underscores.
_SWITCHES = (
    "all-probe-links bipartite degrees hard-negatives header integer-ids keep-connected known-only linked "
    "skip-bad-rows"
)
_WITH_NUMBERS = (
    "beta blocks explain lower-bound min-score negatives-per-link num-cores precision-at probe-fraction "
    "probe-per-node repeats restart sample-negatives seed slots task-cores top top-k valid-fraction"
)
_WITH_TEXT = (
    "columns delimiter direction encoding exclude format index metrics negatives node-attribute node-column "
    "nodes pair-columns pairs plot probe runner scores spark-master split-at targets task-memory time "
    "time-format valid weight where work-dir"
)
_SHORT_FLAGS = {"-L": "--lower-bound", "-r": "--runner"}
_FIXED = {
    **{f"--{name}": f"{name.replace('-', '_')}=True" for name in _SWITCHES.split()},
    **{flag: f"{flag} in mrjob_args=" for flag in ("--hadoop-bin", "--local-tmp-dir", "--python-bin")},
    "-c mrjob.conf": "mrjob_args=['-c', 'mrjob.conf']",
    "--count-only": "count()",
    "--no-header": "header=False",
    "--no-preflight": "preflight=False",
    "`mr-bounded estimate INPUT`": "estimate(graph)",
}
# The word after a flag is its value, and not the next word of the sentence, if it is one of these, or is in
# quotes, or is more than letters.
_PLAIN_VALUES = {
    "--direction": "out in path",
    "--format": "edgelist adjlist matrix mtx metis pajek gml graphml gexf json parquet xlsx npy npz mat",
    "--node-attribute": "name",
    "--runner": "memory inline local hadoop emr spark",
    "--time": "time",
    "--weight": "weight",
}
_NUMBER_FLAGS = {f"--{name}" for name in _WITH_NUMBERS.split()}
_VALUE_FLAGS = _NUMBER_FLAGS | {f"--{name}" for name in _WITH_TEXT.split()} | _SHORT_FLAGS.keys()

_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_SHELL_WORD = r"""(?:'[^']*'|"'")+|[^\s'"]*[^\s'",.;:)]"""


def with_value(flag: str, value: object) -> str:
    """A flag and a value from the user's data, written so that they work when pasted into a shell.

    >>> with_value("--columns", "Gene ID 1,Gene ID 2")
    "--columns 'Gene ID 1,Gene ID 2'"
    """
    word = shlex.quote(str(value))
    if not word.startswith("'") and (word.isupper() or not _is_value(flag, word) or not word[-1].isalnum()):
        word = f"'{word}'"  # or it would read as a part of the sentence
    return flag + ("=" if str(value).startswith("-") else " ") + word


def in_python(message: str, file_names: Iterable[str] = ()) -> str:
    """The message with keywords in place of flags.

    >>> in_python("'--top' is no node. Give -L 5, --top-k or --bipartite")
    "'--top' is no node. Give lower_bound=5, top_k= or bipartite=True"
    """
    flag = rf"(?<![^\s(])(?P<flag>{_any_of(_FIXED.keys() | _VALUE_FLAGS)})(?![\w-]|\.\w)"
    first = re.split(r"(?:, line [\d,]+[^:]*)?: ", message, maxsplit=1)[0]
    names = [*file_names, first] if os.path.lexists(first) else file_names  # such as a file in a given folder
    kept = [re.escape(name) for name in names if re.search(flag, name) and name not in _FIXED]
    pattern = "|".join([*kept, _QUOTED, rf"{flag}(?P<rest>=(?:{_SHELL_WORD})| (?!-)(?:{_SHELL_WORD}))?"])
    return re.sub(pattern, _as_keyword, message)


def _any_of(texts: Iterable[str]) -> str:
    return "|".join(map(re.escape, sorted(texts, key=len, reverse=True)))


def _as_keyword(found: re.Match[str]) -> str:
    if not found["flag"]:
        return found[0]
    flag, rest = _SHORT_FLAGS.get(found["flag"], found["flag"]), found["rest"] or ""
    if flag in _FIXED:
        return _FIXED[flag] + rest
    keyword, word = flag[2:].replace("-", "_") + "=", rest[1:]
    if not rest.startswith("=") and not _is_value(flag, word):
        return found[0] if found["flag"] == "-r" else keyword + rest  # a task's log may quote `rm -r`
    value = shlex.split(word)[0] if word[0] in "'\"" else word
    is_placeholder = value.isalpha() and word.isupper() and value == word
    return keyword + (value if flag in _NUMBER_FLAGS or is_placeholder else repr(value))


def _is_value(flag: str, word: str) -> bool:
    is_prose = re.fullmatch(r"[a-z]*|[A-Z][a-z]+|\(.*", word)
    return not is_prose or word in _PLAIN_VALUES.get(flag, "").split()
