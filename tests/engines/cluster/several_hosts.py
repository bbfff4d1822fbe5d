"""The cluster of several hosts as the tests use it, and the mishaps that they bring on it."""

import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import psutil

from runners import hadoop as cluster
from runners.hadoop.hosts import Hosts
from runners.hadoop.layout import ClusterFolder

WORKERS = 3


class SeveralHosts(Hosts):
    def __init__(self, folder):
        super().__init__(ClusterFolder(folder), WORKERS)

    def on_client(self, *line):
        return cluster.on_client(self.layout.root, list(map(str, line)))

    def run(self, *line, status=0):
        done = subprocess.run(self.on_client(*line), capture_output=True, text=True, timeout=1500)
        assert done.returncode == status, done.stderr
        return done

    def hdfs(self, *args):
        return self.run("hadoop", "fs", *args).stdout

    def on_master(self, *line):
        """As EMR runs a step: with none of the client's files or variables."""
        return self.master.command("env", "-i", f"PATH={self.layout.launcher.parent}:/usr/bin:/bin", *line)

    def tasks(self, pattern):
        """Each worker's processes whose command line ends so, as (the worker's number, the process)."""
        for number, worker in enumerate(self.workers, 1):
            for process in worker.processes():
                with suppress(psutil.Error):
                    if re.search(rf"{pattern}$", " ".join(process.cmdline())):
                        yield number, process

    def losing_a_worker(self, busy_workers):
        """Meanwhile, the first worker that the function names dies."""
        return _meanwhile(lambda wait_for: cluster.stop_host(self.layout.root, wait_for(busy_workers)))

    def losing_the_worker_of(self, python_task):
        return self.losing_a_worker(lambda: (number for number, _ in self.tasks(f"{python_task}.*")))

    def stalling(self, *tasks):
        """Meanwhile, each of these tasks, such as r_000001, stands still until Hadoop has started it again.

        Then both attempts run at once.
        """

        def attempts(task, number):
            return lambda: (
                jvm for _, jvm in self.tasks(rf"YarnChild \S+ \d+ attempt_\w+_{task}_{number} \d+")
            )

        def stall(wait_for):
            for task in tasks:
                (straggler := wait_for(attempts(task, 0))).suspend()
                try:
                    wait_for(attempts(task, 1))
                finally:
                    straggler.resume()

        return _meanwhile(stall)


@contextmanager
def _meanwhile(mishap):
    """Run it beside the block, and fail if the block ends while it still waits for its moment."""
    over = threading.Event()

    def wait_for(find):
        while (found := next(iter(find()), None)) is None:
            assert not over.wait(0.1), "the run ended before the mishap could happen"
        return found

    with ThreadPoolExecutor(1) as thread:
        happening = thread.submit(mishap, wait_for)
        try:
            yield
        finally:
            over.set()
        happening.result()
