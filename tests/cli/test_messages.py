"""Messages name options as the caller writes them, and every number is checked."""

import inspect
import re
import shlex
import warnings

import numpy as np
import pytest

import mr_bounded as mb
from mr_bounded.api.opening import Options
from mr_bounded.base.spelling import in_python, with_value
from mr_bounded.cli.usage import COMMANDS, command_parser
from tests.cli.helpers import printed
from tests.support import EXAMPLE, random_edges

PATH = [("a", "b"), ("b", "c"), ("c", "d")]
EDGES = random_edges(1, 20, 60)


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("use -r local, with -L 5 (or --top-k)", "use runner='local', with lower_bound=5 (or top_k=)"),
        ("--format is wrong. Pass --format adjlist.", "format= is wrong. Pass format='adjlist'."),
        ("give --task-memory 512M or --no-header", "give task_memory='512M' or header=False"),
        ("the node's id is '--top', as \"it's --top\" is", "the node's id is '--top', as \"it's --top\" is"),
        ("a--top, --top.csv, --topmost and rm -r x", "a--top, --top.csv, --topmost and rm -r x"),
    ],
)
def test_flags_become_keywords(written, expected):
    assert in_python(written) == expected


@pytest.mark.parametrize(
    "value", ["Gene ID 1,Gene ID 2", "it's,$x", "-a,b", "to", "TO", "1,2", "a.", "x --top y"]
)
def test_advice_works_when_pasted(value):
    advice = with_value("--columns", value)
    assert command_parser("pairs", "").parse([*shlex.split(advice), "input"]).columns == value
    assert in_python(f"pass {advice}, then") == f"pass columns={value!r}, then"


@pytest.mark.parametrize("command", [name for name in COMMANDS if name in mb.__all__])
def test_every_flag_with_a_keyword_is_spelled_as_it(command):
    keywords = {*inspect.signature(getattr(mb, command)).parameters, *Options.__optional_keys__}
    for flag in re.findall(r"--[a-z-]+", command_parser(command, "").format_help()):
        if (keyword := flag[2:].replace("-", "_")) in keywords:
            assert in_python(flag).startswith(f"{keyword}=")


def test_each_caller_reads_its_own_spelling():
    with pytest.raises(mb.InputError, match=r"lower_bound= is required.* top_k=") as caught:
        mb.predict(PATH, nodes=["a"])
    assert " -" not in str(caught.value)
    with pytest.raises(mb.InputError, match=r"-L is required.* --top-k"):
        printed("predict", EXAMPLE)


def test_file_names_are_left_alone_and_batches_speak_python(tmp_path):
    (folder := tmp_path / "a --top b").mkdir()
    (file := folder / "c -L 5 --header d.txt").write_text("1 2\n2 3\n3\n3 1\n")
    for graph in file, [str(file)], folder, mb.Network(file):
        with pytest.raises(mb.InputError, match="skip_bad_rows=True") as caught:
            list(mb.pair_batches(graph, 0))
        assert str(caught.value).startswith(f"{file}, line 3")
    with pytest.raises(mb.InputError, match="no --top such"):
        mb.pairs(tmp_path / "no --top such", 0)


@pytest.mark.parametrize("pair", [("a", "c"), ["a", "c"], (1, 3)])
def test_one_pair_is_not_taken_for_two_files(pair):
    with pytest.raises(mb.InputError, match=re.escape(f"write [{tuple(pair)!r}]")):
        mb.score(PATH, pair)


@pytest.mark.parametrize("runner", ["memory", "inline"])
def test_unknown_nodes_are_named_and_told_from_those_without_neighbours(runner):
    network = mb.Network([("me", "a"), ("me", "b")], direction="in", runner=runner)
    with pytest.warns(mb.BoundedWarning) as caught:
        mb.predict(network, top_k=1, nodes=["a", "me", "who"])
    unknown, alone = (str(warning.message) for warning in caught if warning.category is mb.BoundedWarning)
    assert "not in the graph, such as 'who'" in unknown
    assert "no neighbour, such as 'me'" in alone


def test_an_unknown_node_is_named_as_the_caller_wrote_it():
    with pytest.warns(mb.BoundedWarning, match=re.escape("such as '(9, 9)'")):
        mb.score([((0, 0), (0, 1)), ((0, 1), (1, 1))], [((0, 0), (9, 9))])


@pytest.mark.parametrize(("name", "warned"), [("x.xlsx", 1), ("x.json", 1), ("L-0.5", 0), ("x.d/", 0)])
def test_a_folder_that_is_named_like_a_file(name, warned, tmp_path):
    with warnings.catch_warnings(record=True, action="always", category=mb.BoundedWarning) as caught:
        printed("pairs", "-L", 1, EXAMPLE, "-o", f"{tmp_path}/{name}")
    assert sum("will be a folder" in str(warning.message) for warning in caught) == warned
    assert (tmp_path / name / "_SUCCESS").exists()


NUMBERS = [
    (mb.pairs, {}, "lower_bound", 1),
    (mb.pairs, {}, "min_score", 0.5),
    (mb.curve, {}, "lower_bound", 1),
    (mb.distribution, {}, "lower_bound", 1),
    (mb.distribution, {}, "num_cores", 1),
    (mb.distribution, {}, "task_cores", 1),
    (mb.distribution, {"runner": "inline"}, "blocks", 2),
    (mb.estimate, {}, "lower_bounds", 1),
    (mb.predict, {}, "lower_bound", 1),
    (mb.predict, {}, "top", 3),
    (mb.predict, {}, "top_k", 3),
    (mb.predict, {}, "min_score", 1.5),
    (mb.predict, {"top": 3}, "explain", 2),
    (mb.estimate, {}, "top_k", 2),
    (mb.estimate, {}, "slots", 2),
    (mb.score, {"pairs": EDGES[:2], "index": "katz"}, "beta", 0.5),
    (mb.score, {"pairs": EDGES[:2], "index": "rooted-pagerank"}, "restart", 0.5),
    (mb.evaluate, {}, "lower_bound", 1),
    (mb.evaluate, {}, "repeats", 2),
    (mb.evaluate, {}, "precision_at", 2),
    (mb.evaluate, {}, "probe_fraction", 0.25),
    (mb.evaluate, {}, "valid_fraction", 0.25),
    (mb.evaluate, {}, "sample_negatives", 9),
    (mb.evaluate, {}, "negatives_per_link", 2),
    (mb.evaluate, {"bipartite": True, "index": "l3"}, "probe_per_node", 1),
]


@pytest.mark.parametrize(("function", "others", "keyword", "value"), NUMBERS)
def test_numbers_may_be_numpys_and_nothing_else(function, others, keyword, value):
    def rows(number):
        return sorted(map(str, function(EDGES, **others, **{keyword: number}).to_pylist()))

    whole = isinstance(value, int)
    assert rows(np.uint8(value) if whole else np.float32(value)) == rows(value)
    for bad in -1, "1", True, np.True_, float("nan"), 10**400, 1.5 if whole else float("inf"):
        with pytest.raises(mb.InputError, match=f"{keyword}= must be"):
            rows(bad)


def test_a_seed_is_any_whole_number():
    assert mb.split(EDGES, seed=np.int64(3)) == mb.split(EDGES, seed=3) != mb.split(EDGES, seed=-3)
    for bad in 1.5, "3", True:
        with pytest.raises(mb.InputError, match="seed= must be a whole number"):
            mb.split(EDGES, seed=bad)


@pytest.mark.parametrize("keyword", ["top", "top_k"])
def test_a_huge_count_asks_for_everything(keyword):
    assert len(mb.predict(EDGES, **{keyword: 2**62})) == len(mb.predict(EDGES, **{keyword: 400}))
