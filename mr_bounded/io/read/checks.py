"""Warnings about the ids themselves, from any file or table. Each check passes its batches on."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import to_numpy
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.reading import Reading, shown

_GLANCE_ROWS = 2000  # nearly every graph shows a shared id within these
_WATCHED_BYTES = 4 << 20  # of ids, in which a sorted graph will have shown one
_LEAST_ROWS = 5
_NO_BREAK = re.compile("[\u00a0\u2007\u202f]")
_MAX_TWINS = 10_000


def doubt_ids(batches: Iterable[Edges], reading: Reading) -> Iterator[Edges]:
    """The checks that suit every format."""
    return _doubt_direction(_doubt_spaces(batches, reading), reading)


def doubt_ends(batches: Iterable[Edges], rivals: str, reading: Reading) -> Iterator[Edges]:
    """In a graph with one kind of node, the two columns share ids."""
    options, rest = reading.options, iter(batches)
    if options.pairs_like is None and (
        options.kind == "undirected" or (rivals and options.kind != "bipartite")
    ):
        held: list[Edges] = []
        size = 0
        for edges in rest:
            yield edges
            if not _glance(edges.sources).isdisjoint(_glance(edges.targets)):
                held = []
                break
            held.append(edges)
            if (size := size + edges.sources.nbytes + edges.targets.nbytes) > _WATCHED_BYTES:
                break
        if _are_apart(held, star_counts=bool(rivals)):
            first = next(edges for edges in held if len(edges.sources))
            example = " and ".join(shown(str(column[0])) for column in first[:2])
            fix = f"The likely fix is --columns {rivals}; or" if rivals else "Check --columns, or"
            reading.warn(
                f"the two columns share no id, as with {example}. "
                f"{fix} pass --bipartite for two kinds of node"
            )
        del held
    yield from rest


def _glance(column: pa.Array) -> set[object]:
    top = column[:_GLANCE_ROWS]
    return set(to_numpy(top).tolist() if top.type == pa.int64() else top.to_pylist())


def _are_apart(batches: list[Edges], star_counts: bool) -> bool:
    if sum(len(edges.sources) for edges in batches) < _LEAST_ROWS:
        return False
    names, columns = ids.number([column for edges in batches for column in edges[:2]])
    sides = np.zeros((2, len(names)), bool)
    for at, column in enumerate(columns):
        sides[at % 2, column] = True
    return not sides.all(axis=0).any() and (star_counts or sides.sum(axis=1).min() > 1)


def _doubt_spaces(batches: Iterable[Edges], reading: Reading) -> Iterator[Edges]:
    """A no-break space cannot be seen, and makes a second node of an id."""
    twins: dict[str, str] = {}  # each id with such a space, by its plain spelling
    rest = iter(batches)
    for edges in rest:
        yield edges
        if edges.sources.type == pa.string() and (twins or any(map(_may_hold_one, edges[:2]))):
            import pyarrow.compute as pc

            names = pa.chunked_array(edges[:2]).unique()
            odd = names.filter(pc.match_substring_regex(names, _NO_BREAK.pattern))[: _MAX_TWINS - len(twins)]
            twins |= {_NO_BREAK.sub(" ", name).strip(): name for name in odd.to_pylist()}
            found = [plain for plain, name in twins.items() if name != name.strip()]
            found += names.filter(pc.is_in(names, pa.array(list(twins), pa.string()))).to_pylist()
            if found:
                reading.warn(
                    f"{shown(twins[found[0]])} has a no-break space, so it is not the node {shown(found[0])}"
                )
                break
    yield from rest


def _may_hold_one(text: pa.Array) -> bool:
    codes = ids.text_codes(text)
    if codes.max(initial=0) < 0xC2:
        return False
    data = codes.tobytes()
    spaces = map(str.encode, _NO_BREAK.pattern[1:-1])
    return any(space[:1] in data and space in data for space in spaces)  # one byte is far quicker to find


def _doubt_direction(batches: Iterable[Edges], reading: Reading) -> Iterator[Edges]:
    rest = iter(batches)
    for edges in rest if reading.options.kind in ("out", "in") and reading.options.pairs_like is None else ():
        yield edges
        if edges.symmetric and len(edges.sources):
            reading.warn("it has edges that are marked undirected. With --direction, each counts both ways")
            break
    yield from rest
