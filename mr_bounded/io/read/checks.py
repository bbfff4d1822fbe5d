"""Warnings about the ids themselves, from any file or table. Each check passes its batches on."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import text_array, to_numpy
from mr_bounded.base.errors import InputError
from mr_bounded.base.spelling import with_value
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.reading import Reading, shown

_FIRST_ROWS = 2000  # nearly every graph shows a shared id within these
_WATCHED_BYTES = 4 << 20  # of ids, in which a sorted graph will have shown one
_LEAST_ROWS = 5
_NO_BREAK = re.compile("[\u00a0\u2007\u202f]")
# Accents, Hangul's letters and kana's voicing marks, when stored apart.
_COMBINING = re.compile("[\u0300-\u036f\u1160-\u11ff\u3099\u309a]")
# How each of all those starts in UTF-8.
_FIRST_BYTES = [
    b"\xc2\xa0",
    b"\xe2\x80\x87",
    b"\xe2\x80\xaf",
    b"\xcc",
    b"\xcd",
    b"\xe1\x85",
    b"\xe3\x82\x99",
    b"\xe3\x82\x9a",
]
_MAX_ODD_IDS = 10_000  # that are remembered


def check_ids(batches: Iterable[Edges], reading: Reading) -> Iterator[Edges]:
    """The checks that suit every format."""
    return _check_direction(_check_spellings(require_integers(batches, reading), reading), reading)


def require_integers(batches: Iterable[Edges], reading: Reading) -> Iterator[Edges]:
    """With --integer-ids, refuse any other id while reading, and not once the result is written."""
    for edges in batches:
        if reading.options.integer_ids:
            for column in edges[:3]:
                refuse_other_than_integers(column, reading)
        yield edges


def refuse_other_than_integers(names: pa.Array | pa.ChunkedArray, reading: Reading) -> None:
    from mr_bounded.io.write.results import as_integers

    try:
        as_integers(names)
    except InputError as error:
        raise reading.error(str(error)) from None


def check_shared_ids(batches: Iterable[Edges], alternative: str, reading: Reading) -> Iterator[Edges]:
    """In a graph with one kind of node, the two columns share ids. `alternative` is as in `Columns`."""
    options, rest = reading.options, iter(batches)
    if not options.is_side_file and (
        options.kind == "undirected" or (alternative and options.kind != "bipartite")
    ):
        held: list[Edges] = []
        size = 0
        for edges in rest:
            yield edges
            if not _first_ids(edges.sources).isdisjoint(_first_ids(edges.targets)):
                held = []
                break
            held.append(edges)
            if (size := size + edges.sources.nbytes + edges.targets.nbytes) > _WATCHED_BYTES:
                break
        if _are_apart(held, star_counts=bool(alternative)):
            first = next(edges for edges in held if len(edges.sources))
            example = " and ".join(shown(str(column[0])) for column in first[:2])
            fix = "Check --columns, or"
            if alternative:
                fix = f"The likely fix is {with_value('--columns', alternative)}; or"
            reading.warn(
                f"the two columns share no id, as with {example}. "
                f"{fix} pass --bipartite for two kinds of node"
            )
        del held
    yield from rest


def _first_ids(column: pa.Array) -> set[object]:
    top = column[:_FIRST_ROWS]
    return set(to_numpy(top).tolist() if top.type == pa.int64() else top.to_pylist())


def _are_apart(batches: list[Edges], star_counts: bool) -> bool:
    if sum(len(edges.sources) for edges in batches) < _LEAST_ROWS:
        return False
    names, columns = ids.number([column for edges in batches for column in edges[:2]])
    sides = np.zeros((2, len(names)), bool)
    for at, column in enumerate(columns):
        sides[at % 2, column] = True
    return not sides.all(axis=0).any() and (star_counts or sides.sum(axis=1).min() > 1)


def _check_spellings(batches: Iterable[Edges], reading: Reading) -> Iterator[Edges]:
    """A no-break space, or an accent stored apart, cannot be seen, and makes a second node of an id."""
    odd_ids: dict[str, str] = {}  # by their usual spelling
    rest = iter(batches)
    for edges in rest:
        yield edges
        if edges.sources.type != pa.string() or not (odd_ids or any(map(_may_hold_odd_ids, edges[:2]))):
            continue
        import unicodedata

        import pyarrow.compute as pc

        names = pa.chunked_array(edges[:2]).unique()
        odd = names.filter(pc.match_substring_regex(names, f"{_NO_BREAK.pattern}|{_COMBINING.pattern}"))
        for name in odd[: max(_MAX_ODD_IDS - len(odd_ids), 0)].to_pylist():
            if (usual := unicodedata.normalize("NFC", _NO_BREAK.sub(" ", name).strip())) != name:
                odd_ids[usual] = name
        found = [usual for usual, name in odd_ids.items() if _NO_BREAK.search(name[0] + name[-1])]
        found += names.filter(pc.is_in(names, text_array(list(odd_ids)))).to_pylist()
        if found:
            name = odd_ids[found[0]]
            cause = "has a no-break space"
            if not _NO_BREAK.search(name):
                cause = "has an accent that is stored apart from its letter (Unicode's NFD)"
            reading.warn(f"{shown(name)} {cause}, so it is not the node {shown(found[0])}")
            break
    yield from rest


def _may_hold_odd_ids(text: pa.Array) -> bool:
    codes = ids.text_codes(text)
    if codes.max(initial=0) < 0xC2:
        return False
    data = codes.tobytes()
    # One byte is far quicker to find than several.
    return any(start[:1] in data and start in data for start in _FIRST_BYTES)


def _check_direction(batches: Iterable[Edges], reading: Reading) -> Iterator[Edges]:
    rest = iter(batches)
    for edges in rest if reading.options.is_directed and not reading.options.is_side_file else ():
        yield edges
        if edges.symmetric and len(edges.sources):
            reading.warn("it has edges that are marked undirected. With --direction, each counts both ways")
            break
    yield from rest
