"""Only the other basis is skipped."""

import re

import numpy as np
import pytest
import stim

from frcd.gen.circuits.reading import read_circuit
from frcd.gen.emit.gate_circuit import gate_circuit
from helpers import HAMMING, REPETITION, RING, blinking, design, memory
from stim_helpers import (
    DATA,
    KINDS,
    flat,
    generated,
    interleaved,
    read_exactly,
    shape,
    with_other_basis,
)

MADE = design(HAMMING, second=REPETITION, errors="z")
MODEL = read_circuit(stim.Circuit(gate_circuit(MADE, 0.001, 14))).model


def used(model):
    return set(model.columns().ravel().tolist()) - {-1}


@pytest.mark.parametrize("order", [lambda a, b: a + b, lambda a, b: b + a, interleaved])
@pytest.mark.parametrize("ends", [False, True])
@pytest.mark.parametrize("code", [None, MADE.code.other_kind])
def test_the_other_basis_is_skipped(order, ends, code):
    reading = read_exactly(with_other_basis(MADE, 14, order, ends), code)
    assert (reading.model.faults, bool(reading.product)) == (MODEL.faults, bool(code))
    others = MADE.code.other_kind.syndrome_bits
    assert reading.model.skipped == (("other_basis", others * (12 + ends)),)


@pytest.mark.parametrize("kind", KINDS[1:3])
@pytest.mark.parametrize("distance", [3, 5])
@pytest.mark.parametrize("gates", [0, 0.004])
def test_checks_at_a_boundary_are_not_taken_for_heralds(kind, distance, gates):
    circuit = generated(kind, distance, 6, gates)
    places = circuit.get_detector_coordinates()
    first = {tuple(place[:2]) for place in places.values() if place[2] == 0}
    own = {detector for detector, place in places.items() if tuple(place[:2]) in first}
    assert used(read_exactly(circuit).model) == own


def with_heralds(circuit, channel):
    """Before each round, each data qubit has a herald. Those detectors have no coordinates."""
    lines, records = [], []
    for item in circuit.flattened():
        targets = [target.value for target in item.targets_copy()]
        if item.name == "DEPOLARIZE1" and item.gate_args_copy() == [0.003]:
            lines.append(f"{channel} {' '.join(map(str, targets))}")
            lines += [f"DETECTOR rec[-{back}]" for back in range(len(targets), 0, -1)]
            records += [False] * len(targets)
        records += [True] * item.num_measurements
        backs = np.flatnonzero(records[::-1]) + 1
        lines.append(re.sub(r"-(\d+)\]", lambda m, b=backs: f"-{b[int(m[1]) - 1]}]", str(item)))
    return stim.Circuit("\n".join(lines))


@pytest.mark.parametrize("distance", [3, 5])
@pytest.mark.parametrize("gates", [0, 0.004])
@pytest.mark.parametrize(
    "channel", ["HERALDED_ERASE(0.05)", "HERALDED_PAULI_CHANNEL_1(0.01, 0.002, 0.002, 0.03)"]
)
def test_heralds_are_used_beside_a_basis_that_is_skipped(distance, gates, channel):
    plain = generated(KINDS[1], distance, 5, gates, 0.003)
    circuit, checks = with_heralds(plain, channel), (distance**2 - 1) // 2
    model = read_exactly(circuit).model
    assert used(model) >= {
        d for d, place in circuit.get_detector_coordinates().items() if not place
    }
    assert (model.checks, model.rounds) == (checks + distance**2, 6)
    assert model.skipped == (("other_basis", 4 * checks),)


def test_flags_are_used_and_only_the_other_basis_is_not():
    whole = flat(DATA / "flag_detectors.stim")
    places = whole.get_detector_coordinates()
    kept = {detector for detector, place in places.items() if not place or place[1] == 0}
    assert used(read_exactly(whole).model) == kept
    assert shape(read_exactly(whole, detectors="all").model)[:2] == (60, 4)


def test_a_detector_that_nothing_lights_stays_a_check():
    text = gate_circuit(MADE, 0.001, 14).replace("    DETECTOR", "    DETECTOR\n    DETECTOR", 1)
    model = read_exactly(text).model
    assert shape(model) == (MODEL.checks + 1, 14, len(MODEL.faults), 2, 0)


def test_bases_that_the_errors_tie_together_are_both_used():
    text = with_other_basis(design(RING), 6, interleaved)
    text = re.sub(r"DEPOLARIZE2.*|X_ERROR.*", "", text).replace("DEPOLARIZE1", "Y_ERROR")
    assert read_exactly(text).model.skipped == ()


def test_observables_of_both_bases_keep_both(caplog):
    code = design(RING).code
    kinds = {"Z": code, "X": code.other_kind}

    def products(matrix):
        rows = [(p, row) for p, kind in kinds.items() for row in matrix(kind).toarray()]
        return [" ".join(f"{p}{q}" for q in np.flatnonzero(row)) for p, row in rows]

    checks = " ".join(each.replace(" ", "*") for each in products(lambda k: k.check_matrix()))
    logicals = products(lambda kind: kind.logical_matrix())
    observe = "".join(f"OBSERVABLE_INCLUDE({k}) {each}\n" for k, each in enumerate(logicals))
    compare = "".join(f"DETECTOR rec[-{back}] rec[-{back + 50}]\n" for back in range(50, 0, -1))
    noise = f"DEPOLARIZE1(0.01) {' '.join(map(str, range(50)))}\n"
    text = f"MPP {checks}\n{observe}REPEAT 5 {{\n{noise}MPP(0.01) {checks}\n{compare}}}\n"
    reading = read_exactly(f"{text}MPP {checks}\n{compare}{observe}", code)
    assert (shape(reading.model), reading.product) == ((50, 6, 200, 2, 0), None)
    assert len(caplog.messages) == 1 and "observables of both bases" in caplog.text


@pytest.mark.parametrize("kind", ["rotated_memory_z", "unrotated_memory_x"])
@pytest.mark.parametrize("rounds", [1, 2, 3, 4])
def test_a_shot_too_short_for_its_bases_to_be_told_apart_is_still_read(kind, rounds):
    circuit = memory(f"surface_code:{kind}", 5, rounds, 0.001)
    found = read_circuit(circuit, detectors="all")
    assert found.model.used == circuit.num_detectors
    assert rounds < 4 or [len(basis) for basis in found.bases] == [found.model.checks // 2] * 2


def test_a_detector_that_tells_of_no_other_fault_is_no_herald():
    assert not read_circuit(blinking(9)).bases
