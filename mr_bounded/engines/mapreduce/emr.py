"""mrjob's EMR runner. The cluster's settings are in mrjob.conf."""

from importlib.util import find_spec
from typing import Any

from mrjob.conf import combine_dicts
from mrjob.emr import EMRJobRunner
from mrjob.step import StepFailedException

from mr_bounded.base.errors import InputError, RunError
from mr_bounded.engines.cluster.engine import TRACEBACK, task_failure
from mr_bounded.engines.cluster.stores import S3Store, Store
from mr_bounded.engines.mapreduce.streaming import Streaming


class Emr(Streaming, EMRJobRunner):  # type: ignore[misc]
    @classmethod
    def _default_opts(cls) -> Any:
        # Not ALL, which would delete the logs and end a cluster that the user named. One that we start
        # always ends.
        return combine_dicts(super()._default_opts(), {"cleanup_on_failure": ["JOB", "TMP"]})

    def _fix_s3_tmp_and_log_uri_opts(self) -> None:
        """This is the first thing to call AWS."""
        if not find_spec("boto3"):
            raise InputError("-r emr needs boto3, which the extra `emr` installs")
        if not (self._opts["python_bin"] and (self._opts["bootstrap"] or self._opts["cluster_id"])):
            raise InputError(
                "-r emr needs -c mrjob.conf: mrjob's own defaults start a cluster that cannot run this"
            )
        super()._fix_s3_tmp_and_log_uri_opts()

    def store(self) -> Store:
        return S3Store(self.fs.s3)

    def get_hadoop_version(self) -> str:
        """mrjob asks only in order to spell options, and fails if the cluster does not say."""
        return str(super().get_hadoop_version() or "3")

    def _temporary_folder(self, step_num: int) -> str:
        """What the client reads has to outlive the cluster. The rest stays on its HDFS."""
        name = self.launch.names[step_num]
        if name in ("tally", self.launch.names[-1]):
            return f"{self._cloud_tmp_dir}{name}"
        return super()._temporary_folder(step_num)

    def _wait_for_step_to_complete(self, step_id: str, step_num: int) -> None:
        name = self.launch.names[step_num]
        try:
            with self.launch.progress.phase(name, None):
                super()._wait_for_step_to_complete(step_id, step_num)
        except StepFailedException:
            raise self._failure(name) from None

    def _failure(self, step: str) -> Exception:
        if log := next((log for log in self._task_logs(None) if TRACEBACK in log), None):
            return task_failure(step, log)
        reason = self._describe_cluster()["Status"].get("StateChangeReason", {}).get("Message")
        where = f"the logs of cluster {self._cluster_id} are under {self._opts['cloud_log_dir']}"
        return RunError(f"the {step} step failed: {reason or 'no reason given'}; {where}")

    def _log_counters(self, log_interpretation: Any, step_num: int) -> None:
        """Fetching counters can wait ten minutes a step, and our figures travel in the records."""

    def _pick_error(self, log_interpretation: Any, step_type: str) -> None:
        """We read the tasks' logs ourselves."""
