"""What the steps hand to each other: a small table. docs/steps.md lists the kinds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import Array


@dataclass(frozen=True)
class Record:
    """Ids are Arrow arrays, and all other columns NumPy's."""

    kind: str
    columns: Mapping[str, Any] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)  # JSON values that hold for all its rows

    def __getitem__(self, name: str) -> Any:
        return self.columns[name]

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    @property
    def nbytes(self) -> int:
        return sum(column.nbytes for column in self.columns.values())

    def cut(self, start: int, stop: int) -> "Record":
        return Record(
            self.kind, {name: column[start:stop] for name, column in self.columns.items()}, self.facts
        )

    def take(self, rows: Array) -> "Record":
        taken = {
            name: ids.take(column, rows) if isinstance(column, pa.Array) else column.take(rows)
            for name, column in self.columns.items()
        }
        return replace(self, columns=taken)


# What a mapper or a reducer takes and emits. In the four steps, a key is a part or a block and a value a
# Record, but the last step emits tables, and the baselines have keys and values of JSON.
Keyed = Iterator[tuple[Any, Any]]
Grouped = Iterator[tuple[Any, Iterator[Any]]]


def joined(records: Sequence[Record]) -> Record:
    """Records of one kind, end to end."""
    if len(records) == 1:
        return records[0]
    return replace(
        records[0], columns={name: join([r[name] for r in records]) for name in records[0].columns}
    )


def join(columns: Sequence[Any]) -> Any:
    if isinstance(columns[0], np.ndarray):
        return np.concatenate(columns)
    mixed = len({column.type for column in columns}) > 1
    return pa.concat_arrays([ids.as_text(column) for column in columns] if mixed else list(columns))
