"""Fill the cluster's `lib` folder: Apache's jars, one jar that lists them, and the loopback agent."""

import hashlib
import logging
import shutil
from pathlib import Path
from zipfile import ZipFile

from runners.hadoop.layout import SOURCES, ClusterFolder
from runners.hadoop.tools import java_home, java_version, maven, run

log = logging.getLogger(__name__)

POM = SOURCES / "pom.xml"
AGENT = SOURCES / "Loopback.java"


def install(layout: ClusterFolder) -> None:
    """Do nothing if `lib` was already made here, from the same sources and for the same JDK."""
    recipe = POM.read_bytes() + AGENT.read_bytes() + f"{java_version()} {layout.lib}".encode()
    stamp = layout.lib / f"{hashlib.sha256(recipe).hexdigest()[:16]}.stamp"
    if stamp.exists():
        return
    shutil.rmtree(layout.lib, ignore_errors=True)
    _resolve(layout.lib)
    listing = "\n  ".join(sorted(jar.name for jar in layout.lib.glob("*.jar")))  # manifest lines are short
    _write_jar(layout.classpath, f"Class-Path: {listing}\n")
    _build_agent(layout)
    stamp.touch()


def _resolve(lib: Path) -> None:
    log.info("Resolving Hadoop's jars with Maven")
    run(
        maven(),
        "--batch-mode",
        "--quiet",
        f"--file={POM}",
        "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies",
        f"-DoutputDirectory={lib}",
        f"-DmarkersDirectory={lib}",
        "-DincludeScope=runtime",
        "-DexcludeGroupIds=ch.qos.logback",  # a second logger would make every command print a warning
    )


def _build_agent(layout: ClusterFolder) -> None:
    run(java_home() / "bin" / "javac", "-proc:none", "-cp", layout.classpath, "-d", layout.lib, AGENT)
    manifest = "Premain-Class: Loopback\nCan-Redefine-Classes: true\n"
    _write_jar(layout.agent, manifest, layout.lib / "Loopback.class")


def _write_jar(path: Path, manifest: str, *classes: Path) -> None:
    with ZipFile(path, "w") as jar:
        jar.writestr("META-INF/MANIFEST.MF", f"Manifest-Version: 1.0\n{manifest}")
        for file in classes:
            jar.write(file, file.name)
