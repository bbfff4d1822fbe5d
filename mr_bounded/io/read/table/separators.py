"""Telling from sample lines what separates the fields, and whether a line is an edge or a list."""

import re
from collections import Counter

from mr_bounded.io.read.table.fields import BLANKS, COLONS, NODE_AND_NUMBERS, filled, split
from mr_bounded.io.read.table.names import names_the_ends

CANDIDATES = ("\t", ";", ",", "|", BLANKS)  # on a tie the earlier wins: it is the rarer inside a field
_DECIMAL_COMMA = re.compile(r"[^\s,]+\s+[^\s,]+\s+-?\d+,\d+")
_NUMBERS = re.compile(r"[0-9, \t]*")


def likely_delimiters(lines: list[str]) -> list[str]:
    """The delimiters that explain the lines best. More than one means a tie."""
    lines = lines[:200]
    decimal_commas = all(map(_DECIMAL_COMMA.fullmatch, lines[1:] or lines))
    present = [
        sign
        for sign in CANDIDATES
        if sign == BLANKS or (any(sign in line for line in lines) and not (sign == "," and decimal_commas))
    ]
    scores = {sign: _score(lines, sign) for sign in present}
    # IPv6 addresses and C++ names hold two colons, so these separate only where nothing else does.
    if lines and max(scores.values())[3] * 2 <= len(lines) < 2 * sum(COLONS in line for line in lines):
        return [COLONS]
    return [sign for sign in present if scores[sign] == max(scores.values())]


def _score(lines: list[str], delimiter: str) -> tuple[bool, bool, bool, int, int]:
    rows = [fields for line in lines if (fields := split(line, delimiter)) and filled(fields) > 1]
    if delimiter == BLANKS:  # in `a, b` the blank is only padding
        rows = [row for row in rows if row[0][-1:] not in ",;|" and row[1][:1] not in ",;|"]
    widths = Counter(map(len, rows))
    regular = max(widths.values(), default=0)
    numeric = sum(row[0].isdigit() and row[1].isdigit() for row in rows)
    if delimiter == BLANKS:
        # Names hold blanks, so a title or a broken row must not tip the choice away from a real sign.
        signs = (sum(sign in line for line in lines) for sign in CANDIDATES[:-1])
        if numeric * 2 <= len(lines) and regular < len(lines) and max(signs) * 2 > len(lines):
            regular = 0
    named = any(widths[len(row)] == regular > len(lines) / 2 and names_the_ends(row) for row in rows[:3])
    return named, regular > 0, numeric * 2 > len(lines), regular, numeric


def is_tab_and_list(lines: list[str]) -> bool:
    """Whether the lines are `id<TAB>a,b,c`, and not edges between names that hold commas."""
    if lines and names_the_ends(lines[0].split("\t")):
        return False
    if _are_number_lists(lines[1:] or lines):
        return True
    rows = [line.rstrip().partition("\t") for line in lines]
    nodes = [node for node, _, _ in rows]
    lists = [rest for _, _, rest in rows if "," in rest and '"' not in rest]
    if not lists or any("," in node or "\t" in rest for node, _, rest in rows):
        return False
    if all(map(_NUMBERS.fullmatch, lines[1:] or lines)):
        return True
    members = {member.strip() for rest in lists for member in rest.split(",")}
    tight = sum(", " not in rest for rest in lists)
    return len(set(nodes)) == len(nodes) and (len(members & set(nodes)) > 1 or tight * 2 > len(lines) > 1)


def _are_number_lists(lines: list[str]) -> bool:
    return any("," in line for line in lines) and all(map(NODE_AND_NUMBERS.fullmatch, lines))


def list_separators(lines: list[str], delimiter: str | None) -> tuple[str | None, str]:
    """For an adjacency list: the mark after a line's own node, if there is one, and the delimiter."""
    if delimiter in (None, ",") and _are_number_lists(lines):
        return "\t", ","
    mark = None
    if all(re.match(r"\s*[^\s,:]+\s*:(\s|$|[0-9, ]+$)", line) for line in lines):
        mark = ":"
    elif any("\t" in line for line in lines) and all(line.rstrip().count("\t") <= 1 for line in lines):
        mark = "\t"
    if delimiter is None:
        lists = [line.partition(mark)[2] if mark else line for line in lines]
        several = [text for text in lists if re.search(r"[\s,;|]", text.strip())]
        common = (sign for sign in CANDIDATES if sum(sign in text for text in several) * 2 > len(several))
        delimiter = next(common, "," if mark == "\t" else BLANKS)
        if delimiter == "\t" and all(map(_NUMBERS.fullmatch, lines)):
            delimiter = BLANKS
        if (
            mark == "\t"
            and delimiter == BLANKS
            and any(" " in line.partition(mark)[0].strip() for line in lines)
        ):
            delimiter = "\t"  # names with spaces, and no list longer than one
    return (None if mark == delimiter else mark), delimiter
