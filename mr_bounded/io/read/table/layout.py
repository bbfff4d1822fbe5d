"""How the lines of one edge list, adjacency list or matrix are laid out."""

from dataclasses import dataclass, field

from mr_bounded.io.read.table.fields import BLANKS


@dataclass(frozen=True)
class Layout:
    delimiter: str = BLANKS
    preamble: int = 0  # lines above the first row: comments, a title, the header
    source: int = 0  # the columns of the two ids
    target: int = 1
    min_fields: int = 2
    max_fields: int | None = None  # not counting empty ones at the end; None lets rows be ragged
    integers: bool = False  # the first rows have only integer ids
    attributes: bool = False  # rows end in a NetworkX dict
    adjacency: bool = False
    list_mark: str | None = None  # what follows a list's own node, if not the delimiter
    values: dict[str, int] = field(default_factory=dict)  # the columns of weights, times and labels
    keys: dict[str, str] = field(default_factory=dict)  # or their keys in the NetworkX dict

    floats: int | None = None  # the column of ids that writes 12 as 12.0
    symmetric: bool = False
    rivals: str = ""  # as in `Columns`
    margins: tuple[bool, bool] | None = None  # set for a matrix: whether labels are on top, and on the left

    def allows(self, fields: int) -> bool:
        return self.min_fields <= fields <= (self.max_fields or fields)
