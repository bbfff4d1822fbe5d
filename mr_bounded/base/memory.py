"""What a run in shared memory needs, and what it may have."""

import contextlib
import resource
from pathlib import Path

from mr_bounded.base.errors import warn

HUGE_RESULT = 10**9  # pairs

# Fitted to peaks measured on the benchmark's graphs.
_BASE_BYTES = 190 << 20
_BYTES_PER_ROW = 22
_BYTES_PER_TEXT_ROW = 45
_BYTES_PER_NODE = 80
_BYTES_PER_DIRECTED_ROW = 30

_CGROUP_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def row_bytes(directed: bool, text_ids: bool = False) -> int:
    return _BYTES_PER_TEXT_ROW if text_ids else _BYTES_PER_DIRECTED_ROW if directed else _BYTES_PER_ROW


def peak_bytes(rows: int, nodes: int, directed: bool) -> int:
    return _BASE_BYTES + rows * row_bytes(directed) + nodes * _BYTES_PER_NODE


def available_bytes() -> int:
    """How much more this process may take, given the machine, its container and its ulimits."""
    import psutil

    used, room = psutil.Process().memory_info(), [psutil.virtual_memory().available]
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # no such controller, or "max"
            room.append(int(Path(path).read_text()) - used.rss)
    for kind, taken in (
        (resource.RLIMIT_AS, used.vms),
        (resource.RLIMIT_DATA, getattr(used, "data", used.rss)),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room.append(limit - taken)
    return max(0, int(min(room)))


def warn_if_huge(pairs: int, qualifier: str, advice: str) -> None:
    if pairs >= HUGE_RESULT:
        warn(f"this has to go through {qualifier} {pairs / 1e9:.1f} billion pairs; consider {advice}")
