import json
import os
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
import stim

from frcd.boards import flow
from frcd.boards.devices import DEVICES, Area
from frcd.boards.recipe import Recipe, default_recipe
from frcd.gen.base.process import pip_tool
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.rtl.regression import run_regression
from helpers import (
    HAMMING,
    REPETITION,
    design,
    frcd,
    frcd_json,
    memory,
    plain,
    random_model,
    refusal,
    slow,
)


def test_synth_reports_the_contracts_keys():
    frcd("generate", "toric50", "-o", "core")
    found = frcd_json("synth", "core", "--device", "ecp5-25")
    cycles = json.loads(Path("core/design.json").read_text())["latency_cycles"]
    assert found["latency_ns"] == pytest.approx(1000 * cycles / found["fmax_mhz"], abs=0.02)
    assert 100 < found["luts"] < 2000
    assert found["ffs"] > 50
    stages = found["critical_stages"]
    assert sum(s["ns"] for s in stages) == pytest.approx(1000 / found["fmax_mhz"], abs=0.2)
    modules = Path("core/frcd_decoder.v").read_text()
    named = {s["stage"] for s in stages} - {"ports", "top"}
    assert len(named) > 1
    assert all(f"module frcd_decoder__{stage}" in modules for stage in named)
    assert [line.split(":")[0] for line in found["critical_path"]] == [s["stage"] for s in stages]
    assert json.loads(Path("core/ecp5-25.json").read_text()) == found


@pytest.mark.slow
def test_the_harness_is_not_counted_and_native_tools_are_used():
    Path("bin").mkdir()
    for name in ("yosys", "nextpnr-ice40"):
        tool = shlex.join(pip_tool(name, "synth"))
        marker = shlex.quote(str(Path.cwd() / f"ran-{name}"))
        Path("bin", name).write_text(f'#!/bin/sh\n: > {marker}\nexec {tool} "$@"\n')
        Path("bin", name).chmod(0o755)
    arguments = ["synth", "hamming58", "--arch", "folded", "--device", "up5k"]
    routed = frcd_json(*arguments, "--native", env=os.environ | {"PATH": str(Path.cwd() / "bin")})
    alone = frcd_json(*arguments, "--no-route")
    assert len(list(Path().glob("ran-*"))) == 2
    assert all(routed[key] == alone[key] for key in ("luts", "ffs", "brams"))
    assert {stretch["stage"] for stretch in routed["critical_stages"]} - {"ports"}
    assert routed["brams"] > 0


@pytest.mark.slow
def test_nextpnr_routes_our_placement_of_block_rams_resets_and_enables():
    frcd("generate", "hamming58", "--arch", "folded", "-o", "core")
    assert frcd_json("synth", "core", "--placement", "annealed")["brams"] > 0
    log = Path("core/ecp5-25.log").read_text()
    assert ("Routing 0 arcs" in log, "decoy" in log) == (True, False)
    assert "ECP5 alone" in refusal("synth", "core", "--placement=annealed", "--device=up5k")


@pytest.mark.parametrize(
    ("graph", "options", "mapping", "placement"),
    [
        ("hgp400", {}, "standard", "standard"),
        ("hgp400", {"shallow": True}, "direct", "annealed"),
        ("hgp2500", {}, "small", "loose"),
        ("hgp2500", {"shallow": True}, "direct", "loose"),
        ("hgp2500", {"preset": "accurate"}, "small", "loose"),
        ("hgp10000", {"arch": "folded"}, "standard", "standard"),
        ("hgp10000", {"arch": "folded", "rows_per_clock": 3}, "standard", "loose"),
    ],
)
def test_congested_cores_are_placed_loosely(graph, options, mapping, placement):
    made = design(graph, **options)
    assert default_recipe(made, DEVICES["ecp5-85"].family) == Recipe(mapping, placement)
    assert default_recipe(made, DEVICES["ice40-hx8k"].family).placement == "standard"


def test_what_does_not_fit_gets_advice():
    assert "--arch folded" in refusal("synth", "hgp2500", "--device", "ice40-hx8k")
    made, tiny = design(REPETITION), replace(DEVICES["ice40-hx8k"], capacity=Area(5, 999, 0))
    with pytest.raises(flow.DoesNotFit, match=r"LUTs and there are 5; try --output observables"):
        flow.place_and_route(made, emit_verilog(made), tiny)


@pytest.mark.parametrize(
    ("graph", "options", "first"),
    [
        ("hgp400", {"output": "observables"}, "--arch folded"),
        ("hgp400", {"output": "observables", "shallow": True}, "a core without --shallow"),
        ("hgp400", {"arch": "folded", "rows_per_clock": 2}, "fewer --rows-per-clock"),
        ("toric50", {"arch": "folded"}, "--serial-b"),
        ("toric50", {"arch": "folded", "serial_b": True}, "a smaller graph"),
        ("hgp400", {"arch": "folded"}, "a smaller graph"),
    ],
)
def test_advice_starts_with_a_setting_that_would_shrink_this_core(graph, options, first):
    made = design(graph, peel_layers=2, **options)
    assert flow.advice(made, None).split(",")[0] == f"try {first}"


def test_a_hold_violation_is_no_result():
    """In this core a register's clock comes through a chain of LUTs, later than its data."""
    frcd("generate", "hamming58", "-o", "core")
    Path("core/frcd_decoder.v").write_text("""
        module frcd_decoder(input clk, rst, in_valid, input [20:0] in_syndrome,
                            output reg out_valid, output out_ok, output [57:0] out_data);
          wire [12:0] late;
          assign {late[0], out_ok, out_data} = {clk, 59'b0};
          genvar i;
          for (i = 0; i < 12; i = i + 1)
            (* keep *) SB_LUT4 #(.LUT_INIT(16'haaaa)) delay(.I0(late[i]), .O(late[i + 1]));
          always @(posedge late[12]) out_valid <= in_valid;
        endmodule
    """)
    assert "violates a hold time" in refusal("synth", "core", "--device=up5k")
    assert not Path("core/ice40-up5k.json").exists()


def test_missing_tools_are_named():
    env = os.environ | {"PATH": "", "CXX": ""}
    assert "leave out --native" in refusal("synth", "toric50", "--native", env=env)
    assert "apt install g++" in refusal("verify", "toric50", env=env)
    assert "apt install iverilog" in refusal("verify", "toric50", "--simulator=icarus", env=env)


@pytest.mark.parametrize("options", [[], slow(["--arch", "folded"])], ids=["ecp5", "ice40"])
def test_the_netlist_passes_the_regression(options, quick_simulator):
    arguments = ["--netlist", "--simulator", quick_simulator, "--shots", 6]
    assert frcd_json("verify", "hamming58", *options, *arguments)["passed"]


@pytest.mark.slow
def test_the_netlist_of_another_core_does_not(quick_simulator):
    other = emit_verilog(design(HAMMING, sweeps="A0 B0"))
    text = flow.netlist(design(HAMMING), other, DEVICES["ice40-hx8k"].family)
    assert run_regression(design(HAMMING), text, quick_simulator, shots=60).failures


def test_a_circuits_core_that_fits_no_chip_gets_advice(caplog):
    model = random_model(0, checks=40, faults=1600, rounds=40)
    flow.note_size(plain(model))
    assert not caplog.messages
    wide = plain(model, check_clocks=1, lanes=8, window=16)
    flow.note_size(wide)
    assert (
        "does not fit ecp5-85" in caplog.text
        and "try --lanes 4, or --check-clocks 2" in caplog.text
    )
    with pytest.raises(flow.DoesNotFit, match="does not fit ecp5-25"):
        flow.check_estimate(wide, DEVICES["ecp5-25"])


def test_info_says_which_chips_a_core_fits():
    memory(rounds=30).to_file("small.stim")
    assert frcd_json("info", "small.stim")["core"]["fits"] == ["ecp5-25", "ecp5-45", "ecp5-85"]
    wide = plain(
        random_model(0, checks=40, faults=1600, rounds=40), check_clocks=1, lanes=8, window=16
    )
    assert not any(flow.estimated_fit(wide)[1].values())


def test_separate_patches_get_a_note_that_a_core_for_each_is_quicker(caplog):
    def patches(count):
        errors = "".join(
            f"error(0.01) D{k} L{k}\nerror(0.02) D{k} D{k + count}\n" for k in range(count)
        )
        return design(stim.DetectorErrorModel(f"repeat 30 {{\n{errors}shift_detectors {count}\n}}"))

    flow.note_size(patches(1))
    assert "parts" not in caplog.text
    flow.note_size(patches(4))
    assert "falls into 4 parts" in caplog.text


def test_a_large_windowed_core_is_spread_out():
    large, small = (plain(random_model(0, 40, faults, rounds=20)) for faults in (700, 40))
    placements = [
        default_recipe(made, DEVICES[device].family).placement
        for made, device in ((large, "ecp5-85"), (small, "ecp5-85"), (large, "ice40-hx8k"))
    ]
    assert placements == ["spread", "standard", "standard"]
