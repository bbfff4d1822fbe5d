"""Edge lists and adjacency lists, as people and programs save them."""

import pyarrow as pa
import pytest

from mr_bounded.base.errors import BoundedWarning, InputError
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.stream import content, text
from mr_bounded.io.read.table import blocks

from .helpers import no_warnings, read, reader_of, rows_of

NUMBERS = [("1", "2"), ("2", "3")]
NAMES = [("ann", "bob"), ("bob", "cy")]
LONG = "".join(f"{n} {n + 1}\n" for n in range(3000))


@pytest.fixture
def small_blocks(monkeypatch):
    for module in (content, text):
        monkeypatch.setattr(module, "BLOCK_BYTES", 4096)
    monkeypatch.setattr(text, "HEAD_BYTES", 4096)


@pytest.mark.parametrize(
    "data",
    [
        "1 2\n2 3",
        "1\t2\r\n2\t3\r\n",
        "1|2\r2|3\r",
        "1::2::5\n2::3::4\n",
        '"1"::2::a:b\n2::3::c\n',
        "2024-01-01T09:00:00 1 2\n2024-01-01T09:00:00 2 3\n",
        "#when\tto\tfrom\n7\t2\t1\n8\t3\t2\n",
        "# weight is third\n1 2 5\n2 3 5\n",
        ":END_ID(P),x,p:START_ID(P)\n2,9,1\n3,9,2\n",
        "subject,predicate,object\n1,a,2\n2,b,3\n",
        "a,b,start,end\n1,2,7,8\n2,3,8,9\n",
        "  1   2 \n\n 2\t3\n",
        "1\t\t2\n2\t\t3\n",
        "1 2\t0.5\n2 3\t1\n",
        "1 2 0,5\n2 3 1,5\n",
        "1;2;0,5\n2;3;0,5\n",
        "1,2,\n2,3,7\n,,\n",
        ",1,2\n,2,3\n",
        '"1","2"\n"2","3"\n',
        "# a\n% b\n1 2\n  # c\n2 3\n",
        "\ufeff1 2\n\ufeff2 3\n",
        "a b\n1 2\n2 3\n",
        "sep=;\nx;y\n1;2\n2;3\n",
        "Mail from A to B\n1 2 1 1\n2 3 1 1\n",
        "My network\nfrom to\n1 2\n2 3\n",
        "Export,,\n,,\nx,y,w\n1,2,1\n2,3,1\n",
        "Export, March 2024\nsource,target\n1,2\n2,3\n",
        "Target,Id,Source\n2,7,1\n3,8,2\n",
        "weight,a,b\n9,1,2\n9,2,3\n",
        ",0,1\n0,1,2\n1,2,3\n",
        '"V1" "V2"\n"1" 1 2\n"2" 2 3\n',
        "1 2 {}\n2 3 {'weight': 3, 'kind': 'a b'}\n",
        "1,2,{'a': 1, 'b': 2}\n2,3,{}\n",
        'from,to,note\n1,2,"two\nlines"\n2,3,x\n',
    ],
)
def test_spellings_of_an_integer_list(tmp_path, data):
    with no_warnings():
        assert read(tmp_path, data) == NUMBERS


@pytest.mark.parametrize(
    "data",
    [
        "ann bob\nbob cy\n",
        "ann, bob\nbob, cy\n",
        "ann bob 0,5\nbob cy 1,5\n",
        "ann bob NA\nbob cy 1\n",
        "user,friend\nann,bob\nbob,cy\n",
        "People,,Values\nSource,Target,Weight\nann,bob,1\nbob,cy,1\n",
        "gene1 gene2\nann bob\nbob cy\n",
        "who,whom,since\nann,bob,2020-01-01\nbob,cy,2021-02-03\n",
        "Friends of ours\nsource\ttarget\nann\tbob\nbob\tcy\n",
        "Friends, 2024\n\nsource,target\nann,bob\nbob,cy\n",
    ],
)
def test_spellings_of_a_list_of_names(tmp_path, data):
    with no_warnings():
        assert read(tmp_path, data) == NAMES


@pytest.mark.parametrize(
    ("data", "rows"),
    [
        ("node1 node2\nnode3 node4\n", [("node1", "node2"), ("node3", "node4")]),
        ("a 1\n2 3\n", [("a", "1"), ("2", "3")]),
        ("Doe, J\tRoe, R\nRoe, R\tPoe, E\n", [("Doe, J", "Roe, R"), ("Roe, R", "Poe, E")]),
        ('"New York" "a""b"\n', [("New York", 'a"b')]),
        ('"Weird Al" Y\t5" disk\n', [('"Weird Al" Y', '5" disk')]),
        ("fe80::1 std::a\n", [("fe80::1", "std::a")]),
        ("7 1\n7.0 1\n", [("7", "1"), ("7.0", "1")]),
        ("1.0 2.0\n", [("1.0", "2.0")]),
        ('" a","#b"\n', [(" a", "#b")]),
        ("a\u00a0b c\u2028d\n", [("a\u00a0b", "c\u2028d")]),
    ],
)
def test_ids_come_back_exactly(tmp_path, data, rows):
    assert read(tmp_path, data) == rows


@pytest.mark.filterwarnings("ignore::mr_bounded.base.errors.BoundedWarning")
@pytest.mark.parametrize(
    "odd", ["07", "00", "+7", "-0", "-7", "0x1F", "7.0", "1e3", "٧", str(2**63), "9" * 21]
)
@pytest.mark.parametrize("sign", " \t,;")
def test_a_late_id_that_only_looks_like_an_integer(tmp_path, small_blocks, odd, sign):
    data = f"{LONG}{odd} 1\n{LONG}1 {odd}\n".replace(" ", sign)
    assert read(tmp_path, data) == [tuple(line.split(sign)) for line in data.splitlines()]


@pytest.mark.parametrize(
    ("data", "kind"),
    [
        ("# c\r\n0\t10\r\n10\t0\r\n", pa.int64()),
        ("a,b,w\n1,2,0.05\n2,3,1\n", pa.int64()),
        ("  1   2\n 10  20 \n", pa.int64()),
        ('source,target\n"Doe, J",C#\n# c\nx y,z\n', pa.string()),
    ],
)
def test_usual_files_need_no_line_parser(tmp_path, monkeypatch, data, kind):
    monkeypatch.delattr(blocks, "parse_lines")
    assert [edges.sources.type for edges in reader_of(tmp_path, data).batches()] == [kind]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (b"4", "too few"),
        (b"4,5", "--delimiter"),
        (b"4 5 6", "--format adjlist"),
        (b"4 caf\xe9", "--encoding"),
        (b'"4 5', "quote"),
        (b"4 5\0", "NUL"),
        (b"4 " + b"x" * 70_000, "longer than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("end", [b"\n", b"\r\n", b"\r"])
def test_a_late_bad_row_is_named_or_counted(tmp_path, small_blocks, row, words, end):
    data = (b"# c\nfrom to\n" + LONG.encode() + row + b"\n1 2\n").replace(b"\n", end)
    with pytest.raises(InputError, match=f"g.txt, line 3003: .*{words}"):
        read(tmp_path, data)
    reader = reader_of(tmp_path, data, skip_bad_rows=True)
    with pytest.warns(BoundedWarning, match="skipped 1 bad row"):
        assert len(rows_of(reader.batches())) == 3001
    assert (reader.reports[0]["rows"], reader.reports[0]["skipped_rows"]) == (3001, 1)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("4\n1 2\n2 3\n", "line 1"),
        ("ann\nann bob\nbob cy\n", "line 1"),
        ("1 2 3\n2 3\n3 4 5\n", "line 2.*--format adjlist"),
        ("from,to\nDoe, J,Roe\n", "line 2.*quotes"),
        ("1,2\n,3\n", "line 2.*empty"),
        ('from,to,note\n1,2,"a\nb"\n3\n', "line 4"),
        ('from,to\n"a\nb",c\n', "line 2.*line break"),
        (LONG.replace(" ", "\t") + "1\t2,3\n", "line 3001.*--format adjlist"),
        ("(1, 2)\n(2, 3)\n", "tuple"),
        ("1 2 3 4 1 4 5\n2 3 4 1 3 5 6\n", "two rows"),
        ("1 a\n2 b\n#\n1 2\n", "TGF"),
        ("nodedef>name\n1\n", "GDF"),
        ("dl n=2\ndata:\n0 1\n1 0\n", "UCINET"),
        ("c x\np sp 2 1\na 1 2 5\n", "DIMACS"),
        ("a 2\nb {}\nc {'weight': 2}\nb 0\nc 0\n", "multiline"),
        ("Id,Label\n1,a\n2,b\n", "list nodes"),
        (LONG.replace("\n", ".0\n") + "1 2\n", "line 3001.*12.0"),
        ("<!DOCTYPE html>\n<html lang=en>", "web page"),
        ('{"nodes": [1, 2]}', "JSON"),
    ],
    ids=lambda value: value[:20],
)
@pytest.mark.filterwarnings("ignore::mr_bounded.base.errors.BoundedWarning")
def test_refusals(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, data)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("hero,villain\na,b\nb,c\nc,a\n", "--header"),
        ("#a #b\nc #a\n", "comment"),
        ("a b c\nb c a\n", "third column"),
        ("a|x b\nb|y c\n", "--delimiter"),
        ("id,a,b\n1,2,3\n", "--columns"),
        ("".join(f"{n},7,8\n" for n in range(30)), "--columns 2,3"),
        ("caf\u00e9,b\nb,cafe\u0301\n", "accent"),
        ("a,b\nc,a\u00a0\n", "no-break"),
        ("a b,c\nc,a\u00a0b\n", "no-break"),
        ("0 1 x 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n1 1 0 0\n", "matrix"),
        ("% bip unweighted\n1 1\n", "--bipartite"),
        ("from,to\n1.2E+15,1.3E+15\n", "rounded"),
        ("our,friends\nfrom,to\na,b\n", "line 2 looks like a header"),
        (LONG + "total 3000\n", "'total' is read as a node"),
    ],
    ids=lambda value: value[:20],
)
def test_what_may_be_misread_gives_a_warning(tmp_path, data, words):
    with pytest.warns(BoundedWarning, match=words):
        read(tmp_path, data)


@pytest.mark.parametrize(
    ("data", "options", "rows"),
    [
        ("1:2\n2:3\n", {"delimiter": ":"}, NUMBERS),
        ("8 9\n1 2\n2 3\n", {"header": True}, NUMBERS),
        ("from to\n1 2\n", {"header": False}, [("from", "to"), ("1", "2")]),
        ("2 x 1\n3 x 2\n", {"columns": ("3", "1")}, NUMBERS),
        ("p,q,r\nx,ann,bob\nx,bob,cy\n", {"columns": ("Q", "r")}, NAMES),
        ("#p\tq\tr\nx\tann\tbob\nx\tbob\tcy\n", {"columns": ("q", "r")}, NAMES),
        ("1 2 9\n2 3\n", {"format": "edgelist"}, NUMBERS),
        ("Łódź Kraków\n".encode("cp1250"), {"encoding": "cp1250"}, [("Łódź", "Kraków")]),
    ],
)
def test_options_override_detection(tmp_path, data, options, rows):
    with no_warnings():
        assert read(tmp_path, data, **options) == rows


@pytest.mark.parametrize(
    "options",
    [
        {"format": "dot"},
        {"delimiter": "=>"},
        {"encoding": "hex"},
        {"columns": ("a",)},
        {"columns": ("a", "a")},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        ReadOptions(**options)


@pytest.mark.parametrize("columns", [("a", "z"), ("0", "1"), ("1", "3"), ("1", "a")])
def test_columns_that_the_file_lacks(tmp_path, columns):
    with pytest.raises(InputError, match="--columns"):
        read(tmp_path, "a,b\n1,2\n", columns=columns)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(tmp_path, encoding):
    assert read(tmp_path, "from\tto\r\nZoë\t李\r\n".encode(encoding)) == [("Zoë", "李")]


def test_a_code_page_is_guessed_aloud(tmp_path):
    with pytest.warns(BoundedWarning, match="Windows-1252"):
        assert read(tmp_path, "Zoë;Groß\n".encode("cp1252")) == [("Zoë", "Groß")]


def test_comments_may_fill_many_blocks(tmp_path, small_blocks):
    with pytest.raises(InputError, match="line 5003"):
        read(tmp_path, "# a comment\n" * 5000 + "from,to\n1,2\n3\n")


def test_a_broken_cell_may_cross_blocks(tmp_path, small_blocks):
    assert read(tmp_path, "from,to,note\n" + '1,2,"a\n\nb,""c"""\n2,3,x\n' * 1000) == NUMBERS * 1000


@pytest.mark.parametrize(
    ("data", "name"),
    [
        ("1\t2,3\n2\t3\n4\t\n", "g.txt"),
        ("user\tfriends\n1\t2,3\n2   3\n4\n", "g.txt"),
        ("# c\n1 2 3\n2 3\n4\n", "g.adjlist"),
        ("1,2,3\n2,3,\n4,,\n", "g.adjlist"),
        ("1: 2 3\n2: 3\n4:\n", "g.adj"),
        ("1\t2 3\n2\t3\n4\n", "g.adjlist"),
    ],
)
def test_adjacency_lists(tmp_path, data, name):
    batches = list(reader_of(tmp_path, data, name).batches())
    assert rows_of(batches) == [("1", "2"), ("1", "3"), ("2", "3")]
    assert batches[0].isolated.to_pylist() == [4]


def test_an_adjacency_list_of_names(tmp_path):
    assert read(tmp_path, "A a\tB,C\nB\tC\nC\t\n") == [("A a", "B"), ("A a", "C"), ("B", "C")]


def test_the_report(tmp_path):
    reader = reader_of(tmp_path, "Weight;Source;Target\n1;a;b\n")
    list(reader.batches())
    assert reader.reports == [
        {
            "file": str(tmp_path / "g.txt"),
            "format": "edgelist",
            "compression": None,
            "delimiter": ";",
            "encoding": "utf-8",
            "header": True,
            "columns": ["Source", "Target"],
            "weights_ignored": True,
            "rows": 1,
            "skipped_rows": 0,
        }
    ]
