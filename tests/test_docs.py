"""The examples and links in the README, the manual and the docstrings.

A page's blocks run from top to bottom, in one empty folder that has `fixtures/`, and in one Python namespace.

| block | what is checked |
| --- | --- |
| console | each `$ command` succeeds, and its standard output is the lines below it |
| pycon | as by doctest |
| sh, python | in the README and the guides: it succeeds, and prints the `text` block after it, if any |

Outputs are compared word by word, and `...` stands for anything. Two comments direct the test:
`<!-- not run: why -->` on the line before a block, and `<!-- needs: networks/a.txt ... -->` anywhere, which
puts those files of MR_BOUNDED_SHARED into the folder. `networks/a.txt=b.txt` renames one.
"""

import doctest
import io
import os
import re
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from importlib import import_module
from pathlib import Path

import pytest

from mr_bounded.graph import sizing
from tests.support import ROOT, SHARED, needs_shared

README, GUIDES = ROOT / "README.md", sorted((ROOT / "docs/guides").glob("*.md"))
PAGES = [README, *sorted((ROOT / "docs").rglob("*.md"))]

_LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
_BLOCK = re.compile(
    r"^(?P<not_run><!-- not run: [^\n]*-->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```\n"
    r"(?:\n*```text\n(?P<output>.*?)^```\n)?",
    re.DOTALL | re.MULTILINE,
)
# A command goes on after a backslash, and in lines that start with "> ", as a shell prompts for them.
_COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*\n(?:>(?: .*)?\n)*)((?:(?!\$ ).*\n)*)", re.MULTILINE)


def examples(page):
    languages = {"console", "pycon"} | ({"sh", "python"} if page in (README, *GUIDES) else set())
    blocks = _BLOCK.finditer(page.read_text())
    return [block for block in blocks if block["language"] in languages and not block["not_run"]]


def real_files(page):
    return " ".join(re.findall(r"<!-- needs: (.*?) -->", page.read_text())).split()


def as_case(page):
    marks = [pytest.mark.slow] * (page in GUIDES) + [needs_shared] * bool(real_files(page))
    return pytest.param(page, id=page.stem, marks=marks)


@pytest.fixture(autouse=True)
def in_a_checkout(tmp_path, monkeypatch):
    (tmp_path / "fixtures").symlink_to(ROOT / "fixtures")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


def printed_by_shell(script):
    if not shutil.which("mr-bounded"):  # the checkout is on PYTHONPATH, and not installed
        script = f'mr-bounded() {{ python -m mr_bounded "$@"; }}\n{script}'
    done = subprocess.run(["bash", "-ec", script], stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert done.returncode == 0, f"{script}\n{done.stderr}"
    return done.stdout


def printed_by_python(code, names):
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


def assert_shown(code, shown, printed):
    if shown and "mr_bounded.pipeline" in code and "..." not in shown:  # its rows come in no fixed order
        shown, printed = ("\n".join(sorted(text.splitlines())) for text in (shown, printed))
    is_same = shown is None or doctest.OutputChecker().check_output(shown, printed, _LOOSELY)
    assert is_same, f"{code}\nThe page shows:\n{shown}\nIt printed:\n{printed}"


def run_examples(page):
    names = {"__name__": "__main__"}
    for block in examples(page):
        code = block["code"]
        match block["language"]:
            case "console":
                assert code.startswith("$ "), code
                for command, shown in _COMMAND.findall(code):
                    assert_shown(command, shown, printed_by_shell(re.sub(r"(?m)^> ?", "", command)))
            case "sh":
                assert_shown(code, block["output"], printed_by_shell(code))
            case "python":
                assert_shown(code, block["output"], printed_by_python(code, names))
            case "pycon":
                test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
                report, runner = io.StringIO(), doctest.DocTestRunner(verbose=False, optionflags=_LOOSELY)
                failed, tried = runner.run(test, out=report.write, clear_globs=False)
                assert tried and not failed, report.getvalue()
                names = test.globs


@pytest.mark.parametrize("page", [as_case(page) for page in PAGES if page in GUIDES or examples(page)])
def test_examples(page):
    assert examples(page)
    for name in real_files(page):
        shared, _, own_name = name.partition("=")
        Path(own_name or Path(shared).name).symlink_to(SHARED / shared)
    run_examples(page)


@pytest.mark.parametrize(
    "text",
    [
        "```console\n$ echo a \\\n  b\na c\n```\n",
        "```console\n$ true\n$ false\n```\n",
        "```sh\nfalse\ntrue\n```\n",
        "```python\nprint(1)\n```\n\n```text\n2\n```\n",
        "```pycon\n>>> 1\n2\n```\n",
    ],
)
def test_a_wrong_example_fails(text, tmp_path, monkeypatch):
    monkeypatch.setitem(globals(), "README", tmp_path / "page.md")
    README.write_text(text)
    with pytest.raises(AssertionError):
        run_examples(README)


def test_the_sizing_guide_follows_the_rules():
    """Its table is for 2,000 times Slashdot, which is too large to run."""
    entries, nodes, slots = 2000 * 2 * 504_230, 2000 * 82_168, 64
    load = sizing.Load(entries, nodes, nodes, with_rows=True, with_best_lists=True, with_lists_by_id=True)
    for gigabytes in 2, 4, 8:
        parts = sizing.choose_parts(entries, 0, gigabytes << 30, slots)
        blocks = sizing.choose_blocks(load, gigabytes << 30, slots)
        assert f"| {gigabytes}G | {parts} | {blocks} |" in (ROOT / "docs/guides/sizing.md").read_text()


def modules_with_examples():
    files = [file for file in sorted((ROOT / "mr_bounded").rglob("*.py")) if ">>> " in file.read_text()]
    return [
        ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__") for file in files
    ]


@pytest.mark.parametrize("module", modules_with_examples())
def test_docstrings(module):
    assert doctest.testmod(import_module(module), verbose=False, optionflags=_LOOSELY).failed == 0


def prose(page):
    return _BLOCK.sub("", page.read_text())


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    """Those within the project: each one's file, and its anchor."""
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", prose(page)):
        yield (page.parent / file).resolve() if file else page, anchor


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    assert set(PAGES) - {README} <= {file for file, _ in links(README)}
