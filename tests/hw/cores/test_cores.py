"""Every kind of core through the regression that users run."""

import pytest

from frcd.gen.codes.construct import random_biregular
from frcd.gen.emit.ports import Ports
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.rtl.regression import run_regression
from helpers import (
    AXIS,
    DMA,
    FOLDED,
    HAMMING,
    LACROSS,
    OBSERVABLES,
    ODD,
    PAPER,
    REPETITION,
    RING,
    RING_BY_EXPANDER,
    ROUNDS,
    SMALL,
    SURFACE,
    TALL,
    UNEQUAL,
    Z,
    design,
    mkmn16,
    scrambled_logicals,
)

MANY_SWEEPS = {"sweeps": "A1 B0 B1 A0 A0", "rungs": "0 a1+0 a0 1+1+0 / a1 0+1"}
NO_SWEEPS = {"sweeps": "none", "rungs": "1"}


def check(made, simulator, shots):
    report = run_regression(made, emit_verilog(made), simulator, shots=shots)
    assert report.failures == []
    assert report.rounds > 2 * shots


def in_both_architectures(*cases):
    """Each case is a graph and its options. Every third runs folded, and the other way if slow."""
    return pytest.mark.parametrize(
        ("given", "arch"),
        [
            pytest.param(
                given,
                arch,
                id=f"{number}-{arch.get('arch', 'pipelined')}",
                marks=[] if bool(arch) == (number % 3 == 1) else pytest.mark.slow,
            )
            for number, given in enumerate(cases)
            for arch in ({}, FOLDED)
        ],
    )


@in_both_architectures(
    (SMALL, Z, OBSERVABLES),
    (SMALL, PAPER, OBSERVABLES, {"logic_depth": 1}),
    (HAMMING, MANY_SWEEPS),
    (HAMMING, ROUNDS, AXIS, Z),
    (LACROSS, PAPER, Z),
    (LACROSS, ROUNDS, {"logic_depth": 99}),
    (RING, PAPER, ROUNDS, OBSERVABLES),
    (RING, NO_SWEEPS, {"interface": "axis", "axis_width": 64}),
    (TALL, OBSERVABLES, AXIS),
    (ODD, MANY_SWEEPS, OBSERVABLES, Z),
    (HAMMING, DMA, ROUNDS),
    (ODD, PAPER, AXIS, {"logic_depth": 2}),
)
def test_small_cores(given, arch, quick_simulator):
    check(design(*given, arch), quick_simulator, 12 if arch else 40)


@in_both_architectures(
    (*UNEQUAL, OBSERVABLES),
    (*UNEQUAL, Z),
    (*RING_BY_EXPANDER, ROUNDS),
    (*RING_BY_EXPANDER, Z, OBSERVABLES),
    (*SURFACE, AXIS),
    (*SURFACE, Z, PAPER),
    (TALL, {"second": ODD}, OBSERVABLES),
    (HAMMING, {"second": TALL}, Z),
)
def test_two_seeds(given, arch, quick_simulator):
    check(design(*given, arch), quick_simulator, 6 if arch else 20)


@pytest.mark.slow
@in_both_architectures(
    (HAMMING, ROUNDS, {"logic_depth": 1}), (RING, Z, {"second": ODD}, AXIS), (TALL, PAPER)
)
def test_the_users_logicals(given, arch, quick_simulator):
    theirs = scrambled_logicals(design(*given))
    check(design(*given, arch, theirs, OBSERVABLES), quick_simulator, 6 if arch else 20)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "simulator"),
    [(PAPER, "verilator"), (PAPER | Z, "icarus"), (Z, "verilator"), (OBSERVABLES, "icarus")],
)
def test_the_public_code(options, simulator, request):
    simulator = request.getfixturevalue("icarus") if simulator == "icarus" else simulator
    check(design(mkmn16(), options), simulator, 60)


@pytest.mark.parametrize(
    "options",
    [{"axis_width": 64}, FOLDED | {"axis_width": 8, "rows_per_clock": 4}],
    ids=["room for two rounds in a beat", "a last word that is not full"],
)
def test_dma_frames(options, quick_simulator):
    check(design(RING, DMA, options), quick_simulator, 2)


@pytest.mark.parametrize(
    "options", [{"axis_width": 64}, FOLDED | ROUNDS], ids=["pipelined", "folded"]
)
def test_many_shots_in_a_transfer(options, quick_simulator):
    check(design(REPETITION, DMA, options, dma_batch=True), quick_simulator, 2)


@pytest.mark.slow
def test_ports_wider_than_2048_bits():
    made = design(random_biregular(56, 3, 4, 0), PAPER, beta="2/3", layers=1, peel_layers=1)
    assert Ports(made).streams.in_width > 2048
    check(made, "verilator", 8)


def test_the_raw_ports_are_those_of_the_contract():
    ports = {pin.port for pin in Ports(design(SMALL)).pins.values()}
    assert ports == {"clk", "rst", "in_valid", "in_syndrome", "out_valid", "out_data", "out_ok"}
