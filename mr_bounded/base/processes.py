"""Ending a process that we started, and whatever it started in turn."""

import subprocess
from contextlib import suppress


def end_tree(pid: int, grace_seconds: float = 0) -> None:
    """With some grace, the process is first asked to end by itself."""
    import psutil

    with suppress(psutil.Error):
        root = psutil.Process(pid)
        family = [*root.children(recursive=True), root]
        if grace_seconds:
            root.terminate()
            psutil.wait_procs([root], grace_seconds)
        for process in family:
            with suppress(psutil.Error):
                process.kill()


def end_child(child: "subprocess.Popen[bytes]") -> None:
    if child.poll() is None:
        end_tree(child.pid)
    with suppress(BrokenPipeError), child:  # which closes its pipes, and waits
        pass
