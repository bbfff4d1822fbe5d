"""What a node has besides Hadoop: the Python that the manual asks for, and Spark's jars."""

import logging
import sys
from importlib.util import find_spec
from pathlib import Path

from mr_bounded.engines.cluster import node
from runners.hadoop.layout import ClusterFolder
from runners.hadoop.tools import run

log = logging.getLogger(__name__)

# Where the master and the workers have them.
PYTHON_HOME = "/opt/mr-bounded"
SPARK_JARS = "/opt/spark/jars"


def install_python(layout: ClusterFolder) -> Path:
    """A venv with the tasks' dependencies and none of our code, kept from one cluster to the next."""
    backports = [package for since, (_, package) in node.BACKPORTS.items() if sys.version_info >= since]
    packages, python = [*node.REQUIREMENTS, *backports], layout.python / "bin" / "python"
    recipe, stamp = f"{sys.base_prefix} {sys.version} {python} {packages}", layout.python / "recipe"
    if not stamp.exists() or stamp.read_text() != recipe:
        log.info("Installing the nodes' Python")
        run(sys.executable, "-m", "venv", "--clear", layout.python)
        run(python, "-I", "-m", "pip", "install", "--quiet", "--compile", *packages)
        stamp.write_text(recipe)
    return python


def spark_jars() -> Path | None:
    """Those of this Python's PySpark. Nodes that lacked them would be sent 400 MB with each application."""
    pyspark = find_spec("pyspark")
    jars = Path(pyspark.origin).with_name("jars") if pyspark and pyspark.origin else None
    return jars if jars and jars.is_dir() else None
