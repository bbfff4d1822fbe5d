"""How a command talks to its user and how it ends: one message and an exit status, whatever went wrong."""

import argparse
import contextlib
import gc
import logging
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

from mr_bounded.base.errors import OUT_OF_MEMORY_ADVICE, BoundedWarning, InputError, RunError

_STOPS = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
log = logging.getLogger("mr_bounded")


class _Stopped(KeyboardInterrupt):
    """Raised by a signal, so that everything cleans up on the way out."""


def run_to_exit(command: Callable[[], None]) -> NoReturn:
    # Importing Numba makes many objects and no garbage, and the rest of a run makes few objects.
    gc.set_threshold(200_000)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for number in _STOPS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, _stop)
    status, message = _outcome(command)
    with contextlib.suppress(OSError):
        if message:
            print(f"mr-bounded: {message}", file=sys.stderr, flush=True)
    # All is cleaned up. A normal exit would tear down libraries under any thread that is still counting.
    os._exit(status)


def import_numba_quickly() -> None:
    """Without its search for optional libraries and extensions, which takes a twentieth of a short run.

    This is for a process of our own. A program that imports this package may want those.
    """
    if "numba" in sys.modules or os.path.exists(".numba_config.yaml"):
        return
    hidden = [name for name in ("coverage", "scipy", "yaml") if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]  # None makes an import fail at once
    try:
        import numba.core.entrypoints
    finally:
        for name in hidden:
            del sys.modules[name]
    numba.core.entrypoints._already_initialized = True


def _stop(number: int, _frame: object) -> NoReturn:
    for stop in _STOPS:  # a second Ctrl-C must not break off the clean-up
        signal.signal(stop, lambda *_: None)
    raise _Stopped(number)


def _outcome(command: Callable[[], None]) -> tuple[int, str]:
    try:
        with contextlib.suppress(SystemExit):  # from --help
            command()
        sys.stdout.flush()
    except _Stopped as stop:
        return 128 + stop.args[0], f"interrupted by {signal.Signals(stop.args[0]).name}; no output was kept"
    except BrokenPipeError:
        return 128 + signal.SIGPIPE, ""
    except InputError as error:
        return 2, f"error: {error}"
    except Exception as error:
        if log.isEnabledFor(logging.DEBUG):
            traceback.print_exc()
        return 1, f"failed: {_explain(error)}"
    return 0, ""


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return f"out of memory; {OUT_OF_MEMORY_ADVICE}"
    if isinstance(error, RunError):
        return str(error)
    if isinstance(error, OSError) and error.errno:
        return os.strerror(error.errno) + (f": {error.filename}" if error.filename else "")
    return f"{type(error).__name__}: {error} (-v shows where)"


def set_up_messages(options: argparse.Namespace) -> None:
    """Our log and our warnings go to standard error, each warning once. mrjob's log does on request."""
    handler = logging.StreamHandler(sys.stderr)
    log.addHandler(handler)
    logging.getLogger().addHandler(logging.NullHandler())  # or libraries print tracebacks of their own
    log.setLevel(logging.DEBUG if options.verbose else logging.WARNING if options.quiet else logging.INFO)
    logging.getLogger("mrjob").setLevel(logging.INFO)
    if options.verbose or not options.quiet:  # EMR's part of it names the cluster that is being paid for
        logging.getLogger("mrjob" if options.verbose else "mrjob.emr").addHandler(handler)
    shown: set[str] = set()

    def show(message: Warning | str, category: type[Warning], *_where: Any, **_more: Any) -> None:
        if str(message) not in shown and (issubclass(category, BoundedWarning) or options.verbose):
            shown.add(str(message))
            log.warning("mr-bounded: warning: %s", message)

    warnings.showwarning = show
