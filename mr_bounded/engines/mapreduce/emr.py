"""`-r emr`: mrjob's runner for Amazon EMR. The cluster's settings are in mrjob.conf.

mrjob submits all of a job at once, but each of our steps is sized by what the one before has found. So one
cluster stays up, and the client adds each step when the last has ended. The client reaches only S3, and
not the cluster's HDFS. EMR calls anything that it is given to run a "step" too, and so does mrjob.

A cluster costs money, so most of this file sees to it that none starts in vain, and none is left running.
"""

import shlex
from contextlib import suppress
from functools import cached_property
from importlib.util import find_spec
from typing import Any, NamedTuple

from mrjob.conf import combine_dicts
from mrjob.emr import EMRJobRunner
from mrjob.step import StepFailedException

from mr_bounded.base.errors import InputError, RunError
from mr_bounded.engines.cluster.failures import TRACEBACK, task_failure
from mr_bounded.engines.cluster.shipping import ARCHIVE
from mr_bounded.engines.cluster.stores import S3Store, Store, literal
from mr_bounded.engines.mapreduce.streaming import LARGEST_CONTAINER, Limit, Streaming

_IDLE_SECONDS = 900  # unless the cluster's AutoTerminationPolicy says otherwise
_LOOK_SECONDS = 5  # between a waiting cluster's looks for the client's signal
_DEFAULT_DISK_PER_CORE = 16 << 30  # of the EBS volumes that EMR attaches, where an instance has no disks
_MOST_ARGUMENT_CHARACTERS = 10_000  # EMR takes 10,240 for all the strings of a step
_REMOVE = "hadoop fs -rm -R -f -skipTrash"


class _Workers(NamedTuple):
    kind: str
    number: int
    # Of each one.
    cores: int
    memory_mb: int
    disk_bytes: int


class Emr(Streaming, EMRJobRunner):  # type: ignore[misc]
    _cluster_id: str | None
    _step_ids: list[str]

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._joined, self._used = False, list[str]()
        self._turns = 0  # how often steps have been added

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

    def _limit(self, name: str) -> Limit | None:
        """Of an instance's memory, EMR keeps back a quarter, up to 8 GB."""
        if most := self._configured(name):
            return Limit(int(most), name)
        if not (workers := self._workers):
            return None
        memory = workers.memory_mb - min(workers.memory_mb // 4, 8 << 10)
        return Limit(memory if name == LARGEST_CONTAINER else workers.cores, f"EMR on {workers.kind}")

    def check_room(self, disk_bytes: int) -> None:
        """A third of it is the steps' output, which HDFS replicates. It shares the disks with the shuffle."""
        if workers := self._workers:
            copies = int(
                self._configured("dfs.replication") or 1 + (workers.number >= 4) + (workers.number >= 10)
            )
            needed, room = disk_bytes * (2 + copies) // 3, workers.number * workers.disk_bytes
            if needed > room:
                raise InputError(
                    f"the steps need about {needed / 1e9:,.0f} GB of disk, and {workers.number} "
                    f"{workers.kind} have {room / 1e9:,.0f} GB; raise num_core_instances, "
                    "or give --no-preflight to try anyway"
                )

    def _configured(self, name: str) -> str | None:
        properties = (entry.get("Properties", {}) for entry in self._emr_configurations())
        return next((str(some[name]) for some in properties if name in some), None)

    @cached_property
    def _workers(self) -> _Workers | None:
        """Those of the cluster that we are to start, if its settings are plain ones."""
        if any(self._opts[name] for name in ("cluster_id", "instance_fleets", "instance_groups")):
            return None
        role = "CORE" if self._num_instances("CORE") else "MASTER"
        kind = self._instance_type(role)
        try:
            (about,) = self.make_ec2_client().describe_instance_types(InstanceTypes=[kind])["InstanceTypes"]
        except Exception:  # the user may not be allowed to ask
            return None
        cores, own_disks = about["VCpuInfo"]["DefaultVCpus"], about.get("InstanceStorageInfo", {})
        disk_bytes = own_disks.get("TotalSizeInGB", 0) * 10**9 or cores * _DEFAULT_DISK_PER_CORE
        count = self._num_instances(role) + self._num_instances("TASK")
        return _Workers(kind, count, cores, about["MemoryInfo"]["SizeInMiB"], disk_bytes)

    def new_folder(self, name: str, for_client: bool) -> str:
        """What the client reads goes to S3. The rest stays on the cluster's HDFS."""
        folder = super().new_folder(name, for_client)
        return f"{self._cloud_tmp_dir}{folder.rpartition('/')[2]}" if for_client else folder

    def can_read(self, uri: str) -> bool:
        return not uri.startswith("hdfs:")

    def free(self, folder: str) -> None:
        """The client cannot reach HDFS, so the next step's turn on the cluster begins with this."""
        if self.can_read(folder):
            super().free(folder)
        else:
            self._used.append(folder)

    def rest(self) -> None:
        """Leave nothing on a cluster that lives on: no step, no YARN application and no file."""
        if self._is_shared and self._step_ids:
            with suppress(Exception):  # which would hide the failure that brought us here
                if not self._ran_job:
                    cancel = {"StepIds": self._step_ids, "StepCancellationOption": "TERMINATE_PROCESS"}
                    self.make_emr_client().cancel_steps(ClusterId=self._cluster_id, **cancel)
            with suppress(Exception):
                ours = f"yarn application -list | awk '/{self._job_key}:/ {{print $1}}'"
                remove = f"{_REMOVE} {self._default_step_output_dir()}"
                script = f"{ours} | xargs -r -n1 yarn application -kill; {remove}"
                self._add_steps_to_cluster([self._command("clean up", script)])
            self._step_ids, self._used = [], []

    @property
    def _is_shared(self) -> bool:
        return bool(self._opts["cluster_id"] or self._opts["pool_clusters"])

    def _cluster_kwargs(self, persistent: bool = False) -> Any:
        """It outlives each step. EMR's idle timeout covers the time before `_wait_for_client` is added."""
        request = super()._cluster_kwargs(persistent)
        request["Instances"]["KeepJobFlowAliveWhenNoSteps"] = True
        return {"AutoTerminationPolicy": {"IdleTimeout": _IDLE_SECONDS}} | request

    def _action_on_failure(self) -> str:
        return str(
            self._opts["emr_action_on_failure"] or ("CONTINUE" if self._is_shared else "TERMINATE_CLUSTER")
        )

    def _begin(self) -> None:
        super()._begin()
        if not self._is_shared:
            self._compile_in_bootstrap()
        self._prepare_for_launch()

    def _compile_in_bootstrap(self) -> None:
        """Each node compiles once, and not in each of its first tasks. If that fails, the tasks still can.

        The tasks run as another user, so the code goes to the cache that the nodes' Python has for all.
        """
        code, python = {"type": "file", "path": self._code, "name": ARCHIVE}, shlex.join(self._python_bin())
        self._bootstrap_dir_mgr.add(**code)
        self._bootstrap += [
            [f"cache=$({python} -c 'import sys; print(sys.prefix)')/share"],
            [
                'sudo env NUMBA_CACHE_DIR="$cache" PYTHONPATH=',
                code,
                f" {python} -m mr_bounded compile || true",
            ],
            ['sudo chmod -R a+rX "$cache" || true'],
        ]

    def _run_current_step(self) -> None:
        self._copy_file_to_wd_mirror(str(self.scratch / "plan"), "plan")
        self._step_input_uris(self.step.number)  # uploads them, while no cluster has to wait for that
        self._step_ids, self._turns = [], self._turns + 1
        if self._joined and self.step.phase.reads == "read" and not self._is_shared and self._has_ended():
            self._cluster_id, self._joined = None, False  # it idled between two queries
        if self._joined:
            self._add_steps_to_cluster(self._steps_to_submit())
            if not self._is_shared:
                (signal := self.scratch / "signal").touch()
                self.store().put(signal, self._signal(self._turns - 1))
        else:
            self._launch_emr_job()
            self._joined = True
        try:
            self._wait_for_step_to_complete(self._step_ids[-1 if self._is_shared else -2], self.step.number)
        except StepFailedException:
            raise self._failure(self.step.phase.name) from None

    def _has_ended(self) -> bool:
        return bool(self._describe_cluster()["Status"]["State"].startswith("TERMINAT"))

    def _steps_to_submit(self) -> list[Any]:
        """mrjob can build a step only once it has a cluster to ask about."""
        steps = []
        if self._master_node_setup_script_path and not self._joined:
            steps.append(self._build_master_node_setup_step())
        if self._used:
            steps.append(self._command("free", f"{_REMOVE} {shlex.join(map(literal, self._used))}"))
            self._used = []
        steps.append(self._build_step(self.step.number))
        return steps if self._is_shared else [*steps, self._wait_for_client()]

    def _wait_for_client(self) -> dict[str, Any]:
        """A step that fails, and so ends the cluster, unless the client soon signals that it has added more.

        EMR's own idle timeout is not enough: a cluster whose HDFS is over 10% full never counts as idle.
        """
        policy = self._opts["extra_cluster_params"].get("AutoTerminationPolicy") or {}
        signalled = f"hadoop fs -test -e {shlex.quote(literal(self._signal(self._turns)))}"
        in_time = f"[ $SECONDS -lt {policy.get('IdleTimeout', _IDLE_SECONDS)} ]"
        script = f"until {signalled}; do {in_time} || exit 1; sleep {_LOOK_SECONDS}; done"
        return self._command("wait", script) | {"ActionOnFailure": self._action_on_failure()}

    def _signal(self, turn: int) -> str:
        return f"{self._upload_mgr.prefix}signal-{turn}"

    def _add_steps_in_batch(self) -> bool:
        return True

    def _build_step(self, step_num: int) -> Any:
        step = super()._build_step(step_num) | {"Name": f"{self._job_key}: {self.step.phase.name}"}
        arguments = step["HadoopJarStep"]["Args"]
        if sum(map(len, arguments)) + len(arguments) > _MOST_ARGUMENT_CHARACTERS:
            script, uri = self.scratch / "step.sh", f"{self._upload_mgr.prefix}step.sh"
            script.write_text(f"exec {shlex.join(arguments)}\n")
            self.store().put(script, uri)
            command = f'set -e; script=$(hadoop fs -cat {shlex.quote(literal(uri))}); eval "$script"'
            step["HadoopJarStep"] = self._command("", command)["HadoopJarStep"]
        return step

    def _command(self, name: str, script: str) -> dict[str, Any]:
        jar_step = {"Jar": "command-runner.jar", "Args": ["bash", "-c", script]}
        return {"Name": f"{self._job_key}: {name}", "ActionOnFailure": "CONTINUE", "HadoopJarStep": jar_step}

    def _failure(self, step: str) -> Exception:
        """From this step's application alone: a shared cluster has the logs of other jobs too."""
        found = self._log_interpretations[-1]
        self._interpret_step_logs(found, "streaming")
        application = found.get("step", {}).get("application_id")
        if log := next(
            (log for log in (self._task_logs(application) if application else ()) if TRACEBACK in log), None
        ):
            return task_failure(step, log)
        reason = self._describe_cluster()["Status"].get("StateChangeReason", {}).get("Message")
        where = f"the logs of cluster {self._cluster_id} are under {self._opts['cloud_log_dir']}"
        return RunError(f"the {step} step failed: {reason or 'no reason given'}; {where}")

    def _log_counters(self, log_interpretation: Any, step_num: int) -> None:
        """Fetching counters can wait ten minutes a step, and our figures travel in the records."""

    def _pick_error(self, log_interpretation: Any, step_type: str) -> None:
        """We read the tasks' logs ourselves."""
