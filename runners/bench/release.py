"""Release f56520a, out of this checkout's history, as a peer."""

import io
import subprocess
import sys
import tarfile
from pathlib import Path

from runners.bench.graphs import Missing, bench_folder

RELEASE = "f56520a"


def released_python(*arguments: object) -> list[str]:
    """The command that runs Python with the released package in place of this one."""
    folder = bench_folder().resolve() / RELEASE
    if not folder.exists():
        command = ["git", "-C", str(Path(__file__).parents[2]), "archive", RELEASE]
        if (done := subprocess.run(command, capture_output=True)).returncode:
            raise Missing(f"this checkout's history lacks {RELEASE}")
        with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
            archive.extractall(folder, filter="data")
    return ["env", f"PYTHONPATH={folder}", sys.executable, "-P", *map(str, arguments)]
