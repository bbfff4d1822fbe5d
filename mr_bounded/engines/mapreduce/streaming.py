"""What Hadoop and EMR share: both run Hadoop streaming."""

import contextlib
from collections.abc import Iterator
from typing import Any

from mrjob.conf import combine_dicts

from mr_bounded.engines.cluster.shipping import ARCHIVE, zip_code
from mr_bounded.engines.cluster.stores import literal
from mr_bounded.engines.mapreduce.runner import Runner

_JVM_OPTIONS = "-Xmx512m"  # Hadoop would give the JVM 80% of the container, and Python the rest
_JVM_MB = 768
_MAPPER_MB = 1024  # a mapper holds one record at a time


class Streaming(Runner):
    def run(self) -> None:
        self._working_dir_mgr.add(
            "file", zip_code(self._get_local_tmp_dir(), self._script_path), name=ARCHIVE
        )
        super().run()

    def _cmdenv(self) -> dict[str, str]:
        # Hadoop drops a variable without a value, with a complaint.
        environment = {name: value for name, value in super()._cmdenv().items() if value}
        return environment | {"PYTHONPATH": ":".join(filter(None, [ARCHIVE, environment.get("PYTHONPATH")]))}

    def _step_input_uris(self, step_num: int) -> list[str]:
        source = step_num - 1 - (self.launch.names[step_num] == "publish")
        return [literal(self.folder_of(source))] if source >= 0 else list(super()._step_input_uris(0))

    def _step_output_uri(self, step_num: int) -> str:
        return self.folder_of(step_num)

    def _jobconf_for_step(self, step_num: int) -> Any:
        python_mb = self.launch.task_memory >> 20
        defaults = {
            "mapreduce.job.reduces": self.launch.reducers[step_num],
            "mapreduce.map.memory.mb": min(python_mb, _MAPPER_MB) + _JVM_MB,
            "mapreduce.reduce.memory.mb": python_mb + _JVM_MB,
            "mapreduce.map.java.opts": _JVM_OPTIONS,
            "mapreduce.reduce.java.opts": _JVM_OPTIONS,
            "mapreduce.task.io.sort.mb": 100,  # Hadoop's own default, which fits that heap
            "mapreduce.input.fileinputformat.input.dir.recursive": "true",
        }
        return combine_dicts(defaults, super()._jobconf_for_step(step_num))

    def _task_logs(self, application: str | None) -> Iterator[str]:
        """The tasks' standard error, which mrjob misses unless the job history is JSON."""
        with contextlib.suppress(OSError):
            for folders in self._stream_task_log_dirs(application_id=application):
                for path in (path for folder in folders for path in self.fs.ls(folder)):
                    if path.endswith(("/stderr", "/stderr.gz")):
                        yield b"".join(self.fs.cat(path)).decode(errors="replace")
