"""The public circuits, as QUITS and qLDPC wrote them."""

from dataclasses import replace
from pathlib import Path

import pytest

from frcd.gen.codes.logicals import check_logicals, rows_of
from frcd.gen.formats.circuit import read_circuit
from helpers import design, mkmn16


@pytest.mark.parametrize(
    ("name", "errors", "rounds", "detectors"),
    [
        ("quits_mkmn16_63", "x", 65, 12480),
        ("quits_mkmn16_5_x_both", "z", 7, 2304),
        ("qldpc_mkmn16_16", "x", 17, 3264),
    ],
)
def test_public_circuits(name, errors, rounds, detectors):
    code = design(mkmn16()).code
    read = read_circuit(Path(mkmn16()).parents[2] / "circuits" / f"{name}.stim", code)
    assert (read.errors, read.circuit.rounds, read.circuit.detectors) == (errors, rounds, detectors)
    assert read.logicals.shape == (16, 400)
    check_logicals(replace(code, errors=errors), rows_of(read.logicals))
