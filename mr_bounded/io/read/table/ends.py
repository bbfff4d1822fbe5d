"""Which two columns of a table are the ends of its edges.

In come the columns' names, if there is a header, and their first cells. Out comes the pair of columns with
the most points. The first two columns start ahead, since they are the ends in most tables. Another pair wins
only on evidence: its names, the ids that its columns share, and how many values each of them has.

The points are set so that no weak sign moves the choice alone. tests/io/read/layouts.py has the tables that
they must get right.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, groupby
from typing import NamedTuple

from mr_bounded.io.read.table.names import are_id_and_name, names_a_property, names_nodes, twins

_PASSING_OVER = (0.0, -3.5, -5.5)  # none of the first two columns, one of them, or both
_EACH_COLUMN_FURTHER = -0.01  # so that a tie goes to the left
_TWIN_NAMES = 4.0  # `Interactor A` and `Interactor B`. Only the first twins count
_NAMES_OF_NODES = 2.5  # `user` and `item`
_SHARED_IDS = 6.0  # at most
_IDS_LOOK_ALIKE = 1.5  # at most
_A_MEASUREMENT = -2.5  # one of the two, by its name or its cells
_ONE_HAS_FEW_VALUES = -2.0  # as a relation, a class or a rating has
_ONE_IS_A_RELATION = -2.0  # more, for a few words that are in no other column
_ONE_IS_THE_ROWS_ID = -1.5
_ONE_COUNTS_THE_ROWS = -2.5
_ONE_NAMES_THE_OTHER = -3.0  # an id and its label
_CLEAR_LEAD = 2.5  # the first two columns have this over a weight or a time, unless that looks like ids

_LEAST_ROWS = 5  # fewer cells are no evidence
_LEAST_TICK = 10  # sensors record contacts every 20 or 300 seconds, and ids follow no such step
_LEAST_SHARED = 6  # for advice; two columns of ratings share five values
_DATE = re.compile(
    r"(\d{4}[-/]\d\d[-/]\d\d|\d\d?([-/.])\d\d?\2\d{4}|\d\d?/\d\d?/\d\d)([T ]\d\d?:.*)?|\d\d:\d\d:\d\d(\.\d+)?"
)
_INTEGER = re.compile(r"[0-9]{1,30}")
_FRACTION = re.compile(r"-?\d*\.\d+(e-?\d+)?")
_UNIX_TIME = re.compile(r"(9\d{8}|1\d{9})(\d{3}){0,3}(\.\d+)?")  # 1998 to 2033, in seconds to nanoseconds
_FLAGS = {"true", "false", "yes", "no"}

Pair = tuple[int, int]


class Choice(NamedTuple):
    ends: Pair
    rival: Pair | None = None  # the next best, if it has nearly as many points


class ColumnSample:
    """A column's name, or "" if it has none, and its first cells. A missing cell is empty."""

    def __init__(self, name: str, cells: Sequence[str]) -> None:
        self.name = name
        self.cells = [cell.removesuffix(".0") for cell in cells]  # pandas may write the id 12 as 12.0
        self.counts = Counter(filter(None, self.cells))

    @property
    def holds_dates_or_flags(self) -> bool:
        return bool(self.counts) and (
            all(map(_DATE.fullmatch, self.counts)) or all(cell.lower() in _FLAGS for cell in self.counts)
        )

    @cached_property
    def is_a_measurement(self) -> bool:
        """By its name, or as fractions, Unix times or the ticks of a clock."""
        if len(self.cells) < _LEAST_ROWS or not self.counts or names_a_property(self.name):
            return names_a_property(self.name)
        if all(map(_UNIX_TIME.fullmatch, self.counts)):
            return True
        if not all(map(_INTEGER.fullmatch, self.counts)):
            return all(_INTEGER.fullmatch(cell) or _FRACTION.fullmatch(cell) for cell in self.counts)
        first, *others = map(int, self.counts)
        return len(others) > 2 and math.gcd(*(number - first for number in others)) >= _LEAST_TICK

    @property
    def recurs(self) -> bool:
        return len(self.counts) < self.counts.total()

    @property
    def is_like_a_relation(self) -> bool:
        """Whether it has few values, each of which is in ten rows on average, and none a number."""
        return 10 * len(self.counts) <= self.counts.total() and not any(map(str.isdigit, self.counts))

    @cached_property
    def counts_rows(self) -> bool:
        counted = (all(cell == str(n) for n, cell in enumerate(self.cells, first)) for first in (0, 1))
        return len(self.cells) >= _LEAST_ROWS and any(counted)

    @cached_property
    def is_grouped(self) -> bool:
        """Whether equal cells stand together, as they do in the column that a table is sorted by."""
        return sum(1 for cell, _ in groupby(self.cells) if cell) == len(self.counts)

    @cached_property
    def shapes(self) -> Counter[str]:
        """How many cells have each shape: a number's length, or how other text starts."""
        shapes = Counter[str]()
        for cell, count in self.counts.items():
            is_number = cell.isdigit()
            shapes[str(len(cell)) if is_number else re.sub(r"[^\W_]+", "a", cell[:20])[:2]] += count
        return shapes


def likeliest_ends(columns: dict[int, ColumnSample], bipartite: bool) -> Choice:
    """The places of the source and the target, among two or more columns that could be ends."""
    places = list(columns)
    if len(places) == 2 and not any(column.name for column in columns.values()):
        return Choice((places[0], places[1]))
    found = twins([column.name for column in columns.values()])
    named = [(places[a], places[b]) for a, b in found]
    first_twins = next(({a, b} for a, b in named if _may_be_twin_ends(columns[a], columns[b])), None)

    def points(pair: Pair) -> float:
        a, b = columns[pair[0]], columns[pair[1]]
        total = _PASSING_OVER[len({*places[:2]} - {*pair})] + _EACH_COLUMN_FURTHER * sum(pair)
        total += _TWIN_NAMES * ({*pair} == first_twins)
        if are_id_and_name(a.name, b.name):
            total += _ONE_NAMES_THE_OTHER
        elif names_nodes(a.name) and names_nodes(b.name):
            total += _NAMES_OF_NODES
        total += _A_MEASUREMENT * (a.is_a_measurement or b.is_a_measurement)
        if min(a.counts.total(), b.counts.total()) >= _LEAST_ROWS:
            total += _points_from_cells(a, b, pair[0] == places[0], bipartite)
        return total

    best, *others = sorted(((points(pair), pair) for pair in combinations(places, 2)), reverse=True)
    is_close = others and best[0] - others[0][0] < _CLEAR_LEAD
    return Choice(best[1][::-1] if best[1][::-1] in named else best[1], others[0][1] if is_close else None)


def _may_be_twin_ends(a: ColumnSample, b: ColumnSample) -> bool:
    """Twins such as `k1` and `k2` may describe each end instead. Their few values then often agree."""
    return not a.is_a_measurement and _agreeing_rows(a, b) <= max(_LEAST_ROWS, len(a.cells) / 8)


def _points_from_cells(a: ColumnSample, b: ColumnSample, a_is_first: bool, bipartite: bool) -> float:
    rows, distinct_rows = len(a.cells), len(set(zip(a.cells, b.cells, strict=True)))
    fewer, more = sorted((len(a.counts), len(b.counts)))
    likeness = (a.shapes & b.shapes).total() / rows
    if 3 < fewer == more == distinct_rows <= rows - 3 and likeness < 0.5:
        return _ONE_NAMES_THE_OTHER
    is_rows_id = a_is_first and not a.recurs and b.recurs
    points = (_ONE_COUNTS_THE_ROWS if a.counts_rows else _ONE_IS_THE_ROWS_ID) if is_rows_id else 0.0
    if bipartite:  # two kinds of node have nothing in common, and one kind may be few
        return points

    # The top of a sorted graph has few sources too. But they stand together, and no edge comes twice.
    is_sorted_graph = (a if len(a.counts) == fewer else b).is_grouped and distinct_rows > 0.9 * rows
    points += _ONE_HAS_FEW_VALUES * (5 * fewer <= more and not (is_sorted_graph or is_rows_id))
    if (b.is_like_a_relation or (a.is_like_a_relation and not is_sorted_graph)) and not shared_ids(a, b):
        points += _ONE_IS_A_RELATION
    points += _IDS_LOOK_ALIKE * likeness
    if not (is_rows_id and a.counts_rows):  # a count shares numbers with any column
        points += _SHARED_IDS * _sharing(a, b, fewer if is_sorted_graph else more)
    return points


def _sharing(a: ColumnSample, b: ColumnSample, could_share: int) -> float:
    """From 0 to 1: how much the values that two columns share say that both hold the same nodes."""
    shared, rows = a.counts.keys() & b.counts.keys(), len(a.cells)
    share = len(shared) / (could_share + 3)  # three more, so that a handful of values proves little
    # Counts and ratings share small numbers by chance. Longer ids do not, so even a few of those say much.
    strength: float = share ** (0.6 if all(len(cell) < 6 and cell.isdigit() for cell in shared) else 0.25)

    # Few edges join a node to itself. Unrelated columns agree within a row as often as chance has it, and the
    # classes of the two ends more often. Where chance would give no such row, there is no telling: a half.
    agreeing = _agreeing_rows(a, b)
    by_chance = sum(a.counts[cell] * b.counts[cell] for cell in shared) / rows
    if agreeing > max(_LEAST_ROWS, rows / 4):
        return 0.0
    as_by_chance = min(agreeing, by_chance) if agreeing <= 2 * by_chance + 1 else 0
    return strength * (by_chance + 1) / (by_chance + 2 + 4 * as_by_chance)


def _agreeing_rows(a: ColumnSample, b: ColumnSample) -> int:
    return sum(x == y != "" for x, y in zip(a.cells, b.cells, strict=True))


def shared_ids(a: ColumnSample, b: ColumnSample) -> int:
    return len(a.counts.keys() & b.counts.keys())


def sharing_most(columns: dict[int, ColumnSample]) -> Pair | None:
    """The two columns that share the most ids, if they share enough to be worth naming in a warning."""
    places = [at for at, column in columns.items() if not column.is_a_measurement]
    shared = {(a, b): shared_ids(columns[a], columns[b]) for a, b in combinations(places, 2)}
    best = max(shared, key=shared.__getitem__, default=None)
    return best if best and shared[best] >= _LEAST_SHARED else None
