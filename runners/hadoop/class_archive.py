"""Archive the classes that a job loads, so that its many short JVMs need not each parse them again."""

import logging
import tempfile
from pathlib import Path

from runners.hadoop.configuration import write_jvm_options
from runners.hadoop.layout import ClusterFolder
from runners.hadoop.tools import java, run

log = logging.getLogger(__name__)


def build(layout: ClusterFolder, on_client: list[str]) -> None:
    """Learn the classes from one tiny job on the running cluster. Done once: the archive is kept."""
    if layout.archive.exists():
        return
    log.info("Running a first job, to archive its classes for quicker starts")
    with tempfile.TemporaryDirectory(dir=layout.data, ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        write_jvm_options(layout, f"-XX:DumpLoadedClassList={layout.logs}/%p.classes")  # on any host
        _run_tiny_job(layout, on_client)
        lists = list(layout.logs.rglob("*.classes"))
        lines = (line for path in lists for line in path.read_text().splitlines()[:-1])
        # Drop the ids, which differ between JVMs, and the last lines, which may be half written.
        classes = dict.fromkeys(line.partition(" id: ")[0] for line in lines)
        (scratch / "all").write_text("\n".join(classes) + "\n")
        run(
            java(),
            "-Xshare:dump",
            f"-XX:SharedClassListFile={scratch / 'all'}",
            f"-XX:SharedArchiveFile={scratch / 'archive'}",
            f"--class-path={layout.classpath}",
        )
        (scratch / "archive").rename(layout.archive)
    write_jvm_options(layout)
    for path in lists:
        path.unlink()


def _run_tiny_job(layout: ClusterFolder, on_client: list[str]) -> None:
    streaming = next(layout.lib.glob("hadoop-streaming-*.jar"))
    files = ["-input", layout.jvm_options.as_uri(), "-output", "/tmp/first-job"]
    programs = ["-mapper", "cat", "-reducer", "cat"]
    run(*on_client, layout.launcher, "jar", streaming, "-D", "mapreduce.job.maps=1", *files, *programs)
    run(*on_client, layout.launcher, "fs", "-rm", "-R", "/tmp/first-job")
