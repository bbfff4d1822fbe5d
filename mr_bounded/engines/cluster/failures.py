"""A failed task's own error, out of its log."""

import re

from mr_bounded.base.errors import InputError, RunError

TRACEBACK = "Traceback (most recent call last)"


def task_failure(step: str, log: str) -> InputError | RunError:
    pattern = r"^ *([\w.]+(?:Error|Exception|BadRow))\b:? ?(.*)$"
    errors = re.findall(pattern, log.rpartition(TRACEBACK)[2], re.MULTILINE)
    kind, message = errors[0] if errors else ("", log.strip().rpartition("\n")[2])
    if kind.startswith("mr_bounded.") and not kind.endswith("RunError"):
        return InputError(message)
    if "MemoryError" in kind:
        message += "; lower --task-memory, so that tasks get smaller shares"
    return RunError(f"the {step} step failed: {kind}{': ' * bool(kind and message)}{message}")
