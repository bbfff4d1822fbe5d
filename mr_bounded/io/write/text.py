"""Rows as TSV or CSV."""

import pyarrow as pa
from pyarrow import csv

from mr_bounded.base import ids
from mr_bounded.base.arrays import one_chunk
from mr_bounded.base.errors import warn
from mr_bounded.io.write.results import VIA, with_via

_FORMULA = r"^(\s*[-+=@]|[\t\r])"
_NUMBER = r"^-?[0-9]+(\.[0-9]+)?$"
_BATCH_ROWS = 1 << 13  # Arrow's default of 1024 spends a tenth of its time between batches
_WORTH_COMPILED = 1 << 13  # rows; a small result would not repay compiling, or even loading, that code


def encode(rows: pa.Table, delimiter: str) -> pa.Buffer:
    """Lines without a header. A field is quoted only if it holds the delimiter, a quote or a line break."""
    if VIA in rows.column_names:
        return with_via(encode(rows.drop_columns(VIA), delimiter), rows[VIA], delimiter)
    if len(rows) >= _WORTH_COMPILED and all(map(_is_integers, rows.columns)):
        from mr_bounded.io.write.decimals import integer_lines

        return integer_lines(rows, delimiter)
    sink = pa.BufferOutputStream()
    options = csv.WriteOptions(
        include_header=False, delimiter=delimiter, quoting_style="none", batch_size=_BATCH_ROWS
    )
    try:
        csv.write_csv(rows, sink, options)
    except pa.ArrowInvalid:  # some field needs quotes, and Arrow can only quote all or none
        return _encode_with_quotes(rows, delimiter)
    return sink.getvalue()


def _is_integers(column: pa.ChunkedArray) -> bool:
    return pa.types.is_signed_integer(column.type) and not column.null_count


def _encode_with_quotes(rows: pa.Table, delimiter: str) -> pa.Buffer:
    import pyarrow.compute as pc

    fields = []
    for column in rows.columns:
        text = column.cast(pa.string()).fill_null("")
        quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
        fields.append(pc.if_else(pc.match_substring_regex(text, f'["\r\n{delimiter}]'), quoted, text))
    lines = one_chunk(pc.binary_join_element_wise(pc.binary_join_element_wise(*fields, delimiter), "\n", ""))
    offsets = ids.text_offsets(lines)
    return lines.buffers()[2][offsets[0] : offsets[-1]]


def mark_formulas(rows: pa.Table) -> pa.Table:
    """Put an apostrophe before text that a spreadsheet would run."""
    for place, (name, column) in enumerate(zip(rows.column_names, rows.columns, strict=True)):
        if column.type != pa.string():
            continue
        import pyarrow.compute as pc

        formula = pc.match_substring_regex(column, _FORMULA)
        if pc.any(formula).as_py():
            formula = pc.and_not(formula, pc.match_substring_regex(column, _NUMBER))
        if pc.any(formula).as_py():
            message = (
                "ids that a spreadsheet would run as formulas got a leading '; "
                ".tsv and .parquet keep them exact"
            )
            warn(message)
            rows = rows.set_column(
                place, name, pc.if_else(formula, pc.binary_join_element_wise("'", column, ""), column)
            )
    return rows
