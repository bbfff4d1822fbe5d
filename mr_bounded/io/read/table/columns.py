"""What each column of a table is for. Files, DataFrames and Spark all choose here, by names and a sample."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from mr_bounded.base.errors import InputError
from mr_bounded.base.spelling import with_value
from mr_bounded.io.read.conditions import NOT_LABELLED_0, Condition
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.table.ends import ColumnSample, Pair, likeliest_ends, shared_ids, sharing_most
from mr_bounded.io.read.table.names import are_different_kinds, is_never_an_end, named_ends, plain, twins
from mr_bounded.io.read.values import Column, are_labels

SAMPLE_ROWS = 1000
SAMPLED_COLUMNS = 12  # later ones can be chosen only by their names

Sample = Sequence[Sequence[str]]  # the first rows. A missing cell is the empty string
Filters = tuple[tuple[Condition, int], ...]  # each condition with the place of its column


class Columns(NamedTuple):
    """Places in a row, counted from 0."""

    source: int
    target: int
    values: dict[str, int]  # of the weights, times and so on, by their field in `Edges`
    alternative: str = ""  # two other columns that share more ids, as --columns takes them
    filters: Filters = ()

    @property
    def places(self) -> set[int]:
        """All that have to be read."""
        return {self.source, self.target, *self.values.values(), *(at for _, at in self.filters)}


class NodeTable(InputError):
    """A table that lists nodes. In a folder it may stand beside the edges."""


def choose_columns(names: Sequence[str], rows: Sample, reading: Reading) -> Columns:
    """Without a header, `names` is empty, or has an empty name for each column."""
    options, width = reading.options, len(names) or max(map(len, rows), default=2)
    known_width, names = len(names), names if any(names) else []
    columns = {
        at: ColumnSample(names[at] if names else "", [row[at] if at < len(row) else "" for row in rows])
        for at in sampled_places(names or [""] * width)
    }
    _refuse_nodes(names, columns, reading)
    values = _value_places(names, reading)
    label = _label_place(names, rows)
    free = {at: column for at, column in columns.items() if at not in (label, *values.values())}
    ends = (
        _asked_ends(names, reading, known_width) or named_ends(names) or _guessed_ends(free, names, reading)
    )
    if options.score and "scores" not in values:
        values["scores"] = _score_place(names, ends, reading)
    if absent := [field for field, at in values.items() if at >= known_width > 0]:
        raise reading.error(f"it has only {known_width} columns, and so none for the {absent[0]}")
    if shared := [field for field, at in values.items() if at in ends]:
        raise reading.error(f"the {shared[0]} would come from a column of ids. Check --{shared[0][:-1]}")

    filters = tuple((c, place_of("--where", c.column, names, reading, width)) for c in options.conditions)
    if label is not None and label not in ends:
        if options.labels:
            values["labels"] = label
        elif not options.is_side_file and label not in dict(filters).values():
            filters += ((NOT_LABELLED_0, label),)
    elif options.labels:
        _warn_of_other_labels({_title(at, names): free[at] for at in free if at not in ends}, reading)
    if ends[0] in columns and ends[1] in columns:
        _warn_of_ends(columns[ends[0]], columns[ends[1]], width, reading)
    other = sharing_most(free) if width > 2 else None
    return Columns(*ends, values, _as_option(other, names) if other and {*other} != {*ends} else "", filters)


def sampled_places(names: Sequence[str]) -> list[int]:
    """The columns whose cells `choose_columns` looks at."""
    by_name = [at for at, name in enumerate(names[:1000]) if name and plain(name) == "label"]
    by_name += [at for pair in twins(names)[:1] for at in pair] if len(names) > SAMPLED_COLUMNS else []
    return sorted({*range(min(len(names), SAMPLED_COLUMNS)), *by_name})


def cells_of(column: Column) -> list[str]:
    """The start of a typed column as a file would spell it."""
    values = column[:SAMPLE_ROWS]
    if isinstance(values, pa.DictionaryArray):  # one long value may fill every row
        places = values.indices.to_pylist()
        words = {at: cells_of(values.dictionary[at : at + 1])[0] for at in set(places) - {None}}
        return [words.get(at, "") for at in places]
    if isinstance(values, pa.TimestampArray):  # older Arrows cannot spell a zone such as +01:00
        values = values.cast(pa.timestamp(values.type.unit))
    if isinstance(values, pa.Array):
        values = (values.cast(pa.string()) if pa.types.is_temporal(values.type) else values).to_pylist()
    return ["" if value is None else str(value)[:200] for value in values]


def place_of(flag: str, wanted: str, names: Sequence[str], reading: Reading, width: int = 0) -> int:
    """The column that an option names, or numbers from 1. `width` is the number of columns, if known."""
    if re.fullmatch("[0-9]{1,9}", wanted):
        if not 1 <= int(wanted) <= (len(names) or width or int(wanted)):
            raise reading.error(f"{flag} counts from 1, and there is no column {wanted}")
        return int(wanted) - 1
    for spelling in (str, str.casefold, plain):
        spelled = [spelling(name) for name in names]
        if spelling(wanted) and spelling(wanted) in spelled:
            return spelled.index(spelling(wanted))
    known = "it has no header, so its columns go by number"
    if any(names):
        known = f"its columns are {', '.join(map(shown, names[:20]))}"
    raise reading.error(f"{flag} names {shown(wanted)}, but {known}")


def _asked_ends(names: Sequence[str], reading: Reading, width: int) -> Pair | None:
    wanted, like = reading.options.columns, reading.options.pairs_like
    if not wanted and like and {name.casefold() for name in like} <= {name.casefold() for name in names}:
        wanted = like[0], like[1]
    if not wanted:
        return None
    by_name = all(name in names for name in wanted)  # pandas names columns 0, 1, 2
    source, target = (
        names.index(name) if by_name else place_of("--columns", name, names, reading, width)
        for name in wanted
    )
    if source == target:
        raise reading.error("--columns names the same column twice")
    return source, target


def _guessed_ends(free: dict[int, ColumnSample], names: Sequence[str], reading: Reading) -> Pair:
    """The likeliest among the columns that could be ends, with a warning if that is not the obvious pair."""
    if len(free) < 2:
        return 0, 1
    by_name = {
        at: column
        for at, column in free.items()
        if (not is_never_an_end(column.name) if names else 2 * column.counts.total() >= len(column.cells))
    }
    by_cells = {
        at: column
        for at, column in by_name.items()
        if not (column.holds_dates_or_flags or (at > 1 and column.counts_rows))
    }
    possible = next(columns for columns in (by_cells, by_name, free) if len(columns) > 1)
    ends, rival = likeliest_ends(possible, reading.options.kind == "bipartite")

    is_first_pair = sorted(ends) == list(possible)[:2]
    passes_over_cells = possible is by_cells and sorted(ends) != list(by_name)[:2]
    is_obvious = is_first_pair and not (passes_over_cells and not shared_ids(free[ends[0]], free[ends[1]]))
    if rival or not is_obvious or (len(possible) > 2 and plain(free[ends[0]].name) == "id"):
        source, target = (shown(_title(at, names)) for at in ends)
        other = f"{with_value('--columns', _as_option(rival, names))} fits too" if rival else ""
        reading.warn(
            f"the ids are taken from the columns {source} and {target}. "
            f"To confirm that, pass {with_value('--columns', _as_option(ends, names))}"
            + (f"; {other}" if other else ", or name two others")
        )
    return ends


def _value_places(names: Sequence[str], reading: Reading) -> dict[str, int]:
    """Scores in a column of another name are left for `_score_place`."""
    spelled = [plain(name) for name in names]
    places = {}
    for field, name in reading.options.values.items():
        if field != "scores" or name.isdigit() or plain(name) in spelled:
            places[field] = place_of(f"--{field[:-1]}", name, names, reading)
        elif not any(names):
            places[field] = 2
    if reading.options.probe_rows and "proberow" in spelled:
        places["probe_rows"] = spelled.index("proberow")
    return places


def _score_place(names: Sequence[str], ends: Pair, reading: Reading) -> int:
    others = [at for at, name in enumerate(names) if name and at not in ends]
    if len(others) != 1:
        raise reading.error(f"it needs a column named score, but has {', '.join(map(shown, names[:20]))}")
    return others[0]


def _label_place(names: Sequence[str], rows: Sample) -> int | None:
    for at, name in enumerate(names[:1000] if len(names) > 2 else ()):
        if plain(name) == "label" and are_labels([row[at] for row in rows if at < len(row)]):
            return at
    return None


def _title(at: int, names: Sequence[str]) -> str:
    return (names[at] if names else "") or str(at + 1)


def _as_option(pair: Pair, names: Sequence[str]) -> str:
    """The value of --columns for these two: their names, unless it could not tell those apart."""
    titles = [_title(at, names) for at in pair]
    if all(names.count(title) == 1 and "," not in title and title.isprintable() for title in titles):
        return ",".join(titles)
    return ",".join(str(at + 1) for at in pair)


def _refuse_nodes(names: Sequence[str], columns: dict[int, ColumnSample], reading: Reading) -> None:
    """Gephi and others save a table of nodes, with an `Id` that never recurs, beside that of the edges."""
    options, words = reading.options, [plain(name) for name in names[:2]]
    if len(words) < 2 or words[0] != "id" or columns[0].recurs or named_ends(names):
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


def _warn_of_ends(source: ColumnSample, target: ColumnSample, width: int, reading: Reading) -> None:
    options, counts = reading.options, source.counts + target.counts
    if (
        width > 3
        and len(source.cells) > 4
        and len(counts) < 5
        and counts["0"] + counts["1"] > 0.9 * counts.total()
    ):
        reading.warn("its ids are nearly all 0 or 1. Check --columns; a matrix needs a number in every cell")
    is_one_kind = options.kind != "bipartite" and not options.is_side_file
    may_merge = shared_ids(source, target) or all(map(str.isdigit, counts))
    if is_one_kind and may_merge and are_different_kinds(source.name, target.name):
        reading.warn(
            f"{shown(source.name)} and {shown(target.name)} sound like two kinds of node, but an id that "
            "is in both columns is read as one node. To keep them apart, pass --bipartite"
        )


def _warn_of_other_labels(others: dict[str, ColumnSample], reading: Reading) -> None:
    for title, column in others.items():
        if {cell.lower() for cell in column.counts} in ({"0", "1"}, {"-1", "1"}, {"false", "true"}):
            reading.warn(
                f"every row counts as a link. If the column {shown(title)} tells links from others, "
                "name it `label`, and write 1 and 0"
            )
            return
