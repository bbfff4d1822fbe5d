"""What column names say: whether a row is a header, and which two columns hold the ids."""

import re
from collections.abc import Sequence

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
    ("subject", "object"),
    ("startid", "endid"),
]
_PLAIN_ENDS = _END_NAMES[:7]  # no one gives these names to two linked nodes
_COLUMN_WORD = re.compile(
    "(source|target|src|dst|from|to|start|end|origin|destination|head|tail|node|vertex|id|name|label|user|item"
    "|friend|follower|followee|followed|sender|receiver|recipient|parent|child|author|citing|cited|person"
    "|actor|character|protein|gene|ego|alter|left|right|first|second|subject|object|column|col|v(?=[12]))+[12ab]?"
)
_NOT_AN_ID = re.compile(
    r"|unnamed\d+|index(level\d+)?|edge(id)?|rowid|predicate|weight|score|type|date|time(stamp)?"
)


def plain(name: str) -> str:
    if neo4j := re.search(r":(START|END)_ID\b", name):
        return "source" if neo4j[1] == "START" else "target"
    return re.sub(r"[\W_]+", "", name.casefold())


def _ends(names: Sequence[str], pairs: Sequence[tuple[str, str]]) -> tuple[int, int] | None:
    exact = [plain(name) for name in names]
    stems = [re.sub(r"(node)?(id|name)?$", "", name, count=1) for name in exact]  # FromNodeId, source_id
    for source, target in pairs:
        for words in (exact, stems):
            if source in words and target in words:
                return words.index(source), words.index(target)
    return None


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    return _ends(names, _END_NAMES)


def names_the_ends(cells: Sequence[str]) -> bool:
    return _ends(cells, _PLAIN_ENDS) is not None


def are_column_words(cells: Sequence[str]) -> bool:
    """Whether at least two cells are words that people name columns with."""
    return sum(bool(_COLUMN_WORD.fullmatch(plain(cell))) for cell in cells) >= 2


def is_no_id(name: str) -> bool:
    return bool(_NOT_AN_ID.fullmatch(plain(name)))
