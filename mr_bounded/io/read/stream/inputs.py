"""From the names that a user gives to the files that they mean."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path

from mr_bounded.base.errors import InputError


def expand(given: str | os.PathLike[str]) -> list[Path]:
    """The files behind a file, folder or glob. A name that exists is never taken as a glob."""
    name = os.fspath(given)
    if os.path.exists(name):
        found = [Path(name)]
    else:
        found = [path for path in map(Path, sorted(glob.glob(name, recursive=True))) if _visible(path)]
    if not found:
        raise InputError(f"{name}: no such file or folder")
    try:
        files = list(dict.fromkeys(file for path in found for file in _files(path)))
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}") from None
    if not files:
        raise InputError(f"{name}: the folder holds no files to read")
    return files


def _visible(path: Path) -> bool:
    return not path.name.startswith(("_", "."))  # Hadoop's rule: it hides _SUCCESS and checksums


def _files(path: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    if not path.is_dir():
        path.stat()  # a broken link fails here, before any work is done
        yield path
    elif (real := path.resolve()) not in above:
        for child in sorted(filter(_visible, path.iterdir())):
            yield from _files(child, (*above, real))
