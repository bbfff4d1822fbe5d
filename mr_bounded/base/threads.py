"""Run work on threads and hand its results back as they come."""

import os
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_DONE = object()


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def stream(
    worker: Callable[[Iterator[Task]], Iterable[Result]], tasks: Iterable[Task], threads: int
) -> Iterator[Result]:
    """What `threads` calls of `worker` yield while they share out the tasks.

    Workers wait when the caller falls behind, and stop when it stops. The caller's own thread only
    waits, so that Ctrl-C reaches it at once.
    """
    pending = list(tasks)
    shared = iter(pending)  # a list's iterator hands each item to one thread
    threads = min(threads, len(pending))
    results: queue.SimpleQueue[Any] = queue.SimpleQueue()
    room = threading.Semaphore(2 * threads)
    stopped = threading.Event()

    def work() -> None:
        try:
            for result in worker(shared):
                room.acquire()
                if stopped.is_set():
                    break
                results.put(result)
        except BaseException as error:
            results.put(error)
        results.put(_DONE)

    for _ in range(threads):
        threading.Thread(target=work, daemon=True).start()
    try:
        for _ in range(threads):
            while (result := results.get()) is not _DONE:
                if isinstance(result, BaseException):
                    raise result
                room.release()
                yield result
    finally:
        stopped.set()
        pending.clear()
        room.release(threads + 1)


def each(function: Callable[[Task], object], tasks: Iterable[Task], threads: int) -> None:
    """Call `function` on every task, for its effect."""

    def worker(mine: Iterator[Task]) -> tuple[()]:
        for task in mine:
            function(task)
        return ()

    for _ in stream(worker, tasks, threads):
        pass
