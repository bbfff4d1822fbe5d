"""GraphML and GEXF, streamed through expat. Nodes go by their `id`, and nested graphs are flattened."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from xml.parsers import expat

from mr_bounded.io.read.edges import Edges, Pending, id_fault
from mr_bounded.io.read.filters import attribute_values
from mr_bounded.io.read.formats.node_labels import check_node
from mr_bounded.io.read.limits import MAX_DEPTH, MAX_ID_BYTES, MAX_LINE_BYTES
from mr_bounded.io.read.reading import Reading, shown

_FREE = ("data", "default", "free")  # these may hold any XML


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
    document.finish_item()
    yield from document.take()


@dataclass
class _Item:
    """A node or an edge, whose attributes may still follow."""

    ids: list[str]
    symmetric: bool
    attributes: dict[str, str]
    line: int
    depth: int


class _Document:
    def __init__(self, reading: Reading) -> None:
        self.reading, self.graphs = reading, 0
        self._asked, self._naming = reading.options.values, reading.options.node_attribute
        self._wanted = {name.casefold() for name in (*reading.options.other_columns, self._naming) if name}
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = lambda name: self._open.pop()
        self.parser.StartDoctypeDeclHandler = self._doctype
        if self._wanted:
            self.parser.CharacterDataHandler = self._text
        self._is_gexf = reading.report["format"] == "gexf"
        self._open: list[tuple[str, bool]] = []  # each element, and whether edges in it are undirected
        self._ready: list[Edges] = []
        self._pending, self._symmetric = Pending(self._asked), False
        self._item: _Item | None = None
        self._owner = "all"  # of the attributes that are being declared
        self._titles: dict[tuple[str, str], str] = {}  # of the attributes wanted, by owner and key
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._declared: list[tuple[dict[str, str], str]] = []  # where the last declaration's default goes
        self._sinks: list[tuple[dict[str, str], str]] = []  # where the open element's text goes
        self._has_names = False
        self._names: dict[str, str] = {}  # by id, with --node-attribute
        self._used: set[str] = set()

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
        tag = name.rpartition(":")[2] if parent not in _FREE else "free"
        if tag == "graph":
            undirected = attributes.get("defaultedgetype" if self._is_gexf else "edgedefault") != "directed"
            self.graphs += parent in ("graphml", "gexf")
            if self.graphs > 1:
                raise self.error("a second graph starts here. Save one graph a file")
        self._open.append((tag, undirected))
        if len(self._open) > MAX_DEPTH:
            raise self.error(f"elements are nested more than {MAX_DEPTH} deep")
        if tag == "edge":
            if self._is_gexf:
                symmetric = attributes["type"] != "directed" if "type" in attributes else undirected
                self.reading.report["weights_ignored"] |= "weight" in attributes
            else:
                directed = attributes.get("directed")
                symmetric = undirected if directed is None else directed in ("false", "0")
            self._begin([attributes.get("source", ""), attributes.get("target", "")], symmetric, attributes)
        elif tag == "node":
            self._begin(
                [attributes.get("id", "")],
                self._symmetric if self._pending.sources else undirected,
                attributes,
            )
        elif tag in ("data", "attvalue"):
            if parent == "edge":
                self.reading.report["weights_ignored"] = True
            if self._item:
                self._set(self._item, tag, attributes)
        elif tag == "hyperedge":
            raise self.error("hyperedges cannot be read. Save the graph with plain edges")
        elif tag in ("key", "attributes", "attribute", "default"):
            self._declare(tag, attributes)

    def _declare(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "default":
            self._collect(self._declared)
            return
        if tag != "attribute":
            self._owner = attributes.get("for") or attributes.get("class", "all")
        key = attributes.get("id", "")
        title = (attributes.get("attr.name") or attributes.get("title", key)).casefold()
        owners = [owner for owner in self._defaults if self._owner in (owner, "all")]
        self._has_names |= title == "name" and "node" in owners
        owners = owners if title in self._wanted else []
        self._titles |= {(owner, key): title for owner in owners}
        self._declared = [(self._defaults[owner], title) for owner in owners]

    def _set(self, item: _Item, tag: str, attributes: dict[str, str]) -> None:
        """An attribute of the open node or edge. GEXF has them one level further down."""
        key = attributes.get("key") or attributes.get("for") or attributes.get("id", "")
        title = self._titles.get(("node" if len(item.ids) == 1 else "edge", key), key.casefold())
        depth = item.depth + (tag == "attvalue")
        is_own = len(self._open) == depth + 1 and self._open[item.depth - 1][0] in ("node", "edge")
        self._collect(
            [(item.attributes, title)] if is_own and title in self._wanted else [],
            attributes.get("value", ""),
        )

    def _collect(self, sinks: list[tuple[dict[str, str], str]], text: str = "") -> None:
        self._sinks = sinks
        for values, title in sinks:
            values[title] = text

    def _text(self, text: str) -> None:
        for values, title in self._sinks if self._open[-1][0] in ("data", "default") else ():
            values[title] = (values[title] + text)[: MAX_ID_BYTES + 1]

    def _begin(self, ids: list[str], symmetric: bool, attributes: dict[str, str]) -> None:
        if self._has_names:
            self._has_names = False
            if ids == ["n0"] and not self._naming:
                self.reading.warn(
                    "its nodes go by ids such as 'n0', which igraph deals afresh in every file. "
                    "To go by their names, pass --node-attribute name"
                )
        if fault := id_fault(ids):
            self.finish_item()
            self.reading.bad_row(self.parser.CurrentLineNumber, fault)
        elif self._wanted:
            self.finish_item()
            unwritten = {"weight": "1"} if self._is_gexf else {}  # Gephi leaves out a weight of 1
            known = unwritten | self._defaults["node" if len(ids) == 1 else "edge"] | attributes
            self._item = _Item(ids, symmetric, known, self.parser.CurrentLineNumber, len(self._open))
        elif symmetric == self._symmetric:  # the usual case, spared a call
            self._pending.add(ids[0], ids[1:])
        else:
            self._add(ids, symmetric)

    def finish_item(self) -> None:
        item, self._item, self._sinks = self._item, None, []
        if item is None:
            return
        ids = self._named(item, self._naming) if self._naming else item.ids
        values = attribute_values(item.attributes, item.line, self.reading) if len(ids) == 2 else {}
        if values is not None:
            self._add(ids, item.symmetric, values)

    def _named(self, item: _Item, attribute: str) -> list[str]:
        if len(item.ids) == 1:
            name = item.attributes.get(attribute.casefold(), "").strip()
            check_node(len(self._names) + 1, [name], item.line, self.reading)
            if not name or name in self._used:
                cause = (
                    f"two nodes have the {attribute} {shown(name)}"
                    if name
                    else f"the node has no {shown(attribute)}"
                )
                raise self.reading.error(f"{cause}. Check --node-attribute", item.line)
            self._names[item.ids[0]] = name
            self._used.add(name)
        if unknown := [one for one in item.ids if one not in self._names]:
            raise self.reading.error(
                f"--node-attribute needs the node {shown(unknown[0])} to come before its edges", item.line
            )
        return [self._names[one] for one in item.ids]

    def _add(self, ids: list[str], symmetric: bool, values: dict[str, float] | None = None) -> None:
        if symmetric != self._symmetric:
            self._ready += self._pending.take(self._symmetric)
            self._symmetric = symmetric
        self._pending.add(ids[0], ids[1:], values)
