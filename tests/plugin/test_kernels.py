"""A kernel gives the same digits whether it was just compiled or comes from the cache."""

import os
import subprocess
import sys
from importlib import import_module

from numba.core.dispatcher import Dispatcher

from tests.support import ROOT


def kernels():
    for root, pattern in ((ROOT, "mrgraph/**/*.py"), (ROOT / "plugins", "**/*.py")):
        for path in root.glob(pattern):
            if "kernel(" in path.read_text(encoding="utf-8"):
                module = import_module(".".join(path.relative_to(root).with_suffix("").parts))
                yield from (item for item in vars(module).values() if isinstance(item, Dispatcher))


def test_no_kernel_calls_one_with_fastmath():
    functions = {kernel.py_func for kernel in kernels()}
    calls = {
        (function.__qualname__, name): callee
        for function in functions
        for name in function.__code__.co_names
        if isinstance(callee := function.__globals__.get(name), Dispatcher)
    }
    assert len(calls) > 20
    assert [call for call, callee in calls.items() if callee.targetoptions["fastmath"]] == []


TWO_KERNELS = """
import logging
from mrgraph.plugin import kernel
logging.basicConfig(level=logging.INFO)
@kernel()
def double(x): return 2 * x
@kernel()
def halve(x): return x / 2
assert halve(double(3)) == 3
"""


def test_only_a_run_that_compiles_says_so_and_only_once(tmp_path):
    (tmp_path / "script.py").write_text(TWO_KERNELS)
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, tmp_path / "script.py"]
    runs = [subprocess.run(command, env=environment, capture_output=True, check=True) for _ in "ab"]
    assert [run.stderr.count(b"Compiling") for run in runs] == [1, 0]
