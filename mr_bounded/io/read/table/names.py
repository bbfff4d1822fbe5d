"""What the names of columns say: which two are the ends of an edge, and what kind of node each holds."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

# The usual names of a source and a target, the surest first.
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
_NEVER_IDS = _END_NAMES[:7]  # no one gives these names to two linked nodes

# Twins are two names that differ only in one such pair of words, as `Gene ID 1` and `Gene ID 2` do.
_TWIN_WORDS = _END_NAMES + re.findall(
    r"(\w+)/(\w+)",
    """1/2 0/1 a/b i/j u/v x/y first/second left/right start/end origin/destination origin/dest orig/dest
    sender/receiver sender/recipient caller/callee follower/followee follower/followed citing/cited
    parent/child home/away winner/loser bait/prey ego/alter pre/post white/black i/ii h/t s/o""",
)
_MARKS = {word for pair in _TWIN_WORDS for word in pair}
_THIRD_IN_A_SERIES = {"2": "3", "1": "2", "b": "c", "y": "z"}  # V1, V2 and V3 have no twins
_COORDINATES = ("x", "y", "start", "end", "left", "right", "0", "1", "2")  # if that is a column's whole name
_MAX_COLUMNS_WITH_TWINS = 60  # BioGRID has 37 columns and MITAB 42; a matrix may have thousands

# Words for nodes. Those that share an entry may name the same nodes.
_KINDS = (
    "user/uid/customer/person/people/author/actor/member/reviewer/student/employee/player/buyer/client/account/"
    "patient/visitor/character gene/protein/symbol/tf drug/compound/chemical "
    "item/iid/product/asin/sku/stock "
    "movie/mid/film/anime/video "
    "book/isbn song/track paper/article/publication/document/doc/patent "
    "location/venue/place/poi/station/airport/city group/club/forum/community/team company/business "
    "repo/repository/project tag/topic/keyword/category/genre post/tweet comment artist album playlist game "
    "app page disease course recipe ingredient plant pollinator event word country"
)
_KIND_OF = {word: kind for kind in _KINDS.split() for word in kind.split("/")}
# Words for a node by its part in an edge, which may be of any kind.
_OTHER_ROLES = (
    "node vertex entity interactor participant partner friend neighbor neighbour contact manager mentor "
    "peer other reference ref link reply spouse"
)
_ROLES = {*_OTHER_ROLES.split(), *(word for word in _MARKS if len(word) > 1)}
_ROLE_ENDING = re.compile(r"(er|ee|or|ed|ing|ar)$")  # as in truster, trustee, advisor, related and similar
# Words for what is said of a node or an edge.
_PROPERTY_WORDS = (
    "weight score rating count amount value distance duration length cost probability confidence sign "
    "type kind class relation relationship rel predicate interaction method layer flag status "
    "time timestamp ts frame step date year month day hour age sex gender degree "
    "lat lon latitude longitude pos position taxid organism"
)
_PROPERTIES = set(_PROPERTY_WORDS.split())
_HEADER_WORD = re.compile(
    "(source|target|src|dst|from|to|start|end|origin|destination|head|tail|node|vertex|id|name|label|user|item"
    "|friend|follower|followee|followed|sender|receiver|recipient|parent|child|author|citing|cited|person"
    "|actor|character|protein|gene|ego|alter|left|right|first|second|subject|object|column|col|entity|[ev](?=[12]))+[12ab]?"
)
_NEVER_AN_END = re.compile(
    r"|unnamed\d+|index(level\d+)?|edge(id)?|rowid|predicate|weight|score|type|date|time(stamp)?|proberow"
)
_TYPE_SUFFIX = re.compile(r"(?<=.):(token|float|double|int|long|string)(_seq)?$")  # RecBole's and Neo4j's


def plain(name: str) -> str:
    """A name in lower case, without signs, spaces or a type."""
    if neo4j := re.search(r":(START|END)_ID\b", name):
        return "source" if neo4j[1] == "START" else "target"
    return re.sub(r"[\W_]+", "", _TYPE_SUFFIX.sub("", name).casefold())


@lru_cache(maxsize=256)
def _words(name: str) -> tuple[str, ...]:
    """`Person1.id` is person, 1 and id. So are `person1ID` and `person_1_id`."""
    found = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+", _TYPE_SUFFIX.sub("", name[:200]))
    words: list[str] = []
    for word in map(str.casefold, found):
        stem = word.removesuffix("id")
        words += [stem, "id"] if stem != word and (stem in _KIND_OF or stem in _ROLES) else [word]
    return tuple(words)


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The columns that have the usual names of a source and a target."""
    return _ends(names, _END_NAMES)


def names_the_ends(cells: Sequence[str]) -> bool:
    """Whether this row can only be a header."""
    return _ends(cells, _NEVER_IDS) is not None


def _ends(names: Sequence[str], pairs: Sequence[tuple[str, str]]) -> tuple[int, int] | None:
    exact = [plain(name) for name in names]
    stems = [re.sub(r"(node)?(id|name)?$", "", name, count=1) for name in exact]  # FromNodeId, source_id
    for source, target in pairs:
        for words in (exact, stems):
            if source in words and target in words:
                return words.index(source), words.index(target)
    return None


def twins(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns with twin names, from left to right. In each, a named source comes first."""
    all_words = [_words(name) for name in names[:_MAX_COLUMNS_WITH_TWINS]]
    usable = [
        at
        for at, words in enumerate(all_words)
        if words and not names_a_property(names[at]) and plain(names[at]) not in _COORDINATES
    ]
    found = []
    for a, b in combinations(usable, 2):
        first, second = all_words[a], all_words[b]
        if second in (first, (*first, "1")):  # LDBC repeats a name, and pandas then adds .1 to it
            found.append((a, b))
        elif len(first) == len(second):
            differing = [at for at in range(len(first)) if first[at] != second[at]]
            at = differing[0]
            marks = first[at], second[at]
            third = (*first[:at], _THIRD_IN_A_SERIES.get(max(marks), ""), *first[at + 1 :])
            if len(differing) == 1 and third not in all_words and {marks, marks[::-1]} & {*_TWIN_WORDS}:
                found.append((b, a) if marks[::-1] in _END_NAMES else (a, b))
    return found


def is_never_an_end(name: str) -> bool:
    """An index, a weight, a type, a time, or a column that the header leaves unnamed."""
    return bool(_NEVER_AN_END.fullmatch(plain(name)))


def names_a_property(name: str) -> bool:
    """As `rating`, `user_age` and `relation_id` do, and `interaction partner` does not."""
    return _noun(name) in _PROPERTIES


def names_nodes(name: str) -> bool:
    noun = _noun(name)
    return noun in _KIND_OF or noun in _ROLES


def names_ids(name: str) -> bool:
    """Whether this is what the first column in a table of nodes is called: `id`, `Node name` or `user_id`."""
    words = _words(name)
    return bool(words) and (words[-1] == "id" or all(map(_is_about_ids, words)))


def _is_about_ids(word: str) -> bool:
    return word in ("id", "ids", "name", "label") or names_nodes(word)


def are_id_and_name(first: str, second: str) -> bool:
    """As `user_id` and `user_name` are."""
    a, b = _words(first), _words(second)
    return len(a) > 1 and a[:-1] == b[:-1] and {a[-1], b[-1]} == {"id", "name"}


def are_different_kinds(first: str, second: str) -> bool:
    """As `userId` and `movieId` are, and `user_id` and `friend_id` are not."""
    kinds = _kind(first), _kind(second)
    return all(kinds) and kinds[0] != kinds[1]


def _kind(name: str) -> str | None:
    noun, words = _noun(name), _words(name)
    if noun in _KIND_OF:
        return _KIND_OF[noun]
    is_unknown_thing = not noun and len(words) == 2 and words[1] == "id" and len(words[0]) > 2  # shop_id
    return words[0] if is_unknown_thing and not _ROLE_ENDING.search(words[0]) else None


@lru_cache(maxsize=256)
def _noun(name: str) -> str | None:
    """The last word that is known here, as in `user_age` or `user_friend`. In `age_first` it is age."""
    forms = [form for word in reversed(_words(name)) for form in (word, word.removesuffix("s"))]
    known = [form for form in forms if form in _KIND_OF or form in _PROPERTIES or form in _ROLES]
    return next(
        (noun for noun in known if noun in _KIND_OF or noun not in _MARKS), known[0] if known else None
    )


def are_header_words(cells: Sequence[str]) -> bool:
    """Whether at least two cells are words that people name columns with."""
    if "".join(cells[:4]).lower() in ("spo", "hrt") and len(cells) == 3:  # of triples
        return True
    return sum(bool(_HEADER_WORD.fullmatch(plain(cell))) or _is_node_id(cell) for cell in cells[:100]) >= 2


def _is_node_id(name: str) -> bool:
    return _words(name)[-1:] == ("id",) and names_nodes(name)


def header_twins(cells: Sequence[str]) -> tuple[int, int] | None:
    """Twins that speak of nodes, as `Interactor A` and `Interactor B` do. `BRCA1` and `BRCA2` are ids."""
    return next(((a, b) for a, b in twins(cells) if names_nodes(cells[a]) and cells[a] != cells[b]), None)
