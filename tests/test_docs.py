"""The examples in the README, the docs and the docstrings."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from mr_bounded.api import counting, evaluation, network, prediction
from mr_bounded.base import spelling
from mr_bounded.queries import indices
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def pages_with(mark):
    return [pytest.param(page, id=page.name) for page in PAGES if mark in page.read_text()]


@pytest.fixture(autouse=True)
def in_a_checkout(tmp_path, monkeypatch):
    (tmp_path / "fixtures").symlink_to(ROOT / "fixtures")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@pytest.mark.parametrize("page", pages_with("```console"))
def test_shell_examples(page):
    blocks = "".join(re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL))
    examples = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", blocks, re.MULTILINE)
    assert examples
    for line, shown in examples:
        printed = subprocess.run(line, shell=True, check=True, capture_output=True, text=True).stdout
        assert [row.split() for row in printed.splitlines()] == [row.split() for row in shown.splitlines()], (
            line
        )


@pytest.mark.parametrize("page", pages_with("```pycon"))
def test_python_examples(page):
    failed, tried = doctest.testfile(str(page), module_relative=False)
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("module", [counting, evaluation, network, prediction, indices, spelling])
def test_docstrings(module):
    failed, tried = doctest.testmod(module)
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("page", pages_with("]("))
def test_links(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
