"""What every shape becomes."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

import pyarrow as pa

Column: TypeAlias = pa.Array | Sequence[Any]


class Rows(NamedTuple):
    """Edges in the caller's own names and values."""

    sources: Column
    targets: Column
    nodes: Column = ()
    symmetric: bool = False
    values: Mapping[str, Column] = MappingProxyType({})
    rivals: str | None = None  # as in `Columns`; None unless the ends were chosen among a table's columns
    titles: tuple[str, ...] = ()  # of those two, if they have any


def columns_of(rows: list[Any], width: int) -> list[list[Any]]:
    if not {*map(type, rows)} <= {tuple, list}:  # a set has no places
        rows = list(map(list, rows))
    return [[row[at] for row in rows] for at in range(width)]
