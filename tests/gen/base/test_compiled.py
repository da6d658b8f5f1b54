"""Compiled code, where Numba can keep it and where it cannot."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from helpers import ROOT

DOUBLE = """
from frcd.gen.base.compiled import compiled

@compiled(nogil=True)
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""
IMPORT_ALL = """
import importlib, pathlib
for path in pathlib.Path("frcd").rglob("*.py"):
    if "numba" in path.read_text() or "compiled import" in path.read_text():
        print(importlib.import_module(".".join(path.with_suffix("").parts)).__file__)
"""
PACKAGE = {
    "__init__": "",
    "low/__init__": "",
    "low/numbers": "FACTOR = 2",
    "low/steps": """
from frcd.gen.base.compiled import compiled
from kernels.low import (
    numbers,
)

@compiled()
def step(x):
    return numbers.FACTOR * x
""",
    "state": "import collections; Old = State = collections.namedtuple('Old', 'x')",
    "unused": "",
    "top": """
from frcd.gen.base.compiled import compiled
from kernels.low.steps import step
from kernels.state import State

@compiled()
def top(state):
    return step(state.x)

print(top(State(21)), sum(top.stats.cache_hits.values()))
""",
}


def python(script, **variables):
    Path("script.py").write_text(script)
    env = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run([sys.executable, "script.py"], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_code_is_kept_for_the_next_process():
    Path("double.py").write_text(DOUBLE)
    assert [python("import double") for _ in range(2)] == ["42 0\n", "42 1\n"]


def test_the_cache_follows_all_that_a_kernel_uses():
    Path("kernels/low").mkdir(parents=True)
    for name, text in PACKAGE.items():
        Path(f"kernels/{name}.py").write_text(text)

    def after(name, old, new):
        path = Path(f"kernels/{name}.py")
        path.write_text(path.read_text().replace(old, new))
        return python("import kernels.top", PYTHONDONTWRITEBYTECODE="1")

    assert after("unused", "", "") == "42 0\n"
    assert after("unused", "", "pass") == "42 1\n"
    assert after("low/steps", "* x", "+ x") == "23 0\n"
    assert after("low/numbers", "2", "3") == "24 0\n"
    assert after("state", "Old", "New") == "24 0\n"
    assert len(list(Path("kernels/__pycache__").glob("top.*.nbc"))) == 1


def test_nothing_needs_a_folder_that_can_be_written():
    """Permissions do not stop root, so a file stands in the place of each of Numba's folders."""
    shutil.copytree(ROOT / "frcd", "frcd", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [Path(), *(path for path in Path().rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), os.devnull)
    assert python(DOUBLE, **home) == "42 0\n"
    imported = python(IMPORT_ALL, **home).splitlines()
    assert str(Path("frcd/boards/placer/moves.py").resolve()) in imported
