import os
from pathlib import Path

import pytest

from frcd import FrcdError
from frcd.boards import build
from frcd.boards.platforms import BOARDS, platform_named
from frcd.boards.top import divisor_for
from helpers import design, frcd_json, refusal


@pytest.mark.parametrize(
    ("board", "given", "choices"),
    [
        ("ulx3s-85f", [], [("pipelined", 8), ("folded", 5)]),
        ("ecpix5-85", [], [("pipelined", 4), ("folded", 4)]),
        ("ecpix5-85", ["arch", "logic_depth"], [("pipelined", 8)]),
        ("icebreaker", [], [("folded", 5)]),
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
