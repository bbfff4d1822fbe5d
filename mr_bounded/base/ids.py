"""Node ids: numbering, order and hashing.

An id is text. An array of ids is Arrow `string`, or `int64` as shorthand for text that is all plain integers.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from mr_bounded.base.arrays import Array, one_chunk, to_arrow, to_numpy
from mr_bounded.base.errors import OUT_OF_MEMORY_ADVICE, RunError

ID_COLUMNS = ("source", "target")
PLAIN_INTEGER = r"^(0|-?[1-9][0-9]*)$"
_TABLE_SLACK = 1 << 16  # a table this long is free, however few the ids


def as_text(ids: pa.Array) -> pa.Array:
    return ids if ids.type == pa.string() else ids.cast(pa.string())


def with_text_ids(rows: pa.Table) -> pa.Table:
    for place, name in enumerate(rows.column_names):
        if name in ID_COLUMNS:
            rows = rows.set_column(place, name, as_text(rows[name]))
    return rows


def fits_table(largest: int, count: int) -> bool:
    """Whether integer ids may index an array, without memory following the largest id."""
    return largest < min(count + _TABLE_SLACK, 1 << 31)


def number(arrays: Sequence[pa.Array]) -> tuple[pa.Array, list[Array]]:
    """The distinct ids, and each array as positions among them."""
    filled = [array for array in arrays if len(array)]
    if not filled:
        return pa.nulls(0, pa.string()), [np.empty(0, np.uint32) for _ in arrays]
    if all(array.type == pa.int64() for array in filled):
        values = [to_numpy(array).view(np.uint64) for array in filled]  # so that negative is huge
        largest = max(int(part.max()) for part in values)
        if fits_table(largest, sum(map(len, values))):
            ids, codes = _number_by_table([part.view(np.int64) for part in values], largest)
        else:
            ids, codes = _number_by_hashing(filled)
    else:
        ids, codes = _number_by_hashing([as_text(array) for array in filled])
    return ids, [codes.pop(0) if len(array) else np.empty(0, np.uint32) for array in arrays]


def _number_by_table(arrays: list[Array], largest: int) -> tuple[pa.Array, list[Array]]:
    present = np.zeros(largest + 1, bool)
    for values in arrays:
        present[values] = True
    numbers = np.cumsum(present, dtype=np.uint32) - np.uint32(1)
    return to_arrow(np.flatnonzero(present)), [numbers.take(values) for values in arrays]


def _number_by_hashing(arrays: list[pa.Array]) -> tuple[pa.Array, list[Array]]:
    try:
        encoded = pa.chunked_array(arrays).dictionary_encode()
    except pa.ArrowCapacityError:
        raise RunError(f"one process holds at most 2 GB of ids; {OUT_OF_MEMORY_ADVICE}") from None
    if len(encoded) > _TABLE_SLACK:  # Arrow would keep the table's memory, which NumPy cannot use
        pa.default_memory_pool().release_unused()
    codes = np.concatenate([to_numpy(chunk.indices) for chunk in encoded.chunks]).view(np.uint32)
    return encoded.chunks[-1].dictionary, np.split(
        codes, np.cumsum([len(array) for array in arrays[:-1]], dtype=int)
    )


def positions(wanted: pa.Array, ids: pa.Array) -> Array:
    """Where each wanted id is among the distinct `ids`, or -1."""
    distinct, (known, asked) = number([ids, wanted])
    places = np.full(len(distinct), -1)
    places[known] = np.arange(len(known))
    return places.take(asked)


def take(ids: pa.Array, numbers: Array) -> pa.Array:
    if ids.type == pa.int64():
        return to_arrow(to_numpy(ids).take(numbers))  # spares a small run the import of pyarrow.compute
    return ids.take(to_arrow(numbers))


def order(ids: pa.Array) -> Array:
    """Each distinct id's place: plain integers by value, then other text by code point."""
    if ids.type == pa.int64():
        ascending = np.argsort(to_numpy(ids))
    else:
        import pyarrow.compute as pc

        width, as_bytes = (
            _widths(ids),
            to_numpy(pc.rank(ids)).astype(np.int64),
        )  # UTF-8 sorts as code points do
        ascending = np.lexsort((np.sign(width) * as_bytes, width))
    places = np.empty(len(ids), np.int64)
    places[ascending] = np.arange(len(ids))
    return places


def count_before(ids: pa.Array, ascending: pa.Array) -> Array:
    """For each id, how many of some others come before it. A binary search, for all of them at once."""
    import pyarrow.compute as pc

    ids, low = as_text(ids), np.zeros(len(ids), np.int64)
    width = _widths(ids)
    for power in reversed(range(len(ascending).bit_length())):
        high = np.minimum(low + (1 << power), len(ascending))
        others = as_text(take(ascending, high - 1))
        theirs, as_bytes = _widths(others), to_numpy(pc.less(others, ids))
        low = np.where(np.where(theirs == width, as_bytes ^ (width < 0), theirs < width), high, low)
    return low


def _widths(text: pa.Array) -> Array:
    """A plain integer's length, with its sign. Other text is wider than any."""
    import pyarrow.compute as pc

    signed = to_numpy(pc.binary_length(text)) * np.where(to_numpy(pc.starts_with(text, "-")), -1, 1)
    return np.where(to_numpy(pc.match_substring_regex(text, PLAIN_INTEGER)), signed, 1 << 40)


def text_bytes(ids: pa.Array) -> int:
    """0 for integers."""
    return int(np.ptp(text_offsets(ids)[[0, -1]])) if ids.type == pa.string() else 0


def text_offsets(text: pa.Array) -> Array:
    """Where each string starts in the array's bytes, and where the last one ends."""
    if not len(text):
        return np.zeros(1, np.int32)
    return np.frombuffer(text.buffers()[1], np.int32, len(text) + 1, text.offset * 4)


def text_codes(text: pa.Array) -> Array:
    """The bytes of all its strings, end to end."""
    start, end = text_offsets(text)[[0, -1]]
    return np.frombuffer(text.buffers()[2] or b"", np.uint8)[start:end]


def stable_hash(ids: pa.Array | pa.ChunkedArray) -> Array:
    """64 bits from each id's text, the same in every process."""
    text = as_text(one_chunk(ids) if isinstance(ids, pa.ChunkedArray) else ids)
    offsets, data = text_offsets(text), np.frombuffer(text.buffers()[2] or b"", np.uint8)
    starts, lengths = offsets[:-1], np.diff(offsets)
    hashes, longer = lengths.astype(np.uint64), np.arange(len(text))
    for at in range(lengths.max(initial=0)):
        longer = longer[lengths[longer] > at]
        hashes[longer] = (hashes[longer] ^ data[starts[longer] + at]) * np.uint64(0x100000001B3)  # FNV-1a
    return mix(hashes)


def mix(values: Array) -> Array:
    """SplitMix64's finaliser: every bit of the result depends on every bit of the value."""
    values = (values ^ values >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    mixed: Array = values ^ values >> np.uint64(31)
    return mixed
