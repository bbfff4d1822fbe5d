"""Where things are in a cluster's folder."""

import re
from pathlib import Path

from runners.hadoop.tools import ClusterError

SOURCES = Path(__file__).parent


class ClusterFolder:
    def __init__(self, folder: str | Path) -> None:
        self.root = Path(folder).resolve()
        if odd := re.search(r"[^\w/.+@-]", str(self.root), re.ASCII):
            # YARN pastes paths into shell scripts and URIs without quoting them.
            raise ClusterError(f"Hadoop cannot run in {self.root}, which has {odd[0]!r} in it; use --dir")
        self.lock = self.root / "cluster.lock"  # also marks the folder as ours to clear

        # Kept from one cluster to the next.
        self.lib = self.root / "lib"
        self.classpath = self.lib / "classpath.jar"
        self.agent = self.lib / "loopback.jar"
        self.archive = self.lib / "classes.jsa"
        self.python = self.root / "python"  # the nodes' own

        # Written by each start, and left by `down` for a post-mortem.
        self.launcher = self.root / "bin" / "hadoop"
        self.conf = self.root / "conf"
        self.jvm_options = self.conf / "jvm.options"
        self.logs = self.root / "logs"

        # Removed by `down`.
        self.data = self.root / "data"
        self.pids = self.data / "pids"
        self.worker_count = self.data / "workers"  # only with several hosts
        self.ports = self.data / "ports.json"  # written last, once the cluster is ready

    def claim(self) -> None:
        """Make the folder, refusing one whose `data` or `lib` could be somebody's own."""
        self.root.mkdir(parents=True, exist_ok=True)
        if not self.lock.exists() and any(self.root.iterdir()):
            raise ClusterError(f"{self.root} is not empty and is not a cluster's folder")
        self.lock.touch()
