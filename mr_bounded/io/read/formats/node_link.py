"""Node-link JSON, as NetworkX and D3 write it.

`nodes` have an `id`, and `links` a `source` and a `target`. The links may be called `edges`. In D3's older
form, an end is not an id but a place in `nodes`. The document is read whole.
"""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from mr_bounded.io.read.edges import Edges, Pending, id_fault
from mr_bounded.io.read.filters import attribute_values
from mr_bounded.io.read.formats.node_labels import usable
from mr_bounded.io.read.limits import BATCH_ROWS, MAX_JSON_BYTES
from mr_bounded.io.read.reading import Reading, shown

_Object = dict[str, Any]
_END_KEYS = [("source", "target"), ("from", "to")]  # the second are vis.js's


def read(chunks: Iterable[bytes], reading: Reading) -> Iterator[Edges]:
    document = _load(chunks, reading)
    graph = _graph_in(document)
    nodes, links = _objects(graph, "nodes"), _objects(graph, "links", "edges")
    keys = next((keys for keys in _END_KEYS if not links or {*keys} <= links[0].keys()), None)
    if links is None or keys is None or (nodes is None and "nodes" in graph):
        raise reading.foreign("JSON, but with no `links` or `edges` that have a `source` and a `target`")
    symmetric = any(isinstance(part, dict) and part.get("directed") is False for part in (document, graph))
    ends = [[_node_id(link.get(key)) for key in keys] for link in links]
    names = _names(nodes or [], {end for pair in ends for end in pair if end is not None}, reading)

    pending, in_links = Pending(reading.options.values), reading.numbering("link")
    needs_attributes = bool(reading.options.other_columns)
    for number, (link, pair) in enumerate(zip(links, ends, strict=True), 1):
        reading.report["weights_ignored"] |= "weight" in link or "value" in link
        values: dict[str, float] | None = {}
        if needs_attributes:
            values = attribute_values({key.casefold(): cell for key, cell in link.items()}, number, in_links)
        ids = ["" if end is None else names.get(end) or str(end) for end in pair]
        if values is not None and (fault := id_fault(ids)):
            in_links.bad_row(number, fault)
        elif values is not None:
            pending.add(ids[0], ids[1:], values)
        if len(pending.sources) == BATCH_ROWS:
            yield from pending.take(symmetric)
    pending.isolated += dict.fromkeys(names.values())
    yield from pending.take(symmetric)


def _load(chunks: Iterable[bytes], reading: Reading) -> Any:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if len(data) > MAX_JSON_BYTES:
            raise reading.error(
                f"it is JSON of more than {MAX_JSON_BYTES >> 20} MiB. Save it as an edge list"
            )
    try:  # a number with a point stays as it is written, since it may be an id
        return json.loads(data.decode("utf-8-sig", "surrogateescape"), parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":
            raise reading.foreign("JSON Lines, or several JSON documents") from None
        raise reading.error(f"the JSON is cut short or damaged ({error.msg})", error.lineno) from None
    except (RecursionError, ValueError):
        raise reading.error("the JSON is nested too deeply, or holds too long a number") from None


def _graph_in(document: object) -> _Object:
    """Cytoscape.js wraps it in `elements`, and the JSON Graph Format in `graph`. A bare list is of links."""
    if not isinstance(document, dict):
        return {"links": document}
    parts = (document, document.get("elements"), document.get("graph"))
    return next((part for part in parts if isinstance(part, dict) and {"links", "edges"} & {*part}), document)


def _objects(graph: _Object, *keys: str) -> list[_Object] | None:
    """The list under the first of these keys. Cytoscape.js wraps each item in `data`."""
    items = next((graph[key] for key in keys if key in graph), None)
    if not isinstance(items, list):
        return None
    if "links" in keys and len(items) > 2 and all(type(item) is list and len(item) == 2 for item in items):
        return [{"source": source, "target": target} for source, target in items]
    objects = [item if isinstance(item, dict) else {"id": item} for item in items]
    return [item["data"] if _is_wrapped(item) else item for item in objects]


def _is_wrapped(item: _Object) -> bool:
    return isinstance(item.get("data"), dict) and "id" not in item and "source" not in item


def _node_id(given: object) -> int | str | None:
    """NetworkX writes a tuple as a list, and a running D3 layout puts the node itself at a link's end."""
    if isinstance(given, dict):
        given = next((given[key] for key in ("id", "index", "name") if key in given), None)
    if given is None or type(given) is int or type(given) is str:
        return given
    return json.dumps(given)


def _names(nodes: list[_Object], ends: set[int | str], reading: Reading) -> dict[int | str, str]:
    """The id to give each node, by what the links call it."""
    ids = [_node_id(node.get("id", node.get("key"))) for node in nodes]
    labels = [str(node.get("name") or node.get("label") or "") for node in nodes]
    has_ids = None not in ids
    are_places = not ends <= {*ids} and all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    if are_places and has_ids and {*map(str, ends)} <= {*map(str, ids)}:
        reading.warn(
            "its links' ends are numbers and its ids are text, so an end is read as a place in `nodes`"
        )
    elif are_places and has_ids and not ends.isdisjoint(ids):
        reading.warn("some ends of its links are no node's id, so an end is read as a place in `nodes`")

    if attribute := reading.options.node_attribute:
        names = [str(node[attribute]) if node.get(attribute) is not None else "" for node in nodes]
        if not (all(names) and nodes):
            raise reading.error(f"a node has no {shown(attribute)}. Check --node-attribute")
    elif has_ids:
        names = list(map(str, ids))
    elif usable(labels, len(nodes), reading):
        names = labels
    elif are_places or not ends:
        names = list(map(str, range(len(nodes))))
    elif nodes and all(type(end) is int for end in ends):
        raise reading.error(f"a link has the end {max(ends)}, but that place is not in `nodes`")
    else:
        return {}  # the links call the nodes by something that is not known here
    if fault := id_fault(names):
        raise reading.error(f"in `nodes`, {fault}")
    if len(set(names)) < len(names) and (attribute or are_places or len(set(ids)) > len(set(names))):
        raise reading.error(f"two nodes have the same {shown(attribute or 'id')}")

    if are_places:
        return dict(enumerate(names))
    if nodes and (unknown := {*map(str, ends)} - {*map(str, ids if has_ids else labels)}):
        finding = f"a link has the end {shown(min(unknown))}, which is not in `nodes`"
        if not has_ids:
            raise reading.error(finding)
        reading.warn(f"{finding}. It is read as a further node")
    return {label if one is None else one: name for one, label, name in zip(ids, labels, names, strict=True)}
