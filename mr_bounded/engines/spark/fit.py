"""How a Spark session's settings and executors suit our tasks."""

from typing import Any

from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.settings import parse_size
from mr_bounded.engines.cluster import node
from mr_bounded.engines.cluster.driver import CLUSTER_SLOTS
from mr_bounded.engines.spark.store import java_errors

OVERHEAD = "spark.executor.memoryOverhead"
NO_CONNECT = (
    "Spark Connect has no RDDs, and the steps are RDD operations; "
    "use a classic session, such as that of spark-submit"
)
_JVM_OVERHEAD_MB = 384  # Spark's own least


def slots(context: Any) -> int:
    """Executors come late or on demand, so those that may come count too."""
    setting = context.getConf().get
    executors = int(setting("spark.executor.instances", "0"))
    if setting("spark.dynamicAllocation.enabled", "false").lower() == "true":
        most = setting("spark.dynamicAllocation.maxExecutors", None)
        executors = int(most) if most else -(-CLUSTER_SLOTS // _tasks_per_executor(setting))
    coming = 0 if context.master.startswith("local") else executors * _tasks_per_executor(setting)
    return int(max(context.defaultParallelism, coming))


def overhead_mb(configuration: Any, task_memory: int) -> int:
    """What an executor needs outside its heap."""
    return _tasks_per_executor(configuration.get) * (task_memory >> 20) + _JVM_OVERHEAD_MB


def preflight(context: Any, task_memory: int) -> None:
    """Our code has to be with the executors already."""
    import pyspark

    if context.version.split(".")[:2] != pyspark.__version__.split(".")[:2]:
        raise InputError(
            f"Spark is {context.version}, but PySpark is {pyspark.__version__}; "
            f"pip install 'pyspark=={context.version.partition('-')[0]}', or use Spark's own"
        )
    configuration = context.getConf()
    wanted, given = overhead_mb(configuration, task_memory), configuration.get(OVERHEAD, "0")
    advice = f"set {OVERHEAD}={wanted}m"
    if configuration.contains("spark.executor.pyspark.memory"):
        warn(f"spark.executor.pyspark.memory limits address space, which Arrow needs; unset it, and {advice}")
    elif (
        context.master.startswith(("yarn", "k8s"))
        and parse_size(given + "m" * given.isdecimal()) >> 20 < wanted
    ):
        warn(f"executors may be ended for using too much memory; {advice}, or lower the task memory")
    with java_errors():
        context.parallelize([node.REQUIREMENTS] * context.defaultParallelism).foreach(node.check)


def _tasks_per_executor(setting: Any) -> int:
    return max(1, int(setting("spark.executor.cores", "1")) // int(setting("spark.task.cpus", "1")))
