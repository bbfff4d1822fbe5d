"""Which columns hold the ids. Files, DataFrames and Spark all choose here, by names and a sample."""

import re
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import pyarrow as pa

from mr_bounded.base.errors import InputError
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.table.names import is_no_id, named_ends, plain
from mr_bounded.io.read.values import are_labels

SAMPLE_ROWS = 1000
WEIGHED_COLUMNS = 12  # the data of later ones is not looked at
_LEAST_SHARED = 6  # two columns of ratings share five values
_MOMENT = re.compile(
    r"\d{4}[-/]\d\d[-/]\d\d([T ]\d\d:.*)?|\d\d?/\d\d?/\d{4}( \d\d?:.*)?|\d\d:\d\d:\d\d(\.\d+)?"
)
_FRACTION = re.compile(r"-?\d*\.\d+(e-?\d+)?")

Sample = Sequence[Sequence[str]]


class Columns(NamedTuple):
    source: int
    target: int
    values: dict[str, int]  # of the weights, times and labels that are asked for
    rivals: str = ""  # two other columns that share ids while these do not, as --columns takes them


class NodeTable(InputError):
    """A table that lists nodes. In a folder it may stand beside the edges."""


def choose_columns(names: Sequence[str], rows: Sample, reading: Reading) -> Columns:
    """Those that the user names, or those named as ends, or else the first two that can be ends.

    `names` is empty if there is no header. A missing cell is the empty string.
    """
    width = len(names) or max(map(len, rows), default=2)
    data = [
        [row[at] for row in rows if at < len(row) and row[at]] for at in range(min(width, WEIGHED_COLUMNS))
    ]
    _refuse_nodes(names, data, reading)
    asked = reading.options.values.items()
    values = {field: _position(f"--{field[:-1]}", name, names, False, reading) for field, name in asked}
    label = _label_column(names, rows)
    free = [at for at in range(width) if at not in (label, *values.values())]
    likely = [
        at for at in free if not (names and is_no_id(names[at])) and (at >= len(data) or data[at] or names)
    ]
    ends = _asked(names, reading) or named_ends(names)
    if ends is None:
        ends = _guessed(
            likely if len(likely) > 1 else free if len(free) > 1 else [0, 1], names, data, reading
        )
    if reading.options.labels and label is not None and label not in ends:
        values["labels"] = label
    elif reading.options.labels:
        _doubt_labels({_title(at, names): cells for at, cells in enumerate(data) if at not in ends}, reading)
    if width > 3 and len(rows) > 4 and max(ends) < len(data) and _are_flags([*data[ends[0]], *data[ends[1]]]):
        reading.warn("its ids are nearly all 0 or 1. Check --columns; a matrix needs a number in every cell")
    if shared := [field for field, at in values.items() if at in ends]:
        raise reading.error(f"the {shared[0]} would come from a column of ids. Check --{shared[0][:-1]}")
    rivals = _most_alike(free, data) if width > 2 else None
    return Columns(
        *ends, values, ",".join(_title(at, names) for at in rivals) if rivals and rivals != ends else ""
    )


def cells_of(column: pa.Array | Sequence[object]) -> list[str]:
    """The start of a typed column as a file would spell it."""
    values = column[:SAMPLE_ROWS]
    if isinstance(values, pa.DictionaryArray):  # one long value may fill every row
        places = values.indices.to_pylist()
        words = {at: cells_of(values.dictionary[at : at + 1])[0] for at in set(places) - {None}}
        return [words.get(at, "") for at in places]
    if isinstance(values, pa.Array):
        values = (values.cast(pa.string()) if pa.types.is_temporal(values.type) else values).to_pylist()
    return ["" if value is None else str(value)[:200] for value in values]


def _asked(names: Sequence[str], reading: Reading) -> tuple[int, int] | None:
    wanted, like = reading.options.columns, reading.options.pairs_like
    if not wanted and like and {name.casefold() for name in like} <= {name.casefold() for name in names}:
        wanted = like[0], like[1]
    if not wanted:
        return None
    by_name = all(name in names for name in wanted)  # pandas names columns 0, 1, 2
    source, target = (_position("--columns", name, names, by_name, reading) for name in wanted)
    if source == target:
        raise reading.error("--columns names the same column twice")
    return source, target


def _guessed(likely: list[int], names: Sequence[str], data: Sample, reading: Reading) -> tuple[int, int]:
    """The first two, unless the data shows that one of them is no end, and that two others are."""
    first = ends = likely[0], likely[1]
    weighed = [at for at in likely if at < len(data)]
    if len(weighed) < 3:
        return first
    better = _most_alike(weighed, data, surely=True) if reading.options.kind != "bipartite" else None
    timeless = [at for at in weighed if not (data[at] and all(map(_MOMENT.fullmatch, data[at])))]
    if not {*first} <= {*timeless} and len(timeless) > 1 and not _shared(first, data):
        ends = timeless[0], timeless[1]
        if _shared(ends, data):
            return ends
    elif better and (not _shared(first, data) or counts_rows(data[first[0]])):
        dropped = [at for at in first if at not in better]
        is_star = len(dropped) == 2 and any(
            len(set(data[at])) == 1 for at in dropped
        )  # the top of a sorted graph
        if not is_star and all(_is_no_end(data[at], leads=at < better[0]) for at in dropped):
            ends = better
    if ends != first or (names and plain(names[first[0]]) == "id"):
        source, target = (shown(_title(at, names)) for at in ends)
        reading.warn(
            f"the ids are taken from the columns {source} and {target}. "
            "To confirm or change that, pass --columns"
        )
    return ends


def _is_no_end(column: Sequence[str], leads: bool) -> bool:
    """Whether it is constant, or measures something, or comes first and never recurs, as a row's id does."""
    distinct = len(set(column))
    return distinct == 1 or (leads and distinct == len(column)) or _measures(column)


def _measures(column: Sequence[str]) -> bool:
    return all(map(_MOMENT.fullmatch, column)) or (
        all(map(_FRACTION.fullmatch, column)) and not all(cell.endswith(".0") for cell in column)
    )


def _are_flags(cells: Sequence[str]) -> bool:
    return len(set(cells)) < 5 and sum(cell in ("0", "1", "0.0", "1.0") for cell in cells) > 0.9 * len(cells)


def counts_rows(column: Sequence[str]) -> bool:
    return any(all(cell == str(n) for n, cell in enumerate(column, first)) for first in (0, 1))


def _shared(pair: tuple[int, int], data: Sample) -> int:
    return len(_ids(data[pair[0]]) & _ids(data[pair[1]]))


def _ids(column: Sequence[str]) -> set[str]:
    return {cell.removesuffix(".0") for cell in column}


def _most_alike(among: list[int], data: Sample, surely: bool = False) -> tuple[int, int] | None:
    """The two columns that share the most ids. To be sure, they must share half, and their ids must recur."""
    sets = {at: _ids(data[at]) for at in among if at < len(data) and not _measures(data[at])}
    if surely:
        sets = {at: ids for at, ids in sets.items() if len(ids) < len(data[at])}
    best, most = None, _LEAST_SHARED - 1
    for a, b in combinations(sets, 2):
        shared = len(sets[a] & sets[b])
        if shared > most and (not surely or 2 * shared >= max(len(sets[a]), len(sets[b]))):
            best, most = (a, b), shared
    return best


def _title(at: int, names: Sequence[str]) -> str:
    return (names[at] if names else "") or str(at + 1)


def _refuse_nodes(names: Sequence[str], data: Sample, reading: Reading) -> None:
    """Gephi and others save a table of nodes, with an `Id` that never recurs, beside that of the edges."""
    options, words = reading.options, [plain(name) for name in names[:2]]
    if len(words) < 2 or words[0] != "id" or len(set(data[0])) < len(data[0]) or named_ends(names):
        return
    if options.columns and all(
        name.isdigit() or name.casefold() in map(str.casefold, names) for name in options.columns
    ):
        return
    is_called_so = re.search(r"(nodes|vertices)[^/]*$", reading.name.lower())
    if words[1] in ("label", "name") and (is_called_so or options.kind != "bipartite"):
        raise NodeTable(
            f"{reading.name}: its columns {shown(names[0])} and {shown(names[1])} list nodes, not edges. "
            "If they are edges, pass --columns 1,2"
        )


def _label_column(names: Sequence[str], rows: Sample) -> int | None:
    for at, name in enumerate(names if len(names) > 2 else ()):
        if name.casefold() == "label" and are_labels([row[at] for row in rows if at < len(row)]):
            return at
    return None


def _doubt_labels(others: dict[str, list[str]], reading: Reading) -> None:
    for title, cells in others.items():
        if _ids([cell.lower() for cell in cells]) in ({"0", "1"}, {"-1", "1"}, {"false", "true"}):
            reading.warn(
                f"every row counts as a link. If the column {shown(title)} tells links from others, "
                "name it `label`, and write 1 and 0"
            )
            return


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
