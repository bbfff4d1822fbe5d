"""Edges from typed columns, as Parquet and NumPy store them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mr_bounded.base.arrays import Array, to_arrow, to_numpy
from mr_bounded.io.read.edges import Edges, from_arrays
from mr_bounded.io.read.filters import kept_rows
from mr_bounded.io.read.limits import BLOCK_BYTES, MAX_ID_BYTES
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.table.columns import Columns
from mr_bounded.io.read.values import table_values


def _ids(column: pa.Array, name: str, reading: Reading) -> pa.Array:
    """A column as int64, or as a dictionary of strings. Nulls stay."""
    try:
        if pa.types.is_dictionary(column.type):
            return pa.DictionaryArray.from_arrays(column.indices, column.dictionary.cast(pa.string()))
        if pa.types.is_floating(column.type):  # pandas turns integers into floats around a missing value
            column = column.cast(pa.int64())
        if pa.types.is_integer(column.type):
            low, high = (bound.as_py() or 0 for bound in pc.min_max(column).values())
            if low >= 0 and high < 2**63:
                return column.cast(pa.int64())
        return column.cast(pa.string()).dictionary_encode()
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise reading.error(
            f"the column {shown(name)} holds neither whole numbers nor UTF-8 text. Pick others with --columns"
        ) from None


def _lengths(ids: pa.Array) -> Array:
    """The bytes in each id: 0 for a null, and 1 for any integer."""
    valid = to_numpy(ids.is_valid())
    if not pa.types.is_dictionary(ids.type):
        return valid.astype(np.int32)
    return np.where(valid, to_numpy(pc.binary_length(ids.dictionary).take(ids.indices)), 0)


def typed_edges(
    table: Mapping[int, pa.Array], names: Sequence[str], chosen: Columns, first: int, reading: Reading
) -> Iterator[Edges]:
    """`table` has some rows of the chosen columns, by place. `first` is the number of its first row."""
    columns = [_ids(table[at], names[at], reading) for at in chosen[:2]]
    lengths = np.stack([_lengths(ids) for ids in columns])
    good = np.asarray(((lengths > 0) & (lengths <= MAX_ID_BYTES)).all(axis=0))
    wanted = kept_rows([(condition, table[at]) for condition, at in chosen.filters], first, reading)
    if not good.all():
        is_filled = lengths.any(axis=0)  # an empty row is no fault
        bad = np.flatnonzero(~good & is_filled & (wanted is None or wanted))
        if len(bad) and not reading.options.skip_bad_rows:
            cause = f"an id is missing or longer than {MAX_ID_BYTES:,} bytes"
            reading.numbering("row").bad_row(first + int(bad[0]), cause)
        reading.count("skipped_rows", len(bad))
        wanted = good & (wanted is None or wanted)
    values, kept = table_values(
        {field: table[at] for field, at in chosen.values.items()}, first, reading, wanted
    )
    if kept is not None:
        columns = [ids.filter(to_arrow(kept)) for ids in columns]
    kind = pa.int64() if all(ids.type == pa.int64() for ids in columns) else pa.string()
    step = 64 * BLOCK_BYTES // int(np.clip(lengths.max(initial=0), 1, MAX_ID_BYTES))
    for at in range(0, len(columns[0]), step):
        edges = from_arrays(*(ids[at : at + step].cast(kind) for ids in columns))
        yield edges.carrying({field: column[at : at + step] for field, column in values.items()})
