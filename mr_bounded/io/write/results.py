"""The ids in a result: as text or as integers, and the lists of them in the column `via`."""

import json
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from mr_bounded.base import ids
from mr_bounded.base.arrays import one_chunk, text_array, to_arrow, to_numpy
from mr_bounded.base.errors import InputError

VIA = "via"
_NEWLINE, _QUOTE = b'\n"'


def with_id_type(rows: pa.Table, id_type: pa.DataType) -> pa.Table:
    """The rows with all their ids as strings, or as int64."""
    return with_ids_changed(rows, lambda _, column: _as_type(column, id_type))


def schema_with_id_type(schema: pa.Schema, id_type: pa.DataType) -> pa.Schema:
    types = {**dict.fromkeys(ids.ID_COLUMNS, id_type), VIA: pa.list_(id_type)}
    return pa.schema([(field.name, types.get(field.name, field.type)) for field in schema])


def with_ids_changed(rows: pa.Table, change: Callable[[str, pa.ChunkedArray], pa.ChunkedArray]) -> pa.Table:
    """`change` gets the name of each column that has ids, and those ids."""
    for place, name in enumerate(rows.column_names):
        if name in ids.ID_COLUMNS:
            rows = rows.set_column(place, name, change(name, rows[name]))
        elif name == VIA:
            offsets, members = _unnested(rows[name])
            changed = one_chunk(change(name, pa.chunked_array([members])))
            rows = rows.set_column(place, name, pa.ListArray.from_arrays(offsets, changed))
    return rows


def as_integers(names: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Ids as int64, for --integer-ids. An id such as 007 is refused, since 7 would be another node."""
    if names.type == pa.int64():
        return names
    if not isinstance(names.type, pa.BaseExtensionType):  # which holds Python's objects
        try:
            text = ids.as_text(names)
            if (integers := text.cast(pa.int64())).cast(pa.string()).equals(text):
                return integers
        except pa.ArrowInvalid:
            pass
    values = names.to_pylist()
    for value in values:
        if not (re.fullmatch(ids.PLAIN_INTEGER, str(value)) and -(2**63) <= int(str(value)) < 2**63):
            raise InputError(f"the id {value!r} is not a plain 64-bit integer; drop --integer-ids")
    integers = to_arrow(np.array([int(str(value)) for value in values], np.int64))
    return pa.chunked_array([integers]) if isinstance(names, pa.ChunkedArray) else integers


def with_via(lines: pa.Buffer, via: pa.ChunkedArray, delimiter: str) -> pa.Buffer:
    """Lines of text, each with a JSON array of strings as one more field.

    JSON has no tab or line break, so TSV takes it as it is, and CSV in quotes. The field starts with a
    bracket, so no spreadsheet takes an id in it for a number or a formula.
    """
    import pyarrow.compute as pc

    if not len(via):
        return lines
    outer = '"' if delimiter == "," else ""
    quote = '"' + outer
    offsets, members = _unnested(via)
    lists = pa.ListArray.from_arrays(offsets, _escaped(members))
    comma, nothing = text_array([f"{quote},{quote}", ""])
    is_empty = (np.diff(to_numpy(offsets)) == 0).view(np.uint8)
    openings = text_array([f"{delimiter}{outer}[{quote}", f"{delimiter}["]).take(to_arrow(is_empty))
    closings = text_array([f"{quote}]{outer}\n", "]\n"]).take(to_arrow(is_empty))
    joined = pc.binary_join_element_wise(
        _split_lines(lines, len(via)), openings, pc.binary_join(lists, comma), closings, nothing
    )
    return joined.buffers()[2][: ids.text_offsets(joined)[-1]]


def _as_type(names: pa.ChunkedArray, id_type: pa.DataType) -> pa.ChunkedArray:
    return as_integers(names) if id_type == pa.int64() else ids.as_text(names)


def _unnested(column: pa.ChunkedArray) -> tuple[pa.Array, pa.Array]:
    """A column of lists as offsets from 0, and the members."""
    lists = one_chunk(column)
    offsets = to_numpy(lists.offsets) if len(lists) else np.zeros(1, np.int32)
    return to_arrow(offsets - offsets[0]), lists.values[offsets[0] : offsets[-1]]


def _escaped(names: pa.Array) -> pa.Array:
    """What goes between JSON's quotes. It has no quote of its own, which a reader of CSV might trip on."""
    text = ids.as_text(names)
    codes = ids.text_codes(text)
    if names.type != pa.string() or not np.any((codes < ord(" ")) | (codes == _QUOTE) | (codes == ord("\\"))):
        return text
    encoded = text.dictionary_encode()
    distinct = [
        r"\u0022".join(json.dumps(piece, ensure_ascii=False)[1:-1] for piece in name.split('"'))
        for name in encoded.dictionary.to_pylist()
    ]
    return text_array(distinct).take(encoded.indices)


def _split_lines(lines: pa.Buffer, count: int) -> pa.Array:
    """Each row's text, without the line break that ends it."""
    codes = np.frombuffer(lines, np.uint8)
    is_end = codes == _NEWLINE
    if np.count_nonzero(is_end) > count:  # some are in ids, between quotes
        is_end &= np.cumsum(codes == _QUOTE) % 2 == 0
    offsets = np.append(0, np.flatnonzero(is_end) - np.arange(count)).astype(np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(codes[~is_end])]
    return pa.Array.from_buffers(pa.string(), count, buffers)
