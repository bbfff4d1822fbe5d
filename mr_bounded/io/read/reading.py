"""The state of reading one file: its options, its report, and what to do about a bad row."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

from mr_bounded.base.errors import InputError, warn
from mr_bounded.io.read.options import ReadOptions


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


def new_report(file: str) -> dict[str, Any]:
    unknown = dict.fromkeys(["format", "compression", "delimiter", "encoding", "header", "columns"])
    return {"file": file, **unknown, "weights_ignored": False, "rows": 0, "skipped_rows": 0}


def shown(text: str) -> str:
    """A piece of input, made short and harmless for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@dataclass
class Reading:
    name: str
    options: ReadOptions
    report: dict[str, Any] = field(default_factory=dict)
    start: int = 0

    def asking(self, **changes: Any) -> "Reading":
        """The same reading, with some options changed."""
        return replace(self, options=replace(self.options, **changes))

    def error(self, cause: str, line: int | None = None) -> InputError:
        cause = self._for_user(cause)
        if line is None:
            return InputError(f"{self.name}: {cause}")
        return BadRow(self.name, line, cause, self.start)

    def foreign(self, kind: str) -> InputError:
        return self.error(f"it looks like {kind}. Save it as an edge list, or pass --format")

    def bad_row(self, line: int, cause: str) -> None:
        """Count the row as skipped if the user allows that, and refuse the file otherwise."""
        if not self.options.skip_bad_rows:
            raise self.error(f"{cause}. --skip-bad-rows skips such rows", line)
        self.count("skipped_rows", 1)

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
        """Refuse to be asked for any weights or times but those offered, by field and name."""
        for kind, name in self.options.values.items():
            if kind not in (offered or {}):
                raise self.error(f"{what} has no {kind}. Drop --{kind[:-1]}")
            if offered and name.lower() not in (offered[kind], "3"):
                raise self.error(f"{what} has no column {name!r}. Pass --{kind[:-1]} {offered[kind]}")

    def finish(self) -> None:
        self.report["weights_ignored"] &= self.options.weight is None
        if skipped := self.report["skipped_rows"]:
            self.warn(f"skipped {skipped:,} bad row{'s' * (skipped != 1)}")

    def count(self, key: str, rows: int) -> None:
        self.report[key] = self.report.get(key, 0) + rows

    def warn(self, message: str) -> None:
        warn(f"{self.name}: {self._for_user(message)}")

    def _for_user(self, message: str) -> str:
        """Pairs have a flag of their own for their columns."""
        return message if self.options.pairs_like is None else message.replace("--columns", "--pair-columns")
