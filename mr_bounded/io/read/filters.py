"""Which rows meet the conditions of --where.

A condition's value says how cells are compared with it: as numbers, as dates, or else as text. `meets`
defines that for one cell, and `outcomes` gets to the same answers for a whole column.
"""

import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, to_numpy
from mr_bounded.io.read.conditions import Condition
from mr_bounded.io.read.reading import Fault, Reading, shown
from mr_bounded.io.read.values import Column, as_text, parse_column, parse_date, parse_number, row_values

Tested: TypeAlias = Sequence[tuple[Condition, Column]]  # each condition with the column that it names

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_FAILS, _MEETS, _BAD_ROW = range(3)
_EXACT_IN_A_FLOAT = 2**53


def meets(condition: Condition, cell: object) -> bool:
    """Whether the cell meets the condition.

    Beside a number or a date, a cell without a digit, such as NA, is missing: it meets only !=. Any other
    cell that cannot be put in order with the value raises a Fault.
    """
    text, (kind, value) = as_text(cell), _typed_value(condition)
    asks_for_order = condition.operator[0] in "<>"
    if kind == "text":
        return bool(text or not asks_for_order) and _OPERATORS[condition.operator](text, value)
    parsed = _number(text) if kind == "number" else parse_date(text, condition.time_format)
    if parsed is not None:
        return bool(_OPERATORS[condition.operator](parsed, value))
    if any(map(str.isdigit, text)) and (asks_for_order or kind == "date"):
        advice = ". Check --time-format" * (kind == "date")
        raise Fault(f"{shown(text)} is not a {kind}, which {shown(str(condition))} needs{advice}")
    return condition.operator == "!="


def keeps_row(cells: Iterable[tuple[Condition, object]], reading: Reading) -> bool:
    """Whether one row meets all its conditions. If not, it is counted."""
    for condition, cell in cells:
        if not meets(condition, cell):
            reading.count(condition.counted_as, 1)
            return False
    return True


def keeps_weight(cell: str, line: int, reading: Reading) -> bool:
    """For a format whose one column beside the ids is a weight, which every condition therefore names."""
    try:
        return keeps_row(((condition, cell) for condition in reading.options.conditions), reading)
    except Fault as fault:
        reading.bad_row(line, str(fault))
        return False


def attribute_values(
    attributes: Mapping[str, object], line: int, reading: Reading
) -> dict[str, float] | None:
    """An edge's weight and time, from attributes with lower-case names. None if the edge is left out."""
    options = reading.options
    cells = [(condition, attributes.get(condition.column.casefold())) for condition in options.conditions]
    reading.note_attributes(cells)
    try:
        if not keeps_row(cells, reading):
            return None
    except Fault as fault:
        reading.bad_row(line, str(fault))
        return None
    given = {field: attributes.get(name.casefold()) for field, name in options.values.items()}
    return row_values(given, line, reading)


def kept_rows(tested: Tested, first: int, reading: Reading) -> Array | None:
    """Which rows of a table to keep, or None without conditions. `first` is the number of the first row."""
    if not tested:
        return None
    kept, bad, left_out = select_rows(tested)
    if bad.any() and not reading.options.skip_bad_rows:
        at = int(bad.argmax())
        with reading.refusing_row(first + at):
            for condition, column in tested:
                meets(condition, column[at].as_py() if isinstance(column, pa.Array) else column[at])
    for key, rows in [*left_out.items(), ("skipped_rows", int(bad.sum()))]:
        reading.count(key, rows)
    return kept


def select_rows(tested: Tested) -> tuple[Array, Array, Counter[str]]:
    """Which rows meet every condition, which are bad rows, and how many of the others fail, by report key."""
    kept = np.ones(len(tested[0][1]), bool)
    bad, left_out = ~kept, Counter[str]()
    for condition, column in tested:
        outcome = outcomes(condition, column)
        bad |= kept & (outcome == _BAD_ROW)
        left_out[condition.counted_as] += int(np.count_nonzero(kept & (outcome == _FAILS)))
        kept &= outcome == _MEETS
    return kept, bad, left_out


def outcomes(condition: Condition, column: Column) -> Array:
    """_FAILS, _MEETS or _BAD_ROW for each cell."""
    if not isinstance(column, pa.Array):
        return np.array([_outcome(condition, cell) for cell in column], np.int8)
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if column.type == pa.float32():  # by way of its shortest spelling, so that 0.7 stays 0.7
        column = column.cast(pa.string())
    kind, value = _typed_value(condition)
    is_number = isinstance(value, int | float) and kind == "number" and abs(value) < _EXACT_IN_A_FLOAT
    is_date = kind == "date" and pa.types.is_timestamp(column.type)
    if (is_number or is_date) and not column.null_count:
        with suppress(pa.ArrowException):
            numbers = parse_column("times", column) if is_date else to_numpy(column.cast(pa.float64()))
            if np.isfinite(numbers).all():
                return np.asarray(_OPERATORS[condition.operator](numbers, value), np.int8)
    try:
        encoded = column.dictionary_encode(null_encoding="encode")
    except pa.ArrowException:
        return outcomes(condition, column.to_pylist())
    return outcomes(condition, encoded.dictionary.to_pylist()).take(to_numpy(encoded.indices))


def _outcome(condition: Condition, cell: object) -> int:
    try:
        return _MEETS if meets(condition, cell) else _FAILS
    except Fault:
        return _BAD_ROW


@cache
def _typed_value(condition: Condition) -> tuple[str, float | str]:
    if (number := _number(condition.value)) is not None:
        return "number", number
    if (date := parse_date(condition.value, condition.time_format)) is not None:
        return "date", date
    return "text", condition.value


def _number(text: str) -> float | None:
    """A long integer stays exact. True and false are 1 and 0, however they are spelled."""
    if text.isascii() and text.removeprefix("-").isdigit() and len(text) < 100:
        return int(text)
    named = {"true": 1, "false": 0, "inf": np.inf, "-inf": -np.inf}
    return named.get(text.lower(), parse_number(text))
