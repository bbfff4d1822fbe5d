"""GraphML, streamed through expat. Nodes go by their `id`, and nested graphs are flattened."""

from collections.abc import Iterable, Iterator
from xml.parsers import expat

from mr_bounded.io.read.edges import Edges, Pending, id_fault
from mr_bounded.io.read.limits import MAX_DEPTH, MAX_LINE_BYTES
from mr_bounded.io.read.reading import Reading


def read(chunks: Iterable[bytes], reading: Reading) -> Iterator[Edges]:
    document = _Document(reading)
    parser, fed = document.parser, 0
    try:
        for chunk in chunks:
            parser.Parse(chunk)
            fed += len(chunk)
            if fed - parser.CurrentByteIndex > MAX_LINE_BYTES:  # expat holds an unfinished tag whole
                raise document.error(f"a tag is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")
            yield from document.take()
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"the XML is cut short or damaged ({expat.ErrorString(error.code)}), or needs --encoding"
        raise reading.error(cause, error.lineno) from None
    if not document.graphs:
        raise reading.error("it holds no <graph> element")
    yield from document.take()


class _Document:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.graphs = reading, 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = lambda name: self._open.pop()
        self.parser.StartDoctypeDeclHandler = self._doctype
        self._open: list[tuple[str, bool]] = []  # each element, and whether edges in it are undirected
        self._ready: list[Edges] = []
        self._pending, self._symmetric = Pending(), False

    def error(self, cause: str) -> Exception:
        return self.reading.error(cause, self.parser.CurrentLineNumber)

    def take(self) -> list[Edges]:
        ready, self._ready = self._ready, []
        return [*ready, *self._pending.take(self._symmetric)]

    def _doctype(self, name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            raise self.error("its DOCTYPE declares entities or defaults, which are refused. Remove it")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        parent, undirected = self._open[-1] if self._open else ("", False)
        tag = name.rpartition(":")[2] if parent not in ("data", "key") else parent  # their content is free
        if tag == "graph":
            undirected = attributes.get("edgedefault") != "directed"
            self.graphs += parent == "graphml"
        self._open.append((tag, undirected))
        if len(self._open) > MAX_DEPTH:
            raise self.error(f"elements are nested more than {MAX_DEPTH} deep")
        if self.graphs > 1:
            raise self.error("a second graph starts here. Save one graph a file")
        if tag == "hyperedge":
            raise self.error("hyperedges cannot be read. Save the graph with plain edges")
        if tag == "data" and parent == "edge":
            self.reading.report["weights_ignored"] = True
        elif tag == "node":
            self._add([attributes.get("id", "")], self._symmetric if self._pending.sources else undirected)
        elif tag == "edge":
            directed = attributes.get("directed")
            symmetric = undirected if directed is None else directed in ("false", "0")
            self._add([attributes.get("source", ""), attributes.get("target", "")], symmetric)

    def _add(self, ids: list[str], symmetric: bool) -> None:
        if fault := id_fault(ids):
            self.reading.bad_row(self.parser.CurrentLineNumber, fault)
            return
        if symmetric != self._symmetric:
            self._ready += self._pending.take(self._symmetric)
            self._symmetric = symmetric
        self._pending.add(ids[0], ids[1:])
