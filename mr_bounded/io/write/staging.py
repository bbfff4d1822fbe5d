"""Outputs are written beside their places, and moved in together once the run has succeeded."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from types import TracebackType
from typing import Self

from mr_bounded.base.errors import InputError, warn
from mr_bounded.base.settings import is_uri

FILE_ENDINGS = (".tsv", ".csv", ".tsv.gz", ".csv.gz", ".parquet")
SUCCESS = "_SUCCESS"
_OUR_FILES = SUCCESS, "train.tsv", "valid.tsv", "probe.tsv", "negatives.tsv"
_OURS = {"written_by": "mr-bounded", "version": 1}


def is_file_name(path: str) -> bool:
    return path.lower().endswith(FILE_ENDINGS)


def check_plot(name: str) -> str:
    if not name.lower().endswith((".png", ".svg", ".pdf")):
        raise InputError(f"--plot takes a .png, .svg or .pdf file, not {name}")
    if not find_spec("matplotlib"):
        raise InputError("--plot needs matplotlib, which the extra `plot` installs")
    return name


def mark_success(folder: Path, columns: list[str]) -> None:
    (folder / SUCCESS).write_text(json.dumps(_OURS | {"columns": columns}) + "\n")


def is_our_result(names: Iterable[str], success: bytes) -> bool:
    """Whether a folder with these files, and this in its _SUCCESS, holds nothing but a result of ours."""
    only_parts = all(name in _OUR_FILES or name.startswith("part-") for name in names)
    return only_parts and success.startswith(b'{"written_by": "mr-bounded"')


class Staging:
    """Claim every output before the run, so that a bad path costs no time."""

    def __init__(self, inputs: Iterable[Path]) -> None:
        self._inputs = [path.resolve() for path in inputs]
        self._rooms: dict[Path, Path] = {}

    def claim(self, name: str, *, folder: bool = False, overwrite: bool = True) -> Path:
        """Where to write what is to become `name`."""
        if is_uri(name):
            raise InputError(f"{name} must be a local path")
        target = Path(os.path.realpath(name))
        if any(other.is_relative_to(target) or target.is_relative_to(other) for other in self._rooms):
            raise InputError(f"{name} overlaps another output of this run")
        if any(path.is_relative_to(target) for path in self._inputs):
            raise InputError(f"{name} is or holds an input, so it cannot be an output")
        try:
            if target.exists():
                _check_replaceable(name, target, folder, overwrite)
            target.parent.mkdir(parents=True, exist_ok=True)
            self._rooms[target] = Path(tempfile.mkdtemp(prefix=".mr-bounded-", dir=target.parent))
        except OSError as error:
            raise InputError(f"cannot write {name}: {error.strerror}") from error
        if folder:
            _warn_if_named_like_a_file(name)
        return self._rooms[target] / "new"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        try:
            if kind is None:
                for target, room in reversed(self._rooms.items()):  # the result, claimed first, comes last
                    _move_in(room, target)
        finally:
            for room in self._rooms.values():
                shutil.rmtree(room, ignore_errors=True)


def _check_replaceable(name: str, target: Path, folder: bool, overwrite: bool) -> None:
    if not overwrite:
        raise InputError(f"{name} exists; give --overwrite to replace it")
    if not folder:
        if not target.is_file():
            raise InputError(f"{name} is not a plain file, so it will not be replaced")
        return
    if not target.is_dir():
        raise InputError(
            f"{name} is a file, but only a name that ends in {', '.join(FILE_ENDINGS)} is written as one"
        )
    names = [entry.name + "/" * entry.is_dir() for entry in target.iterdir()]
    ours = SUCCESS in names and is_our_result(names, (target / SUCCESS).read_bytes())
    if names and (not ours or any(name.endswith("/") for name in names)):
        raise InputError(f"{name} holds more than a result of mr-bounded, so --overwrite will not remove it")


def _warn_if_named_like_a_file(folder: str) -> None:
    if re.search(r"[^/]\.[A-Za-z][A-Za-z0-9]{0,7}$", folder):
        endings = ", ".join(FILE_ENDINGS)
        warn(f"{folder} will be a folder of TSV files. For one file, end its name in one of {endings}")


def _move_in(room: Path, target: Path) -> None:
    try:
        if target.is_dir():
            target.rename(room / "old")
        (room / "new").replace(target)
    except BaseException:
        if (room / "old").exists() and not target.exists():
            (room / "old").rename(target)
        raise
