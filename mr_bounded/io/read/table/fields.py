"""The grammar of one line: comments, separators and quotes."""

import re
from collections.abc import Iterable, Iterator
from functools import cache

from mr_bounded.io.read.limits import MAX_LINE_BYTES

BLANKS = " "  # as a delimiter: any run of spaces and tabs
COLONS = "::"  # MovieLens's, and the one delimiter of two signs
COMMENT_MARKS = ("#", "%")
# NetworkX ends a row with a Python dict, whose spaces and commas separate nothing.
ATTRIBUTES = re.compile(rb"[ \t,;|]\{(?:'[^\r\n]*|\}[ \t]*+(?![^\r\n]))")

# A line of `id<TAB>a,b,c` in integers, where an editor may have turned the tab into spaces.
NODE_AND_NUMBERS = re.compile(r"[ \t]*+(\d++)(?:[ \t]++|$)((?:\d++ *+(?:, *+|$))*+)")

EXCEL_HINT = re.compile(r'"?sep=([\t,;|])"?[,;\t]*')  # a first line that names the delimiter
WHOLE_FLOAT = re.compile(r"^(-?[0-9]+)\.0+$")

_QUOTED = r'"((?:[^"]|"")*+)"'
_QUOTED_CELL = re.compile(rb'"(?<![^,;\t\r\n]")(?:[^"]|"")*+(?:"(?![^,;\t\r\n])|(?P<open>\Z))')
_LINE_END = re.compile(rb"\r\n|\r|\n")


def is_content(line: str) -> bool:
    return line.lstrip(" \t")[:1] not in ("", *COMMENT_MARKS)


def split(line: str, delimiter: str) -> list[str] | None:
    """The fields of a line, or None if a quote is left open. Only quotes keep blanks around a field."""
    if '"' in line:
        return _split_quoted(line, delimiter)
    if delimiter == BLANKS:
        return list(filter(None, line.replace("\t", " ").split(" ")))
    if " " in line or "\t" in line:
        return [field.strip(" \t") for field in line.split(delimiter)]
    return line.split(delimiter)


def filled(fields: list[str]) -> int:
    """The number of fields without the empty ones at the end, which spreadsheets add."""
    count = len(fields)
    while count and not fields[count - 1]:
        count -= 1
    return count


@cache
def _field(delimiter: str) -> re.Pattern[str]:
    if delimiter == BLANKS:
        return re.compile(rf"[ \t]*+(?:{_QUOTED}(?![^ \t])|([^ \t]+))")
    sign, blanks = re.escape(delimiter), " *+" if delimiter == "\t" else r"[ \t]*+"
    other = "(?:(?!::).)" if delimiter == COLONS else f"[^{sign}]"
    return re.compile(rf"{blanks}(?:{_QUOTED}{blanks}|({other}*+)){sign}")


def _split_quoted(line: str, delimiter: str) -> list[str] | None:
    # The csv module drops the quotes of `"Weird Al" Yankovic` or refuses it; here it is an id as written.
    line = line.rstrip(" \t") if delimiter == BLANKS else line + delimiter
    fields = []
    for quoted, bare in _field(delimiter).findall(line):
        if bare.startswith('"') and bare.count('"') % 2:
            return None
        fields.append(bare.rstrip(" \t") or quoted.replace('""', '"'))
    return fields


def has_broken_cells(head: bytes) -> bool:
    """Whether a quoted cell runs over several lines."""
    return any(cell["open"] is None and _LINE_END.search(cell[0]) for cell in _QUOTED_CELL.finditer(head))


def join_broken_cells(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Put each row on one line. A break becomes a NUL, and an empty line after the row keeps the count."""
    held = b""
    for block in blocks:
        block, held = held + block, b""
        opened = next((cell.start() for cell in _QUOTED_CELL.finditer(block) if cell["open"] is not None), -1)
        if opened >= 0 and len(block) < MAX_LINE_BYTES:
            block, held = block[:opened], block[opened:]
        block = _QUOTED_CELL.sub(_on_one_line, block)
        lines = block.splitlines()
        if held and not block.endswith((b"\n", b"\r")) and lines:
            held = lines.pop() + held
        yield b"".join(line + b"\n" * (1 + line.count(0)) for line in lines)
    yield held


def _on_one_line(cell: re.Match[bytes]) -> bytes:
    return _LINE_END.sub(b"\0", cell[0]) if cell["open"] is None else cell[0]
