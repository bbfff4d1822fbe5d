"""The two ways in which a run can go wrong, and the warning for what a user should know."""

import warnings

OUT_OF_MEMORY_ADVICE = "use -r local, which keeps each task within --task-memory, or a cluster"
MISSING_RECORDS = "records are missing from the output of an earlier step, or repeated; run that step again"


class InputError(ValueError):
    """Bad arguments or bad input. The command line prints the message and exits with 2."""


class RunError(RuntimeError):
    """The run itself failed. The command line prints the message and exits with 1."""


class BoundedWarning(UserWarning):
    """The run goes on, but its result may not be what the user expects."""


def warn(message: str) -> None:
    warnings.warn(message, BoundedWarning, stacklevel=2)
