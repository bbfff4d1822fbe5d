"""Is this node's Python fit for our tasks? Run as `node.py JOB ARGUMENT...`, it checks and then runs the job.

Any Python 3 must get as far as the message, so this uses little of the language and nothing of ours.
"""

import platform
import re
import runpy
import sys
from importlib.util import find_spec

REQUIREMENTS = "mrjob==0.7.4", "numba>=0.61", "numpy>=2.0", "pyarrow>=18", "ujson>=5.10"
INSTALL = (
    f"Install Python 3.11 or later on every node, with {' '.join(map(repr, REQUIREMENTS))}, "
    "and name it with --python-bin"
)
BACKPORTS = {(3, 12): ("distutils", "standard-distutils"), (3, 13): ("pipes", "standard-pipes")}  # for mrjob


class NodeError(Exception):
    pass


def check(requirements: "tuple[str, ...]" = REQUIREMENTS) -> None:
    python = f"on {platform.node()}, {sys.executable}"
    if tuple(sys.version_info) < (3, 11):
        raise NodeError(f"{python} is Python {platform.python_version()}. {INSTALL}")
    missing = [requirement for requirement in requirements if not _is_met(requirement)]
    for since, (module, package) in BACKPORTS.items():
        missing += [package] if sys.version_info >= since and not find_spec(module) else []
    if missing:
        command = f"{sys.executable} -m pip install {' '.join(map(repr, missing))}"
        raise NodeError(f"{python} lacks packages. Run this on every node: {command}")


def _is_met(requirement: str) -> bool:
    from importlib import metadata

    name, relation, wanted = re.split("([=>]=)", requirement)
    try:
        found = metadata.version(name)
    except metadata.PackageNotFoundError:  # it may have come as plain files
        return find_spec(name) is not None
    return found == wanted if relation == "==" else _numbers(found) >= _numbers(wanted)


def _numbers(version: str) -> "list[int]":
    return [int(number) for number in re.findall(r"\d+", version)]


if __name__ == "__main__":
    check()
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
