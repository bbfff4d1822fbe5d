"""What a user can say about how to read. `--help` imports this, so it stays free of NumPy and Arrow."""

from dataclasses import dataclass

from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import Kind

FORMATS = (
    "edgelist",
    "adjlist",
    "matrix",
    "mtx",
    "metis",
    "pajek",
    "gml",
    "graphml",
    "gexf",
    "parquet",
    "xlsx",
    "npy",
    "npz",
    "mat",
)
DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "pipe": "|"}


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for what the reader detects. `columns` holds two names or 1-based numbers."""

    format: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    header: bool | None = None
    columns: tuple[str, str] | None = None
    skip_bad_rows: bool = False
    weight: str | int | None = None  # a column's name or number, or an attribute of the edges
    time: str | int | None = None
    node_attribute: str | None = None  # what names the nodes, where a format gives them attributes
    kind: Kind = "undirected"  # what the rows will be taken as
    labels: bool = False  # deliver a column named `label`, if it holds only 0 and 1
    pairs_like: tuple[str, ...] | None = None  # set if the rows are pairs in a graph: that graph's id columns

    @property
    def values(self) -> dict[str, str]:
        """The columns asked for beside the ids, by their field in `Edges`."""
        asked = {"weights": self.weight, "times": self.time}
        return {field: str(name).strip() for field, name in asked.items() if name is not None}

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
            try:
                "\n".encode(self.encoding).decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise InputError(f"--encoding {self.encoding!r} is not a known text encoding") from None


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
