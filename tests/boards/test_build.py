import json
import os
import pkgutil
import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import amaranth_boards
import pytest
from amaranth import Module

from frcd import FrcdError
from frcd.boards import bitstream, build, flow
from frcd.boards.build import program
from frcd.boards.devices import DEVICES
from frcd.boards.nextpnr import DoesNotFit, Layout, Nextpnr
from frcd.boards.platforms import (
    BOARDS,
    _platforms,
    bridge_baud,
    chip_of,
    device_of,
    platform_named,
    plls_of,
)
from frcd.boards.recipe import Recipe, flow_json
from frcd.boards.top import BAUD, Clocks, clocks_for, divisor_for, least_divisor
from frcd.gen.base.process import ToolFailed, pip_tool
from frcd.gen.emit.verilog import emit_verilog
from frcd.gen.store.design_file import read_design
from helpers import ACCURATE, FOLDED, HAMMING, REPETITION, design, frcd, frcd_json, memory, refusal


def plan(platform, baud=BAUD):
    return build._plan(
        design(REPETITION), platform, baud, Clocks(platform.default_clk_frequency / 1e6)
    )


@pytest.fixture
def attempts(monkeypatch):
    """Stands in for the tools. Each attempt raises the next of `troubles`, while there is one."""

    def make(folder, design, platform, device, recipe, clocks, tools):
        make.seen.append((recipe, clocks.pll))
        if make.troubles:
            raise make.troubles.pop(0)
        (folder / "top.bit").touch()
        (folder / "top.svf").touch()
        return bitstream.Rates(make.mhz if clocks.pll else clocks.oscillator_mhz, make.mhz)

    make.seen, make.troubles, make.mhz = [], [], 100
    monkeypatch.setattr(build, "make_bitstream", make)
    # The platform's own files are wanted, and the top would take seconds to elaborate.
    monkeypatch.setattr(build, "link_for", lambda made, divisor: None)
    monkeypatch.setattr(build, "BoardTop", lambda link, clocks: Module())
    return make


def built(made, board, baud=BAUD, **options):
    return build.build(
        made, board, baud=baud, fixed=frozenset(), native=False, timeout=9, **options
    )


@pytest.mark.parametrize(
    ("board", "given", "choices"),
    [
        ("ulx3s-85f", [], [("pipelined", 8), ("folded", 5)]),
        ("ecpix5-85", [], [("pipelined", 8), ("folded", 5)]),
        ("ecpix5-85", ["arch", "logic_depth"], [("pipelined", 8)]),
        ("icebreaker", [], [("folded", 5)]),
        ("kc705", [], [("pipelined", 3), ("folded", 3)]),
        ("de10_nano", [], [("pipelined", 8), ("folded", 5)]),
        ("stepmxo2", [], [("folded", 5)]),
    ],
)
def test_the_architecture_suits_the_board(board, given, choices):
    found = build._candidates(design("hgp400"), platform_named(board), frozenset(given))
    assert [(made.form.arch, made.form.logic_depth) for made in found] == choices


def test_boards_by_name():
    assert all(platform_named(name) for name in BOARDS)
    assert platform_named("ulx3s.ULX3S_45F_Platform").device == "LFE5U-45F"
    assert platform_named("icestick").device == "iCE40HX1K"
    for name, message in {
        "ulx3s": "ULX3S_12F",
        "os.system": "no board",
        "fomu_pvt": "no UART",
    }.items():
        with pytest.raises(FrcdError, match=message):
            platform_named(name)


def test_baud_rates():
    assert divisor_for(12e6, 115_200) == 104
    with pytest.raises(FrcdError, match="cannot be made"):
        divisor_for(12e6, 2_700_000)


def test_the_ulx3s_takes_the_rates_that_its_serial_chip_makes():
    fastest = bridge_baud(platform_named("ulx3s.ULX3S_12F_Platform"))
    for baud in (9600, 115_200, 921_600, 1_000_000, 1_500_000, 2_000_000, 3_000_000):
        assert divisor_for(25e6, baud, fastest) == pytest.approx(25e6 / baud, rel=0.005)
    for baud in (1_750_000, 2_500_000, 3_125_000, 5_000_000, 6_250_000):
        with pytest.raises(FrcdError, match=r"serial chip cannot .* --baud [123][05]00000"):
            plan(platform_named("ulx3s-85f"), baud)


def test_the_ulx3s_holds_the_esp32_off():
    files = plan(platform_named("ulx3s-85f"), 3_000_000).files
    sites = re.findall(r'COMP "esp32_0__(\w+)__io" SITE "(\w+)"', files["top.lpf"])
    # GPIO0 is on L2 up to version 3.0 of the board, and on F1 from 3.1.
    assert {site for _, site in sites} >= {"L2", "F1"}
    for name in (name for name, site in sites if site in ("L2", "F1")):
        pin = re.search(rf"^module \\top.esp32_{name}$(.*?)^end", files["top.il"], re.S | re.M)[1]
        assert re.findall(r"^connect \\(oe?)\S* (.*)", pin, re.M) == [("o", "1'1"), ("oe", "1'1")]


@pytest.mark.parametrize(("cable", "calls"), [("ft2232", 1), ("ecpix5_r03", 2), ("absent", 2)])
def test_both_revisions_of_the_ecpix5_load(monkeypatch, cable, calls):
    Path("loader").write_text(f'#!/bin/sh\necho >>calls\n[ "$2" = {cable} ] && cp "$4" loaded\n')
    Path("loader").chmod(0o755)
    Path("top.bit").write_text("bits")
    monkeypatch.setenv("OPENFPGALOADER", "./loader")
    if cable == "absent":
        with pytest.raises(FrcdError, match="loading it failed"):
            program("ecpix5-85", Path())
    else:
        program("ecpix5-85", Path())
        assert Path("loaded").read_text() == "bits"
    assert Path("calls").read_text() == "\n" * calls


def test_a_board_that_cannot_be_handed_options_still_gets_them():
    files = plan(platform_named("supercon19badge")).files
    assert "attribute \\src" not in files["top.il"]
    assert "--freq 38.8" in files["build_top.sh"]


def test_a_fault_in_a_boards_file_is_named():
    platform = platform_named("icestick")
    platform.toolchain_prepare = None
    with pytest.raises(FrcdError, match="ICEStickPlatform cannot prepare a build: TypeError"):
        plan(platform)


def test_every_boards_chip_has_a_size():
    sizes = {}
    for module in pkgutil.iter_modules(amaranth_boards.__path__):
        for name in _platforms(module.name):
            with suppress(FrcdError):
                chip = chip_of(platform_named(f"{module.name}.{name}"))
                sizes[chip.part] = chip.luts
    assert all(sizes.values())
    logic_cells = {"xc7k325t": 326_080, "xc6slx45": 43_661, "xc7z010": 28_000, "EP3C16": 15_408}
    for part, cells in (logic_cells | {"10M50DA": 49_760, "LCMXO3L-6900C": 6864}).items():
        assert sizes[part] == pytest.approx(cells, rel=0.1)


def test_an_unknown_chip_is_not_taken_for_an_empty_one(caplog):
    platform = platform_named("ulx3s-85f")
    platform.device = "NEW9000"
    assert next(build._candidates(design("hgp400"), platform, frozenset())).form.arch == "pipelined"
    assert "NEW9000 is unknown" in caplog.text


def test_openocd_gets_its_configuration(attempts, monkeypatch):
    for folder in ("bin", "out"):
        Path(folder).mkdir()
    Path("bin/openocd").write_text('#!/bin/sh\ncp "$2" loaded\n')
    Path("bin/openocd").chmod(0o755)
    monkeypatch.setenv("PATH", str(Path.cwd() / "bin"), prepend=os.pathsep)
    for name, content in built(design(REPETITION), "versa_ecp5").files.items():
        Path("out", name).write_bytes(content)
    build.program("versa_ecp5", Path("out"))
    assert "jtag newtap ecp5" in Path("loaded").read_text()
    monkeypatch.setenv("OPENOCD", "no-such-loader")
    with pytest.raises(FrcdError, match="no-such-loader, which is not installed"):
        build.program("versa_ecp5", Path("out"))
    Path("out/top.svf").unlink()
    with pytest.raises(FrcdError, match=r"top\.svf, which the build did not make"):
        build.program("versa_ecp5", Path("out"))


def unpacked(tool, family, path):
    """A bitstream as text again."""
    call = f"import sys, yowasp_nextpnr_{family} as tools; sys.exit(tools.run_{tool}(sys.argv[1:]))"
    subprocess.run([sys.executable, "-c", call, path, "unpacked.txt"], check=True)
    return Path("unpacked.txt").read_text()


def ice40_pll_mhz(path, oscillator):
    """On the UP5K, DIVR, DIVF and DIVQ follow each other at these places of two tiles."""
    text, bits = unpacked("iceunpack", "ice40", path), ""
    places = [(0, 2), (0, 3), (3, 3), (2, 2), (2, 3), (5, 3), (4, 2), (4, 3), (7, 3)]
    for column in (10, 11):
        rows = text.split(f".io_tile {column} 31\n")[1].split()
        bits += "".join(rows[row][place] for row, place in places)
    divr, divf, divq = (int(bits[a:b][::-1], 2) for a, b in ((0, 4), (4, 11), (11, 14)))
    return oscillator / (divr + 1) * (divf + 1) / 2**divq


@pytest.mark.slow
def test_a_bitstream_is_built_and_handed_to_the_loader():
    Path("loader").write_text('#!/bin/sh\ncp "$1" loaded\n')
    Path("loader").chmod(0o755)
    arguments = [
        "hamming58",
        "--output=observables",
        "--board",
        "icebreaker",
        "-o",
        "out",
        "--program",
    ]
    found = frcd_json("build", *arguments, env=os.environ | {"ICEPROG": "./loader"})
    assert found["core_mhz"] > 0.92 * found["fmax_mhz"] > found["clock_mhz"] == 12
    spare = 1000 / found["core_mhz"] - 1000 / found["fmax_mhz"]
    assert spare >= found["margin_ns"] - 0.002 >= 0.05 * 1000 / found["core_mhz"] - 0.003
    assert ice40_pll_mhz(found["bitstream"], 12) == pytest.approx(found["core_mhz"], abs=1e-3)
    assert Path("loaded").read_bytes() == Path(found["bitstream"]).read_bytes()
    assert b"\x7e\xaa\x99\x7e" in Path("loaded").read_bytes()[:64]
    assert frcd_json("info", "out")["design_fingerprint"] == found["design_fingerprint"]


@pytest.mark.slow
def test_an_explored_core_gets_its_recipe_and_the_pll_its_dividers():
    frcd(
        "generate",
        "hamming58",
        "--shallow",
        "--logic-depth=40",
        "--output=observables",
        "-o",
        "core",
    )
    recipe = Recipe("small", "annealed", 5)
    text = flow_json(read_design(Path("core/design.json")), DEVICES["ecp5-45"], recipe)
    Path("core/flow.json").write_text(text)
    found = frcd_json("build", "core", "--board=ecpix5.ECPIX545Platform", "--seed=2", "-o", "out")
    wanted = {"logic_depth": 40, "mapping": "small", "placement": "annealed", "seed": 2}
    assert wanted.items() <= found.items()
    assert found["fmax_mhz"] >= found["core_mhz"] > 0.95 * found["fmax_mhz"]
    assert 1000 / found["core_mhz"] - 1000 / found["fmax_mhz"] >= found["margin_ns"] - 0.002 > 0.09
    assert json.loads(Path("out/build.json").read_text()) == found | {"bitstream": "top.bit"}
    rates = re.findall(r"Max frequency.*\((\w+) at ([\d.]+) MHz", Path("out/top.tim").read_text())
    assert {verdict for verdict, _ in rates} == {"PASS"}
    wanted_rates = sorted([25, 100, found["core_mhz"]])
    assert sorted(float(mhz) for _, mhz in rates) == pytest.approx(wanted_rates, rel=1e-3)

    text = unpacked("ecpunpack", "ecp5", found["bitstream"])
    words = {name: int(bits, 2) + 1 for name, bits in re.findall(r"word: (CLK\w+)_DIV (\d+)", text)}
    vco = 100 / words.get("CLKI", 1) * words.get("CLKFB", 1) * words["CLKOP"]
    assert 400 <= vco <= 800
    assert vco / words["CLKOS"] == pytest.approx(found["core_mhz"], abs=1e-3)
    # The link's buffer leaves inputs of its block RAM unused, and they must be tied off.
    assert re.search(r"enum: CIB\.J[A-D]\dMUX 0", text)


@pytest.mark.slow
def test_a_boards_core_has_the_flip_flops_that_synth_gives_it():
    """Its memories would get bypass logic if Yosys did not heed their attribute."""
    made, device, platform = (
        design(memory(distance=5), lanes=2),
        DEVICES["ecp5-85"],
        platform_named("ecpix5-85"),
    )
    build._plan(made, platform, BAUD, clocks_for(100, plls_of(platform)[0], BAUD)).extract(Path())
    netlist = bitstream._synthesize(
        Path(), pip_tool("yosys", "boards"), made, device, Recipe(), 600
    )
    cells = json.loads(netlist)["modules"]["top"]["cells"].items()
    count = sum("core_side.core." in name and cell["type"] == "TRELLIS_FF" for name, cell in cells)
    alone = flow.synthesize(made, emit_verilog(made), device.family, timeout=600, recipe=Recipe())
    assert count == pytest.approx(alone.ffs, rel=0.02)


def layout_with(**mhz):
    """A routed top with these limits for its clocks, of which the first is the core's."""
    loads = {"a.core_side.b": [0], "link.a": [1], "link.b": [1], "divider": [2]}
    top = {
        "cells": {name: {"connections": {"CLK": nets}} for name, nets in loads.items()},
        "netnames": {name: {"bits": [net]} for net, name in enumerate(mhz)},
    }
    report = {"fmax": {name: {"achieved": limit} for name, limit in reversed(mhz.items())}}
    return Layout("", report, ""), top


def test_each_clock_must_meet_its_own_rate():
    clocks = clocks_for(100, plls_of(platform_named("ecpix5-85"))[0], BAUD)
    _, limit, rates = bitstream._rates(*layout_with(x=51.3, y=26, z=101), clocks)
    assert (limit, rates) == (51.3, {"x": 50, "y": 25, "z": 100})
    for limits in ({"y": 24, "z": 101}, {"y": 26, "z": 99}):
        with pytest.raises(DoesNotFit, match="its serial link missed timing"):
            bitstream._rates(*layout_with(x=51.3, **limits), clocks)
    slow = clocks_for(12, plls_of(platform_named("icebreaker"))[0], BAUD)
    with pytest.raises(bitstream.BelowPll):
        bitstream._rates(*layout_with(x=14, y=26), slow)
    for clocks in (slow, Clocks(12)):
        with pytest.raises(
            DoesNotFit, match=r"missed timing: 11\.00 MHz, and the board runs at 12"
        ):
            bitstream._rates(*layout_with(x=11, y=26), clocks)


def test_the_core_gets_the_clock_that_is_asked_for_if_that_leaves_the_margin():
    clocks = clocks_for(100, plls_of(platform_named("ecpix5-85"))[0], BAUD)
    layout = layout_with(x=51.3, y=26, z=101)
    assert bitstream._rates(*layout_with(x=51.2, y=26, z=101), clocks)[0].mhz < 50
    assert bitstream._rates(*layout, replace(clocks, core_mhz=40.01))[0].mhz == 40
    with pytest.raises(DoesNotFit, match=r"missed --core-mhz 51: its limit is 51\.30 MHz"):
        bitstream._rates(*layout, replace(clocks, core_mhz=51))
    for board, mhz, message in (
        ("icebreaker", 5, "cannot run as slowly as 5 MHz"),
        ("supercon19badge", 20, "the oscillator has 8 MHz"),
        ("icebreaker", "nan", "must be above 0"),
    ):
        assert message in refusal(
            "build", "toric50", "--board", board, "--core-mhz", mhz, "-o", "out"
        )


def test_the_pll_follows_a_second_timing_that_is_slower(monkeypatch):
    """nextpnr times an ECP5's carry chains as slower in a netlist that it reads again."""
    layout, top = layout_with(x=128.3, y=95)
    for cell in top["cells"].values():
        cell["type"] = "TRELLIS_FF"
    top["cells"]["pll"] = {"type": "EHXPLLL", "connections": {}, "parameters": {}}
    monkeypatch.setattr(bitstream, "open_netlist", lambda text: (top, top))
    layout = Layout("", layout.report | {"critical_paths": []}, "")
    clocks, tried = clocks_for(25, plls_of(platform_named("ulx3s-85f"))[0], BAUD), []

    def with_limit(most):
        def nextpnr(self, netlist, *rest):
            tried.append(float(re.search(r'"x" ([\d.]+) MHZ', self.files["top.lpf"])[1]))
            if tried[-1] > most:
                verdict = (
                    f"ERROR: Max frequency for clock 'x': 120.61 MHz (FAIL at {tried[-1]} MHz)"
                )
                raise ToolFailed("nextpnr", verdict)
            return ["log", netlist]

        monkeypatch.setattr(Nextpnr, "__call__", nextpnr)
        tool = Nextpnr([], {"top.lpf": ""})
        return bitstream._set_clock(tool, layout, DEVICES["ecp5-85"], clocks, "--textcfg", 1)

    rates, _, netlist = with_limit(120.61)
    assert tried == [125, rates.core_mhz]
    assert 117 < rates.core_mhz <= rates.fmax_mhz <= 120.61
    dividers = json.loads(netlist)["cells"]["pll"]["parameters"]
    first, loop, last = (int(dividers[f"CLK{name}_DIV"], 2) for name in ("I", "OP", "OS"))
    assert 25 / first * loop / last == pytest.approx(rates.core_mhz)
    with pytest.raises(ToolFailed):  # A failure that a slower clock does not cure is not hidden.
        with_limit(0)


def test_a_slow_wire_between_the_clocks_is_no_result():
    def check(ns):
        path = {"from": "posedge link", "to": "posedge core", "path": [{"delay": ns}]}
        layout = Layout("", {"critical_paths": [path]}, "")
        bitstream._check_crossings(layout, {"link": 100, "core": 250})

    check(17.9)
    with pytest.raises(DoesNotFit, match=r"between its two clocks takes 18\.1 ns"):
        check(18.1)


def test_the_links_clock_is_slow_but_keeps_every_baud_rate():
    (pll,) = plls_of(platform_named("ecpix5-85"))
    rates = [clocks_for(100, pll, baud).link_mhz for baud in (BAUD, 3_000_000, 12_000_000)]
    assert rates == [25, 50, 100]
    assert clocks_for(100, None, BAUD).link_mhz == 100


def test_without_a_pll_the_core_runs_on_the_oscillator_and_that_is_said(attempts, caplog):
    assert built(design(REPETITION), "supercon19badge").core_mhz == 8
    assert "no PLL for the LFE5U-45F" in caplog.text
    attempts.troubles = [bitstream.BelowPll("the PLL cannot run as slowly")]
    assert built(design(REPETITION), "icebreaker").core_mhz == 12
    assert "as slowly, so the core runs on the oscillator, at 12 MHz" in caplog.text
    attempts.seen, attempts.troubles = [], [ToolFailed("nextpnr", "ERROR: PLL 'a' has no pin")] * 2
    assert built(design(REPETITION), "icebreaker").core_mhz == 12
    assert [pll and pll.own_pad for _, pll in attempts.seen] == [True, False, None]
    assert "nextpnr cannot use the PLL" in caplog.text
    assert not plls_of(platform_named("tang-nano-9k"))


def test_a_stored_design_is_kept_or_the_reason_is_given(attempts, caplog):
    def forms(graph, board, **options):
        found = build._candidates(
            design(graph, **options), platform_named(board), frozenset(), True
        )
        return [(made.form.arch, made.form.logic_depth) for made in found]

    assert forms("hgp2500", "ecpix5-85", logic_depth=40) == [("pipelined", 40), ("folded", 5)]
    assert forms("hgp400", "kc705") == [("pipelined", 8), ("pipelined", 3), ("folded", 3)]
    assert not caplog.text
    assert forms("hgp2500", "icebreaker") == [("folded", 5)]
    assert "the stored pipelined core needs about" in caplog.text
    attempts.troubles = [DoesNotFit("it does not fit or route")]
    assert built(design(HAMMING), "icebreaker", stored=True).design.form.arch == "folded"
    assert "pipelined core of depth 8: it does not fit or route; trying the folded" in caplog.text


def test_a_recipe_serves_every_chip_of_its_size_and_only_its_own_core(attempts, caplog):
    made, recipe = design(HAMMING, interface="axis"), Recipe("small", "critical", 7)
    Path("flow.json").write_text(flow_json(made, DEVICES["ecp5-85"], recipe))
    for board in ("ulx3s-85f", "ecpix5-85"):
        assert built(made, board, stored=True, folder=Path()).recipe == recipe
    attempts.troubles = [DoesNotFit("no")]
    assert built(made, "ulx3s-85f", folder=Path(), chosen={"seed": 3}).recipe == Recipe(seed=3)
    assert built(made, "ulx3s.ULX3S_45F_Platform", folder=Path()).recipe == Recipe()
    assert "is for another device" in caplog.text
    assert device_of(platform_named("ulx3s.ULX3S_12F_Platform")).name == "ecp5-25"
    arguments = ["hamming58", "--board=tang-nano-9k", "--seed=2", "-o", "out"]
    assert "--seed is for boards with an ECP5 or an iCE40" in refusal("build", *arguments)
    assert not Path("out").exists()


def test_the_baud_rate_is_judged_by_the_cores_real_clock(attempts, caplog):
    steady = design("hgp400", FOLDED, rounds=100)
    assert least_divisor(steady, 0.1) > least_divisor(steady, 1) > 1
    assert least_divisor(steady.changed(rounds=3), 0.1) == 1
    built(steady, "ulx3s-85f", 3_000_000)
    attempts.mhz = 2
    with pytest.raises(FrcdError, match="decodes them at 2 MHz: lower --baud"):
        built(steady, "ulx3s-85f", 3_000_000)
    assert not caplog.text
    built(design(HAMMING, ACCURATE, rounds=400), "ulx3s-85f", 3_000_000)
    assert "the host sends it again more slowly" in caplog.text


def test_native_tools_are_found_as_amaranth_finds_them(monkeypatch):
    platform, tools = platform_named("icebreaker"), bitstream.Tools(native=True, timeout=9)
    assert bitstream.Tools(False, 9).command("icepack", platform) == pip_tool("icepack", "boards")
    Path("setup.sh").write_text("ICEPACK=echo\n")
    monkeypatch.setenv(platform._toolchain_env_var, "./setup.sh")
    assert subprocess.check_output([*tools.command("icepack", platform), "a b"]) == b"a b\n"
    monkeypatch.delenv(platform._toolchain_env_var)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(FrcdError, match="icepack was not found on PATH"):
        tools.command("icepack", platform)
