"""What a user can say about how to read. `--help` imports this, so it stays free of NumPy and Arrow."""

from dataclasses import dataclass

from mr_bounded.base.errors import InputError

FORMATS = ("edgelist", "adjlist", "mtx", "metis", "pajek", "gml", "graphml", "parquet", "xlsx")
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

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in FORMATS:
            raise InputError(f"--format must be one of {', '.join(FORMATS)}, not {self.format!r}")
        if self.delimiter is not None:
            object.__setattr__(self, "delimiter", _delimiter(self.delimiter))
        if self.columns is not None:
            object.__setattr__(self, "columns", _columns(self.columns))
        if self.encoding is not None:
            try:
                "\n".encode(self.encoding).decode(self.encoding, "replace")
            except (LookupError, ValueError):
                raise InputError(f"--encoding {self.encoding!r} is not a known text encoding") from None


def _delimiter(given: str) -> str:
    delimiter = DELIMITER_NAMES.get(given.lower(), given)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter.isalnum() or delimiter in '"\r\n\0':
        raise InputError(
            f"--delimiter must be one ASCII sign, or tab, space, comma, semicolon or pipe, not {given!r}"
        )
    return delimiter


def _columns(given: tuple[str, str]) -> tuple[str, ...]:
    names = tuple(str(name).strip() for name in (given.split(",") if isinstance(given, str) else given))
    if len(names) != 2 or names[0] == names[1] or not all(names):
        raise InputError("--columns takes two different names or numbers, as in --columns 1,3")
    return names
