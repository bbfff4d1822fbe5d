"""From a runner's name to its engine, importing only that one."""

from mr_bounded.base.progress import Progress
from mr_bounded.base.settings import Kind, Settings
from mr_bounded.engines.engine import Engine
from mr_bounded.io.source import Source


def open_engine(source: Source, kind: Kind, settings: Settings, progress: Progress) -> Engine:
    if settings.runner == "memory":
        from mr_bounded.engines.memory import MemoryEngine

        return MemoryEngine(source, kind, settings, progress)
    if settings.runner == "spark":
        from mr_bounded.engines.spark.engine import SparkEngine

        return SparkEngine(source, kind, settings, progress)
    from mr_bounded.engines.mapreduce.engine import MapReduceEngine

    return MapReduceEngine(source, kind, settings, progress)
