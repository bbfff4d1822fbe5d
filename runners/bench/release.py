"""The releases, out of this checkout's history, as peers."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path

from runners.bench.graphs import Missing, bench_folder

FIRST_RELEASE, LATEST_RELEASE = "f56520a", "c941caf"


def released_python(*arguments: object, release: str = FIRST_RELEASE) -> list[str]:
    """The command that runs Python with a released package in place of this one."""
    folder = bench_folder().resolve() / release
    if not folder.exists():
        command = ["git", "-C", str(Path(__file__).parents[2]), "archive", release]
        if (done := subprocess.run(command, capture_output=True)).returncode:
            raise Missing(f"this checkout's history lacks {release}")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extractall(folder, filter="data")
    return ["env", f"PYTHONPATH={folder}", sys.executable, "-P", *map(str, arguments)]
