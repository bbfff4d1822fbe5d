"""Fit Spark to our tasks: the settings that we ask for, and the checks of a session before it is used.

The tasks run in Python, outside the executor's JVM. So what matters is not the heap but the *overhead*, the
memory that Spark asks YARN or Kubernetes for beyond it.
"""

import math
import platform
from collections.abc import Callable
from functools import partial
from pathlib import Path

from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.settings import Settings, parse_size
from mr_bounded.engines.cluster import node
from mr_bounded.engines.cluster.driver import CLUSTER_SLOTS
from mr_bounded.engines.cluster.task_stores import FILE_JVM_MB
from mr_bounded.engines.spark.rdd import Context
from mr_bounded.engines.spark.store import java_errors

OVERHEAD = "spark.executor.memoryOverhead"
NO_CONNECT = (
    "Spark Connect has no RDDs, and the steps are RDD operations; "
    "use a classic session, such as that of spark-submit"
)
_CORES, _EXECUTORS = "spark.executor.cores", "spark.executor.instances"
_MOST_EXECUTORS = "spark.dynamicAllocation.maxExecutors"
_JVM_OVERHEAD_MB = 384  # Spark's own least

Setting = Callable[[str, str], str]  # Spark's value of a name, or else the default


def wanted_settings(setting: Setting, settings: Settings) -> dict[str, str]:
    """For a cluster's executors. Each applies only where the user has not set it."""
    master, wanted = setting("spark.master", ""), {}
    if master.startswith("local"):
        return {}
    if settings.task_cores > 1:
        wanted[_CORES] = str(settings.task_cores)

    def with_wanted(name: str, default: str) -> str:
        return setting(name, wanted.get(name, default))

    if settings.num_cores and master.startswith("spark://"):
        wanted["spark.cores.max"] = str(settings.num_cores)
    elif settings.num_cores:  # YARN and Kubernetes would give two executors
        executors = math.ceil(settings.num_cores / _tasks_per_executor(with_wanted))
        wanted[_MOST_EXECUTORS if _is_dynamic(setting) else _EXECUTORS] = str(executors)
    # YARN limits address space too, of which the JVM would reserve 1.2 GB, and Arrow's own allocator 1 GB.
    lean_jvm = "-XX:CompressedClassSpaceSize=256m -XX:ReservedCodeCacheSize=128m"
    return wanted | {
        OVERHEAD: f"{_overhead_mb(with_wanted, settings.task_memory)}m",
        "spark.executor.defaultJavaOptions": lean_jvm,
        "spark.yarn.am.extraJavaOptions": lean_jvm,
        "spark.executorEnv.ARROW_DEFAULT_MEMORY_POOL": "system",
        "spark.executorEnv.MALLOC_ARENA_MAX": "2",
    }


def slots(context: Context) -> int:
    """Executors come late or on demand, so those that may come count too."""
    setting = context.getConf().get
    executors = int(setting(_EXECUTORS, "0"))
    if _is_dynamic(setting):
        executors = int(setting(_MOST_EXECUTORS, "0")) or math.ceil(
            CLUSTER_SLOTS / _tasks_per_executor(setting)
        )
    coming = 0 if context.master.startswith("local") else executors * _tasks_per_executor(setting)
    return int(max(context.defaultParallelism, coming))


def preflight(context: Context, settings: Settings, must_be_shared: Path | None = None) -> None:
    """Check the versions and the settings, and then the executors, which must have our code already."""
    import pyspark

    if context.version.split(".")[:2] != pyspark.__version__.split(".")[:2]:
        raise InputError(
            f"Spark is {context.version}, but PySpark is {pyspark.__version__}; "
            f"pip install 'pyspark=={context.version.partition('-')[0]}', or use Spark's own"
        )
    setting, in_containers = context.getConf().get, context.master.startswith(("yarn", "k8s"))
    if in_containers and settings.task_cores > (cores := int(setting(_CORES, "1"))):
        raise InputError(f"--task-cores is {settings.task_cores}, but {_CORES} is {cores}; raise that")
    wanted, given = _overhead_mb(setting, settings.task_memory), setting(OVERHEAD, "0")
    advice = f"set {OVERHEAD}={wanted}m"
    if setting("spark.executor.pyspark.memory", ""):
        warn(f"spark.executor.pyspark.memory limits address space, which Arrow needs; unset it, and {advice}")
    elif in_containers and parse_size(given + "m" * given.isdecimal()) >> 20 < wanted:
        warn(f"executors may be ended for using too much memory; {advice}, or lower the task memory")
    with java_errors():
        one_for_each_slot = context.parallelize([node.REQUIREMENTS] * context.defaultParallelism)
        one_for_each_slot.foreach(partial(_check_executor, must_be_shared))


def _check_executor(must_be_shared: Path | None, requirements: tuple[str, ...]) -> None:
    node.check(requirements)
    if must_be_shared and not must_be_shared.exists():
        raise node.NodeError(
            f"Spark's default file system is the driver's own disk, which {platform.node()} does not see. "
            "Set spark.hadoop.fs.defaultFS to one that all share, or TMPDIR to a folder that all have mounted"
        )


def _overhead_mb(setting: Setting, task_memory: int) -> int:
    return _tasks_per_executor(setting) * ((task_memory >> 20) + FILE_JVM_MB) + _JVM_OVERHEAD_MB


def _is_dynamic(setting: Setting) -> bool:
    return setting("spark.dynamicAllocation.enabled", "false").lower() == "true"


def _tasks_per_executor(setting: Setting) -> int:
    return max(1, int(setting(_CORES, "1")) // int(setting("spark.task.cpus", "1")))
