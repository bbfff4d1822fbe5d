"""Reading local files, folders, globs and pipes as a stream of edges."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from mr_bounded.base.errors import InputError, warn
from mr_bounded.io.read.checks import check_ids
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.formats.detect import binary_format, text_format
from mr_bounded.io.read.options import TEXT_TABLES, ReadOptions
from mr_bounded.io.read.reading import Reading, Report, new_report
from mr_bounded.io.read.stream.content import Content
from mr_bounded.io.read.stream.inputs import expand
from mr_bounded.io.read.stream.text import detect_encoding, to_utf8
from mr_bounded.io.read.table.columns import NodeTable

Progress = Callable[[int], object]
_DEFAULTS = ReadOptions()
# Importing Numba takes about as long as the compiled parser saves on this many bytes.
_WORTH_COMPILING = 64 << 20
_MODULES = {  # those that are not named as their format is
    "json": "node_link",
    **dict.fromkeys(TEXT_TABLES, "tables"),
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
        self.reports: list[Report] = []
        self.first_id: str | None = None

    def batches(self, progress: Progress | None = None, compiled: bool = False) -> Iterator[Edges]:
        """Stream the rows. `progress` is told of each further number of bytes read from disk.

        A large input is parsed in compiled code. With `compiled`, which is for a caller that is going to need
        Numba anyway, so is any other.
        """
        compiled = compiled or (self.size or 0) > _WORTH_COMPILING
        self.reports = []
        node_tables: list[NodeTable] = []
        for path in self._inputs:
            try:
                yield from self._file(path, progress, compiled)
            except NodeTable as table:
                node_tables.append(table)
                self.reports.pop()
        if node_tables and not self.reports:
            raise node_tables[0]
        for skipped in node_tables:
            warn(f"left out {skipped}")

    def _file(self, path: Path | None, progress: Progress | None, compiled: bool) -> Iterator[Edges]:
        reading = _reading(path, self.options)
        reading.compiled = compiled
        self.reports.append(reading.report)
        with ExitStack() as stack:
            for edges in check_ids(_parse(_open(path, reading, progress, stack), reading), reading):
                reading.count("rows", len(edges.sources))
                if self.first_id is None and len(edges.sources):
                    self.first_id = str(edges.sources[0])
                yield edges
        reading.finish()


def read_ids(
    path: str | os.PathLike[str],
    column: str | None = None,
    encoding: str | None = None,
    an_id: Callable[[], str | None] = lambda: None,
) -> list[str]:
    """The ids in a list of nodes, or in one column of a table. `an_id` gives an id of the graph."""
    from mr_bounded.io.read.nodes import nodes_in_parquet, nodes_in_text

    ids = []
    for file in [None] if path == "-" else expand(path):
        reading = _reading(file, ReadOptions(encoding=encoding))
        with ExitStack() as stack:
            content = _open(file, reading, None, stack)
            kind = content.container or binary_format(content.head, reading)
            if kind == "parquet":
                ids += nodes_in_parquet(content.seekable(), column, reading)
            elif kind == "xlsx":
                from mr_bounded.io.read.formats.xlsx import as_csv

                lines = as_csv(content.seekable(), ("nodes",), reading)
                ids += nodes_in_text(lines, column, an_id, reading.asking(delimiter=","))
            elif kind:
                raise reading.error(f"nodes are read from text, Parquet or a workbook, and this is {kind}")
            else:
                lines = to_utf8(content.chunks, detect_encoding(content.head, reading), reading)
                ids += nodes_in_text(lines, column, an_id, reading)
    return ids


def _reading(path: Path | None, options: ReadOptions) -> Reading:
    # A file name may hold bytes that no message or JSON summary could carry.
    name = os.fsencode(path).decode("utf-8", "backslashreplace") if path else "<stdin>"
    return Reading(name, options, new_report(name))


def _open(path: Path | None, reading: Reading, progress: Progress | None, stack: ExitStack) -> Content:
    if path is None and sys.stdin is None:
        raise InputError("standard input is closed")
    try:
        file = stack.enter_context(path.open("rb")) if path else sys.stdin.buffer
    except OSError as error:
        raise reading.error(f"it cannot be opened ({error.strerror})") from None
    return Content(file, reading, progress or (lambda size: None), stack)


def _parse(content: Content, reading: Reading) -> Iterator[Edges]:
    """Hand the content to its format's module, which is imported only now."""
    kind = content.container or binary_format(content.head, reading)
    data: object
    if kind:
        data = content.seekable()
    else:
        encoding = reading.report["encoding"] = detect_encoding(content.head, reading)
        kind = text_format(content.name, content.head, encoding, reading)
        data = to_utf8(content.chunks, encoding, reading)
    reading.report["format"] = kind
    module, options = _MODULES.get(kind, kind), reading.options
    if options.columns and module not in ("tables", "parquet", "xlsx", "arrays"):
        raise reading.error(
            f"--columns is for tables, and this is {kind}. Drop it, or pass --format edgelist"
        )
    if options.node_attribute and module not in ("xml", "gml", "node_link") and not options.is_side_file:
        raise reading.error(
            f"--node-attribute is for GraphML, GEXF, GML and JSON, and this is {kind}. Drop it"
        )
    batches: Iterator[Edges] = import_module(f"{__package__}.formats.{module}").read(data, reading)
    return batches
