"""Pajek networks and projects: *Vertices, then any sections of edges, lists or a matrix."""

import re
from collections.abc import Iterable, Iterator

from mr_bounded.io.read.edges import Edges, Pending, numbered_nodes
from mr_bounded.io.read.filters import keeps_weight
from mr_bounded.io.read.formats.node_labels import check_node, usable
from mr_bounded.io.read.limits import BATCH_ROWS
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.stream.text import numbered_lines
from mr_bounded.io.read.table.fields import is_content
from mr_bounded.io.read.values import row_values

_VERTICES = re.compile(r"\*vertices\s+(\d{1,18})(?:\s+(\d{1,18}))?", re.IGNORECASE)
_VERTEX = re.compile(r'(\S+)\s*(?:"(.*?)"(?!\S)|(\S*))')
_EDGE_SECTIONS = ("*edges", "*arcs", "*links", "*edgeslist", "*arcslist", "*matrix")
_OTHER_DATA = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")  # in a project file


def read(chunks: Iterable[bytes], reading: Reading) -> Iterator[Edges]:
    reading.refuse_values("a Pajek file", {"weights": "weight"})
    network = _Network(reading)
    for number, line in numbered_lines(chunks, reading):
        if line.startswith("*"):
            yield from network.take()
            network.open_section(line, number)
        elif is_content(line):
            network.add_line(line, number)
            if len(network.pending.sources) >= BATCH_ROWS // 4:
                yield from network.take()
    yield from network.take()
    network.close_section()
    if network.count is None:
        raise reading.error("it has no *Vertices line. If it is not a Pajek file, pass another --format")
    if network.named is None and network.count:
        raise reading.error("it ends before any *Edges or *Arcs line, so it is cut short")
    declared = network.first_mode if network.has_sides else network.count
    if network.named:
        network.pending.isolated += [label for node, label in network.labels.items() if node <= declared]
        yield from network.take()
    else:
        for nodes in numbered_nodes(declared, reading):
            yield nodes._replace(symmetric=network.symmetric)


class _Network:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.pending = reading, Pending(reading.options.values)
        self.section, self.symmetric = "", False
        self.count: int | None = None
        self.first_mode = 0  # a two-mode matrix has these nodes as rows, and the others as columns
        self.has_sides = False  # each edge must lead from the first mode to the second
        self.labels: dict[int, str] = {}
        self.named: bool | None = None  # settled at the first edge section
        self.matrix_rows = 0

    def close_section(self) -> None:
        if self.section == "*matrix" and self.matrix_rows != (rows := self.first_mode or self.count):
            raise self.reading.error(
                f"its matrix has {self.matrix_rows:,} rows, not {rows:,}, so it is cut short or edited"
            )

    def take(self) -> Iterator[Edges]:
        return self.pending.take(self.symmetric)

    def open_section(self, line: str, number: int) -> None:
        self.close_section()
        word = line.split()[0].lower()
        if word in _OTHER_DATA or (word == "*vertices" and self.section == "other"):
            word = "other"
        elif word in ("*network", "*vertices") and self.count is not None:
            raise self.reading.error("a second network starts here. Save one network a file", number)
        elif size := _VERTICES.match(line):
            self.count, self.first_mode = int(size[1]), int(size[2] or 0)
            self.has_sides = self.reading.options.kind == "bipartite" and 0 < self.first_mode < self.count
        elif word in _EDGE_SECTIONS and self.count is not None:
            self.symmetric, self.matrix_rows = word.startswith("*edges") and not self.has_sides, 0
            if self.named is None:
                self.named = usable(self.labels.values(), self.count, self.reading)
        elif word != "*network":
            raise self.reading.error(f"{shown(line)} is not a Pajek section that can stand here", number)
        self.section = word

    def add_line(self, line: str, number: int) -> None:
        try:
            if self.section == "*vertices":
                self._add_vertex(line, number)
            elif self.section in _EDGE_SECTIONS:
                self._add_edges(line.split(), number)
            elif self.section != "other":
                raise _Unfit
        except _Unfit:
            where = f"{self.section} with nodes from 1 to {self.count}" if self.count else "a Pajek file here"
            self.reading.bad_row(number, f"{shown(line)} is not a row of {where}")

    def _add_edges(self, fields: list[str], number: int) -> None:
        nodes = self._nodes(fields)
        names = list(map(self.labels.__getitem__ if self.named else str, nodes))
        if not (self.pending.values or self.reading.options.where or self.has_sides):
            self.pending.add(names[0], names[1:])
            return
        for node, name, weight in zip(nodes[1:], names[1:], self._weights(fields), strict=False):
            if not keeps_weight(weight, number, self.reading):
                continue
            values = row_values(dict.fromkeys(self.pending.values, weight), number, self.reading)
            if self.has_sides and (node > self.first_mode) == (nodes[0] > self.first_mode):
                self.reading.bad_row(number, "the edge joins two nodes of one mode")
            elif values is not None:
                source, target = (name, names[0]) if self.has_sides and node < nodes[0] else (names[0], name)
                self.pending.add(source, [target], values)

    def _weights(self, fields: list[str]) -> list[str]:
        """One for each target of a row. Where Pajek gives none, it means 1."""
        if self.section == "*matrix":
            return [cell for cell in fields if cell.strip("+-0.")]
        if self.section.endswith("list"):
            return ["-1" if field.startswith("-") else "1" for field in fields[1:]]
        return fields[2 + fields[0].endswith(":") :][:1] or ["1"]

    def _add_vertex(self, line: str, number: int) -> None:
        match = _VERTEX.match(line)
        if not match or (node := self._node(match[1])) in self.labels:
            raise _Unfit
        self.labels[node] = match[2] or match[3] or ""
        check_node(len(self.labels), [self.labels[node]], number, self.reading)

    def _nodes(self, fields: list[str]) -> list[int]:
        """A row's source, then its targets."""
        if self.section == "*matrix":
            self.matrix_rows += 1
            if len(fields) + self.first_mode != self.count:
                raise self.reading.error(f"row {self.matrix_rows} of the matrix has {len(fields)} cells")
            cells = enumerate(fields, self.first_mode + 1)
            return [self._node(str(self.matrix_rows)), *(node for node, cell in cells if cell.strip("+-0."))]
        if self.section.endswith("list") and fields:
            return [self._node(field.removeprefix("-")) for field in fields]  # a sign is the link's weight
        if fields and fields[0].endswith(":"):  # the number of a relation
            fields = fields[1:]
        if len(fields) < 2:
            raise _Unfit
        self.reading.report["weights_ignored"] |= len(fields) > 2
        return [self._node(fields[0]), self._node(fields[1])]

    def _node(self, field: str) -> int:
        if field.isdecimal() and len(field) < 19 and 1 <= (node := int(field)) <= (self.count or 0):
            return node
        raise _Unfit


class _Unfit(Exception):
    pass
