"""Where compiled code is kept: a file for each function and signature. This module does not import Numba."""

import functools
import hashlib
import logging
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

from mr_bounded import __version__

_SEAL = hashlib.sha256().digest_size
# An image can fill this folder for all its users. It is as trusted as the Python that it belongs to.
_SHARED = Path(sys.prefix, "share", "mr-bounded")
_announced: list[str] = []


def name_of(function: Any, variant: str) -> str:
    """It changes with the function's module, and with any of ours that this imports."""
    digest = hashlib.sha256(f"{_source_digest(function.__module__)} {variant}".encode()).hexdigest()
    return f"{function.__module__.rpartition('.')[2]}.{function.__name__}-{digest[:24]}"


@functools.cache
def _source_digest(name: str) -> str:
    module: Any = sys.modules[name]
    source = module.__loader__.get_data(module.__file__)  # which may be in a zip
    imports = re.findall(r"^from (mr_bounded[\w.]*) import (\([^)]*|.*)", source.decode(), re.MULTILINE)
    names = {f"{package}.{item}" for package, items in imports for item in re.findall(r"\w+", items)}
    modules = sorted(sys.modules.keys() & (names | {package for package, _ in imports}))
    compiling = [other for other in modules if ".kernel." in other or other.endswith(".jit")]
    return hashlib.sha256(source + "".join(map(_source_digest, compiling)).encode()).hexdigest()


def load(name: str) -> bytes | None:
    """None if it is not there, or is damaged."""
    for place in _readable_folders():
        if os.access(place / name, os.R_OK):
            sealed = (place / name).read_bytes()
            if hashlib.sha256(sealed[_SEAL:]).digest() == sealed[:_SEAL]:
                return sealed[_SEAL:]
    return None


def save(name: str, code: bytes) -> None:
    """It appears whole, however many processes save it at once."""
    if place := folder():
        with tempfile.TemporaryDirectory(dir=place) as private:
            Path(private, name).write_bytes(hashlib.sha256(code).digest() + code)
            Path(private, name).replace(place / name)


@functools.cache
def folder() -> Path | None:
    """The first folder that is ours and writable. Without one, every run compiles."""
    user = os.getuid()
    caches = os.getenv("NUMBA_CACHE_DIR") or os.getenv("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    # Not TMPDIR: Hadoop points that into a task's own folder, which ends with the task.
    for root in Path(caches, "mr-bounded"), Path(f"/tmp/mr-bounded-kernel-{user}"):
        try:
            root.mkdir(0o755 if root == _SHARED else 0o700, parents=True, exist_ok=True)
            if root.lstat().st_uid == user:  # the cache holds code, so never load somebody else's
                (root / __version__).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=root / __version__).close()
                return root / __version__
        except OSError:
            continue
    return None


def _readable_folders() -> list[Path]:
    places = folder(), _SHARED / __version__
    return [place for place in places if place and os.access(place, os.R_OK | os.X_OK)]


def is_empty() -> bool:
    return not any(any(place.iterdir()) for place in _readable_folders())


def announce_compiling(what: str = "the kernel") -> None:
    if not _announced:
        _announced.append(what)
        message = "Compiling %s, and whatever else no earlier run needed. Later runs reuse it."
        logging.getLogger(__name__).info(message, what)
