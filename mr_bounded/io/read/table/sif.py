"""Cytoscape's simple interaction format: on each line a node, a relation and any number of targets.

A node may also stand alone. Fields are split at tabs if the file has any, and otherwise at blanks.
"""

from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.table.columns import place_of
from mr_bounded.io.read.table.fields import BLANKS, filled, split
from mr_bounded.io.read.table.header import is_value
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.table.names import are_header_words, header_twins

_RELATION_NAMES = ("interaction", "relation", "type")  # what --where may call the second column


def sif_layout(lines: list[str], reading: Reading) -> Layout | None:
    """The layout of these lines, or None if they are not SIF."""
    options = reading.options
    delimiter = options.delimiter or ("\t" if any("\t" in line.strip() for line in lines) else BLANKS)
    if options.format != "sif":
        if options.format or options.columns or options.values or options.header:
            return None
        rows = [cells[: filled(cells)] for line in lines if (cells := split(line, delimiter))]
        if not _looks_like_sif(rows, has_extension=reading.report["format"] == "sif"):
            return None
    reading.asking(where=(), time_format=None).refuse_values("a SIF file")
    filters = []
    for condition in options.conditions:
        name = "interaction" if condition.column.lower() in _RELATION_NAMES else condition.column
        filters.append((condition, place_of("--where", name, ["source", "interaction", "target"], reading)))
    reading.report.update(format="sif", header=False)
    return Layout(delimiter, adjacency=True, sif=True, filters=tuple(filters))


def _looks_like_sif(rows: list[list[str]], has_extension: bool) -> bool:
    """Tables with a header, or with a weight, are called .sif too. And SIF is also called .txt."""
    full = [row for row in rows if len(row) > 2]
    without_target = sum(len(row) == 2 for row in rows)
    if not full or without_target > (len(full) if has_extension else 0):
        return False
    if not has_extension and len({len(row) for row in rows}) == 1:
        return False  # a table, whose columns are chosen as any other's are
    sources, relations = {row[0] for row in rows if row}, {row[1] for row in full}
    targets, further = {row[2] for row in full}, {cell for row in full for cell in row[3:]}
    has_names = are_header_words(rows[0]) or header_twins(rows[0])
    if has_names and rows[0][0] not in targets and all(row[1] != full[0][1] for row in full[1:]):
        return False
    if has_extension:
        are_weights = further and all(map(is_value, further)) and not all(map(is_value, targets))
        # The relation is the column that has fewer of the sources, or else fewer values.
        second, third = ((len(cells & sources), len(cells)) for cells in (relations, targets))
        return second <= third and not are_weights
    nodes = sources | targets
    return not relations & nodes and bool(sources & targets) and 2 * len(further & nodes) >= len(further)
