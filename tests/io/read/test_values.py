"""Weights, times and labels."""

import io
import json
import math

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mr_bounded.base.errors import BoundedWarning, InputError
from mr_bounded.io.objects import open_pairs, open_source
from mr_bounded.io.read.options import ReadOptions
from mr_bounded.io.read.reading import Fault
from mr_bounded.io.read.splits import plan_split, read_split
from mr_bounded.io.read.values import parse_column, parse_time, parse_value

from .helpers import reader_of, rows_of
from .test_formats import parquet, workbook
from .test_properties import seeded

DAY = 86400


def values_of(folder, data, field, name="g.txt", **options):
    batches = [edges for edges in reader_of(folder, data, name, **options).batches() if len(edges.sources)]
    assert rows_of(batches) == [("1", "2"), ("2", "3")]
    return np.concatenate([getattr(edges, field) for edges in batches]).tolist()


@pytest.mark.parametrize(
    ("data", "weight"),
    [
        ("1 2 0.5\n2 3 2\n", 3),
        ("# u v w\n1 2 0.5\n2 3 2\n", "w"),
        ("a;b;W\n1;2;0,5\n2;3;2\n", "w"),
        ("weight,a,b\n5e-1,1,2\n+2,2,3\n", "weight"),
        ('"1", "2", ".5"\n2, 3, 2.\n', "3"),
        ("1 2 {'weight': 0.5}\n2 3 {'k': 'a b', 'weight': np.int64(2)}\n", "weight"),
    ],
)
def test_weights_in_text(tmp_path, data, weight):
    assert values_of(tmp_path, data, "weights", weight=weight) == [0.5, 2]


@pytest.mark.parametrize(
    ("first", "second"),
    [("0", "86400"), ("1970-01-01", "1970-01-02 00:00"), ("1970-01-01T01:00+01:00", "1970-01-02T00:00:00Z")],
)
def test_times(tmp_path, first, second):
    assert values_of(tmp_path, f"a,b,t\n1,2,{first}\n2,3,{second}\n", "times", time="t") == [0, DAY]
    assert (parse_time(first), parse_time(second), parse_time("1969-12-31")) == (0, DAY, -DAY)


@pytest.mark.parametrize("bad", ["", "-1", "nan", "inf", "1e999", "x", "1,234", "01/02/2024"])
@pytest.mark.parametrize("option", ["weight", "time"])
def test_a_bad_value_is_a_bad_row(tmp_path, bad, option):
    data = f"from;to;v\n1;2;1\n7;8;{bad}\n2;3;2\n"
    with pytest.raises(InputError, match=f"g.txt, line 3: .*the {option}"):
        values_of(tmp_path, data, f"{option}s", **{option: "v"})
    with pytest.warns(BoundedWarning, match="skipped 1"):
        assert values_of(tmp_path, data, f"{option}s", skip_bad_rows=True, **{option: "v"}) == [1, 2]


ARCS = nx.DiGraph([(1, 2, {"weight": 0.5, "t": "1970-01-02"}), (2, 3, {"weight": 2.0, "t": "1970-01-03"})])


def written(write, graph=ARCS):
    write(graph, file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        *map(written, [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_pajek, nx.write_edgelist]),
        "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 .5\n2 3 2\n",
        "*Vertices 3\n*Matrix\n0 .5 0\n0 0 2\n0 0 0\n",
        "0 .5 0 0\n0 0 2 0\n0 0 0 0\n0 0 0 0\n",
        '<graphml><key id="w" attr.name="weight"><default>2</default></key><graph>'
        '<edge source="1" target="2"><data key="w">0.5</data></edge>'
        '<edge source="2" target="3"/></graph></graphml>',
        parquet(weight=[0.5, 2], a=[1, 2], b=[2, 3]),
        workbook(net=[["a", "b", "weight"], [1, 2, 0.5], [2, 3, 2]]),
    ],
    ids=lambda data: repr(data[:10]),
)
@pytest.mark.filterwarnings("ignore:.*pajek:UserWarning")
def test_weights_in_other_formats(tmp_path, data):
    assert values_of(tmp_path, data, "weights", weight="weight") == [0.5, 2]


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_gexf, nx.write_edgelist])
def test_times_in_attributes(tmp_path, write):
    assert values_of(tmp_path, written(write), "times", time="t") == [DAY, 2 * DAY]
    with pytest.raises(InputError, match=r"line \d+: the time is missing"):
        values_of(tmp_path, written(write), "times", time="when")


def test_weights_in_metis(tmp_path):
    (edges,) = reader_of(tmp_path, "3 2 1\n2 5\n1 5 3 7\n2 7\n", "g.graph", weight="weight").batches()
    assert edges.weights.tolist() == [5, 5, 7, 7]


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("g.adjlist", "1 2 3\n"),
        ("g.graph", "2 1\n2\n1\n"),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern\n"),
    ],
)
def test_a_file_without_weights_says_so(tmp_path, name, data):
    with pytest.raises(InputError, match="has no weights"):
        values_of(tmp_path, data, "weights", name, weight="weight")


def test_a_split_delivers_values():
    data = b"a,b,w,t\n1,2,0.5,7\n2,3,2,8\n"
    planned = plan_split("g.csv", data, ReadOptions(weight="w", time="t"))
    layout = planned
    (edges,) = read_split(layout, "g.csv", 12, [data[18:]], layout.report())
    assert (edges.weights.tolist(), edges.times.tolist()) == ([2], [8])


@pytest.mark.filterwarnings("ignore:.*whose label is 0")
def test_labels_are_a_column_of_0_and_1(tmp_path):
    assert values_of(tmp_path, "a,b,Label\n1,2,1\n2,3,0\n", "labels", labels=True) == [True, False]
    for data, labels in ("a,b,label\n1,2,1\n2,3,2\n", True), ("a,b,label\n1,2,1\n2,3,0\n", False):
        assert [edges.values for edges in reader_of(tmp_path, data, labels=labels).batches()] == [{}]


@pytest.mark.parametrize(
    ("text", "ignored"), [("t,u,v\n5,1,2\n", False), ("u,v,t\n1,2,5\n", False), ("u,v,t,w\n1,2,5,3\n", True)]
)
def test_times_are_no_ignored_weights(tmp_path, text, ignored):
    reader = reader_of(tmp_path, text, time="t")
    assert (rows_of(reader.batches()), reader.reports[0]["weights_ignored"]) == ([("1", "2")], ignored)


@pytest.mark.parametrize(
    "text",
    [
        "1 2 1\n2 3 0\n",
        "a,b,y\n1,2,1\n2,3,0\n",
        "a,b,label\n1,2,1\n2,3,-1\n",
        "is,from,to\nTrue,1,2\nFalse,2,3\n",
    ],
)
def test_labels_by_another_name_or_spelling_give_a_warning(tmp_path, text):
    with pytest.warns(BoundedWarning, match="name it `label`"):
        assert rows_of(reader_of(tmp_path, text, labels=True).batches()) == [("1", "2"), ("2", "3")]


@pytest.mark.parametrize(
    ("time_format", "first", "second"),
    [
        ("%d/%m/%Y", "01/01/1970", "2/1/1970"),
        ("%m/%d/%Y %H:%M", "01/01/1970 00:00", "01/02/1970 00:00"),
        ("%Y%m%d", "19700101", "19700102"),
        ("%d %b %y %H:%M %z", "1 Jan 70 01:00 +0100", "1970-01-02"),
    ],
)
def test_times_in_a_given_format(tmp_path, time_format, first, second):
    files = [
        f"a,b,t\n1,2,{first}\n2,3,{second}\n",
        f'a,b,t\n"1" ,2,{first}\n2,3,{second}\n',  # for the line parser
        parquet(a=[1, 2], b=[2, 3], t=[first, second]),
        json.dumps(
            {"links": [{"source": 1, "target": 2, "t": first}, {"source": 2, "target": 3, "t": second}]}
        ),
    ]
    for data in files:
        assert values_of(tmp_path, data, "times", time="t", time_format=time_format) == [0, DAY]
    assert parse_time(second, time_format) == DAY


@pytest.mark.parametrize("date", ["31/02/2024", "01/13/2024", "20240131", "31/01/2024 x"])
def test_a_date_must_fit_its_format(tmp_path, date):
    with pytest.raises(InputError, match=r"line 3: .*Check --time-format"):
        values_of(tmp_path, f"a,b,t\n1,2,31/01/2024\n2,3,{date}\n", "times", time="t", time_format="%d/%m/%Y")


def test_day_and_month_are_never_guessed():
    with pytest.raises(InputError, match=r"--time-format '%d/%m/%Y' if the day comes first, or .*'%m/%d/%Y'"):
        parse_time("31/01/2024")


@pytest.mark.parametrize("options", [{"time": "t", "time_format": "dd/mm/yyyy"}, {"time_format": "%Y"}])
def test_a_time_format_that_cannot_serve(options):
    with pytest.raises(InputError, match="--time-format"):
        ReadOptions(**options)


@pytest.mark.parametrize("weight", ["1,250.5", "1.250,5", "1 250.5"])
def test_a_thousands_separator_is_named(tmp_path, weight):
    with pytest.raises(InputError, match=r"thousands separator.*Write 1250\.5"):
        values_of(tmp_path, f"a;b;w\n1;2;{weight}\n", "weights", weight="w")


@pytest.mark.parametrize(
    "scores",
    [
        "1 2 -0.5\n2 3 0\n",
        "Score,probe_row,p,q\n-0.5,0,1,2\n0,1,2,3\n",
        "p,q,logit\n1,2,-0.5\n2,3,0\n",
        [(1, 2, -0.5), (2, 3, 0)],
        {(1, 2): -0.5, (2, 3): 0},
        np.array([[1, 2, -0.5], [2, 3, 0]]),
    ],
)
def test_scores_of_pairs(tmp_path, scores):
    if isinstance(scores, str):
        (tmp_path / "scores.txt").write_text(scores)
    given = tmp_path / "scores.txt" if isinstance(scores, str) else scores
    (edges,) = open_pairs(given, open_source([(1, 2)], ReadOptions()), scores=True, probe_rows=True).batches()
    assert (rows_of([edges]), edges.scores.tolist()) == ([("1", "2"), ("2", "3")], [-0.5, 0])
    assert edges.probe_rows is None or edges.probe_rows.tolist() == [0, 1]
    assert (edges.probe_rows is not None) == ("probe_row" in str(scores))


@seeded
@given(
    st.sampled_from(["weights", "times", "labels", "scores", "probe_rows"]),
    st.text("019.,e+-x ", max_size=5) | st.floats().map(str) | st.datetimes().map(str) | st.dates().map(str),
)
def test_a_column_is_read_as_its_values_are(field, text):
    try:
        expected = parse_value(field, text)
    except Fault:
        expected = math.nan
    assert parse_column(field, pa.array([text]))[0] == pytest.approx(expected, rel=1e-15, nan_ok=True)
