"""Start processes that outlive this one, find them again by name, and end exactly those."""

import subprocess
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

import psutil

from runners.hadoop.layout import ClusterFolder
from runners.hadoop.tools import ClusterError, tail

PATIENCE = 300  # seconds; a start takes a tenth of that on an idle machine


def start(
    layout: ClusterFolder, name: str, command: list[str], environment: Mapping[str, str] | None = None
) -> None:
    """Record its id and start time, and keep what it prints in the logs."""
    with (layout.logs / f"{name}.log").open("wb") as output:
        process = psutil.Popen(
            command,
            cwd=layout.data,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    (layout.pids / name).write_text(f"{process.pid} {_start_time(process)}\n")


def started(layout: ClusterFolder) -> list[str]:
    return [path.name for path in layout.pids.glob("*")]


def find(layout: ClusterFolder, name: str) -> psutil.Process | None:
    """The process, unless it has ended; its id may belong to another by now."""
    with suppress(FileNotFoundError, ValueError, psutil.Error):
        pid, start_time = (layout.pids / name).read_text().split()
        process = psutil.Process(int(pid))
        if abs(_start_time(process) - float(start_time)) < 0.05 and process.status() != psutil.STATUS_ZOMBIE:
            return process
    return None


def log(layout: ClusterFolder, name: str) -> str:
    return (layout.logs / f"{name}.log").read_text(errors="replace")


def wait_for(layout: ClusterFolder, name: str, ready: Callable[[], bool]) -> None:
    """Wait for one process to be ready, but no longer than all of them live."""
    deadline = time.monotonic() + PATIENCE
    while not ready():
        for other in started(layout):
            if not find(layout, other):
                raise _failure(layout, other, "died")
        if time.monotonic() > deadline:
            raise _failure(layout, name, f"was not ready after {PATIENCE} s")
        time.sleep(0.2)


def stop(layout: ClusterFolder) -> None:
    """Kill those started, then YARN's containers. Their data is about to go, so there is nothing to save."""
    kill_all(lambda: [process for name in started(layout) if (process := find(layout, name))])
    kill_all(lambda: _containers(layout))


def kill_all(remaining: Callable[[], list[psutil.Process]]) -> None:
    """Kill the processes that a function lists, until it lists none. They may be starting others."""
    deadline = time.monotonic() + PATIENCE
    while processes := remaining():
        if time.monotonic() > deadline:
            raise ClusterError(f"processes {[process.pid for process in processes]} do not end")
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        psutil.wait_procs(processes, timeout=0.5)


def _start_time(process: psutil.Process) -> float:
    """Seconds since boot, which stay the same when the clock is set."""
    return process.create_time() - psutil.boot_time()


def _containers(layout: ClusterFolder) -> list[psutil.Process]:
    """The processes that YARN gave our data folder to work in. They outlive their NodeManager."""
    return [
        process
        for process in psutil.process_iter(["environ"])
        if (process.info["environ"] or {}).get("LOCAL_DIRS", "").startswith(f"{layout.data}/")
    ]


def _failure(layout: ClusterFolder, name: str, what: str) -> ClusterError:
    return ClusterError(f"the {name} {what}; its log in {layout.logs} ends:\n{tail(log(layout, name))}")
