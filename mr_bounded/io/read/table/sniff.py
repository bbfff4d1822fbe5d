"""Working out a table's layout from its first lines, and writing what was found into the report."""

import re
from dataclasses import replace
from itertools import dropwhile, permutations

from mr_bounded.io.read.limits import HEAD_BYTES
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.stream.text import decode
from mr_bounded.io.read.table.ambiguities import (
    check_comments,
    check_delimiter,
    check_header,
    check_sample,
    read_declaration,
    refuse_lookalikes,
    refuse_other_formats,
    refuse_two_delimiters,
)
from mr_bounded.io.read.table.columns import SAMPLE_ROWS, choose_columns
from mr_bounded.io.read.table.counts import find_count_lines, numbers_in
from mr_bounded.io.read.table.fields import (
    ATTRIBUTES,
    BLANKS,
    EXCEL_HINT,
    WHOLE_FLOAT,
    filled,
    is_content,
    split,
)
from mr_bounded.io.read.table.header import (
    Row,
    column_names,
    find_header,
    is_value,
    may_name_columns,
    usual_width,
)
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.table.matrix import find_matrix, margins_of
from mr_bounded.io.read.table.names import are_header_words, header_twins, named_ends
from mr_bounded.io.read.table.separators import is_tab_and_list, likely_delimiters, list_separators
from mr_bounded.io.read.table.sif import sif_layout

_SAMPLE_BYTES = HEAD_BYTES // 4

Lines = dict[int, str]  # by line number


def sniff(head: bytes, reading: Reading) -> Layout:
    """The layout of the edge list, adjacency list or matrix that starts with the whole lines in `head`."""
    lines, comments, attributes = _sample(head)
    delimiter, preamble = reading.options.delimiter, 0
    if hint := EXCEL_HINT.fullmatch(lines.get(1, "")):
        delimiter, preamble = delimiter or hint[1], 1
        del lines[1]
    undecided = not (reading.options.format or reading.options.columns or delimiter == "\t")
    refuse_other_formats(lines, comments, attributes, reading)
    if reading.report["format"] == "adjlist" or (undecided and is_tab_and_list(list(lines.values()))):
        layout = _misnamed_matrix(lines, reading) or _adjacency(lines, delimiter, reading)
    elif sif := sif_layout(list(lines.values()), reading):
        layout = sif
    else:
        reading.report["format"] = reading.options.format or "edgelist"
        layout = _table(head, lines, comments, delimiter, attributes, reading)
        reading.report["weights_ignored"] |= attributes
        reading.report["weights_ignored"] &= reading.options.weight is None  # a split has no `finish`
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
        if len(lines) == SAMPLE_ROWS or size > _SAMPLE_BYTES:
            break
    return lines, comments, dicts > 0


def _matrix(rows: list[Row], delimiter: str, reading: Reading) -> Layout | None:
    options = reading.options
    if options.format not in (None, "matrix") or options.columns or options.score:
        return None
    size = sum(len(cell) + 1 for row in rows for cell in row.cells)
    whole = len(rows) < SAMPLE_ROWS and size < _SAMPLE_BYTES // 2
    rows = list(dropwhile(_is_title, rows))
    table = [row.cells for row in rows]
    margins = find_matrix(table, whole) or (margins_of(table) if options.format else None)
    if margins is None:
        return None
    top = margins.top if options.header is None else options.header
    reading.report.update(format="matrix", header=top)
    return Layout(delimiter, rows[0].line - 1 if rows else 0, margins=(top, margins.left))


def _is_title(row: Row) -> bool:
    return filled(row.cells) == 1 and not is_value(row.cells[0])


def _misnamed_matrix(lines: Lines, reading: Reading) -> Layout | None:
    """`.adj` is also given to matrices. Their rows repeat values, and a list of neighbours does not."""
    cells = re.split(r"[\s,;|]+", lines[max(lines)].strip()) if lines else []
    if len(set(cells)) == len(cells):
        return None
    delimiter = reading.options.delimiter or likely_delimiters(list(lines.values()))[0]
    return _matrix(_rows(lines, delimiter), delimiter, reading)


def _rows(lines: Lines, delimiter: str) -> list[Row]:
    return [Row(number, split(line, delimiter) or [line]) for number, line in lines.items()]


def _adjacency(lines: Lines, delimiter: str | None, reading: Reading) -> Layout:
    reading.refuse_values("an adjacency list")
    texts, header = list(lines.values()), reading.options.header
    if header is None and len(texts) > 1:
        words = re.split(r"[ \t,;|:]+", texts[0].strip())
        only_numbers = not any(re.search(r"[^\d\s,;|:]", text) for text in texts[1:])
        recurs = any(words[0] in text for text in texts[1:])
        header = not any(map(str.isdigit, words)) and (
            only_numbers or (are_header_words(words) and not recurs)
        )
    mark, delimiter = list_separators(texts[1:] if header else texts, delimiter)
    reading.report.update(format="adjlist", header=bool(header))
    return Layout(delimiter, min(lines, default=0) if header else 0, adjacency=True, list_mark=mark)


def _table(
    head: bytes, lines: Lines, comments: Lines, delimiter: str | None, attributes: bool, reading: Reading
) -> Layout:
    """The layout of a matrix or an edge list, below any count lines."""
    options = reading.options
    delimiter, *others = [delimiter] if delimiter else likely_delimiters(list(lines.values()))
    refuse_two_delimiters(lines, delimiter, reading)
    rows = _rows(lines, delimiter)
    count_lines = find_count_lines(rows, head, delimiter, reading)
    rows = rows[len(count_lines) :]
    if count_lines and options.header and not may_name_columns(rows):
        reading = reading.asking(header=None)  # the user meant the counts
    if matrix := _matrix(rows, delimiter, reading):
        return matrix
    if not rows:
        check_comments(comments.values(), Layout(delimiter), reading)
        reading.report["header"] = False
        return Layout(delimiter)

    header, body = find_header(rows, delimiter, reading.options)
    preamble = header.line if header else body[0].line - 1
    names = (
        column_names(header, body)
        if header
        else _commented_names(comments.get(preamble), body, delimiter, reading)
    )
    layout = _edge_list(
        names, body, Layout(delimiter, preamble, attributes=attributes), bool(header), reading
    )
    layout = replace(layout, symmetric=read_declaration(comments.values(), reading))
    if options.header is None and (not count_lines or len(head) >= HEAD_BYTES // 2):
        counts = numbers_in(count_lines or rows[:1]) if count_lines or not header else []
        layout = replace(layout, counts=tuple(counts), counts_are_an_edge=not count_lines)

    if header:
        check_header(header, reading)
    elif not (options.delimiter or layout.integers):
        check_delimiter(delimiter, others, reading)
    refuse_lookalikes(body, header is not None, reading)
    check_sample(body, layout, header is not None, reading)
    check_comments(
        (line for number, line in comments.items() if number > preamble or not names), layout, reading
    )
    return layout


def _edge_list(
    names: list[str], body: list[Row], layout: Layout, has_header: bool, reading: Reading
) -> Layout:
    """The layout with its columns filled in."""
    options = reading.options
    width = max(usual_width(body), len(names)) if options.columns else len(names) or usual_width(body)
    usual = [row.cells for row in body if len(row.cells) == width]
    in_attributes = layout.attributes and not names and bool(options.other_columns)
    choosing = reading.without_values() if in_attributes else reading
    source, target, values, alternative, filters = choose_columns(
        names, [row.cells[:width] for row in body] if names else usual, choosing
    )
    needed, used = max(source, target) + 1, max(map(filled, usual), default=0)
    ragged = options.format == "edgelist" or options.columns is not None
    ends = {at: [row.cells[at] for row in body if len(row.cells) >= needed] for at in (source, target)}
    floats = _float_column(ends, reading)
    ids = [cell for at, column in ends.items() if at != floats for cell in column]
    reading.report.update(
        header=bool(names),
        columns=[(names[at] if at < len(names) else "") or str(at + 1) for at in (source, target)],
        weights_ignored=sum(map(bool, names)) > 2 + len(values)
        or any(
            cell and at not in values.values()
            for row in body
            for at, cell in enumerate(row.cells[needed:], needed)
        ),
    )
    return replace(
        layout,
        source=source,
        target=target,
        min_fields=needed if ragged or (has_header and needed <= 2) else max(needed, min(used, width)),
        max_fields=None if ragged else width,
        integers=sum(map(str.isdigit, ids)) > 0.9 * len(ids),
        values=values,
        filters=filters,
        in_attributes=in_attributes,
        time_format=options.time_format,
        floats=floats,
        alternative=alternative,
    )


def _commented_names(comment: str | None, body: list[Row], delimiter: str, reading: Reading) -> list[str]:
    """The names in a comment right above the rows, if they are asked for or there is a choice."""
    options, width = reading.options, usual_width(body)
    names = split((comment or "").lstrip("#% "), delimiter) or []
    if len(names) < width and all(filled(row.cells) <= len(names) for row in body):
        names += [""] * (width - len(names))  # the rows end in a separator, and the comment not
    ends = options.columns or options.pairs_like
    if ends and all(name in names and not name.isdigit() for name in ends):
        return names
    if options.header is False or any(map(is_value, names)):
        return []
    asked = any(name in names[2:] for name in options.other_columns)
    are_names = asked or named_ends(names) or are_header_words(names) or header_twins(names)
    is_prose = delimiter == BLANKS and not are_names
    fits = len(names) == width > 2 and not is_prose
    return names if fits and (asked or not options.columns) else []


def _float_column(ends: dict[int, list[str]], reading: Reading) -> int | None:
    """pandas writes a whole column of integers as floats, once it has held a missing value."""
    for at, other in permutations(ends) if reading.options.kind != "bipartite" else ():
        floats, integers = (list(filter(None, ends[end])) for end in (at, other))
        if (
            floats
            and all(map(WHOLE_FLOAT.match, floats))
            and all(one.removeprefix("-").isdigit() for one in integers)
        ):
            whole = floats[0].partition(".")[0]
            reading.warn(f"column {at + 1} writes its ids as floats, so {floats[0]} is read as {whole}")
            return at
    return None
