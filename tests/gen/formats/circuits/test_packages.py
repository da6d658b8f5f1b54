"""Circuits as QUITS and qLDPC write them."""

from dataclasses import replace
from pathlib import Path

import pytest

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.logicals import check_logicals, rows_of
from frcd.gen.formats.circuits.read import read_circuit
from helpers import HAMMING, REPETITION, design, mkmn16

CODE = design(HAMMING, second=REPETITION).code
SEEDS = [seed.matrix.astype(int) for seed in CODE.seeds]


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


def quits_circuit(seeds, strategy="cardinal", basis="Z", options=(), idle=1e-4, gates=1e-3):
    quits = pytest.importorskip("quits")
    code = quits.qldpc_code.HgpCode(*seeds)
    noise = quits.ErrorModel(idle, gates / 10, gates, 1e-3)
    return code.build_circuit(strategy, noise, 12, basis, quits.CircuitBuildOptions(*options))


@pytest.mark.parametrize("strategy", ["cardinal", "cardinalNSmerge", "zxcoloration"])
@pytest.mark.parametrize(("basis", "errors"), ["Zx", "Xz"])
@pytest.mark.parametrize("options", [(), (True, False, True)])
def test_quits(strategy, basis, errors, options):
    read = read_circuit(quits_circuit(SEEDS[::-1], strategy, basis, options), CODE)
    assert (read.errors, read.circuit.rounds, read.logicals.shape[0]) == (errors, 14, 4)


@pytest.mark.parametrize("basis", "XZ")
def test_y_errors_alone_with_detectors_of_both_bases(basis):
    one, both = (
        read_circuit(quits_circuit(SEEDS[::-1], "cardinal", basis, [x], (0, 1e-3, 0), 0), CODE)
        for x in (False, True)
    )
    assert both.circuit.detectors > one.circuit.detectors
    assert (both.circuit.faults, both.circuit.rates(5)) == (
        one.circuit.faults,
        one.circuit.rates(5),
    )


def test_the_order_of_quits_seeds_is_explained():
    with pytest.raises(FrcdError, match="two seeds exchanged"):
        read_circuit(quits_circuit(SEEDS), CODE)


@pytest.mark.parametrize("strategy", ["EdgeColoring", "EdgeColoringXZ"])
def test_qldpc(strategy):
    qldpc = pytest.importorskip("qldpc")
    circuits, code = qldpc.circuits, qldpc.codes.HGPCode(*SEEDS)

    def read(basis):
        circuit = circuits.get_memory_experiment(
            code,
            basis,
            12,
            noise_model=circuits.SI1000NoiseModel(1e-3),
            syndrome_measurement_strategy=getattr(circuits, strategy)(),
        )
        return read_circuit(circuit, CODE)

    assert [read(qldpc.objects.Pauli[basis]).errors for basis in "XZ"] == ["x", "z"]
    with pytest.raises(FrcdError, match="observables of both bases"):
        read(None)
