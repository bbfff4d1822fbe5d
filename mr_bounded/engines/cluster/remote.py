"""Input files on a cluster's file system: who reads each, and how large the input is.

In come names and globs. The client looks at a few heads and footers, and sorts the files in three. Hadoop or
Spark cuts plain text into splits for the tasks (`input_splits.py`). The tasks fetch Parquet themselves
(`stored_files.py`). The client downloads and reads the rest.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from mr_bounded.base.errors import InputError, warn
from mr_bounded.engines.cluster.stores import Store, literal
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.formats.detect import binary_format
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reader import Reader
from mr_bounded.io.read.reading import Reading, Report, new_report
from mr_bounded.io.read.splits import HEAD_BYTES, SplitLayout, plan_split
from mr_bounded.io.read.table.columns import NodeTable
from mr_bounded.steps.runtime.input_splits import ascii_path

_FEW_FILES = 8  # a head costs the client a JVM, and a file costs the cluster a task
_WORTH_A_TASK = 4 << 20  # bytes, where the files are many
_PART_NAME = re.compile(r"(?<=/)(?:part-[^/.]*|\d{6}_\d+)(?=[^/]*$)")  # as Hadoop, Spark and Hive write them
_RECOUNTED_BYTES = 256 << 20  # the most that the client reads again to number a bad line
_FOOTER_BYTES = 4 << 20  # enough for thousands of row groups
_PACKED = ".gz", ".bz2"
_COMPRESSION, _LINE_BYTES = 4, 12  # of an edge list, roughly


class _Sniffed(NamedTuple):
    """What a file says of itself and its like. The client reads one that has no layout and is no Parquet."""

    layout: SplitLayout | None = None
    is_parquet: bool = False
    rows_per_byte: float = 0
    id_bytes_per_byte: float = 0


@dataclass
class RemoteFiles:
    store: Store
    options: ReadOptions
    scratch: Path
    utf8_only: bool = False  # whether the tasks can parse no other encoding
    alike: bool = True  # whether many parts are taken to be laid out as the first is
    taken: Collection[str] = ()  # files that the tasks already read as something else
    for_client: dict[str, int] = field(default_factory=dict)  # with their sizes
    # Of the files that tasks read. Their rows and the bytes of their ids are estimates.
    parquet: dict[str, int] = field(default_factory=dict)  # with their sizes
    inputs: list[str] = field(default_factory=list)  # the text files, as globs
    layouts: dict[str, SplitLayout] = field(default_factory=dict)
    rows: int = 0
    id_bytes: int = 0
    reports: list[Report] = field(default_factory=list)

    def add(self, pattern: str) -> None:
        sizes = self.store.visible_files(pattern)
        free = {uri: size for uri, size in sizes.items() if uri not in self.taken}
        models = _models(free, [*self.layouts, *self.taken], self.alike)
        with ThreadPoolExecutor(_FEW_FILES) as pool:
            sniffed = {
                uri: pool.submit(self._sniff, uri, sizes[uri]) for uri in dict.fromkeys(models.values())
            }
        for uri, size in sizes.items():
            found = sniffed[models[uri]].result() if uri in models else _Sniffed()
            if found.layout:
                like = None if models[uri] == uri else models[uri]
                self.layouts[uri] = replace(found.layout, size=size, like=like)
                self.reports.append(found.layout.report() | {"file": uri})
            elif found.is_parquet:
                self.parquet[uri] = size
                self.reports.append(new_report(uri))
            else:
                self.for_client[uri] = size
            self.rows += round(size * found.rows_per_byte)
            self.id_bytes += round(size * found.id_bytes_per_byte)
        texts = [literal(uri) for uri in sizes if uri in self.layouts]
        self.inputs += [pattern] if len(texts) == len(sizes) else texts

    def read(self, sizes: dict[str, int], alone: bool = False) -> Iterator[Edges]:
        """These files' rows. A table of nodes is left out, unless the input has nothing else."""
        (folder := self.scratch / "fetched").mkdir(exist_ok=True)
        for uri, copy in self.store.copy(sizes, folder):
            reader = Reader([copy], self.options)
            try:
                yield from reader.batches()
                self.reports += [report | {"file": uri} for report in reader.reports]
            except InputError as error:
                message = str(error).replace(str(copy), uri)
                if not isinstance(error, NodeTable) or (
                    alone and not self.reports and uri == list(sizes)[-1]
                ):
                    raise InputError(message) from None
                warn(f"left out {message}")

    def _sniff(self, uri: str, size: int) -> _Sniffed:
        head = self.store.head(uri, HEAD_BYTES)
        try:
            if binary_format(head, Reading(uri, self.options)) == "parquet":
                return self._sniff_parquet(uri, size, head)
            layout = plan_split(uri, head, self.options)
        except NodeTable:
            layout = None
        if layout is None or (self.utf8_only and layout.report()["encoding"] != "utf-8"):
            return _Sniffed()
        if uri.endswith(_PACKED):
            return _Sniffed(layout, False, _COMPRESSION / _LINE_BYTES, _COMPRESSION)
        # An adjacency list has an edge for each id after a line's first. No edge list has lines so long.
        ids, lines = len(head.replace(b",", b" ").replace(b";", b" ").split()), head.count(b"\n")
        return _Sniffed(layout, False, (ids - lines if ids > 8 * lines else lines) / max(len(head), 1), 1)

    def _sniff_parquet(self, uri: str, size: int, head: bytes) -> _Sniffed:
        from mr_bounded.io.read.formats import parquet

        footer = head if len(head) == size else self.store.tail(uri, size, _FOOTER_BYTES)
        length = int.from_bytes(footer[-8:-4], "little") + 8
        if footer.endswith(parquet.MAGIC) and len(footer) < length <= size:
            footer = self.store.tail(uri, size, length)
        # The tasks see the cells too, so the warnings are left to them.
        reading = Reading(uri, self.options, on_warning=lambda message: None)
        rows, id_bytes = parquet.plan_from_footer(footer, reading)
        return _Sniffed(None, True, rows / size, id_bytes / size)


def _models(sizes: dict[str, int], others: list[str], alike: bool) -> dict[str, str]:
    """For each file that tasks might read, the file that tells what it is: the largest of its like."""
    many, models, first_of = len(sizes) > _FEW_FILES, dict[str, str](), dict[str, str]()
    namesakes = Counter(ascii_path(uri) for uri in {*sizes, *others})
    for uri, size in sorted(sizes.items(), key=lambda item: -item[1]):
        # Hadoop cuts paths at commas, and may tell a task only the ASCII of its file's name.
        nameable = "," not in uri and (uri.isascii() or namesakes[ascii_path(uri)] == 1)
        if many and uri.endswith(".parquet"):  # each task finds its own files' columns
            models[uri] = first_of.setdefault("*.parquet", uri)
        elif nameable and not (many and size < _WORTH_A_TASK):
            models[uri] = first_of.setdefault(_PART_NAME.sub("*", uri), uri) if many and alike else uri
    return models


def with_line_in_file(message: str, store: Store) -> str:
    """A task can count lines only from the start of its split. Add those before it, if that is quick."""
    found = re.fullmatch(r"(.+), line (\d+) of the split that starts at byte (\d+)(: .*)", message)
    if not found or found[1].endswith(".bz2") or int(found[3]) > _RECOUNTED_BYTES:
        return message
    before = store.head(found[1], int(found[3]))
    line_ends = before.count(b"\n") or before.count(b"\r")
    return f"{found[1]}, line {line_ends + 1 + int(found[2])}{found[4]}"
