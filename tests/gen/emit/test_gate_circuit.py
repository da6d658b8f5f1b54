"""The memory circuit of gates."""

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from frcd.gen.base.errors import FrcdError
from frcd.gen.emit.gate_circuit import gate_circuit
from helpers import SMALL, design, graphs


@settings(max_examples=40)
@given(graphs(5), graphs(5), st.sampled_from("xz"), st.integers(2, 4))
def test_an_error_on_the_data_shows_as_its_syndrome(first, second, errors, rounds):
    made = design(first, second=second, errors=errors)
    error = np.random.default_rng(0).integers(2, size=made.code.qubits)
    reset, rest = gate_circuit(made, 0, rounds).split("\n", 1)
    flips = f"{errors}_ERROR(1) " + " ".join(map(str, np.flatnonzero(error)))
    circuit = stim.Circuit(f"{reset}\n{flips}\n{rest}")
    wanted = [made.code.check_matrix() @ error % 2, [0] * made.code.syndrome_bits * (rounds - 1)]
    wanted = np.concatenate([*wanted, made.observable_matrix() @ error % 2])
    assert (circuit.compile_detector_sampler().sample(32, append_observables=True) == wanted).all()
    for step in circuit.flattened():
        assert step.name != "CX" or len(set(step.targets_copy())) == len(step.targets_copy())


def test_a_round_is_as_deep_as_the_seeds_degrees():
    text = gate_circuit(design(SMALL, rounds=1000), 0.001)
    assert text.count("\n    CX") == 8
    assert stim.Circuit(text).num_detectors == 1000 * 108
    assert "DEPOLARIZE2(0.001)" in text
    assert "DEPOLARIZE1(0.0001)" in text


@pytest.mark.parametrize(("p", "rounds"), [(0.001, None), (0.5, 3), (-0.1, 3)])
def test_ranges(p, rounds):
    with pytest.raises(FrcdError, match="must be"):
        gate_circuit(design(SMALL), p, rounds)
