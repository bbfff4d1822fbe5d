"""Where and how a run happens. `--help` imports this, so it stays free of heavy libraries."""

import math
import operator
import re
from dataclasses import dataclass
from numbers import Real
from typing import Literal, cast

from mr_bounded.base.errors import InputError

Kind = Literal["undirected", "out", "in", "path", "bipartite"]

DIRECTIONS = ("out", "in", "path")
MRJOB_RUNNERS = ("inline", "local", "hadoop", "emr")
RUNNERS = ("memory", *MRJOB_RUNNERS, "spark")
TASK_MEMORY = 2 << 30  # the paper's limit
LEAST_TASK_MEMORY = 384 << 20  # Python, Arrow and Numba alone take most of this
MAX_BLOCKS = 1 << 14
MAX_CORES = 1 << 20
MISSING_BOUND = "-L is required. `mr-bounded estimate INPUT` shows what each bound would cost and find."


@dataclass(frozen=True)
class Settings:
    runner: str = "memory"
    num_cores: int | None = None
    blocks: int | None = None
    task_memory: int = TASK_MEMORY
    work_dir: str | None = None
    spark_master: str | None = None
    mrjob_args: tuple[str, ...] = ()
    preflight: bool = True
    task_cores: int = 1  # a counting task has this many threads, and this many times `task_memory`

    def __post_init__(self) -> None:
        if self.runner not in RUNNERS:
            raise InputError(f"unknown runner {self.runner!r}; choose from {', '.join(RUNNERS)}")
        for name, most in ("num_cores", MAX_CORES), ("task_cores", MAX_CORES), ("blocks", MAX_BLOCKS):
            if (given := getattr(self, name)) is not None or name == "task_cores":
                object.__setattr__(self, name, whole_number("--" + name.replace("_", "-"), given, 1, most))
        if self.task_memory < LEAST_TASK_MEMORY:
            raise InputError(f"--task-memory must be at least {LEAST_TASK_MEMORY >> 20}M")
        if self.work_dir and self.runner not in MRJOB_RUNNERS:
            raise InputError(f"--work-dir keeps MapReduce steps, so it needs -r {', '.join(MRJOB_RUNNERS)}")
        if self.spark_master and self.runner != "spark":
            raise InputError("--spark-master needs -r spark")


def graph_kind(bipartite: bool, direction: str | None) -> Kind:
    if direction is not None and direction not in DIRECTIONS:
        raise InputError(f"--direction is out, in or path, not {direction!r}")
    if bipartite and direction:
        raise InputError("give --bipartite or --direction, not both; --columns chooses the side that pairs")
    return "bipartite" if bipartite else cast(Kind, direction or "undirected")


def whole_number(name: str, value: object, least: int = 0, most: int = 2**63 - 2) -> int:
    """The value as a plain int. NumPy's integers pass; floats, text and booleans do not. `name` is a flag."""
    try:
        number = None if _is_boolean(value) else operator.index(value)  # type: ignore[arg-type]
    except TypeError:
        number = None
    if number is None or not least <= number <= most:
        too_large = number is not None and number > most
        limits = f"from {least} to {most}" if too_large else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}")
    return number


def optional_whole_number(name: str, value: object, least: int = 0) -> int | None:
    return None if value is None else whole_number(name, value, least)


def seed_number(value: object) -> int:
    """Any whole number is a seed, also a negative one."""
    try:
        if not _is_boolean(value):
            return operator.index(value)  # type: ignore[arg-type]
    except TypeError:
        pass
    raise InputError(f"--seed must be a whole number, not {value!r}")


def finite_number(name: str, value: object, least: float = 0) -> float:
    """The value as a plain float, of at least `least`."""
    if not least <= (number := _as_float(value)) < math.inf:
        raise InputError(f"{name} must be a finite number from {least:g}, not {value!r}")
    return number


def fraction(name: str, value: object) -> float:
    """The value as a plain float, strictly between 0 and 1."""
    if not 0 < (number := _as_float(value)) < 1:
        raise InputError(f"{name} must be a number between 0 and 1, not {value!r}")
    return number


def _as_float(value: object) -> float:
    """NaN, which fails every comparison, for what is no number."""
    try:
        return float(value) if isinstance(value, Real) and not _is_boolean(value) else math.nan
    except OverflowError:
        return math.nan


def _is_boolean(value: object) -> bool:
    return type(value).__name__ == "bool"  # Python's or NumPy's


def parse_size(size: str | int) -> int:
    """Bytes, from a number of them or from text such as 512M or 1.5GB."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([KMGT]?)(?:I?B)?", str(size).strip().upper())
    if not match:
        raise InputError(f"{size!r} is not a size; write it as 512M or 2G")
    return int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " "))


def is_uri(path: object) -> bool:
    return isinstance(path, str) and bool(re.match(r"(?!file:)[A-Za-z][A-Za-z0-9+.-]+://", path))
