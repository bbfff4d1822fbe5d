"""Where compiled code is kept. This module does not import Numba."""

import functools
import hashlib
import logging
import os
import tempfile
from importlib import resources
from pathlib import Path


@functools.cache
def source_digest() -> str:
    package = resources.files("mr_bounded")
    sources = [file for file in (package / "kernel").iterdir() if file.name.endswith(".py")]
    sources += [package / "base" / "jit.py", package / "io" / "read" / "table" / "digits.py"]
    text = b"".join(file.read_bytes() for file in sorted(sources, key=lambda file: file.name))
    return hashlib.sha256(text).hexdigest()[:16]


@functools.cache
def folder() -> Path | None:
    """The first folder that is ours and writable. Without one, every run compiles."""
    user = os.getuid()
    caches = os.getenv("NUMBA_CACHE_DIR") or os.getenv("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    # Not TMPDIR: Hadoop points that into a task's own folder, which ends with the task.
    for root in Path(caches, "mr-bounded"), Path(f"/tmp/mr-bounded-kernel-{user}"):
        try:
            root.mkdir(0o700, parents=True, exist_ok=True)
            if root.lstat().st_uid == user:  # the cache holds code, so never load somebody else's
                (root / source_digest()).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=root / source_digest()).close()
                return root / source_digest()
        except OSError:
            continue
    return None


def is_empty() -> bool:
    return not (place := folder()) or not any(place.iterdir())


@functools.cache
def announce_compiling() -> None:
    logging.getLogger(__name__).info("Compiling the kernel for this machine. Later runs reuse it.")
