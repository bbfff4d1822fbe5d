"""What a row may carry beside its ids: a weight, a time and a label. Each becomes a float."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, to_arrow, to_numpy
from mr_bounded.base.errors import InputError
from mr_bounded.io.read.reading import Fault, Reading, shown

_NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|\.\d++)(?:[eE][-+]?\d++)?", re.ASCII)
_THOUSANDS = re.compile(r"\+?[1-9]\d{0,2},\d{3}")  # or three decimals: there is no telling
_EXPECTED = {
    "weights": "a finite number above 0",
    "times": "a number from 0 up, or an ISO date such as 2024-01-31",
    "labels": "0 or 1, as those above it are",
}


def parse_time(given: object) -> float:
    """A time on the scale of `Edges.times`: a number as it is, and a date as seconds since 1970 UTC."""
    try:
        return parse_value("times", given)
    except Fault as fault:
        raise InputError(str(fault)) from None


def parse_value(field: str, given: object) -> float:
    """One value for this field of `Edges`. It defines them; `parse_column` only gets there faster."""
    text = "" if given is None else str(int(given) if isinstance(given, bool | np.bool_) else given).strip()
    if field == "labels":
        text = {"true": "1", "false": "0"}.get(text.lower(), text)
    if _THOUSANDS.fullmatch(text):
        raise Fault(f"the comma in the {field[:-1]} {text!r} may mark thousands or decimals. Write a point")
    if _NUMBER.fullmatch(text):
        if _fits(field, number := float(text.replace(",", "."))):
            return number
    elif field == "times":
        with suppress(ValueError):
            moment = datetime.fromisoformat(text.removesuffix(" UTC").replace("/", "-"))
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    cause = f"{shown(text)} is not {_EXPECTED[field]}" if text else "is missing"
    raise Fault(f"the {field[:-1]} {cause}")


def row_values(given: Mapping[str, object], line: int, reading: Reading) -> dict[str, float] | None:
    """A row's values by field, or None if it is a bad row that may be skipped."""
    try:
        return {field: parse_value(field, value) for field, value in given.items()}
    except Fault as fault:
        reading.bad_row(line, str(fault))
        return None


def table_values(
    columns: Mapping[str, Any], first: int, reading: Reading
) -> tuple[dict[str, Array], Array | None]:
    """The values of the good rows of a table, and which rows those are, if not all. `first` numbers them."""
    values = {field: parse_column(field, column) for field, column in columns.items()}
    bad = np.any([np.isnan(column) for column in values.values()], axis=0)
    if not bad.any():
        return values, None
    at = int(bad.argmax())
    for field, column in columns.items() if not reading.options.skip_bad_rows else ():
        try:
            parse_value(field, column[at].as_py() if isinstance(column, pa.Array) else column[at])
        except Fault as fault:
            raise reading.error(f"in row {first + at:,} {fault}. --skip-bad-rows skips such rows") from None
    reading.count("skipped_rows", int(bad.sum()))
    return {field: column[~bad] for field, column in values.items()}, ~bad


def parse_column(field: str, column: pa.Array | Sequence[object]) -> Array:
    """A column of any type as floats, with NaN wherever `parse_value` finds a fault."""
    if not isinstance(column, pa.Array):
        if not {*map(type, column)} <= {int, float}:
            return np.array([_or_nan(field, value) for value in column], np.float64)
        column = to_arrow(np.array(column, np.float64))
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if not column.null_count:
        with suppress(pa.ArrowException):
            numbers = to_numpy(column.cast(pa.float64(), safe=False))
            return np.where(_fits(field, numbers), numbers, np.nan)
        for zone in (None, "UTC") if field == "times" else ():
            with suppress(pa.ArrowException):
                return to_numpy(column.cast(pa.timestamp("us", zone), safe=False).view(pa.int64())) / 1e6
    return np.array([_or_nan(field, value) for value in column.to_pylist()], np.float64)


def _fits(field: str, numbers: Array | float) -> Array | bool:
    if field == "labels":
        return (numbers == 0) | (numbers == 1)
    return (numbers > 0 if field == "weights" else numbers >= 0) & (numbers < math.inf)


def _or_nan(field: str, given: object) -> float:
    try:
        return parse_value(field, given)
    except Fault:
        return math.nan


def are_labels(sample: Sequence[str]) -> bool:
    """Whether a column is of 0 and 1. A few gaps do not change that: they are bad rows."""
    known = [_or_nan("labels", value) for value in sample if value]
    return bool(known) and not any(map(math.isnan, known))
