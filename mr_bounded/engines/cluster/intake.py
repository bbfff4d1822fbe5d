"""Get a job's input ready.

Local files have to pass through the client anyway, so it streams them through the reader and stages
compact records. Files on the cluster stay there, and the map tasks parse them; only those that cannot
be split into lines are fetched and converted.
"""

import hashlib
import re
import shutil
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import ujson

from mr_bounded.base.errors import InputError
from mr_bounded.base.ids import text_bytes
from mr_bounded.engines.cluster.stores import Store, literal
from mr_bounded.graph.sizing import Load
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reader import Reader
from mr_bounded.io.read.splits import HEAD_BYTES, plan_split
from mr_bounded.io.source import Source
from mr_bounded.io.write.staging import SUCCESS
from mr_bounded.steps.plumbing.plan import Plan
from mr_bounded.steps.plumbing.records import Record, RecordProtocol, check_version, cut_edges

_RECOUNTED_BYTES = 256 << 20
_PACKED = ".gz", ".bz2"
_COMPRESSION = 4  # of an edge list, roughly
_RECORD_BYTES_PER_ROW = 6  # two entries; on the low side, so as not to plan for too few


@dataclass
class Intake:
    """Rows are exact for what the client has read, and estimated for the rest."""

    inputs: list[str] = field(default_factory=list)
    rows: int = 0
    id_bytes: int = 0  # of the text ids in those rows
    layouts: dict[str, dict[str, Any]] = field(default_factory=dict)
    reports: list[dict[str, Any]] = field(default_factory=list)
    digest: str = ""  # of what the client has read
    header: dict[str, Any] = field(default_factory=dict)  # of an earlier step's first record

    @property
    def load(self) -> Load:
        return Load.at_most(self.rows, self.id_bytes)


def take_edges(
    source: Source, local: Iterator[Edges], store: Store, scratch: Path, utf8_only: bool
) -> Intake:
    intake, staged = Intake(), scratch / "edges"
    unsplittable = [
        uri
        for pattern in source.uris
        for uri in _plan_splits(pattern, source.options, store, intake, utf8_only)
    ]
    protocol, digest = RecordProtocol(Plan(0)), hashlib.sha256()
    with staged.open("wb") as sink:
        for batches in [
            local,
            *(_fetch(uri, source.options, store, scratch, intake) for uri in unsplittable),
        ]:
            for piece in (piece for edges in batches for piece in cut_edges(edges)):
                line = protocol.write(0, Record("read", piece)) + b"\n"
                sink.write(line)
                digest.update(line)
                intake.rows += len(piece.sources)
                intake.id_bytes += text_bytes(piece.sources) + text_bytes(piece.targets)
        if not intake.inputs and not sink.tell():  # Hadoop starts no task for an empty file
            sink.write(protocol.write(0, Record("read", Counter())) + b"\n")
    if staged.stat().st_size:
        intake.inputs.append(str(staged))
    intake.digest = digest.hexdigest()
    return intake


def take_records(source: Source, step: str, store: Store, scratch: Path) -> Intake:
    """The output of an earlier step."""
    intake, staged = Intake(list(source.uris)), scratch / "records"
    sizes = {uri: size for pattern in source.uris for uri, size in _visible_files(pattern, store).items()}
    for folder in {str(path.parent) for path in source.paths if path.name.startswith("part-")}:
        _check_whole(folder, Path(folder, SUCCESS).exists())
    for folder in {uri.rpartition("/")[0] for uri in sizes if uri.rpartition("/")[2].startswith("part-")}:
        _check_whole(folder, bool(store.files(f"{literal(folder)}/{SUCCESS}")))
    if source.paths or not sizes:
        with staged.open("wb") as sink:
            for path in source.paths or [Path("/dev/stdin")]:
                with path.open("rb") as file:
                    shutil.copyfileobj(file, sink)
        intake.inputs.append(str(staged))
    with staged.open("rb") if staged.exists() else store.open(max(sizes, key=sizes.__getitem__)) as file:
        intake.header = _header(file.readline(), step)
    size = sum(sizes.values()) + (staged.stat().st_size if staged.exists() else 0)
    intake.rows = size // _RECORD_BYTES_PER_ROW
    return intake


def with_line_in_file(message: str, store: Store) -> str:
    """A task can count lines only from the start of its split. Add those before it, if that is quick."""
    found = re.fullmatch(r"(.+), line (\d+) of the split that starts at byte (\d+)(: .*)", message)
    if not found or found[1].endswith(".bz2") or int(found[3]) > _RECOUNTED_BYTES:
        return message
    before = store.head(found[1], int(found[3]))
    line_ends = before.count(b"\n") or before.count(b"\r")
    return f"{found[1]}, line {line_ends + 1 + int(found[2])}{found[4]}"


def _check_whole(folder: str, succeeded: bool) -> None:
    if not succeeded:
        raise InputError(f"{folder} has no {SUCCESS}, so the step that wrote it did not finish")


def _header(line: bytes, step: str) -> dict[str, Any]:
    try:
        header: dict[str, Any] = ujson.loads(line.partition(b"\t")[2])
        check_version(header)
        found = header["step"]
    except InputError:
        raise
    except (ValueError, TypeError, KeyError):
        raise InputError(
            f"the input must be the output of the {step} step, but it holds no step records"
        ) from None
    if found != step:
        raise InputError(
            f"the input must be the output of the {step} step, but it is that of the {found} step"
        )
    return header


def _visible_files(pattern: str, store: Store) -> dict[str, int]:
    """Hadoop skips names that start with _ or a dot, and so do we."""
    fixed = pattern.rstrip("/").count("/") + 1
    listed = store.files(pattern).items()
    files = {
        uri: size for uri, size in listed if not any(name[:1] in "_." for name in uri.split("/")[fixed - 1 :])
    }
    if not files:
        raise InputError(f"{pattern}: no such file, or only hidden ones")
    return files


def _plan_splits(
    pattern: str, options: ReadOptions, store: Store, intake: Intake, utf8_only: bool
) -> list[str]:
    """Note the files that tasks can parse. Returns the others."""
    files, others = _visible_files(pattern, store), []
    with ThreadPoolExecutor(8) as pool:  # each head may cost a JVM
        for uri, head in zip(files, pool.map(lambda uri: store.head(uri, HEAD_BYTES), files), strict=True):
            layout = None if "," in uri else plan_split(uri, head, options)  # Hadoop cuts paths at commas
            if layout is None or (utf8_only and layout.report()["encoding"] != "utf-8"):
                others.append(uri)
                continue
            intake.layouts[uri] = layout.to_json()
            intake.reports.append(layout.report())
            intake.rows += _estimate_rows(uri, head, files[uri])
            intake.id_bytes += files[uri] * (_COMPRESSION if uri.endswith(_PACKED) else 1)  # at most
    intake.inputs += [literal(uri) for uri in files if uri not in others] if others else [pattern]
    return others


def _estimate_rows(uri: str, head: bytes, size: int) -> int:
    if uri.endswith(_PACKED):
        return size * _COMPRESSION // 12
    # An adjacency list has an edge for each id after a line's first. No edge list has lines so long.
    ids = len(head.replace(b",", b" ").replace(b";", b" ").split())
    lines = head.count(b"\n")
    return size * (ids - lines if ids > 8 * lines else lines) // max(len(head), 1)


def _fetch(uri: str, options: ReadOptions, store: Store, scratch: Path, intake: Intake) -> Iterator[Edges]:
    copy = scratch / "fetched" / uri.rpartition("/")[2]  # its name may tell its format
    copy.parent.mkdir(exist_ok=True)
    with store.open(uri) as file, copy.open("wb") as sink:
        shutil.copyfileobj(file, sink)
    reader = Reader([copy], options)
    try:
        yield from reader.batches()
    except InputError as error:
        raise InputError(str(error).replace(str(copy), uri)) from None
    intake.reports += [report | {"file": uri} for report in reader.reports]
    copy.unlink()
