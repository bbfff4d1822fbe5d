"""How the lines of one edge list, adjacency list or matrix are laid out."""

from dataclasses import dataclass, field

from mr_bounded.io.read.conditions import Condition
from mr_bounded.io.read.table.fields import BLANKS


@dataclass(frozen=True)
class Layout:
    delimiter: str = BLANKS
    preamble: int = 0  # lines above the first row: comments, a title, counts, the header
    source: int = 0  # the columns of the two ids
    target: int = 1
    min_fields: int = 2
    max_fields: int | None = None  # not counting empty ones at the end; None lets rows be ragged
    integers: bool = False  # the first rows have only integer ids
    attributes: bool = False  # rows end in a NetworkX dict
    adjacency: bool = False
    sif: bool = False  # an adjacency list with a relation after each line's own node
    list_mark: str | None = None  # what follows a list's own node, if not the delimiter
    values: dict[str, int] = field(default_factory=dict)  # the columns of weights, times and so on
    filters: tuple[tuple[Condition, int], ...] = ()  # each condition on a row, with its column
    in_attributes: bool = False  # the values and conditions are found in the NetworkX dict instead
    time_format: str | None = None
    floats: int | None = None  # the column of ids that writes 12 as 12.0
    symmetric: bool = False
    alternative: str = ""  # as in `Columns`
    counts: tuple[int, ...] = ()  # numbers at the top, to compare with the number of rows once that is known
    counts_are_an_edge: bool = False
    margins: tuple[bool, bool] | None = None  # set for a matrix: whether labels are on top, and on the left

    def allows(self, fields: int) -> bool:
        return self.min_fields <= fields <= (self.max_fields or fields)
