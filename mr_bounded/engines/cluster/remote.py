"""Input files on the cluster. The map tasks parse them where they lie, and the client fetches the rest."""

import re
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path

from mr_bounded.base.errors import InputError, warn
from mr_bounded.engines.cluster.stores import Store, literal
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reader import Reader
from mr_bounded.io.read.reading import Report
from mr_bounded.io.read.splits import HEAD_BYTES, SplitLayout, plan_split
from mr_bounded.io.read.table.columns import NodeTable
from mr_bounded.steps.runtime.input_splits import ascii_path

_FEW_FILES = 8  # a head costs the client a JVM, and a file costs the cluster a task
_WORTH_A_TASK = 4 << 20  # bytes, where the files are many
_PART_NAME = re.compile(r"(?<=/)(?:part-[^/.]*|\d{6}_\d+)(?=[^/]*$)")  # as Hadoop, Spark and Hive write them
_RECOUNTED_BYTES = 256 << 20
_PACKED = ".gz", ".bz2"
_COMPRESSION = 4  # of an edge list, roughly


@dataclass
class RemoteFiles:
    store: Store
    options: ReadOptions
    scratch: Path
    utf8_only: bool = False  # whether the tasks can parse no other encoding
    alike: bool = True  # whether many parts are taken to be laid out as the first is
    for_client: dict[str, int] = field(default_factory=dict)  # with their sizes
    # Of the files that tasks parse. Their rows and the bytes of their ids are estimates.
    inputs: list[str] = field(default_factory=list)
    layouts: dict[str, SplitLayout] = field(default_factory=dict)
    rows: int = 0
    id_bytes: int = 0
    reports: list[Report] = field(default_factory=list)

    def add(self, pattern: str) -> None:
        sizes = self.store.visible_files(pattern)
        models = _models(sizes, self.layouts, self.alike)
        with ThreadPoolExecutor(_FEW_FILES) as pool:
            sniffed = {uri: pool.submit(self._sniff, uri) for uri in dict.fromkeys(models.values())}
        for uri, size in sizes.items():
            layout, rows_per_byte = sniffed[models[uri]].result() if uri in models else (None, 0)
            if layout is None:
                self.for_client[uri] = size
                continue
            self.layouts[uri] = replace(layout, size=size, like=None if models[uri] == uri else models[uri])
            self.reports.append(layout.report() | {"file": uri})
            self.rows += round(size * rows_per_byte)
            self.id_bytes += size * (_COMPRESSION if uri.endswith(_PACKED) else 1)  # at most
        in_place = [literal(uri) for uri in sizes if uri not in self.for_client]
        self.inputs += [pattern] if len(in_place) == len(sizes) else in_place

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

    def _sniff(self, uri: str) -> tuple[SplitLayout | None, float]:
        """Its layout if tasks can parse it, and its rows to a byte."""
        head = self.store.head(uri, HEAD_BYTES)
        try:
            layout = plan_split(uri, head, self.options)
        except NodeTable:
            layout = None
        if layout is None or (self.utf8_only and layout.report()["encoding"] != "utf-8"):
            return None, 0
        if uri.endswith(_PACKED):
            return layout, _COMPRESSION / 12
        # An adjacency list has an edge for each id after a line's first. No edge list has lines so long.
        ids, lines = len(head.replace(b",", b" ").replace(b";", b" ").split()), head.count(b"\n")
        return layout, (ids - lines if ids > 8 * lines else lines) / max(len(head), 1)


def _models(sizes: dict[str, int], others: dict[str, SplitLayout], alike: bool) -> dict[str, str]:
    """For each file that tasks might parse, the file whose head tells its layout."""
    many, models, first_of = len(sizes) > _FEW_FILES, dict[str, str](), dict[str, str]()
    namesakes = Counter(ascii_path(uri) for uri in {*sizes, *others})
    for uri, size in sizes.items():
        # Hadoop cuts paths at commas, and may tell a task only the ASCII of its file's name.
        nameable = "," not in uri and (uri.isascii() or namesakes[ascii_path(uri)] == 1)
        if nameable and not (many and size < _WORTH_A_TASK):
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
