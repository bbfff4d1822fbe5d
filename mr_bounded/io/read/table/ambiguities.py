"""Warnings and refusals for tables that parse cleanly but may mean something else."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain

import pyarrow as pa

from mr_bounded.base.ids import text_codes
from mr_bounded.io.read.edges import Edges
from mr_bounded.io.read.reading import Reading, shown
from mr_bounded.io.read.table.ends import ColumnSample
from mr_bounded.io.read.table.fields import BLANKS, split
from mr_bounded.io.read.table.header import Row, is_value
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.table.names import names_the_ends
from mr_bounded.io.read.table.separators import CANDIDATES

_ROUNDED = re.compile(r"\d([.,]\d+)?[eE]\+\d+")
_SPREADSHEET_ERROR = r"#(N/A|[A-Z/0]+[!?])"

Pairs = list[tuple[str, str]]


def refuse_lookalikes(rows: list[Row], has_header: bool, reading: Reading) -> None:
    """Refuse what splits into regular rows but is no edge list, unless an option says that it is one."""
    options, table = reading.options, [row.cells for row in rows]
    if not table or options.format or options.columns:
        return
    if not options.delimiter and all(re.fullmatch(r"[(\[{][^)\]}]*", cells[0]) for cells in table):
        raise reading.error(
            f"{shown(table[0][0])} is a piece of a tuple, a list or JSON. Write two plain or quoted ids "
            "a line, or pass --delimiter if it is an id",
            rows[0].line,
        )
    if not has_header and len(table) <= 2 and len(table[0]) > 6 and all(map(is_value, chain(*table))):
        raise reading.error(
            "this looks like two rows, one of sources and one of targets. Write one edge a line, "
            "or pass --format edgelist or --format adjlist if it is one of those",
            rows[0].line,
        )


def refuse_other_formats(
    lines: dict[int, str], comments: dict[int, str], has_dicts: bool, reading: Reading
) -> None:
    """Refuse two formats that have no signature, and whose lines would pass for edges or lists."""
    if reading.options.format:
        return
    if has_dicts:
        rows = [line.split() for line in lines.values()]
        if len(rows[0]) == 2 and rows[0][1].isdigit() and 3 * sum(len(row) == 1 for row in rows) > len(rows):
            raise reading.foreign("a multiline adjacency list")
    mark = next(
        (number for number, line in comments.items() if line == "#" and number > min(lines, default=number)),
        0,
    )
    if mark:
        nodes = [line.split(None, 1) for number, line in lines.items() if number < mark and line.strip()]
        ends = {end for number, line in lines.items() if number > mark for end in line.split()[:2]}
        known = {node[0] for node in nodes}
        if (
            ends
            and ends <= known
            and len(known) == len(nodes)
            and all(node[-1] == node[0] or node[-1] not in known for node in nodes)
        ):
            raise reading.foreign("TGF")


def read_declaration(comments: Iterable[str], reading: Reading) -> bool:
    """Whether KONECT's first line says that each row holds both ways."""
    declared = re.match(r"%\s*(sym|bip)\b", next(iter(comments), ""))
    if (
        declared
        and declared[1] == "bip"
        and reading.options.kind != "bipartite"
        and not reading.options.is_side_file
    ):
        reading.warn(
            "it declares two kinds of node, whose numbers overlap and are now merged. Pass --bipartite"
        )
    return bool(declared and declared[1] == "sym")


def refuse_two_delimiters(lines: dict[int, str], delimiter: str, reading: Reading) -> None:
    """Refuse a file whose header, and every row, splits at one sign, while the rows look split at another."""
    for sign in () if reading.options.delimiter or not lines else set(CANDIDATES) - {delimiter}:
        rows = (split(line, sign) or [] for line in lines.values())
        regular = names_the_ends(first := next(rows)) and all(len(cells) == len(first) for cells in rows)
        if regular and not names_the_ends(split(lines[min(lines)], delimiter) or []):
            cause = f"the header is split at {sign!r}, but the rows could be split at {delimiter!r} too"
            raise reading.error(f"{cause}. Say which with --delimiter", min(lines))


def check_delimiter(delimiter: str, others: list[str], reading: Reading) -> None:
    is_named_table = re.search(r"\.[ct]sv\b", reading.name.lower())
    if is_named_table and delimiter == BLANKS:
        reading.warn("it is split at blanks, despite its name. Pass --delimiter to confirm or change that")
    elif others and delimiter != "\t" and not is_named_table:
        reading.warn(f"it is split at {delimiter!r}, but {others[0]!r} fits too. For that, pass --delimiter")


def check_header(header: Row, reading: Reading) -> None:
    """Numbers after an empty cell may be an edge that lacks its time. pandas counts its columns from 0."""
    names = list(filter(None, header.cells))
    is_asked = reading.options.header or reading.options.columns
    if not is_asked and all(map(is_value, names)) and names[:2] != ["0", "1"]:
        reading.warn(f"line {header.line} is read as the header. Pass --no-header if it is an edge")


def check_sample(rows: list[Row], layout: Layout, has_header: bool, reading: Reading) -> None:
    rows = [row for row in rows if len(row.cells) >= layout.min_fields]
    pairs = [(row.cells[layout.source], row.cells[layout.target]) for row in rows]
    if pairs and not layout.integers:
        _check_ids(rows, pairs, layout, reading)
        if not has_header and reading.options.header is None:
            _check_first_row(rows[0].line, pairs, reading)
    if reading.options.is_directed and any("Undirected" in row.cells[2:] for row in rows):
        reading.warn("it marks rows as undirected, but --direction takes each in its written order only")
    said = has_header or reading.options.format or reading.options.columns or 2 in layout.values.values()
    if pairs and not said and (layout.source, layout.target) == (0, 1):
        _check_other_columns([row.cells[2] for row in rows if len(row.cells) > 2], pairs, reading)


def _check_ids(rows: list[Row], pairs: Pairs, layout: Layout, reading: Reading) -> None:
    if rounded := next(filter(_ROUNDED.fullmatch, chain(*pairs)), None):
        reading.warn(f"the id {shown(rounded)} looks rounded by a spreadsheet, which merges nodes")
    if reading.options.header is None and (
        row := next((r for r in rows[:10] if names_the_ends(r.cells)), None)
    ):
        reading.warn(
            f"line {row.line} looks like a header, but is read as an edge. Delete any title above it"
        )
    listed = sum("," in target for _, target in pairs) * 2 > len(pairs) and layout.delimiter == "\t"
    if listed and not reading.options.format and not any("," in source for source, _ in pairs):
        reading.warn(f"{shown(pairs[0][1])} is read as one id. If it is a list, pass --format adjlist")


def _check_first_row(line: int, pairs: Pairs, reading: Reading) -> None:
    """Column names occur nowhere else, while most edges share a node with another."""
    uses = Counter(chain(*pairs))
    alone = [uses[source] == uses[target] == 1 for source, target in pairs]
    if alone[0] and sum(alone) * 4 <= len(pairs):
        reading.warn(
            f"line {line} is read as an edge from {shown(pairs[0][0])} to {shown(pairs[0][1])}. "
            "Pass --header if it names the columns, or --no-header if not"
        )


def _check_other_columns(thirds: list[str], pairs: Pairs, reading: Reading) -> None:
    ids = set(chain(*pairs))
    if len(thirds) >= 20 and ColumnSample("", [source for source, _ in pairs]).counts_rows:
        reading.warn("the first column counts the rows, and is read as ids. To skip it, pass --columns 2,3")
    elif any(one in ids and not is_value(one) for one in thirds):
        reading.warn("the third column holds ids, but is ignored. Pass --columns, or --format adjlist")


def check_comments(comments: Iterable[str], layout: Layout, reading: Reading) -> None:
    """Hashtags as ids look like comments, and so does a spreadsheet's #N/A in the first column."""
    for line in comments:
        may_be_a_row = re.match(_SPREADSHEET_ERROR if layout.integers else r"[#%]\w", line)
        if may_be_a_row and layout.allows(len(split(line, layout.delimiter) or [])):
            reading.warn(f"{shown(line)} is read as a comment. Quote an id that starts with # or %")
            return


def check_words_among_integers(batches: Iterable[Edges], reading: Reading) -> Iterator[Edges]:
    """Pass the batches on, and warn of the first word among integer ids: a footer or a second header."""
    warned = False
    for edges in batches:
        if not warned and edges.sources.type == pa.string() and not all(map(_are_digits, edges[:2])):
            import pyarrow.compute as pc

            ids = pa.concat_arrays(edges[:2])
            words = ids.filter(pc.invert(pc.match_substring_regex(ids, "^-?[0-9]+$")))
            if warned := len(words) > 0:
                reading.warn(
                    f"{shown(words[0].as_py())} is read as a node, though the other ids are integers"
                )
        yield edges


def _are_digits(text: pa.Array) -> bool:
    codes = text_codes(text)
    return bool(codes.min(initial=0xFF) >= ord("0") and codes.max(initial=0) <= ord("9"))
