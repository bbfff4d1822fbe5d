"""`mr-bounded compile` leaves nothing for later runs to compile."""

import subprocess
import sys

import pytest

from tests.support import random_edges, write_edges

# In a process of its own, where no other test has called anything yet.
SCRIPT = """
import importlib, pkgutil, sys, warnings
import numba, mr_bounded as mb
from mr_bounded.base import jit
from mr_bounded.cli.precompile import fill_cache

def signatures():
    return {
        (function.py_func.__module__, function.__name__): set(map(str, function.signatures))
        for name, module in list(sys.modules.items()) if name.startswith("mr_bounded.")
        for function in vars(module).values()
        if isinstance(function, numba.core.dispatcher.Dispatcher) and isinstance(function._cache, jit._Cache)
    }

fill_cache()
for module in pkgutil.walk_packages(mb.kernel.__path__, "mr_bounded.kernel."):
    importlib.import_module(module.name)
compiled = signatures()
assert len(compiled) > 30
print("never called:", sorted(name for name, types in compiled.items() if not types))

warnings.simplefilter("ignore")
for options in {}, {"direction": "in"}, {"runner": "inline", "blocks": 3}:
    with mb.Network(sys.argv[1], **options) as network:
        network.pairs(3, index="all"), network.curve(2, index="sorensen"), network.distribution(1)
        network.predict(top_k=5, index="salton,ra", explain=1), network.predict(top=9, index="ra")
        network.predict(top_k=2, nodes=[7]), network.score([(1, 2)], index="all"), network.estimate()
        network.evaluate(index="cn,pa,ra"), network.split(), network.common_neighbours(1, 2)
print("new:", sorted((name, types - compiled.get(name, set())) for name, types in signatures().items()
                     if types - compiled.get(name, set())))
"""


@pytest.mark.slow
def test_it_reaches_every_compiled_function_with_the_types_of_other_runs(tmp_path):
    graph = write_edges(tmp_path / "graph.txt", random_edges(5, 1000, 6000, skew=4))
    done = subprocess.run([sys.executable, "-c", SCRIPT, graph], capture_output=True, text=True)
    assert done.stdout.splitlines() == ["never called: []", "new: []"], done.stdout + done.stderr
