"""Reading local files, folders, globs and pipes as a stream of edges."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

from mr_bounded.base.errors import InputError, warn
from mr_bounded.io.read.checks import doubt_ids
from mr_bounded.io.read.edges import Edges, id_fault
from mr_bounded.io.read.formats.detect import binary_format, text_format
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reading import Reading, new_report
from mr_bounded.io.read.stream.inputs import expand
from mr_bounded.io.read.stream.source import Source
from mr_bounded.io.read.stream.text import detect_encoding, numbered_lines, to_utf8
from mr_bounded.io.read.table.columns import NodeTable
from mr_bounded.io.read.table.fields import is_content, split

Progress = Callable[[int], object]
_DEFAULTS = ReadOptions()
_MODULES = {  # the formats that share one
    **dict.fromkeys(["edgelist", "adjlist", "matrix"], "tables"),
    **dict.fromkeys(["graphml", "gexf"], "xml"),
    **dict.fromkeys(["npy", "npz", "mat"], "arrays"),
}


class Reader:
    """The edges of some inputs. After reading, `reports` says how each file was understood."""

    def __init__(self, inputs: Sequence[str | os.PathLike[str]], options: ReadOptions = _DEFAULTS) -> None:
        self.options = options
        self._inputs = [path for name in inputs for path in ([None] if name == "-" else expand(name))]
        self.paths = [path for path in self._inputs if path]
        sized = all(path and path.is_file() for path in self._inputs)
        self.size = sum(path.stat().st_size for path in self.paths) if sized else None
        self.reports: list[dict[str, Any]] = []
        self.first_id: str | None = None

    def batches(self, progress: Progress | None = None) -> Iterator[Edges]:
        """Stream the rows. `progress` is told of each further number of bytes read from disk."""
        self.reports = []
        node_tables: list[NodeTable] = []
        for path in self._inputs:
            try:
                yield from self._file(path, progress)
            except NodeTable as table:
                node_tables.append(table)
                self.reports.pop()
        if node_tables and not self.reports:
            raise node_tables[0]
        for skipped in node_tables:
            warn(f"left out {skipped}")

    def _file(self, path: Path | None, progress: Progress | None) -> Iterator[Edges]:
        reading = _reading(path, self.options)
        self.reports.append(reading.report)
        with ExitStack() as stack:
            for edges in doubt_ids(_parse(_open(path, reading, progress, stack), reading), reading):
                reading.count("rows", len(edges.sources))
                if self.first_id is None and len(edges.sources):
                    self.first_id = str(edges.sources[0])
                yield edges
        reading.finish()


def read_ids(path: str | os.PathLike[str]) -> list[str]:
    """The ids in a file that has one a line. Comments and quotes work as in an edge list."""
    file = None if path == "-" else Path(path)
    reading, ids = _reading(file, _DEFAULTS), []
    with ExitStack() as stack:
        source = _open(file, reading, None, stack)
        chunks = to_utf8(source.chunks, detect_encoding(source.head, reading), reading)
        for number, line in numbered_lines(chunks, reading):
            if is_content(line):
                fields = split(line, "\n") or [line]  # no line holds that delimiter
                if fault := id_fault(fields):
                    raise reading.error(fault, number)
                ids += fields
    return ids


def _reading(path: Path | None, options: ReadOptions) -> Reading:
    # A file name may hold bytes that no message or JSON summary could carry.
    name = os.fsencode(path).decode("utf-8", "backslashreplace") if path else "<stdin>"
    return Reading(name, options, new_report(name))


def _open(path: Path | None, reading: Reading, progress: Progress | None, stack: ExitStack) -> Source:
    if path is None and sys.stdin is None:
        raise InputError("standard input is closed")
    try:
        file = stack.enter_context(path.open("rb")) if path else sys.stdin.buffer
    except OSError as error:
        raise reading.error(f"it cannot be opened ({error.strerror})") from None
    return Source(file, reading, progress or (lambda size: None), stack)


def _parse(source: Source, reading: Reading) -> Iterator[Edges]:
    """Hand the content to its format's module, which is imported only now."""
    kind = source.container or binary_format(source.head, reading)
    content: object
    if kind:
        content = source.seekable()
    else:
        encoding = reading.report["encoding"] = detect_encoding(source.head, reading)
        kind = text_format(source.name, source.head, encoding, reading)
        content = to_utf8(source.chunks, encoding, reading)
    reading.report["format"] = kind
    module, options = _MODULES.get(kind, kind), reading.options
    if options.columns and module not in ("tables", "parquet", "xlsx", "arrays"):
        raise reading.error(
            f"--columns is for tables, and this is {kind}. Drop it, or pass --format edgelist"
        )
    if options.node_attribute and module not in ("xml", "gml") and options.pairs_like is None:
        raise reading.error(f"--node-attribute is for GraphML, GEXF and GML, and this is {kind}. Drop it")
    batches: Iterator[Edges] = import_module(f"{__package__}.formats.{module}").read(content, reading)
    return batches
