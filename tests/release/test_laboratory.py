"""A stored design that takes measurements, its priors file and its registers. Only ever add."""

import re
from pathlib import Path

import numpy as np
import pytest

from frcd import Decoder
from frcd.hw.bus import link

STORED = Path(__file__).parent / "laboratory"
INPUTS = {"[7:0] awaddr", "awvalid", "[31:0] wdata", "[3:0] wstrb", "wvalid", "bready"}
INPUTS |= {"[7:0] araddr", "arvalid", "rready"}
OUTPUTS = {"awready", "wready", "[1:0] bresp", "bvalid", "arready", "[31:0] rdata", "[1:0] rresp"}
OUTPUTS |= {"rvalid"}
REGISTERS = ["IDENTITY", "FINGERPRINT_HIGH", "FINGERPRINT_LOW", "STATUS", "CONTROL", "PRIORS"]
REGISTERS += ["PRIORS_CRC", "SHOTS", "FLAGGED", "RETRIES", "DEEPEST_BACKLOG", "LONGEST_WINDOW"]
BITS = {"STATUS_LOADING": 1, "STATUS_WAITING": 2, "STATUS_REFUSED": 4, "STATUS_LOADED": 8}
BITS |= {"CONTROL_BEGIN": 1, "CONTROL_CLEAR": 2}


@pytest.mark.parametrize(("name", "priors"), [("own", None), ("other", STORED / "other.priors")])
def test_the_stored_records_give_the_stored_results(name, priors):
    with np.load(STORED / "results.npz") as stored:
        got = Decoder(STORED / "design.json", priors=priors).decode_batch(stored["records"])
        np.testing.assert_array_equal(np.c_[got.data, got.ok, got.confidence], stored[name])


def test_the_files_of_the_core():
    Decoder(STORED / "design.json").generate("core")
    assert Path("core/design.json").read_bytes() == (STORED / "design.json").read_bytes()
    top = Path("core/frcd_decoder.v").read_text().split("endmodule")[0]
    for flow, wanted in (("input", INPUTS), ("output", OUTPUTS)):
        assert set(map("".join, re.findall(rf"{flow} (.*)s_axil_(\w+);", top))) == wanted
    assert "input [5:0] in_syndrome;" in top
    header = Path("core/frcd_decoder.h").read_text()
    found = {k: int(v, 16) for k, v in re.findall(r"#define FRCD_DECODER_(\w+) 0x(\w+)u", header)}
    wanted = {f"REG_{name}": 4 * index for index, name in enumerate(REGISTERS)} | BITS
    assert wanted.items() <= found.items()
    assert "frcd_decoder_load_priors(volatile void *base, const uint8_t *file)" in header


def test_the_numbers_of_the_link():
    assert (link.Kind.REGISTERS, link.Kind.LOAD, link.HAS_REGISTERS) == (5, 6, 16)
