"""What column names say: whether a row is a header, and which two columns hold the ids."""

import re
from collections.abc import Sequence

from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.values import are_labels

# In order of rank. These win over the first two columns.
_END_NAMES = [
    ("source", "target"),
    ("source", "destination"),
    ("src", "dst"),
    ("src", "dest"),
    ("src", "tgt"),
    ("src", "trg"),
    ("from", "to"),
    ("head", "tail"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("id1", "id2"),
]
_PLAIN_ENDS = _END_NAMES[:7]  # no one gives these names to two linked nodes
_COLUMN_WORD = re.compile(
    "(source|target|src|dst|from|to|start|end|origin|destination|head|tail|node|vertex|id|name|user|item"
    "|friend|follower|followee|followed|sender|receiver|recipient|parent|child|author|citing|cited|person"
    "|actor|character|protein|gene|ego|alter|left|right|first|second|subject|object|column|col|v(?=[12]))+[12ab]?"
)
_NOT_AN_ID = re.compile(r"|unnamed\d+|index(level\d+)?|edge(id)?|weight|score|type|date|time(stamp)?")


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def _ends(names: Sequence[str], pairs: Sequence[tuple[str, str]]) -> tuple[int, int] | None:
    exact = [_plain(name) for name in names]
    stems = [re.sub(r"(node)?(id|name)?$", "", name, count=1) for name in exact]  # FromNodeId, source_id
    for source, target in pairs:
        for words in (exact, stems):
            if source in words and target in words:
                return words.index(source), words.index(target)
    return None


def names_the_ends(cells: Sequence[str]) -> bool:
    return _ends(cells, _PLAIN_ENDS) is not None


def are_column_words(cells: Sequence[str]) -> bool:
    """Whether at least two cells are words that people name columns with."""
    return sum(bool(_COLUMN_WORD.fullmatch(_plain(cell))) for cell in cells) >= 2


def choose_columns(names: Sequence[str], reading: Reading) -> tuple[int, int]:
    """The positions of the source and the target, given the header's names if there is one."""
    if wanted := reading.options.columns:
        by_name = all(name in names for name in wanted)  # pandas names columns 0, 1, 2
        source, target = (_position("--columns", name, names, by_name, reading) for name in wanted)
        if source == target:
            raise reading.error("--columns names the same column twice")
        return source, target
    if ends := _ends(names, _END_NAMES):
        return ends
    likely = [at for at, name in enumerate(names) if not _NOT_AN_ID.fullmatch(_plain(name))]
    if len(likely) > 2 and _plain(names[likely[0]]) == "id":
        first, second = (shown(names[at]) for at in likely[:2])
        reading.warn(f"the ids are taken from the columns {first} and {second}. For others, pass --columns")
    return (likely[0], likely[1]) if len(likely) >= 2 else (0, 1)


def value_columns(names: Sequence[str], rows: Sequence[Sequence[object]], reading: Reading) -> dict[str, int]:
    """The positions of the weights, times and labels that are asked for."""
    places = {
        field: _position(f"--{field[:-1]}", name, names, False, reading)
        for field, name in reading.options.values.items()
    }
    for at, name in enumerate(names if reading.options.labels else ()):
        if name.casefold() == "label" and are_labels([row[at] for row in rows if at < len(row)]):
            places["labels"] = at
    return places


def _position(flag: str, wanted: str, names: Sequence[str], by_name: bool, reading: Reading) -> int:
    if not by_name and re.fullmatch("[0-9]{1,9}", wanted):
        if int(wanted) < 1 or (names and int(wanted) > len(names)):
            raise reading.error(f"{flag} counts from 1, and there is no column {wanted}")
        return int(wanted) - 1
    if wanted in names:
        return names.index(wanted)
    folded = [name.casefold() for name in names]
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    known = f"its columns are {', '.join(map(shown, names[:20]))}" if names else "it has no header"
    raise reading.error(f"{flag} names {shown(wanted)}, but {known}")
