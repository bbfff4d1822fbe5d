"""What Hadoop and EMR share: both run each step as a job of Hadoop streaming.

Streaming starts a JVM for each task, which pipes lines through a Python process. This file says what such a
job needs: our code in a zip, local input uploaded, containers with room for the JVM and for Python, and
splits and reducers of the size that the step asks for. mrjob turns that into a command line.
"""

import contextlib
import os
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from mrjob.conf import combine_dicts

from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import is_uri
from mr_bounded.engines.cluster import node
from mr_bounded.engines.cluster.shipping import ARCHIVE, zip_code
from mr_bounded.engines.cluster.stores import literal
from mr_bounded.engines.cluster.task_stores import FILE_JVM_MB
from mr_bounded.engines.mapreduce.runner import Runner

LARGEST_CONTAINER = "yarn.scheduler.maximum-allocation-mb"
MOST_CORES = "yarn.scheduler.maximum-allocation-vcores"
JVMS_MB = 768 + FILE_JVM_MB  # the task's own has 512 MB of heap
# Hadoop would give the heap 80% of the container. And YARN ends one whose address space passes 2.1 times its
# size, of which the JVM would reserve 1.2 GB for classes and code, and Arrow's own allocator 1 GB.
_JVM_OPTIONS = "-Xmx512m -XX:CompressedClassSpaceSize=64m -XX:ReservedCodeCacheSize=64m"
_LEAN_ALLOCATORS = {"ARROW_DEFAULT_MEMORY_POOL": "system", "MALLOC_ARENA_MAX": "2"}
_LAUNCHER = "check-node.py"
_MAPPER_MB = 1024  # outside Step 4, a mapper holds a few records at a time
# A task takes seconds to start, so it gets at least a block of HDFS. Beyond 1 GB, a retry loses too much.
_LEAST_SPLIT, _MOST_SPLIT = 128 << 20, 1 << 30

_SETTINGS = {
    "mapreduce.map.java.opts": _JVM_OPTIONS,
    "mapreduce.reduce.java.opts": _JVM_OPTIONS,
    "mapreduce.task.io.sort.mb": 100,  # Hadoop's own default, which fits that heap
    "io.file.buffer.size": 1 << 17,  # a line has megabytes, which Hadoop would pass on 4 KB at a time
    "mapreduce.job.reduce.slowstart.completedmaps": 0.95,  # a waiting reducer keeps a mapper from its slot
    "mapreduce.input.fileinputformat.input.dir.recursive": "true",
    "mapreduce.output.fileoutputformat.compress": "false",  # counting tasks read Step 3's files as they are
    "stream.map.input.ignoreKey": "true",
    # Streaming copies each setting into a variable, the list of inputs too, and Linux allows one 128 KB.
    "stream.jobconf.truncate.limit": 20_000,
}


class Limit(NamedTuple):
    most: int
    source: str  # what says so, for a message


class Streaming(Runner):
    def check_fit(self, task_memory: int, cores: int) -> None:
        given = self._opts["jobconf"].get("mapreduce.map.memory.mb")
        wanted = int(given or cores * (task_memory >> 20) + JVMS_MB)
        if (limit := self._limit(LARGEST_CONTAINER)) and wanted > limit.most:
            raise InputError(
                f"a task needs a container of {wanted:,} MB, but {limit.source} allows {limit.most:,}; "
                f"give --task-memory {(limit.most - JVMS_MB) // cores}M or less"
            )
        if cores > 1 and (limit := self._limit(MOST_CORES)) and cores > limit.most:
            raise InputError(f"--task-cores is {cores}, but {limit.source} allows {limit.most}")

    def _limit(self, name: str) -> Limit | None:
        """One of YARN's two limits on a container, if the client can know it."""
        raise NotImplementedError

    def _begin(self) -> None:
        self._working_dir_mgr.add("file", self._code, name=ARCHIVE)
        self._working_dir_mgr.add("file", node.__file__, name=_LAUNCHER)

    @cached_property
    def _code(self) -> str:
        return zip_code(self.scratch, self._script_path)

    def _task_python_bin(self) -> list[str]:
        return [*super()._task_python_bin(), _LAUNCHER]

    def for_tasks(self, file: str) -> str:
        return file if is_uri(file) else f"{self._uploaded([file])}/0"

    def _uploaded(self, paths: list[str]) -> str:
        """A folder on the cluster with these local files. They go up once, however many passes read them."""
        version = tuple((path, os.stat(path).st_mtime_ns) for path in paths)
        if version not in self._uploads:
            folder = f"{self._upload_mgr.prefix}input-{len(self._uploads)}"
            self.store().put_all(list(map(Path, paths)), folder)
            self._uploads[version] = folder
        return self._uploads[version]

    @cached_property
    def _uploads(self) -> dict[tuple[tuple[str, int], ...], str]:
        return {}

    def _cmdenv(self) -> dict[str, str]:
        # Hadoop drops a variable without a value, with a complaint.
        environment = {name: value for name, value in (_LEAN_ALLOCATORS | super()._cmdenv()).items() if value}
        return environment | {"PYTHONPATH": ":".join(filter(None, [ARCHIVE, environment.get("PYTHONPATH")]))}

    def _file_arg_hash_paths(self, *args: Any, **options: Any) -> Iterator[str]:
        for named in super()._file_arg_hash_paths(*args, **options):
            yield named if is_uri(named) else f"file://{quote(os.path.abspath(named), '/#')}"

    def _step_input_uris(self, step_num: int) -> list[str]:
        paths = [given for given in self.step.inputs if not is_uri(given)]
        return [*filter(is_uri, self.step.inputs), *([literal(self._uploaded(paths))] if paths else [])]

    def _step_output_uri(self, step_num: int) -> str:
        return self.step.output

    def _hadoop_args_for_step(self, step_num: int) -> list[str]:
        a_task_a_line = ["-inputformat", "org.apache.hadoop.mapred.lib.NLineInputFormat"]
        return [*super()._hadoop_args_for_step(step_num), *a_task_a_line * self.step.phase.side_data]

    def _jobconf_for_step(self, step_num: int) -> dict[str, object]:
        """The user's --jobconf overrides ours."""
        step, python_mb = self.step, self.step.task_memory >> 20
        mapper_mb = step.cores * python_mb if step.phase.side_data else min(python_mb, _MAPPER_MB)
        # Only Step 1 knows its input's size. The others read a file from each reducer before them.
        split = min(max(step.input_bytes // step.slots, _LEAST_SPLIT), _MOST_SPLIT)
        sized = {
            "mapreduce.job.name": f"{self._job_key}:{step.phase.name}",
            "mapreduce.map.memory.mb": mapper_mb + JVMS_MB,
            "mapreduce.map.cpu.vcores": step.cores,
            "mapreduce.reduce.memory.mb": python_mb + JVMS_MB,
            "mapreduce.input.fileinputformat.split.minsize": split if step.input_bytes else _MOST_SPLIT,
            "mapreduce.job.reduces": step.reducers,
        }
        settings: dict[str, object] = combine_dicts(_SETTINGS, sized, super()._jobconf_for_step(step_num))
        return settings if step.phase.reducer else settings | {"mapreduce.job.reduces": 0}

    def _task_logs(self, application: str | None) -> Iterator[str]:
        """The tasks' standard error, which mrjob misses unless the job history is JSON."""
        with contextlib.suppress(OSError):
            for folders in self._stream_task_log_dirs(application_id=application):
                for path in (path for folder in folders for path in self.fs.ls(folder)):
                    if path.endswith(("/stderr", "/stderr.gz")):
                        yield b"".join(self.fs.cat(path)).decode(errors="replace")
