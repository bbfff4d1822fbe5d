"""What a row may carry beside its ids, such as a weight or a time. Each becomes a float.

A `field` is the name of the value's array in `Edges`.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, to_arrow, to_numpy
from mr_bounded.base.errors import InputError
from mr_bounded.io.read.reading import Fault, Reading, shown

Column: TypeAlias = pa.Array | Sequence[Any]

_NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|\.\d++)(?:[eE][-+]?\d++)?", re.ASCII)
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_GROUPED_DIGITS = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[,.'’\s])\d{3}(?:(?P=mark)\d{3})*(?:[.,]\d+)?")


class _Range(NamedTuple):
    """The values that a field may have."""

    in_words: str
    holds: Callable[[Any], Any]  # for a finite number, or an array of them


_RANGES = {
    "weights": _Range("a finite number above 0", lambda x: x > 0),
    "times": _Range("a number from 0 up, or an ISO date such as 2024-01-31", lambda x: x >= 0),
    "scores": _Range("a finite number", lambda x: x == x),
    "labels": _Range("0 or 1, as those above it are", lambda x: (x == 0) | (x == 1)),
    "probe_rows": _Range("a whole number from 0 up", lambda x: (x >= 0) & (x == np.floor(x))),
}


def as_text(cell: object) -> str:
    """A cell of any type as a file would spell it. A missing one is empty."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return ""
    return str(int(cell) if isinstance(cell, bool | np.bool_) else cell).strip()


def parse_number(text: str) -> float | None:
    """With a decimal point or comma. None for anything else, and for `1,250`, which could be either."""
    is_number = _NUMBER.fullmatch(text) and not _THOUSANDS_OR_DECIMALS.fullmatch(text)
    return float(text.replace(",", ".")) if is_number else None


def parse_date(text: str, time_format: str | None = None) -> float | None:
    """Seconds since 1970 of a date in that format or in ISO 8601, or None. Without a zone it is UTC."""
    if time_format:
        with suppress(ValueError):
            return _seconds(datetime.strptime(text, time_format))
        # A workbook's or a DataFrame's own dates arrive in ISO. But beside %Y-%d-%m, that would be a guess.
        if re.match(r"%Y\W?%d", time_format):
            return None
    if not text.isdigit():
        with suppress(ValueError):
            return _seconds(datetime.fromisoformat(text.removesuffix(" UTC").replace("/", "-")))
    return None


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def parse_time(given: object, time_format: str | None = None) -> float:
    """A time on the scale of `Edges.times`: a number as it is, and a date as seconds since 1970 UTC."""
    try:
        return parse_value("times", given, time_format)
    except Fault as fault:
        raise InputError(str(fault)) from None


def parse_value(field: str, given: object, time_format: str | None = None) -> float:
    """One value for this field. It defines them; `parse_column` only gets there faster."""
    text, name = as_text(given), field[:-1]
    if not text:
        raise Fault(f"the {name} is missing")
    if field == "labels":
        text = {"true": "1", "false": "0"}.get(text.lower(), text)
    if field == "times" and time_format:
        if (date := parse_date(text, time_format)) is None:
            raise Fault(f"the time {shown(text)} is not a date like {time_format!r}. Check --time-format")
        return date
    if (number := parse_number(text)) is not None:
        if math.isfinite(number) and _RANGES[field].holds(number):
            return number
    elif _THOUSANDS_OR_DECIMALS.fullmatch(text):
        raise Fault(f"the comma in the {name} {text!r} may mark thousands or decimals. Write a point")
    elif grouped := _GROUPED_DIGITS.fullmatch(text):
        plain = text.replace(grouped["mark"], "").replace(",", ".")
        raise Fault(f"the {name} {shown(text)} has a thousands separator, {grouped['mark']!r}. Write {plain}")
    elif field == "times":
        if (date := parse_date(text)) is None:
            raise Fault(f"the time {shown(text)} is not {_RANGES[field].in_words}. {_format_advice(text)}")
        return date
    raise Fault(f"the {name} {shown(text)} is not {_RANGES[field].in_words}")


def _format_advice(date: str) -> str:
    """Both readings of a date such as 01/02/2024, since only its owner knows which is meant."""
    found = re.fullmatch(r"\d\d?([-/.])\d\d?\1(\d\d|\d{4})( \d\d?:\d\d(:\d\d)?)?", date)
    if not found:
        return "For other dates, pass --time-format with a pattern of strptime"
    mark, year = found[1], "%Y" if len(found[2]) == 4 else "%y"
    clock = " %H:%M" * bool(found[3]) + ":%S" * bool(found[4])
    day_first, month_first = (mark.join([*start, year]) + clock for start in [("%d", "%m"), ("%m", "%d")])
    return f"Pass --time-format '{day_first}' if the day comes first, or --time-format '{month_first}'"


def row_values(given: Mapping[str, object], line: int, reading: Reading) -> dict[str, float] | None:
    """A row's values by field, or None if it is a bad row that may be skipped."""
    try:
        return {field: parse_value(field, cell, reading.options.time_format) for field, cell in given.items()}
    except Fault as fault:
        reading.bad_row(line, str(fault))
        return None


def table_values(
    columns: Mapping[str, Column], first: int, reading: Reading, kept: Array | None = None
) -> tuple[dict[str, Array], Array | None]:
    """The values of a table's good rows among those `kept`, and which rows those are, or None for all.

    `first` is the number of the first row.
    """
    time_format = reading.options.time_format
    values = {field: parse_column(field, column, time_format) for field, column in columns.items()}
    bad = np.any([np.isnan(column) for column in values.values()], axis=0) & (kept is None or kept)
    if bad.any():
        at = int(bad.argmax())
        for field, column in columns.items() if not reading.options.skip_bad_rows else ():
            with reading.refusing_row(first + at):
                cell = column[at].as_py() if isinstance(column, pa.Array) else column[at]
                parse_value(field, cell, time_format)
        reading.count("skipped_rows", int(bad.sum()))
        kept = ~bad & (kept is None or kept)
    return values if kept is None else {field: column[kept] for field, column in values.items()}, kept


def parse_column(field: str, column: Column, time_format: str | None = None) -> Array:
    """A column of any type as floats, with NaN wherever `parse_value` finds a fault."""
    time_format = time_format if field == "times" else None
    if not isinstance(column, pa.Array):
        if time_format or not {*map(type, column)} <= {int, float}:
            return np.array([_or_nan(field, cell, time_format) for cell in column], np.float64)
        column = to_arrow(np.array(column, np.float64))
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if time_format and not pa.types.is_temporal(column.type):
        return _parse_dates(column, time_format)
    if not column.null_count:
        with suppress(pa.ArrowException):
            numbers = to_numpy(column.cast(pa.float64(), safe=False))
            return np.where(np.isfinite(numbers) & _RANGES[field].holds(numbers), numbers, np.nan)
        for zone in (None, "UTC") if field == "times" else ():
            with suppress(pa.ArrowException):
                return to_numpy(column.cast(pa.timestamp("us", zone), safe=False).view(pa.int64())) / 1e6
    return np.array([_or_nan(field, cell) for cell in column.to_pylist()], np.float64)


def _parse_dates(column: pa.Array, time_format: str) -> Array:
    """Each distinct date is parsed once, by Arrow if that writes it back just so, and otherwise by Python.

    Arrow is far quicker, but alone it would take 31 February for a day in March.
    """
    import pyarrow.compute as pc

    try:
        encoded = column.dictionary_encode(null_encoding="encode")
    except pa.ArrowException:
        return parse_column("times", column.to_pylist(), time_format)
    dates, seconds = encoded.dictionary, np.full(len(encoded.dictionary), np.nan)
    if not dates.null_count and set(re.findall("%(.)", time_format)) <= set("dmYHMS"):  # alike in both
        with suppress(pa.ArrowException):
            moments = pc.strptime(dates, time_format, "s")
            is_exact = to_numpy(pc.equal(pc.strftime(moments, time_format), dates))
            seconds = np.where(is_exact, to_numpy(moments.view(pa.int64())), np.nan)
    rest = np.flatnonzero(np.isnan(seconds))
    seconds[rest] = parse_column("times", dates.take(to_arrow(rest)).to_pylist(), time_format)
    return seconds.take(to_numpy(encoded.indices))


def _or_nan(field: str, given: object, time_format: str | None = None) -> float:
    try:
        return parse_value(field, given, time_format)
    except Fault:
        return math.nan


def are_labels(sample: Sequence[str]) -> bool:
    """Whether a column is of 0 and 1. A few gaps do not change that."""
    known = [_or_nan("labels", cell) for cell in set(sample) if cell]
    return bool(known) and not any(map(math.isnan, known))
