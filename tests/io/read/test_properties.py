"""Laws that hold for any input."""

import contextlib
import csv
import io
from collections import Counter
from dataclasses import replace
from itertools import product

import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from mr_bounded.base.errors import InputError
from mr_bounded.io.read.options import FORMATS, ReadOptions
from mr_bounded.io.read.reading import Reading
from mr_bounded.io.read.splits import plan_split
from mr_bounded.io.read.stream.text import count_lines
from mr_bounded.io.read.table.bulk import parse_block
from mr_bounded.io.read.table.compiled import parse_pairs
from mr_bounded.io.read.table.layout import Layout
from mr_bounded.io.read.table.lines import parse_lines

from .helpers import read, read_in_splits, reader_of, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::mr_bounded.base.errors.BoundedWarning")
seeded = settings(
    derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)

numbers = st.integers(0, 2**64).map(str)
words = st.text("ab07é李#%,;|\"' .-", min_size=1, max_size=6).filter(lambda word: word.strip(' ,;|"'))
graphs = st.lists(st.tuples(numbers, numbers), max_size=9) | st.lists(st.tuples(words, words), max_size=9)
delimiters = st.sampled_from("\t,;| ")
line_ends = st.sampled_from(["\n", "\r\n", "\r"])
PIECES = ["0", "1", "2", "07", "x", "-", "é", " ", "\t", ",", ";", '"', '""', "\n", "\n", "\r", "#", "\ufeff"]
KEYWORDS = [
    *(
        "%%MatrixMarket matrix coordinate\n",
        "*Vertices 2\n",
        "*Edges\n",
        "*Matrix\n",
        "*",
        "2 2 1\n",
        "1 2\n",
    ),
    *("graph [", "node [ id ", "edge [ source 1 target ", "]", "<graphml><graph>", "<edge ", "/>", "\0", "²"),
    *("source", "target", "sep=,\n", " {}", ":", "PAR1\x15", "PK\x03\x04", "\x0b", "&#0;"),
]


def refusal_allowed(rows, delimiter):
    """Ids full of other delimiters can make a file ambiguous. It may then be refused, but never misread."""
    ambiguous = set("".join(map("".join, rows))) & set(",;|") - {delimiter}
    return contextlib.suppress(InputError) if ambiguous else contextlib.nullcontext()


def written(rows, delimiter, end):
    file = io.StringIO()
    file.write(f"# a comment{end}source{delimiter}target{end}")
    for row in rows:
        plain = all(one == one.strip() and one[0] not in "#%" for one in row)
        quoting = csv.QUOTE_MINIMAL if plain else csv.QUOTE_ALL
        csv.writer(file, delimiter=delimiter, lineterminator=end, quoting=quoting).writerow(row)
    return file.getvalue()


@seeded
@given(graphs, delimiters, line_ends, st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_a_written_graph_reads_back(tmp_path, rows, delimiter, end, encoding):
    data = written(rows, delimiter, end).encode(encoding)
    with refusal_allowed(rows, delimiter):
        assert read(tmp_path, data) == rows


def test_a_header_and_rows_that_disagree_on_the_delimiter_are_refused(tmp_path):
    with pytest.raises(InputError, match="Say which with --delimiter"):
        read(tmp_path, "source target\n0 ;0\n")
    assert read(tmp_path, "source target\n0 ;0\n", delimiter="space") == [("0", ";0")]


@seeded
@given(graphs, delimiters, line_ends, st.lists(st.integers(0, 80), max_size=5))
def test_any_cut_into_splits_gives_the_same_rows(rows, delimiter, end, cuts):
    data = written(rows, delimiter, end).encode()
    with refusal_allowed(rows, delimiter):
        assume(plan_split("g.txt", data, ReadOptions()))  # or else the client reads it whole
        found, report = read_in_splits(data, cuts)
        assert (found, report["rows"]) == (rows, len(rows))


@seeded
@given(
    st.binary(max_size=40) | st.lists(st.sampled_from(PIECES + KEYWORDS), max_size=20).map("".join),
    st.none() | st.sampled_from([kind for kind in FORMATS if kind != "mat"]),  # that one starts a process
    st.sampled_from([None, True, False]),
    st.booleans(),
)
def test_arbitrary_bytes_give_edges_or_an_input_error(tmp_path, data, kind, header, skip):
    reader = reader_of(tmp_path, data, format=kind, header=header, skip_bad_rows=skip)
    with contextlib.suppress(InputError):
        rows = rows_of(reader.batches())
        assert len(rows) == reader.reports[0]["rows"]
        assert all(source and target for source, target in rows)


@seeded
@given(
    st.lists(st.tuples(*[st.integers(1, 18).flatmap(lambda n: st.integers(0, 10**n - 1))] * 2), min_size=1)
)
def test_integer_pairs_are_read_by_the_compiled_parser(rows):
    for end in ("\n", "\r\n"):
        block = "".join(f"{a},{b}{end}" for a, b in rows).encode()
        edges = parse_pairs(block, len(rows), Layout(",", integers=True))
        assert rows_of([edges]) == [(str(a), str(b)) for a, b in rows]


@pytest.mark.parametrize(
    "line", ["07,1", "1,07", "1,", ",1", "1", "", "1,2,3", "1,2 ", "-1,2", "1;2", "1,2\r3,4", "1," + "9" * 19]
)
def test_the_compiled_parser_leaves_any_other_line_alone(line):
    for block in f"5,6\n{line}\n".encode(), f"{line}\n5,6\n".encode():
        assert parse_pairs(block, count_lines(block), Layout(",", integers=True)) is None


plain_ids = st.lists(
    st.sampled_from(["1", "07", "9" * 19, "-", "x" * 31, "é", "%"]), min_size=1, max_size=3
).map("".join)


@seeded
@given(st.lists(st.tuples(plain_ids, plain_ids), max_size=4), delimiters, st.sampled_from(PIECES), st.data())
def test_compiled_pairs_agree_with_the_line_parser(monkeypatch, rows, delimiter, piece, data):
    monkeypatch.setattr("mr_bounded.io.read.table.compiled._LEAST_TEXT_BYTES", 0)
    layout, end = Layout(delimiter, max_fields=2), data.draw(st.sampled_from(["\n", "\r\n"]))
    text = "".join(f"{a.lstrip('%') or 1}{delimiter}{b}{end}" for a, b in [("1", "2"), *rows])
    at = data.draw(st.integers(0, len(text) - 1))
    assert parse_pairs(text.encode(), len(rows) + 1, layout)
    for block, integers in product([text.encode(), (text[:at] + piece + text[at:]).encode()], [False, True]):
        if edges := parse_pairs(block, count_lines(block), layout := replace(layout, integers=integers)):
            assert rows_of([edges]) == rows_of(parse_lines(block, 1, layout, Reading("g", ReadOptions())))


@seeded
@given(
    st.lists(st.sampled_from(["0", "1", "27", "9" * 9, " ", " ", "\t", "\n", "\n", "\r", "#"]), max_size=14)
)
def test_lists_in_bulk_agree_with_the_line_parser(pieces):
    block, layout = f"5 6\n{''.join(pieces)}\n".encode(), Layout(adjacency=True)
    assume(edges := parse_block(block, layout, Counter()))
    (expected,) = parse_lines(block, 1, layout, Reading("g", ReadOptions()))
    assert edges == expected


cells = st.lists(st.sampled_from(PIECES[:3] * 5 + PIECES), max_size=3).map("".join)


@seeded
@given(
    st.lists(st.lists(cells, min_size=2, max_size=3), max_size=2), delimiters, st.booleans(), st.booleans()
)
def test_the_bulk_parsers_agree_with_the_line_parser(rows, delimiter, integers, ragged):
    block = "".join(delimiter.join(row) + "\n" for row in rows).encode()
    layout = Layout(delimiter, max_fields=None if ragged else 2, integers=integers)
    for edges in filter(
        None, [parse_block(block, layout, Counter()), parse_pairs(block, count_lines(block), layout)]
    ):
        assert rows_of([edges]) == rows_of(parse_lines(block, 1, layout, Reading("g", ReadOptions())))


def test_compiled_ids_that_end_anywhere_in_a_vector():
    rows = [("a" * length, "é" + "b" * (200 - length)) for length in range(1, 200)] * 2
    text = "".join(f"{u},{v}\n" for u, v in rows).encode()
    assert rows_of([parse_pairs(text, len(rows), Layout(","))]) == rows
