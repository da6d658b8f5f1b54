"""What the simulators compile again, and what they take from the cache."""

import secrets
from pathlib import Path

import pytest

from frcd.gen.base.process import run, workspace
from frcd.sim.rtl import simulators

TOP = """
`define FILE "value.vh"
module top(input clk);
  `include {included}
  initial begin $display("value %0d", VALUE + {offset}); $finish; end
endmodule
module other(input clk);
  initial begin $display("value 0"); $finish; end
endmodule
// {mark}
"""


@pytest.fixture
def simulate(monkeypatch):
    """A function that gives what a small design prints, and whether it had to be compiled."""
    commands, mark = [], secrets.token_hex()  # No earlier run has left this design in the cache.

    def spy(tool, command, *more, **options):
        commands.append(command)
        return run(tool, command, *more, **options)

    def simulate(simulator, value=1, offset=0, top="top", included='"value.vh"', **options):
        commands.clear()
        with workspace() as folder:
            (folder / "top.v").write_text(TOP.format(included=included, offset=offset, mark=mark))
            (folder / "value.vh").write_text(f"localparam VALUE = {value};\n")
            (folder / "shots.txt").write_text(secrets.token_hex())
            if simulator == "icarus":
                command = [*simulators.icarus(folder, ["top.v"], [top]), "sim.vvp"]
            else:
                main = Path(simulators.__file__).with_name("clock.cpp")
                command = [simulators.verilate(folder, ["top.v"], top, main, **options)]
            printed = run(simulator, command, folder)
        return int(printed.split()[1]), any("top.v" in each for each in commands)

    monkeypatch.setattr(simulators, "run", spy)
    return simulate


def test_icarus_compiles_again_only_for_a_change_that_matters(simulate, icarus):
    assert [simulate(icarus) for _ in range(2)] == [(1, True), (1, False)]
    assert simulate(icarus, offset=2) == (3, True)
    assert simulate(icarus, value=5) == (5, True)
    assert simulate(icarus, top="other") == (0, True)
    assert [simulate(icarus, value, included="`FILE") for value in (1, 2)] == [(1, True), (2, True)]


def test_verilator_compiles_again_only_for_a_change_that_matters(simulate):
    assert [simulate("verilator") for _ in range(2)] == [(1, True), (1, False)]
    assert simulate("verilator", value=5) == (5, True)
    assert simulate("verilator", optimize=False) == (1, True)
