"""What a graph in any of Python's shapes becomes: columns of the caller's own values."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from mr_bounded.io.read.filters import Tested
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.values import Column


class EdgeColumns(NamedTuple):
    """Edges in the caller's own names and values."""

    sources: Column
    targets: Column
    nodes: Column = ()
    symmetric: bool = False
    values: Mapping[str, Column] = MappingProxyType({})
    alternative: str | None = None  # as in `Columns`, if the ends were chosen among a table's columns
    titles: tuple[str, ...] = ()  # of those two, if they have any
    tested: Tested = ()

    def with_attributes(self, attribute: Callable[[str], list[Any]], reading: Reading) -> "EdgeColumns":
        """With the values and conditions asked for. `attribute` gives None where an edge lacks one."""
        options = reading.options
        tested = [(condition, attribute(condition.column)) for condition in options.conditions]
        for condition, cells in tested:
            if cells and all(cell is None for cell in cells):
                raise reading.error(
                    f"--where names {shown(condition.column)}, but no edge has that attribute"
                )
        values = {field: attribute(name) for field, name in options.values.items()}
        return self._replace(values=values, tested=tested)


def columns_of(rows: list[Any], width: int) -> list[list[Any]]:
    if not {*map(type, rows)} <= {tuple, list}:  # a set has no places
        rows = list(map(list, rows))
    return [[row[at] for row in rows] for at in range(width)]
