"""What a first run says, what an edit recompiles, and how a bad cache is survived."""

import os
import subprocess
import sys

import pytest
import strategies
from hypothesis import given
from hypothesis import strategies as st

import netrel as nr
from netrel.runtime import policy
from netrel.runtime.compiled import Kernel

CALLEE = """
from netrel.runtime.compiled import kernel
STEP = {step}

@kernel
def advance(x):
    '''{prose}'''
    return x + STEP
"""
CALLER = """
from typing import NamedTuple
from callee import advance
from netrel.runtime.compiled import kernel
Pair = NamedTuple("Pair", [(name, int) for name in {fields!r}])

@kernel
def twice(x):
    return advance(advance(x))

@kernel
def first(pair):
    return pair.a
"""
PROGRAM = """
from caller import *
misses = lambda f: f.dispatcher(is_entry=True).stats.cache_misses
print(twice(0), first(Pair(1, 2)), *[f.__name__ for f in (twice, first) if misses(f)])
"""
MAX_FLOW = """
import numpy as np
from netrel.graph.arrays import build_graph
from netrel.graph.maxflow import new_search, push
graph, capacity = build_graph(2, [(0, 1)]), np.array([3, 0])
print(push(graph, new_search(graph), np.zeros(2, np.int64), (capacity, capacity), (0, 1), 5))
"""


def python(program, folder):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", program]
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, check=True
    )


def run(folder, step=1, prose="Add a step.", fields="ab"):
    """Return the two results, and the kernels that had to be compiled."""
    (folder / "callee.py").write_text(CALLEE.format(step=step, prose=prose))
    (folder / "caller.py").write_text(CALLER.format(fields=fields))
    return python(PROGRAM, folder).stdout.strip()


@pytest.mark.slow
def test_only_the_first_run_compiles_and_says_so_once(tmp_path):
    first, second = python(MAX_FLOW, tmp_path), python(MAX_FLOW, tmp_path)
    assert first.stdout == second.stdout == "3\n"
    assert first.stderr.count("compiling") == 1
    assert second.stderr == ""


@pytest.mark.slow
def test_an_edit_recompiles_just_what_depends_on_it(tmp_path):
    assert run(tmp_path) == "2 1 twice first"
    assert run(tmp_path, prose="Other words,\non two lines.") == "2 1"
    assert run(tmp_path, step=5) == "10 1 twice"
    assert run(tmp_path, fields="ba") == "2 2 first"


@pytest.mark.slow
def test_a_truncated_file_is_compiled_again(tmp_path):
    run(tmp_path)
    for number, file in enumerate((tmp_path / "cache").rglob("*.bin")):
        file.write_bytes(file.read_bytes()[: number * 100])
    assert run(tmp_path) == "2 1 twice first"
    assert run(tmp_path) == "2 1"


@pytest.mark.slow
def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "cache").write_text("a file, where a folder should be")
    assert run(tmp_path) == "2 1 twice first"


def test_a_tiny_problem_loads_no_numba(tmp_path):
    program = """
import sys, netrel as nr
net = nr.datasets.load("bridge")
print(nr.reliability(net).reliability, len(nr.cut_sets(net)), len(nr.importance(net)))
print(nr.dc_flow(nr.datasets.load("rts79")).works, "numba" in sys.modules)
"""
    assert python(program, tmp_path).stdout == "0.97848 4 5\nTrue False\n"


@pytest.mark.filterwarnings("ignore::netrel.ModelWarning")
@pytest.mark.parametrize("method", ["auto", "sweep", "partition"])
@pytest.mark.parametrize("kind", strategies.KINDS)
@strategies.seeded(25)
@given(data=st.data())
def test_kernels_give_the_same_digits_as_plain_python(kind, method, data):
    net, criterion = data.draw(strategies.problems(kind, max_states=policy.TINY_STATES))
    options = {"method": method, "reduce": method == "auto", "conditionals": True}

    def answers():
        try:
            found = nr.reliability(net, criterion, **options)
            return found.unreliability, found.conditionals, cuts()
        except nr.InputError as refusal:
            return str(refusal)

    def cuts():
        return method == "auto" and [
            set(find(net, criterion)) for find in (nr.cut_sets, nr.path_sets)
        ]

    expected = answers()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Kernel, "__call__", Kernel._interpret)
        patch.setattr(Kernel, "interpreted_seconds", 0.0)
        assert answers() == expected


@pytest.mark.slow
def test_a_cache_that_cannot_be_written_is_still_read(tmp_path):
    run(tmp_path)
    read_only = (
        "from netrel.runtime import kernel_cache; kernel_cache.writable_folder = lambda: None"
    )
    assert python(read_only + PROGRAM, tmp_path).stdout.strip() == "2 1"


@pytest.mark.slow
def test_the_verb_compile_loads_what_the_other_verbs_need():
    program = """
from netrel.cli import main
from netrel.runtime.compiler import _dispatchers
def loaded():
    entries = [each for (_, is_entry), each in _dispatchers.items() if is_entry]
    return {(each.__name__, types) for each in entries for types in each.signatures}
assert main(["compile"]) == 0
before = loaded()
for line in (
    "reliability rts79 --rtol 0.01",
    "reliability grid6 --connected",
    "reliability grid6 --connected --method sample --rtol 0.2",
    "frequency rbts",
    "cuts rts79 --max-order 2",
    "adequacy rts79 --dc --profile rts79 --method sample --rtol 0.2",
):
    assert main(line.split()) == 0, line
assert loaded() == before, {name for name, _ in loaded() - before}

# Every kernel has been called, unless other kernels call it.
import importlib, pkgutil, netrel
from netrel.runtime.compiled import Kernel
names = [each.name for each in pkgutil.walk_packages(netrel.__path__, "netrel.")]
modules = [importlib.import_module(name) for name in names if name != "netrel.__main__"]
kernels = {x for module in modules for x in vars(module).values() if isinstance(x, Kernel)}
sources = [x.py_func for x in kernels]
inner = {id(each.__globals__.get(name)) for each in sources for name in each.__code__.co_names}
missed = [x.__name__ for x in kernels if x._entry is None and id(x) not in inner]
assert not missed, missed
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
