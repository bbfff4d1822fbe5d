"""Node labels, for the formats whose edges refer to nodes by number."""

from collections.abc import Iterable

from mr_bounded.io.read.edges import id_fault
from mr_bounded.io.read.limits import MAX_NAMED_NODES
from mr_bounded.io.read.reading import Reading, shown


def check_node(count: int, texts: Iterable[str], line: int, reading: Reading) -> None:
    """Refuse the `count`-th node of a file if there are too many, or its id or label is unfit."""
    if count > MAX_NAMED_NODES:
        raise reading.error(f"it names more than {MAX_NAMED_NODES:,} nodes. Save it as an edge list", line)
    if fault := id_fault([text for text in texts if text]):
        raise reading.error(fault, line)


def usable(labels: Iterable[str], nodes: int, reading: Reading) -> bool:
    """Whether labels can serve as ids: each node must have one of its own, or nodes would merge."""
    seen: set[str] = set()
    for label in filter(None, labels):
        if label in seen:
            reading.warn(f"two nodes have the label {shown(label)}, so nodes go by their numbers")
            return False
        seen.add(label)
    if 0 < len(seen) < nodes:
        reading.warn("some nodes have no label, so nodes go by their numbers")
    return len(seen) == nodes > 0
