"""The grammar of --where: COLUMN OP VALUE. `filters.py` applies a condition to rows."""

import re
from typing import NamedTuple

from mr_bounded.base.errors import InputError

_CONDITION = re.compile(
    r"""\s*(?P<column>"[^"]+"|'[^']+'|[^<>=!]+?)\s*(?P<operator>[<>!=]=|[<>=])\s*(?P<value>[^<>=\s].*?)\s*"""
)
_ANOTHER_CONDITION = re.compile(r"(\b(and|or)\b|[&|,;]).*[<>=]|^[\w.]+\s*[<>]", re.IGNORECASE)
_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{4}\b")


class Condition(NamedTuple):
    column: str
    operator: str  # one of = != < <= > >=
    value: str
    time_format: str | None = None  # how dates are written, if not as in ISO 8601
    counted_as: str = "filtered_rows"  # the key of a file's report that counts the rows which fail it

    def __str__(self) -> str:
        return self.column + self.operator + self.value


# What a table of links and non-links implies: a row labelled 0 says that there is no link.
NOT_LABELLED_0 = Condition("label", "!=", "0", counted_as="rows_labelled_0")


def parse_condition(text: str, time_format: str | None = None) -> Condition:
    """The column or the value may stand in quotes.

    >>> parse_condition("interaction type = 'binds to'")[:3]
    ('interaction type', '=', 'binds to')
    """
    found = _CONDITION.fullmatch(text)
    if not found:
        raise InputError(
            "--where takes a column, one of = != < <= > >=, and a value, such as 'score>=700', "
            f"not {text!r}. In a shell it needs the quotes"
        )
    column, value = _unquoted(found["column"]), _unquoted(found["value"])
    if _ANOTHER_CONDITION.search(re.sub(r"""^("[^"]*"|'[^']*')$""", "", found["value"])):
        raise InputError(f"--where takes one condition, not {text!r}. Repeat it for rows that meet several")
    if found["operator"][0] in "<>" and not time_format and _DAY_OR_MONTH_FIRST.match(value):
        raise InputError(f"in --where the date {value!r} may start with a day or a month. Pass --time-format")
    return Condition(column, found["operator"].replace("==", "="), value, time_format)


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
