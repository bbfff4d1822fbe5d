"""What we add to each of mrjob's runners."""

import contextlib
import logging
import subprocess
from dataclasses import dataclass
from typing import Any

from mrjob.conf import combine_dicts
from mrjob.runner import MRJobRunner

from mr_bounded.base import memory
from mr_bounded.base.progress import Progress
from mr_bounded.engines.cluster.stores import Store
from mr_bounded.steps.plumbing.job import COUNTERS, Phase

logging.getLogger("mrjob").addHandler(logging.NullHandler())  # a failure gets our own message

# Each of these takes a noticeable share of a short task's time.
TASK_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # NumPy starts a pool that we never use
    "PYTHONUNBUFFERED": "",
    "SETUPTOOLS_USE_DISTUTILS": "stdlib",  # or mrjob's import of distutils loads all of setuptools
}


@dataclass
class Launch:
    phases: list[Phase]
    reducers: list[int]
    inputs: list[str]
    folders: dict[str, str]  # for the phases whose output is not temporary
    task_memory: int
    progress: Progress
    shuffles: dict[str, dict[str, int]]  # to fill in

    @property
    def names(self) -> list[str]:
        return [phase.name for phase in self.phases]


class Runner(MRJobRunner):  # type: ignore[misc]
    launch: Launch

    @classmethod
    def _default_opts(cls) -> Any:
        """mrjob.conf and the command line still override these."""
        ours = {"bootstrap_mrjob": False, "check_input_paths": False, "cleanup_on_failure": ["ALL"]}
        return combine_dicts(super()._default_opts(), ours, {"cmdenv": TASK_ENVIRONMENT})

    def option(self, name: str) -> Any:
        return self._opts.get(name)

    def store(self) -> Store:
        raise NotImplementedError

    def run_phases(self, launch: Launch) -> None:
        self.launch = launch
        self.run()

    def folder_of(self, step_num: int) -> str:
        return self.launch.folders.get(self.launch.names[step_num]) or self._temporary_folder(step_num)

    def _temporary_folder(self, step_num: int) -> str:
        return str(self._intermediate_output_dir(step_num))

    def _heed_counters(self, counters: dict[str, dict[str, int]]) -> None:
        memory.warn_if_huge(counters.get(COUNTERS, {}).get("pairs at most", 0), "up to")


def kill_tree(child: "subprocess.Popen[bytes]") -> None:
    """End a process that we started, and whatever it started, such as the task under a set-up script."""
    import psutil

    if child.poll() is None:
        with contextlib.suppress(psutil.Error):
            for process in psutil.Process(child.pid).children(recursive=True):
                process.kill()
        child.kill()
    with contextlib.suppress(BrokenPipeError), child:  # which closes its pipes, and waits
        pass
