import os
import pkgutil
import re
from contextlib import suppress
from pathlib import Path

import amaranth_boards
import pytest

from frcd import FrcdError
from frcd.boards import build
from frcd.boards.platforms import BOARDS, _platforms, bridge_baud, chip_of, platform_named
from frcd.boards.top import BAUD, divisor_for
from helpers import REPETITION, design, frcd_json, refusal


@pytest.mark.parametrize(
    ("board", "given", "choices"),
    [
        ("ulx3s-85f", [], [("pipelined", 8), ("folded", 5)]),
        ("ecpix5-85", [], [("pipelined", 4), ("folded", 4)]),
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
            build._plan(design(REPETITION), platform_named("ulx3s-85f"), baud)


def test_the_ulx3s_holds_the_esp32_off():
    files = build._plan(design(REPETITION), platform_named("ulx3s-85f"), 3_000_000).files
    assert re.findall(r'COMP "(esp32\w+)" SITE "(\w+)"', files["top.lpf"]) == [
        ("esp32_0__gpio0__io", "L2")
    ]
    buffer = re.search(r"^module \\top.esp32_gpio0$(.*?)^end", files["top.il"], re.S | re.M)[1]
    assert re.findall(r"^connect \\(oe?)\S* (.*)", buffer, re.M) == [("o", "1'1"), ("oe", "1'1")]


def test_a_board_that_cannot_be_handed_options_still_gets_them():
    files = build._plan(design(REPETITION), platform_named("supercon19badge"), BAUD).files
    assert "-nowidelut" in files["top.ys"]
    assert "--freq 38.8" in files["build_top.sh"]


def test_a_fault_in_a_boards_file_is_named():
    platform = platform_named("icestick")
    platform.toolchain_prepare = None
    with pytest.raises(FrcdError, match="ICEStickPlatform cannot prepare a build: TypeError"):
        build._plan(design(REPETITION), platform, BAUD)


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


def test_openocd_gets_its_configuration(monkeypatch):
    Path("bin").mkdir()
    scripts = {"yosys": "", "nextpnr-ecp5": "", "ecppack": "touch top.bit top.svf"}
    for name, script in (scripts | {"openocd": 'cp "$2" loaded'}).items():
        Path("bin", name).write_text(f"#!/bin/sh\n{script}\n")
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", str(Path.cwd() / "bin"), prepend=os.pathsep)
    frcd_json("build", "hamming58", "--board=versa_ecp5", "--native", "--program", "-o", "out")
    assert "jtag newtap ecp5" in Path("loaded").read_text()
    monkeypatch.setenv("OPENOCD", "no-such-loader")
    with pytest.raises(FrcdError, match="no-such-loader, which is not installed"):
        build.program("versa_ecp5", Path("out"))
    Path("out/top.svf").unlink()
    with pytest.raises(FrcdError, match=r"top\.svf, which the build did not make"):
        build.program("versa_ecp5", Path("out"))


def test_a_bitstream_is_built_and_handed_to_the_loader():
    Path("loader").write_text('#!/bin/sh\ncp "$1" loaded\n')
    Path("loader").chmod(0o755)
    arguments = ["hamming58", "--board", "icebreaker", "-o", "out", "--program"]
    found = frcd_json("build", *arguments, env=os.environ | {"ICEPROG": "./loader"})
    assert found["fmax_mhz"] > found["clock_mhz"] == 12
    assert Path("loaded").read_bytes() == Path(found["bitstream"]).read_bytes()
    assert b"\x7e\xaa\x99\x7e" in Path("loaded").read_bytes()[:64]
    assert frcd_json("info", "out")["design_fingerprint"] == found["design_fingerprint"]


def test_missed_timing_is_an_error():
    slow = ["--arch=pipelined", "--logic-depth=99", "--peel-layers=6", "--rungs=1"]
    assert "missed timing" in refusal("build", "toric50", *slow, "--board=ecpix5-85", "-o", "out")
    assert not Path("out").exists()
