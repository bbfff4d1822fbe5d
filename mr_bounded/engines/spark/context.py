"""A SparkContext of our own, for a caller who has none. It leaves no process or file behind, however it ends.

PySpark starts a JVM for it, unless `spark-submit` has started one already, with a master and settings of its
own.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from pyspark import SparkConf, SparkContext

from mr_bounded.base.errors import InputError
from mr_bounded.base.processes import end_tree
from mr_bounded.base.progress import Progress
from mr_bounded.base.settings import Settings
from mr_bounded.base.threads import stream
from mr_bounded.engines.spark.fit import wanted_settings
from mr_bounded.engines.spark.rdd import Context
from mr_bounded.engines.spark.store import java_errors

_SHUTDOWN_SECONDS = 10  # for the JVM to remove its files, before it is killed

# A failure reaches the user as our own message. Without an appender, Spark would fall back to its defaults.
_LOG_SETTINGS = """
rootLogger.level = fatal
rootLogger.appenderRef.console.ref = console
appender.console.type = Console
appender.console.name = console
appender.console.target = SYSTEM_ERR
"""


@contextmanager
def own_context(settings: Settings, scratch: Path, progress: Progress) -> Iterator[Context]:
    if not (shutil.which("java") or os.getenv("JAVA_HOME")):
        raise InputError("-r spark needs Java 17 or later")
    ours, before = _configure(settings, scratch, progress.bars), psutil.Process().children()

    def start(_tasks: Iterator[None]) -> Iterator[Context]:
        """Not on the main thread, where Spark would take Ctrl-C over, and hang if it came now."""
        with java_errors():
            SparkContext._ensure_initialized(conf=SparkConf().setAll(list(ours.items())))
            whole = SparkConf()  # now with spark-defaults.conf, and what spark-submit was given
            if settings.spark_master:
                whole.setMaster(settings.spark_master)
            for name, value in wanted_settings(whole.get, settings).items():
                whole.setIfMissing(name, value)
            yield SparkContext(conf=whole)

    usual_tempdir, tempfile.tempdir = tempfile.tempdir, str(scratch)  # an interrupted launch leaves a folder
    try:
        try:
            with progress.phase("start", None):
                (context,) = stream(start, [None], 1)
        finally:
            tempfile.tempdir = usual_tempdir
            started = [child for child in psutil.Process().children() if child not in before]
        with context:
            yield context
    finally:
        SparkContext._gateway = SparkContext._jvm = None
        for jvm in started:
            end_tree(jvm.pid, _SHUTDOWN_SECONDS)


def _configure(settings: Settings, scratch: Path, bars: bool) -> dict[str, str]:
    """What has to be known before the JVM starts."""
    log_settings = scratch / "log4j2.properties"
    log_settings.write_text(_LOG_SETTINGS)
    java_options = f'-Dlog4j2.configurationFile={log_settings.as_uri()} "-Djava.io.tmpdir={scratch}"'
    ours = {
        "spark.app.name": "mr-bounded",
        "spark.ui.showConsoleProgress": str(bars).lower(),
        "spark.driver.defaultJavaOptions": java_options,
    }
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    is_submitted = "PYSPARK_GATEWAY_PORT" in os.environ or "--master" in os.getenv("PYSPARK_SUBMIT_ARGS", "")
    if is_submitted and not settings.spark_master:
        return ours
    ours["spark.master"] = settings.spark_master or f"local[{settings.num_cores or '*'}]"
    if ours["spark.master"].startswith("local"):
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        ours |= {"spark.driver.host": os.environ["SPARK_LOCAL_IP"], "spark.ui.enabled": "false"}
    return ours
