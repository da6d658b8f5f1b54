import json

import pytest

from frcd.boards import flow
from frcd.boards.critical_path import stretches
from frcd.boards.devices import DEVICES
from frcd.boards.origins import _bits, stages_of
from frcd.boards.recipe import Recipe
from helpers import REPETITION, design

# Each stage has four inputs and feeds two LUTs or more, so it must stay a LUT of its own.
VERILOG = """
module frcd_decoder(input clk, rst, in_valid, input [5:0] in_syndrome,
                    output out_valid, out_ok, output reg [12:0] out_data);
  wire odd, most;
  frcd_decoder__parity p(in_syndrome[3:0], odd);
  frcd_decoder__outer__vote v({odd, in_syndrome[5:4], in_valid}, most);
  assign out_valid = 0, out_ok = 0;
  always @(posedge clk) out_data <= {out_data[0] ^ rst, out_data[12:1]} ^ {13{most}};
endmodule
module frcd_decoder__parity(input [3:0] a, output y);
  assign y = ^a;
endmodule
module frcd_decoder__outer__vote(input [3:0] a, output y);
  assign y = a[0] & a[1] | a[2] & a[3];
endmodule
"""


@pytest.mark.parametrize("device", ["ecp5-25", "ice40-up5k"])
def test_luts_are_traced_to_their_modules(device):
    mapped = flow.map_core(design(REPETITION), VERILOG, DEVICES[device].family, Recipe("direct"))
    luts, gates = (json.loads(t)["modules"]["frcd_decoder"] for t in (mapped.netlist, mapped.gates))
    nets = list({bit: name for name, bit in _bits(luts).items()}.values())
    stages = stages_of(nets, luts, gates, VERILOG, "frcd_decoder")
    assert [stages.count(stage) for stage in ("parity", "outer.vote")] == [1, 1]
    assert stages.count("top") >= 26


def test_a_late_signal_is_not_taken_for_an_early_one_that_it_resembles():
    def netlist(*cells):
        names = {name: {"bits": [ord(name)]} for name in "abcdefghi"}
        made = {
            nets: {
                "type": kind,
                "connections": {p: [ord(n)] for p, n in zip(pins, nets, strict=True)},
                "attributes": {"src": f"core.v:{line}.1"},
                "parameters": {"INIT": "0110" * 4},
            }
            for kind, pins, nets, line in cells
        }
        return {"cells": made, "netnames": names}

    verilog = "module first;\nmodule aside;\nmodule last;"
    gates = netlist(
        *(("$_XOR_", "ABY", *gate) for gate in [("abe", 1), ("cdf", 2), ("eeg", 3), ("fgh", 3)])
    )
    luts = netlist(("LUT4", "ABCDZ", "abaae", 0), ("LUT4", "ABCDZ", "cdeeh", 0))
    assert stages_of(["e", "h"], luts, gates, verilog, "core") == ["first", "last"]


def test_each_cell_takes_the_wire_into_it_and_unknown_cells_count_forwards():
    steps = [("clk-to-q", 1), ("a", 2), ("logic", 4), ("b", 8), ("logic", 16), ("c", 32)]
    steps += [("logic", 64), ("d", 128), ("setup", 256)]
    path = [
        {"type": kind if len(kind) > 1 else "routing", "net": f"core.{kind}", "delay": delay}
        for kind, delay in steps
    ]
    found = stretches(path, lambda nets: [{"c": "peel", "d": "verdict"}.get(net) for net in nets])
    assert found == [("ports", 1, 1), ("peel", 30, 2), ("verdict", 480, 1)]
