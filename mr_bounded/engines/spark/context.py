"""A SparkContext of our own, which leaves no process and no file behind, however it ends."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil
from pyspark import SparkConf, SparkContext

from mr_bounded.base.errors import InputError
from mr_bounded.base.processes import end_tree
from mr_bounded.base.progress import Progress
from mr_bounded.base.threads import stream
from mr_bounded.engines.spark.fit import OVERHEAD, overhead_mb
from mr_bounded.engines.spark.store import java_errors

_SHUTDOWN_SECONDS = 10

# A failure reaches the user as our own message. Without an appender, Spark would fall back to its defaults.
_LOG_SETTINGS = """
rootLogger.level = fatal
rootLogger.appenderRef.console.ref = console
appender.console.type = Console
appender.console.name = console
appender.console.target = SYSTEM_ERR
"""


@contextmanager
def own_context(master: str, task_memory: int, scratch: Path, progress: Progress) -> Iterator[Any]:
    if not (shutil.which("java") or os.getenv("JAVA_HOME")):
        raise InputError("-r spark needs Java 17 or later")
    configuration, before = _configure(master, scratch, progress.bars), psutil.Process().children()

    def start(_tasks: Iterator[None]) -> Iterator[Any]:
        """Not on the main thread, where Spark would take Ctrl-C over, and hang if it came now."""
        with java_errors():
            SparkContext._ensure_initialized(conf=configuration)
            whole = SparkConf()  # now with spark-defaults.conf
            yield SparkContext(conf=whole.setIfMissing(OVERHEAD, f"{overhead_mb(whole, task_memory)}m"))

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


def _configure(master: str, scratch: Path, bars: bool) -> Any:
    log_settings = scratch / "log4j2.properties"
    log_settings.write_text(_LOG_SETTINGS)
    java_options = f'-Dlog4j2.configurationFile={log_settings.as_uri()} "-Djava.io.tmpdir={scratch}"'
    settings = {
        "spark.master": master,
        "spark.app.name": "mr-bounded",
        "spark.ui.showConsoleProgress": str(bars).lower(),
        "spark.driver.defaultJavaOptions": java_options,
    }
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    if master.startswith("local"):
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        settings |= {"spark.driver.host": "127.0.0.1", "spark.ui.enabled": "false"}
    return SparkConf().setAll(list(settings.items()))
