"""Compiled code is kept safely, and nothing depends on its being kept."""

import os
import subprocess
import sys

import numba
import pytest

from mr_bounded.base.jit import inlined

SCRIPT = """
import logging, sys, numpy as np
logging.basicConfig(level="INFO")
{before}
from mr_bounded.kernel.primitives import csr
counts = np.zeros(3, sys.argv[1])
csr.count_keys(np.array([2, 0, 2]), counts)
assert counts.tolist() == [1, 0, 2]
"""


def compiles(cache, *types, before=""):
    """Runs a process for each type, all at once, and says which of them compiled."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    line = [sys.executable, "-c", SCRIPT.format(before=before)]
    processes = [
        subprocess.Popen([*line, t], stderr=subprocess.PIPE, text=True, env=environment) for t in types
    ]
    said = [process.communicate()[1] for process in processes]
    assert not any(process.returncode for process in processes), said
    return ["Compiling kernel.primitives.csr" in words for words in said]


@pytest.mark.slow
def test_processes_that_compile_at_once_all_find_their_own_code(tmp_path):
    types = "u1", "i8", "f8", "i8"
    assert any(compiles(tmp_path, *types))
    assert not any(compiles(tmp_path, *types))


@pytest.mark.slow
def test_a_damaged_file_is_rebuilt(tmp_path):
    compiles(tmp_path, "i8")
    (file,) = tmp_path.rglob("csr.count_keys-*")
    file.write_bytes(file.read_bytes()[:-100] + bytes(100))
    assert compiles(tmp_path, "i8") + compiles(tmp_path, "i8") == [True, False]


@pytest.mark.slow
def test_without_numbas_internals_it_still_compiles(tmp_path):
    compiles(tmp_path, "i8")
    gone = "from numba.core.compiler import CompileResult; del CompileResult._rebuild, CompileResult._reduce"
    assert compiles(tmp_path, "i8", before=gone) == [True]


def test_an_inlined_function_is_assembled_only_in_its_caller():
    @inlined
    def twice(number):
        return 2 * number

    assert numba.njit(lambda number: twice(number) + 1)(20) == 41
    (result,) = twice.overloads.values()
    assert f"{result.fndesc.mangled_name}:" not in result.library.get_asm_str()
