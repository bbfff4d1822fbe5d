"""What Hadoop and EMR share: both run Hadoop streaming."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import quote

from mrjob.conf import combine_dicts

from mr_bounded.base.errors import InputError
from mr_bounded.base.settings import is_uri
from mr_bounded.engines.cluster import node
from mr_bounded.engines.cluster.shipping import ARCHIVE, zip_code
from mr_bounded.engines.cluster.stores import literal, unescaped
from mr_bounded.engines.mapreduce.runner import Runner

LARGEST_CONTAINER = "yarn.scheduler.maximum-allocation-mb"
JVM_MB = 768
# Hadoop would give the heap 80% of the container. And YARN ends one whose address space passes 2.1 times its
# size, of which the JVM would reserve 1.2 GB for classes and code, and Arrow's own allocator 1 GB.
_JVM_OPTIONS = "-Xmx512m -XX:CompressedClassSpaceSize=64m -XX:ReservedCodeCacheSize=64m"
_LEAN_ALLOCATORS = {"ARROW_DEFAULT_MEMORY_POOL": "system", "MALLOC_ARENA_MAX": "2"}
_LAUNCHER = "check-node.py"
_MAPPER_MB = 1024  # outside Step 4, a mapper holds a few records at a time


class Streaming(Runner):
    _side_data: Sequence[str] = ()

    def check_fit(self, task_memory: int) -> None:
        wanted = int(self._opts["jobconf"].get("mapreduce.reduce.memory.mb") or (task_memory >> 20) + JVM_MB)
        most, why = self._largest_container()
        if most and wanted > most:
            raise InputError(
                f"a task needs a container of {wanted:,} MB, but {why} allows {most:,}; "
                f"give --task-memory {most - JVM_MB}M or less"
            )

    def _largest_container(self) -> tuple[int | None, str]:
        """In MB, if the client can know it, and what says so."""
        raise NotImplementedError

    def offer(self, side_data: Sequence[str]) -> tuple[str, ...]:
        """Through the distributed cache, so a node fetches the blocks once for all its tasks."""
        uris: list[str] = []
        for given in map(self._on_cluster, side_data):
            is_glob = literal(unescaped(given)) != given
            uris += self.store().visible_files(given) if is_glob else [unescaped(given)]
        self._side_data = [f"{quote(uri, '/:')}#blocks-{number}" for number, uri in enumerate(uris)]
        return tuple(named.rpartition("#")[2] for named in self._side_data)

    def _begin(self) -> None:
        self._working_dir_mgr.add("file", zip_code(self.scratch, self._script_path), name=ARCHIVE)
        self._working_dir_mgr.add("file", node.__file__, name=_LAUNCHER)

    def _task_python_bin(self) -> list[str]:
        return [*super()._task_python_bin(), _LAUNCHER]

    @cached_property
    def _uploaded(self) -> dict[tuple[str, int], str]:
        return {}

    def _on_cluster(self, given: str) -> str:
        """A local file goes up once, however many passes read it."""
        if is_uri(given):
            return given
        if (version := (given, os.stat(given).st_mtime_ns)) not in self._uploaded:
            uri = f"{self._upload_mgr.prefix}input-{len(self._uploaded)}"
            self.store().put(Path(given), uri)
            self._uploaded[version] = literal(uri)
        return self._uploaded[version]

    def _cmdenv(self) -> dict[str, str]:
        # Hadoop drops a variable without a value, with a complaint.
        environment = {name: value for name, value in (_LEAN_ALLOCATORS | super()._cmdenv()).items() if value}
        return environment | {"PYTHONPATH": ":".join(filter(None, [ARCHIVE, environment.get("PYTHONPATH")]))}

    def _file_arg_hash_paths(self, *args: Any, **options: Any) -> Iterator[str]:
        for named in super()._file_arg_hash_paths(*args, **options):
            yield named if is_uri(named) else f"file://{quote(os.path.abspath(named), '/#')}"
        yield from self._side_data if self.step.phase.side_data else ()

    def _step_input_uris(self, step_num: int) -> list[str]:
        return list(map(self._on_cluster, self.step.inputs))

    def _step_output_uri(self, step_num: int) -> str:
        return self.step.output

    def _hadoop_args_for_step(self, step_num: int) -> list[str]:
        a_task_a_line = ["-inputformat", "org.apache.hadoop.mapred.lib.NLineInputFormat"]
        return [*super()._hadoop_args_for_step(step_num), *a_task_a_line * self.step.phase.side_data]

    def _jobconf_for_step(self, step_num: int) -> Any:
        step, python_mb = self.step, self.step.task_memory >> 20
        defaults = {
            "mapreduce.job.name": f"{self._job_key}:{step.phase.name}",
            "mapreduce.map.memory.mb": (python_mb if step.phase.side_data else min(python_mb, _MAPPER_MB))
            + JVM_MB,
            "mapreduce.reduce.memory.mb": python_mb + JVM_MB,
            "mapreduce.map.java.opts": _JVM_OPTIONS,
            "mapreduce.reduce.java.opts": _JVM_OPTIONS,
            "mapreduce.task.io.sort.mb": 100,  # Hadoop's own default, which fits that heap
            "mapreduce.input.fileinputformat.input.dir.recursive": "true",
            "stream.map.input.ignoreKey": "true",
        }
        settings = combine_dicts(
            defaults, {"mapreduce.job.reduces": step.reducers}, super()._jobconf_for_step(step_num)
        )
        return settings if step.phase.reducer else settings | {"mapreduce.job.reduces": 0}

    def _task_logs(self, application: str | None) -> Iterator[str]:
        """The tasks' standard error, which mrjob misses unless the job history is JSON."""
        with contextlib.suppress(OSError):
            for folders in self._stream_task_log_dirs(application_id=application):
                for path in (path for folder in folders for path in self.fs.ls(folder)):
                    if path.endswith(("/stderr", "/stderr.gz")):
                        yield b"".join(self.fs.cat(path)).decode(errors="replace")
