"""A command run in this process, which spares a test the second that Python and Numba take to start."""

import io
from contextlib import redirect_stdout
from unittest import mock

from mr_bounded.cli import main


def printed(command, *arguments):
    """What it writes to standard output. Its errors are raised, and its warnings are Python's."""
    output = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="")
    with redirect_stdout(output), mock.patch.object(main, "set_up_messages"):
        main.run_command(command, f"mr-bounded {command}", list(map(str, arguments)))
    output.seek(0)
    return output.read()
