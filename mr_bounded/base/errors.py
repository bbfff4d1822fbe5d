"""The two ways in which a run can go wrong, and the warning for what a user should know."""

import functools
import os
import warnings
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar

OUT_OF_MEMORY_ADVICE = "use -r local, which keeps each task within --task-memory, or a cluster"
MISSING_RECORDS = "records are missing from the output of an earlier step, or repeated; run that step again"

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
# The arguments of each public function that is running. Not a context variable: worker threads warn too.
_python_calls: dict[object, tuple[object, ...]] = {}


class InputError(ValueError):
    """Bad arguments or bad input. The command line prints the message and exits with 2."""


class RunError(RuntimeError):
    """The run itself failed. The command line prints the message and exits with 1."""


class BoundedWarning(UserWarning):
    """The run goes on, but its result may not be what the user expects."""


def warn(message: str) -> None:
    warnings.warn(_for_python(message) if _python_calls else message, BoundedWarning, stacklevel=2)


def speaks_python(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Marks a public function: its errors and warnings name keywords, and not the command line's flags."""

    @functools.wraps(function)
    def call(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        key = object()
        _python_calls[key] = (*arguments, *keywords.values())
        try:
            return function(*arguments, **keywords)
        except (InputError, RunError) as error:
            if (message := _for_python(str(error))) == str(error):
                raise
            kind = InputError if isinstance(error, InputError) else RunError
            raise kind(message).with_traceback(error.__traceback__) from error.__cause__
        finally:
            del _python_calls[key]

    return call


def _for_python(message: str) -> str:
    from mr_bounded.base.spelling import in_python

    return in_python(message, _file_names()) if "-" in message else message


def _file_names() -> Iterator[str]:
    """The arguments that may name files, alone or in a list."""
    for argument in (argument for call in list(_python_calls.values()) for argument in call):
        for name in argument if isinstance(argument, list | tuple) else [argument]:
            if not isinstance(name, str | os.PathLike):
                break
            yield os.fsdecode(name)
