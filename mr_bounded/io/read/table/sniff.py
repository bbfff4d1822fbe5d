"""Working out a table's layout from its first lines, and writing what was found into the report."""

import re
from dataclasses import replace

from mr_bounded.io.read.limits import HEAD_BYTES
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.stream.text import decode
from mr_bounded.io.read.table.columns import are_column_words, choose_columns, value_columns
from mr_bounded.io.read.table.doubts import (
    doubt_comments,
    doubt_delimiter,
    doubt_sample,
    refuse_lookalikes,
    refuse_two_delimiters,
)
from mr_bounded.io.read.table.fields import ATTRIBUTES, filled, is_content, split
from mr_bounded.io.read.table.header import Row, find_header, usual_width
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.table.separators import is_tab_and_list, likely_delimiters, list_separators

_SAMPLE_ROWS = 1000
_SAMPLE_BYTES = HEAD_BYTES // 4
_EXCEL_HINT = re.compile(r'"?sep=([\t,;|])"?[,;\t]*')

Lines = dict[int, str]  # by line number


def sniff(head: bytes, reading: Reading) -> Layout:
    """The layout of the edge list or adjacency list that starts with the whole lines in `head`."""
    lines, comments, attributes = _sample(head)
    delimiter, preamble = reading.options.delimiter, 0
    if hint := _EXCEL_HINT.fullmatch(lines.get(1, "")):
        delimiter, preamble = delimiter or hint[1], 1
        del lines[1]
    undecided = not (reading.options.format or reading.options.columns or delimiter == "\t")
    if reading.report["format"] == "adjlist" or (undecided and is_tab_and_list(list(lines.values()))):
        layout = _adjacency(lines, delimiter, reading)
    else:
        layout = _table(lines, comments, delimiter, attributes, reading)
        reading.report["weights_ignored"] |= attributes
        reading.report["weights_ignored"] &= reading.options.weight is None
    reading.report["delimiter"] = layout.delimiter
    return replace(layout, preamble=max(layout.preamble, preamble))


def _sample(head: bytes) -> tuple[Lines, Lines, bool]:
    lines: Lines = {}
    comments: Lines = {}
    size = dicts = 0
    for number, raw in enumerate(head.splitlines(), 1):
        bare, found = ATTRIBUTES.subn(b"", raw[:_SAMPLE_BYTES])
        line = decode(bare)
        if is_content(line) and line.strip(' \t,;|"'):
            lines[number], size, dicts = line, size + len(raw), dicts + found
        elif not is_content(line) and line.strip():
            comments[number] = line.strip()
        if len(lines) == _SAMPLE_ROWS or size > _SAMPLE_BYTES:
            break
    return lines, comments, dicts > 0


def _adjacency(lines: Lines, delimiter: str | None, reading: Reading) -> Layout:
    reading.refuse_values("an adjacency list")
    texts, header = list(lines.values()), reading.options.header
    if header is None and len(texts) > 1:
        words = re.split(r"[ \t,;|:]+", texts[0].strip())
        only_numbers = not any(re.search(r"[^\d\s,;|:]", text) for text in texts[1:])
        recurs = any(words[0] in text for text in texts[1:])
        header = not any(map(str.isdigit, words)) and (
            only_numbers or (are_column_words(words) and not recurs)
        )
    mark, delimiter = list_separators(texts[1:] if header else texts, delimiter)
    reading.report.update(format="adjlist", header=bool(header))
    return Layout(delimiter, min(lines, default=0) if header else 0, adjacency=True, list_mark=mark)


def _table(
    lines: Lines, comments: Lines, delimiter: str | None, attributes: bool, reading: Reading
) -> Layout:
    options = reading.options
    delimiter, *rivals = [delimiter] if delimiter else likely_delimiters(list(lines.values()))
    refuse_two_delimiters(lines, delimiter, reading)
    rows = [Row(number, split(line, delimiter) or [line]) for number, line in lines.items()]
    if not rows:
        doubt_comments(comments.values(), Layout(delimiter), reading)
        reading.report["header"] = False
        return Layout(delimiter)
    header, body = find_header(rows, delimiter, options)
    preamble = header.line if header else body[0].line - 1
    names = _names(header, body) if header else _commented_names(comments.get(preamble), delimiter, reading)
    width = max(usual_width(body), len(names)) if options.columns else len(names) or usual_width(body)
    usual = [row.cells for row in body if len(row.cells) == width]
    if names or options.columns:
        source, target = choose_columns(names, reading)
    else:  # a sheet's table need not start in its first column
        source = next((at for at in range(width - 1) if any(cells[at] for cells in usual)), 0)
        target = source + 1
    keys = options.values if attributes and not names else {}
    values = {} if keys else value_columns(names, [row.cells for row in body], reading)
    if shared := [field for field, at in values.items() if at in (source, target)]:
        raise reading.error(f"the {shared[0]} would come from a column of ids. Name the ids with --columns")
    needed, used = max(source, target) + 1, max(map(filled, usual), default=0)
    ragged = options.format == "edgelist" or options.columns is not None
    ids = [row.cells[at] for row in body if len(row.cells) >= needed for at in (source, target)]
    layout = Layout(
        delimiter,
        preamble,
        source,
        target,
        min_fields=needed if ragged or (header and needed <= 2) else max(needed, min(used, width)),
        max_fields=None if ragged else width,
        integers=sum(map(str.isdigit, ids)) > 0.9 * len(ids),
        attributes=attributes,
        values=values,
        keys=keys,
    )
    reading.report.update(
        header=bool(names),
        columns=[(names[at] if at < len(names) else "") or str(at + 1) for at in (source, target)],
        weights_ignored=any(any(row.cells[needed:]) for row in body) or sum(map(bool, names)) > 2,
    )
    if not (options.delimiter or header or layout.integers):
        doubt_delimiter(delimiter, rivals, reading)
    refuse_lookalikes(body, layout, reading)
    doubt_sample(body, layout, header is not None, reading)
    doubt_comments(
        (line for number, line in comments.items() if number > preamble or not names), layout, reading
    )
    return layout


def _names(header: Row, body: list[Row]) -> list[str]:
    names = [cell.encode("utf-8", "replace").decode().strip() for cell in header.cells]
    firsts = [row.cells[0] for row in body if len(row.cells) == len(names) + 1]
    # R's write.table numbers the rows and gives that column no name.
    numbered = body and firsts == [str(number) for number in range(1, len(body) + 1)]
    return ["", *names] if numbered and all(row.cells[-1] for row in body) else names


def _commented_names(comment: str | None, delimiter: str, reading: Reading) -> list[str]:
    """The names in a comment right above the rows, if --columns asks for them."""
    names = split((comment or "").lstrip("#% "), delimiter) or []
    wanted = reading.options.columns
    return names if wanted and all(name in names and not name.isdigit() for name in wanted) else []
