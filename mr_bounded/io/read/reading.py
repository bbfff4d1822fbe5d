"""The state of reading one file: its options, its report, and what to do about a bad row."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from mr_bounded.base.errors import InputError, warn
from mr_bounded.io.read.conditions import NOT_LABELLED_0, Condition
from mr_bounded.io.read.options import ReadOptions

Report = dict[str, Any]  # how one file was read, as the summary shows it
# The keys of a report that count rows: the edges, the bad rows, and those that a condition left out.
ROW_COUNTS = ("rows", "skipped_rows", "filtered_rows", NOT_LABELLED_0.counted_as)


class BadRow(InputError):
    """A row that is no edge. In a split that begins at byte `start`, `line` counts from there."""

    def __init__(self, file: str, line: int, cause: str, start: int = 0) -> None:
        super().__init__(file, line, cause, start)
        self.file, self.line, self.cause, self.start = file, line, cause, start

    def __str__(self) -> str:
        split = f" of the split that starts at byte {self.start}" if self.start else ""
        return f"{self.file}, line {self.line}{split}: {self.cause}"


class Fault(Exception):
    """Why a row is no edge. Whoever knows its place makes a bad row of it."""


def new_report(file: str) -> Report:
    unknown = dict.fromkeys(["format", "compression", "delimiter", "encoding", "header", "columns"])
    return {"file": file, **unknown, "weights_ignored": False, "rows": 0, "skipped_rows": 0}


def refuse_if_all_left_out(reports: Sequence[Report], options: ReadOptions) -> None:
    """A filter that keeps nothing is a mistake, and an empty result would hide it."""
    if any(report["rows"] for report in reports):
        return
    name = reports[0]["file"] if len(reports) == 1 else "the input"
    if any(report.get(NOT_LABELLED_0.counted_as) for report in reports):
        raise InputError(
            f"no row of {name} is left, since a label of 0 says that there is no link. "
            "To keep such rows, pass --where 'label>=0'"
        )
    if rows := sum(report.get("filtered_rows", 0) for report in reports):
        conditions = " and ".join(repr(str(condition)) for condition in options.conditions)
        raise InputError(f"--where keeps no row of {name}: none of its {rows:,} has {conditions}")


def shown(text: str) -> str:
    """A piece of input, made short and harmless for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass
class Reading:
    name: str
    options: ReadOptions
    report: Report = field(default_factory=dict)
    start: int = 0  # the first byte of the split that is read
    compiled: bool = False  # whether to parse in compiled code, which first costs the import of Numba
    unit: str = "line"  # what a bad row's number counts
    on_warning: Callable[[str], None] = warn  # a task on a cluster sends its warnings to the client
    _attributes: dict[str, bool] = field(default_factory=dict)  # of --where: whether any edge has had each

    def asking(self, **changes: Any) -> "Reading":
        """The same reading, with some options changed."""
        return replace(self, options=replace(self.options, **changes))

    def without_values(self) -> "Reading":
        """The same reading, asking for nothing but the ids."""
        return self.asking(weight=None, time=None, time_format=None, score=None, where=())

    def numbering(self, unit: str) -> "Reading":
        """The same reading, for a format whose rows are not lines."""
        return replace(self, unit=unit)

    def error(self, cause: str, line: int | None = None) -> InputError:
        cause = self._for_user(cause)
        if line is None:
            return InputError(f"{self.name}: {cause}")
        if self.unit != "line":
            return InputError(f"{self.name}: in {self.unit} {line:,} {cause}")
        return BadRow(self.name, line, cause, self.start)

    def foreign(self, kind: str) -> InputError:
        return self.error(f"it looks like {kind}. Save it as an edge list, or pass --format")

    def bad_row(self, line: int, cause: str) -> None:
        """Count the row as skipped if the user allows that, and refuse the file otherwise."""
        if not self.options.skip_bad_rows:
            raise self.error(f"{cause}. --skip-bad-rows skips such rows", line)
        self.count("skipped_rows", 1)

    @contextmanager
    def refusing_row(self, number: int) -> Iterator[None]:
        """Turn a Fault into a bad row of a typed table."""
        try:
            yield
        except Fault as fault:
            self.numbering("row").bad_row(number, str(fault))

    @contextmanager
    def refusing_damage(self, kind: str) -> Iterator[None]:
        """Turn a library's failure into one message: on damaged bytes they raise nearly any exception."""
        try:
            yield
        except (InputError, Warning):
            raise
        except Exception as error:
            detail = " ".join(str(error).split())[:200] or type(error).__name__
            raise self.error(f"the {kind} data is cut short or damaged ({detail})") from None

    def refuse_values(self, what: str, offered: Mapping[str, str] | None = None) -> None:
        """For a format without columns: refuse any value, or --where on one, but those offered by field."""
        for condition in self.options.conditions:
            if not offered:
                raise self.error(f"{what} has no columns for --where. Drop it, or save the graph as a table")
            if condition.column.lower() not in (*offered.values(), "3"):
                raise self.error(f"--where names {shown(condition.column)}, but {what} has only 'weight'")
        for kind, name in self.options.values.items():
            if kind not in (offered or {}):
                raise self.error(f"{what} has no {kind}" + f". Drop --{kind[:-1]}" * (kind != "scores"))
            if offered and name.lower() not in (offered[kind], "3"):
                raise self.error(f"{what} has no column {name!r}. Pass --{kind[:-1]} {offered[kind]}")

    def note_attributes(self, cells: Iterable[tuple[Condition, object]]) -> None:
        """Only the end of a file shows that --where names an attribute that no edge has."""
        for condition, cell in cells:
            self._attributes[condition.column] = self._attributes.get(condition.column) or cell is not None

    def finish(self) -> None:
        for name in (name for name, was_seen in self._attributes.items() if not was_seen):
            raise self.error(f"--where names {shown(name)}, but no edge has that attribute")
        self.report["weights_ignored"] &= self.options.weight is None
        if skipped := self.report["skipped_rows"]:
            self.warn(f"skipped {skipped:,} bad row{'s' * (skipped != 1)}")
        if labelled := self.report.get(NOT_LABELLED_0.counted_as):
            self.warn(
                f"left out {labelled:,} row{'s' * (labelled != 1)} whose label is 0, which says that "
                "there is no link. To keep such rows, pass --where 'label>=0'"
            )

    def count(self, key: str, rows: int) -> None:
        if rows:
            self.report[key] = self.report.get(key, 0) + rows

    def rows_seen(self) -> int:
        return sum(self.report.get(key, 0) for key in ROW_COUNTS)

    def warn(self, message: str) -> None:
        self.on_warning(f"{self.name}: {self._for_user(message)}")

    def _for_user(self, message: str) -> str:
        """Pairs have a flag of their own for their columns."""
        return message.replace("--columns", "--pair-columns") if self.options.is_side_file else message
