"""Where and how a run happens. `--help` imports this, so it stays free of heavy libraries."""

import re
from dataclasses import dataclass
from typing import Literal

from mr_bounded.base.errors import InputError

Kind = Literal["undirected", "out", "in", "bipartite"]

MRJOB_RUNNERS = ("inline", "local", "hadoop", "emr")
RUNNERS = ("memory", *MRJOB_RUNNERS, "spark")
TASK_MEMORY = 2 << 30  # the paper's limit
LEAST_TASK_MEMORY = 384 << 20  # Python, Arrow and Numba alone take most of this
MAX_BLOCKS = 1 << 14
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

    def __post_init__(self) -> None:
        if self.runner not in RUNNERS:
            raise InputError(f"unknown runner {self.runner!r}; choose from {', '.join(RUNNERS)}")
        if self.num_cores is not None:
            whole_number("--num-cores", self.num_cores, least=1)
        if self.blocks is not None:
            whole_number("--blocks", self.blocks, least=1, most=MAX_BLOCKS)
        if self.task_memory < LEAST_TASK_MEMORY:
            raise InputError(f"--task-memory must be at least {LEAST_TASK_MEMORY >> 20}M")
        if self.work_dir and self.runner not in MRJOB_RUNNERS:
            raise InputError(f"--work-dir keeps MapReduce steps, so it needs -r {', '.join(MRJOB_RUNNERS)}")
        if self.spark_master and self.runner != "spark":
            raise InputError("--spark-master needs -r spark")


def graph_kind(bipartite: bool, direction: str | None) -> Kind:
    if direction not in (None, "out", "in"):
        raise InputError(f"--direction is out or in, not {direction!r}")
    if bipartite and direction:
        raise InputError("give --bipartite or --direction, not both; --columns chooses the side that pairs")
    return "bipartite" if bipartite else "out" if direction == "out" else "in" if direction else "undirected"


def whole_number(name: str, value: object, least: int = 0, most: int = 2**63 - 2) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value.__index__() <= most:
        limits = f"from {least} to {most}" if most < 2**62 else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value.__index__())


def parse_size(size: str | int) -> int:
    """Bytes, from a number of them or from text such as 512M or 1.5GB."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) *([KMGT]?)(?:I?B)?", str(size).strip().upper())
    if not match:
        raise InputError(f"{size!r} is not a size; write it as 512M or 2G")
    return int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " "))


def is_uri(path: object) -> bool:
    return isinstance(path, str) and bool(re.match(r"(?!file:)[A-Za-z][A-Za-z0-9+.-]+://", path))
