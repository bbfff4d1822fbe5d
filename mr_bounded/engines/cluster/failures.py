"""A failed task's own error, out of its log.

A platform says only that a task exited. In comes what the task printed, and out comes the exception that the
client raises: bad input stays an `InputError`, as if the client had read it, and the rest name the step.
"""

import re
import sys

from mr_bounded.base.errors import InputError, RunError

TRACEBACK = "Traceback (most recent call last)"


def task_failure(step: str, log: str) -> InputError | RunError:
    pattern = r"^ *([\w.]+(?:Error|Exception|BadRow))\b:? ?(.*)$"
    errors = re.findall(pattern, log.rpartition(TRACEBACK)[2], re.MULTILINE)
    kind, message = errors[0] if errors else ("", log.strip().rpartition("\n")[2])
    if kind.endswith("NodeError"):
        return RunError(message)
    if "PYTHON_VERSION_MISMATCH" in message:
        python = f"Python {sys.version_info[0]}.{sys.version_info[1]}"
        return RunError(f"the executors need {python}, as the driver has; name it in PYSPARK_PYTHON")
    if kind.startswith("mr_bounded.") and not kind.endswith("RunError"):
        return InputError(message)
    if "MemoryError" in kind:
        message += "; lower --task-memory, so that tasks get smaller shares"
    return RunError(f"the {step} step failed: {kind}{': ' * bool(kind and message)}{message}")
