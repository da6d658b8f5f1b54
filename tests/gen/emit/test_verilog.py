import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from frcd.gen.base.process import ToolFailed
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.rtl.simulators import verilator
from helpers import (
    ACCURATE,
    AXIS,
    DMA,
    FOLDED,
    LOADABLE,
    MEASURED,
    OBSERVABLES,
    ODD,
    PAPER,
    RING,
    ROOT,
    ROUNDS,
    SMALL,
    Z,
    blinking,
    design,
    frcd,
    gated,
)


def lint(text, *options):
    Path("core.v").write_text(text)
    return verilator(Path.cwd(), ["--lint-only", "-Wall", *options, "core.v"])


@pytest.mark.parametrize("graph", [SMALL, ODD], ids=["regular", "odd"])
@pytest.mark.parametrize(
    "options",
    [{}, PAPER | Z, OBSERVABLES | ROUNDS, AXIS, FOLDED, FOLDED | OBSERVABLES | AXIS | ROUNDS],
    ids=lambda options: "-".join(options),
)
def test_lint_is_clean(graph, options):
    text = emit_verilog(design(graph, options))
    assert "%Warning" not in lint(text)
    assert all("*/ // " in line for line in text.splitlines() if "lint_off" in line)


@pytest.mark.parametrize("options", [OBSERVABLES | DMA, ROUNDS | {"check_clocks": 2}])
def test_accurate_cores_are_clean_too(options):
    assert "%Warning" not in lint(emit_verilog(design(RING, ACCURATE, options)))


def test_so_is_one_with_measurements_and_registers():
    made = design(blinking(9), MEASURED, LOADABLE, AXIS, window=3, retries=1)
    assert "%Warning" not in lint(emit_verilog(made))


def test_a_longer_shot_gives_no_larger_core():
    texts = (emit_verilog(gated(design(RING), rounds)) for rounds in (20, 20_000))
    short, long = ([x for x in text.splitlines() if not x.startswith("//")] for text in texts)
    changed = [a for a, b in zip(short, long, strict=True) if a != b]
    assert len(changed) == 1 and "round_count ==" in changed[0]


def test_lint_can_fail():
    text = emit_verilog(design(ODD)).replace("assign out_valid =", "wire lost =")
    with pytest.raises(ToolFailed):
        lint(text)


def test_the_file_is_the_same_every_time_and_names_no_path():
    for seed in "12":
        env = os.environ | {"PYTHONHASHSEED": seed}
        frcd(
            "generate", "hamming58", "--arch=folded", "--interface=axis", "-o", f"f{seed}", env=env
        )
        frcd(
            "generate", "hamming58" if seed == "1" else "p1/design.json", "-o", f"p{seed}", env=env
        )
    for first in Path().glob("?1/*"):
        text = first.read_text()
        assert text == Path(first.parent.name[0] + "2", first.name).read_text()
        assert not re.search(rf"{re.escape(str(ROOT))}|/tmp|\.py\b|site-packages", text)


def test_a_yosys_on_the_path_changes_nothing(monkeypatch):
    wanted = emit_verilog(design(ODD))
    Path("yosys").write_text('#!/bin/sh\necho "Yosys 0.99"\n')
    Path("yosys").chmod(0o755)
    monkeypatch.setenv("PATH", str(Path.cwd()), prepend=os.pathsep)
    assert emit_verilog(design(ODD)) == wanted


def test_modules_are_named_for_the_stages():
    modules = " ".join(re.findall(r"^module (\w+)", emit_verilog(design(SMALL)), re.M))
    for stage in ("sweep", "support", "find", "peel", "substitute"):
        assert f"frcd_decoder__{stage}" in modules


def test_two_cores_share_one_design():
    texts = [emit_verilog(design(ODD, AXIS, errors=kind, name=f"for_{kind}")) for kind in "xz"]
    first, second = (set(re.findall(r"^module (\S+?)\(", text, re.M)) for text in texts)
    assert not first & second
    both = "module both; for_x x(); for_z z(); endmodule\n"
    assert "%Warning" not in lint("".join(texts) + both, "-Wno-PINMISSING", "-Wno-DECLFILENAME")


def test_fusesoc_reads_the_core_file():
    frcd("generate", "toric50", "--name", "ring", "-o", "core")
    tool = [Path(sys.executable).with_name("fusesoc"), "--cores-root", "core"]
    env = os.environ | {name: str(Path.cwd()) for name in ("XDG_CACHE_HOME", "XDG_DATA_HOME")}
    arguments = ["run", "--setup", "--tool", "icarus", "ring"]
    subprocess.run([*tool, *arguments], check=True, capture_output=True, env=env)
    assert list(Path("build").rglob("ring.v"))
