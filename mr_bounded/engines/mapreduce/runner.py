"""What we add to each of mrjob's runners.

mrjob's own run a whole job once. The client has to plan each step from the one before, so ours run one step
at a time, for as long as the engine is open. Each also names the file system that its tasks share.
"""

import logging
import os
import uuid
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from mrjob.conf import combine_dicts
from mrjob.runner import MRJobRunner

from mr_bounded.base.progress import Advance
from mr_bounded.base.settings import is_uri
from mr_bounded.engines.cluster.stores import Store
from mr_bounded.steps.runtime.phase import Phase
from mr_bounded.steps.runtime.task_store import TaskStore

logging.getLogger("mrjob").addHandler(logging.NullHandler())  # a failure gets our own message

# Each of these takes a noticeable share of a short task's time.
TASK_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # NumPy starts a pool that we never use
    "PYTHONUNBUFFERED": "",
    "SETUPTOOLS_USE_DISTUTILS": "stdlib",  # or mrjob's import of distutils loads all of setuptools
}


class Step(NamedTuple):
    """What a runner has to know to submit a phase, which mrjob calls a step."""

    number: int  # in the job
    phase: Phase
    inputs: list[str]  # local paths, and globs on the cluster
    output: str
    reducers: int
    task_memory: int  # for each core
    advance: Advance  # is told of each further share done
    cores: int  # of a task
    slots: int  # the cores that the job is to fill
    input_bytes: int  # in Step 1; 0 later, when the input is a file for each slot
    free_inputs: Callable[[], None] = lambda: None  # a runner may call it once no mapper can run again


class Runner(MRJobRunner):  # type: ignore[misc]
    step: Step
    _step_output_dir: str | None
    _begun = False

    @classmethod
    def _default_opts(cls) -> Any:
        """mrjob.conf and the command line still override these."""
        ours = {"bootstrap_mrjob": False, "check_input_paths": False, "cleanup_on_failure": ["ALL"]}
        return combine_dicts(super()._default_opts(), ours, {"cmdenv": TASK_ENVIRONMENT})

    @cached_property
    def scratch(self) -> Path:
        """For the client's own files."""
        folder = Path(self._get_local_tmp_dir(), "client").resolve()
        folder.mkdir()
        return folder

    def open(self) -> None:
        """Each step's tasks get the file `plan`, as it is when the step starts."""
        # Tasks run in folders of their own.
        if self._opts["local_tmp_dir"]:
            self._opts["local_tmp_dir"] = os.path.abspath(self._opts["local_tmp_dir"])
        if self._step_output_dir and not is_uri(self._step_output_dir):
            self._step_output_dir = os.path.abspath(self._step_output_dir)
        (plan := self.scratch / "plan").touch()
        self._extra_args += ["--plan", {"type": "file", "path": str(plan), "name": "plan"}]
        self._working_dir_mgr.add(**self._extra_args[-1])

    def close(self) -> None:
        self.rest()
        if self._step_output_dir and "_notes_root" in vars(self):  # otherwise it is among mrjob's own files
            self.free(self._notes_root)
        self.cleanup()

    def option(self, name: str) -> Any:
        return self._opts.get(name)

    def store(self) -> Store:
        raise NotImplementedError

    def check_fit(self, task_memory: int, cores: int) -> None:
        """Refuse tasks that are known to be too large to schedule."""

    def check_room(self, disk_bytes: int) -> None:
        """Refuse a cluster whose disks are known to be too small for the steps."""

    def task_store(self) -> TaskStore:
        """The same file system, as the tasks reach it."""
        store: TaskStore = self.store().for_tasks()
        return store

    def for_tasks(self, file: str) -> str:
        """The name by which tasks can fetch a file of the cluster, or of this machine."""
        return file

    def run_step(self, step: Step) -> None:
        self.step, self._ran_job = step, False  # by which mrjob tells a failure when it cleans up
        if not self._begun:
            self._create_dir_archives()
            self._begin()
            self._begun = True
        self._run_current_step()
        self._ran_job = True

    def rest(self) -> None:
        """No step follows for now."""

    def new_folder(self, name: str, for_client: bool) -> str:
        root = self._step_output_dir or self._default_step_output_dir()
        return f"{root.rstrip('/')}/{name}-{uuid.uuid4().hex[:8]}"

    def notes_folder(self, name: str) -> str:
        """A new one that the client can read. All go when the runner closes, which spares a call for each."""
        return f"{self._notes_root}/{name}-{uuid.uuid4().hex[:8]}"

    @cached_property
    def _notes_root(self) -> str:
        return self.new_folder("notes", for_client=True)

    def can_read(self, uri: str) -> bool:
        return True

    @property
    def tidies(self) -> bool:
        """mrjob's --cleanup NONE keeps the temporary files, and so does its --step-output-dir."""
        mode = self._cleanup_mode()
        return not self._step_output_dir and any(word == "ALL" or word.endswith("TMP") for word in mode)

    def free(self, folder: str) -> None:
        self.store().discard(folder)

    def _begin(self) -> None:
        raise NotImplementedError

    def _run_current_step(self) -> None:
        raise NotImplementedError
