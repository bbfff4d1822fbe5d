"""What a user can say about how to read. `--help` imports this, so it stays free of NumPy and Arrow."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import Kind
from mr_bounded.io.read.conditions import Condition, parse_condition

TEXT_TABLES = ("edgelist", "adjlist", "sif", "matrix")
BINARY_FORMATS = ("parquet", "xlsx", "npy", "npz", "mat")
FORMATS = (*TEXT_TABLES, "mtx", "metis", "pajek", "gml", "graphml", "gexf", "json", *BINARY_FORMATS)
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for what the reader detects. A column goes by its name, or by its number counted from 1."""

    format: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    columns: tuple[str, str] | None = None
    skip_bad_rows: bool = False
    weight: str | int | None = None  # a column, or an attribute of the edges
    time: str | int | None = None
    time_format: str | None = None  # a pattern for `strptime`
    where: str | Iterable[str] | None = ()  # conditions that a row must meet, such as "score>=700"
    node_attribute: str | None = None  # what names the nodes, where a format gives them attributes
    integer_ids: bool = False  # refuse any other id
    kind: Kind = "undirected"  # what the rows will be taken as

    # The rest is for side files, whose rows are pairs of a graph's nodes and not a graph themselves.
    pairs_like: tuple[str, ...] | None = None  # always set for them: the names of that graph's id columns
    score: str | None = None  # the column of another method's scores
    labels: bool = False  # deliver a column named `label`, if it holds only 0 and 1
    probe_rows: bool = False  # deliver a column named `probe_row`, if there is one

    @property
    def values(self) -> dict[str, str]:
        """The columns asked for beside the ids, by their field in `Edges`."""
        asked = {"weights": self.weight, "times": self.time, "scores": self.score}
        return {field: str(name).strip() for field, name in asked.items() if name is not None}

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        return tuple(parse_condition(text, self.time_format) for text in self.where or ())

    @property
    def other_columns(self) -> list[str]:
        """Every column or attribute that an option names, but for the ends."""
        return [*self.values.values(), *(condition.column for condition in self.conditions)]

    @property
    def is_side_file(self) -> bool:
        return self.pairs_like is not None

    @property
    def is_directed(self) -> bool:
        return self.kind not in ("undirected", "bipartite")

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in FORMATS:
            raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _delimiter(self.delimiter))
        if self.columns is not None:
            object.__setattr__(self, "columns", _columns(self.columns))
        for field, name in self.values.items():
            if not name or name in ("True", "False"):
                raise InputError(f"--{field[:-1]} takes a column's name, or its number counted from 1")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        object.__setattr__(self, "where", _texts(self.where))
        conditions = self.conditions  # parsed now, so that a bad one is refused before any reading
        if self.time_format is not None:
            _check_time_format(self.time_format)
            if self.time is None and not conditions:
                raise InputError("--time-format needs --time, which names the column of dates")


def _delimiter(given: str) -> str:
    delimiter = DELIMITER_NAMES.get(given.lower(), given)
    if delimiter == "::":
        return delimiter
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in '"\r\n\0':
        raise InputError(
            f"--delimiter must be one ASCII sign, ::, tab, space, comma, semicolon or pipe, not {given!r}"
        )
    return delimiter


def _columns(given: tuple[str, str]) -> tuple[str, ...]:
    names = tuple(str(name).strip() for name in (given.split(",") if isinstance(given, str) else given))
    if len(names) != 2 or names[0] == names[1] or not all(names):
        raise InputError("--columns takes two different names or numbers, as in --columns 1,3")
    return names


def _texts(where: Any) -> tuple[str, ...]:
    is_several = isinstance(where, Iterable) and not isinstance(where, str)
    texts = () if where is None else tuple(where) if is_several else (where,)
    if not all(isinstance(text, str) for text in texts):
        raise InputError("--where takes text such as 'score>=700', or a list of such texts")
    return texts


def _check_encoding(encoding: str) -> None:
    try:
        "\n".encode(encoding).decode(encoding, "replace")
    except (LookupError, ValueError):
        raise InputError(f"--encoding {encoding!r} is not a known text encoding") from None


def _check_time_format(pattern: str) -> None:
    """A pattern is good if it names the year, and reads back a date that it has written."""
    from datetime import UTC, datetime

    try:
        if re.search("%[YyGcx]", pattern):
            datetime.strptime(datetime(2024, 1, 31, tzinfo=UTC).strftime(pattern), pattern)
            return
    except (ValueError, TypeError, re.error):
        pass
    raise InputError(
        f"--time-format takes a pattern of strptime that has a year, such as '%d/%m/%Y', not {pattern!r}"
    )
