"""Clocks and scales. The product and its peers are measured by the same rules."""

import contextlib
import multiprocessing
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import psutil

Result = TypeVar("Result")
Row = dict[str, Any]

_RUNS, _SECONDS = 5, 1.5  # repeat until either is reached, and keep the best


def best_time(function: Callable[[], Result]) -> tuple[float, Result]:
    times: list[float] = []
    while len(times) < _RUNS and sum(times) < _SECONDS:
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def best_times(*functions: Callable[[], object], rounds: int = 5) -> list[float]:
    """Taking turns, so that a slow spell of the machine hits them all."""
    times = [[_timed(function) for function in functions] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def _timed(function: Callable[[], object]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def in_child(prepare: Callable[[], Callable[[], Result]], limit: float) -> tuple[float, Result] | str:
    """`best_time` of what `prepare` returns, in a process of its own. Or why not: too slow, or failed."""

    def child() -> None:
        function = prepare()
        sender.send("ready")

        def run_and_report() -> Result:
            result = function()
            sender.send("alive")
            return result

        sender.send(best_time(run_and_report))

    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    sender.close()
    try:
        receiver.recv()
        while receiver.poll(limit):
            if (message := receiver.recv()) != "alive":
                return message  # type: ignore[no-any-return]
        return f"> {limit:.0f}"
    except EOFError:
        return "failed"
    finally:
        process.kill()
        process.join()


def python(*arguments: object) -> list[str]:
    return [sys.executable, *map(str, arguments)]


def pipeline(*arguments: object) -> list[str]:
    return python("-m", "mr_bounded.pipeline", "-q", *arguments)


def output_of(command: Sequence[str]) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def peak_memory(command: Sequence[str]) -> tuple[float, int, int]:
    """Seconds, and the most resident bytes of the command itself and of any one process that it starts.

    Linux only.
    """
    peaks: dict[int, int] = {}
    start = time.perf_counter()
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as main:
        while main.poll() is None:
            with contextlib.suppress(OSError, psutil.Error, TypeError):  # a process may end at any moment
                for process in [main, *main.children(recursive=True)]:
                    status = Path(f"/proc/{process.pid}/status").read_text()
                    peaks[process.pid] = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024  # type: ignore[index]
            time.sleep(
                min(max(0.02, (time.perf_counter() - start) / 500), 0.25)
            )  # looking costs a core's time
    if main.returncode:
        raise subprocess.CalledProcessError(main.returncode, command)
    return time.perf_counter() - start, peaks.pop(main.pid), max(peaks.values(), default=0)


def agree(ours: object, theirs: object, peer: str) -> None:
    if ours != theirs:
        raise AssertionError(f"{peer} found {theirs}, and mr-bounded {ours}")
