"""A circuit with its seed: the product is found, or a note or an error says why not."""

import re

import numpy as np
import pytest
import stim

from frcd.gen.base.errors import FrcdError
from frcd.gen.circuits.reading import read_circuit
from frcd.gen.codes.construct import cyclic, random_biregular
from frcd.gen.codes.graph import Graph
from frcd.gen.codes.logicals import rows_of
from frcd.gen.codes.product import ProductCode
from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.gen.emit.memory_circuit import stim_circuit
from helpers import HAMMING, ODD, REPETITION, RING, SMALL, TALL, design, scrambled_logicals
from stim_helpers import (
    DATA,
    KINDS,
    ORDERS,
    code_of,
    flat,
    generated,
    in_loop,
    interleaved,
    read_exactly,
    renumbered,
    reordered,
    shuffled,
    with_other_basis,
)

MADE = design(HAMMING, second=REPETITION, errors="z")
CODE, CHECKS = MADE.code, MADE.code.syndrome_bits
TEXT = gate_circuit(MADE, 0.001, 14)
WRONG = "another code than the seed's.*leave the seed out"


@pytest.mark.parametrize("errors", "xz")
@pytest.mark.parametrize("seeds", [(HAMMING, RING), (RING, TALL), (REPETITION, REPETITION)])
@pytest.mark.parametrize("rounds", [2, 13])
def test_detectors_in_the_order_of_the_rows_keep_it(seeds, errors, rounds):
    made = design(seeds[0], second=seeds[1], errors=errors)
    made = design(seeds[0], scrambled_logicals(made), second=seeds[1], errors=errors)
    reading = read_exactly(gate_circuit(made, 0.001, rounds), made.code.other_kind)
    assert reading.product.errors == errors
    assert reading.product.logicals == rows_of(made.observable_matrix())
    assert reading.model.columns().ravel().tolist() == list(range(reading.model.detectors))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    "seeds", [(SMALL, REPETITION), (RING, RING), (HAMMING, HAMMING)], ids=["mixed", "toric", "twin"]
)
def test_the_code_is_found_in_any_order(seeds, order, caplog):
    made = design(seeds[0], second=seeds[1])
    whole = reordered(flat(gate_circuit(made, 0.001, 6)), made.code.syndrome_bits, order)
    reading = read_exactly(whole, made.code)
    assert (reading.product.errors, reading.model.rounds, caplog.messages) == ("x", 6, [])


def test_a_single_layer_in_any_order():
    made = design(SMALL)
    whole = reordered(flat(stim_circuit(made, 0.01)), made.code.syndrome_bits, "any")
    reading = read_exactly(whole, made.code)
    assert reading.model.rounds == 1
    assert sorted(reading.product.fault_qubits) == [(q,) for q in range(made.code.qubits)]


def test_stims_unrotated_surface_code_is_a_product():
    code = ProductCode(cyclic(5, "1+x", periodic=False))
    reading = read_exactly(generated(KINDS[2], 5, 5), code)
    assert {len(qubits) for qubits in reading.product.fault_qubits} == {0, 1, 2}
    assert [len(qubits) for qubits in reading.product.logicals] == [5]


def test_a_hook_is_the_smaller_part_of_its_stabilizer():
    made = design(SMALL)
    fit = read_circuit(stim.Circuit(gate_circuit(made, 0.001, 3)), made.code).product
    assert set(map(len, fit.fault_qubits)) == {0, 1, 2, 3}


@pytest.mark.parametrize("qubits", [(0, 50, 100), (3, 40, 77, 130, 200)])
def test_a_fault_on_many_qubits_is_given_those(qubits):
    made = design(SMALL)
    noise = f"E(0.001) {' '.join(f'X{qubit}' for qubit in qubits)}\n    R "
    text = gate_circuit(made, 0.001, 4).replace("    R ", noise)
    assert qubits in read_exactly(text, made.code).product.fault_qubits


@pytest.mark.parametrize(
    "seeds",
    [
        (cyclic(2, "1+x", periodic=False),) * 2,
        (Graph(4, ((0, 1, 2), (2, 3))), HAMMING),
        (ODD, REPETITION),
        (TALL, TALL),
    ],
)
@pytest.mark.parametrize("errors", "xz")
def test_qubits_that_share_a_syndrome_or_have_none(seeds, errors):
    made = design(seeds[0], second=seeds[1], errors=errors)
    assert read_exactly(gate_circuit(made, 0.001, 3), made.code).product.errors == errors


def quiet_qubit():
    made = design(HAMMING, rounds=4)
    quiet = rows_of(made.observable_matrix())[0][0]
    return made, quiet, re.sub(rf"(X_ERROR.*?) {quiet} ", r"\1 ", stim_circuit(made, 0.01))


def test_a_qubit_with_no_noise_gets_its_observables_from_the_stabilizers():
    made, quiet, text = quiet_qubit()
    fit = read_exactly(text, made.code).product
    assert all(quiet not in qubits for qubits in fit.fault_qubits)
    assert fit.logicals == rows_of(made.observable_matrix())


def test_a_code_that_the_noise_does_not_show_is_not_called_wrong(caplog):
    made, _, text = quiet_qubit()
    whole = reordered(flat(text), made.code.syndrome_bits, "one shuffle")
    assert read_exactly(whole, made.code).product is None
    assert "too few of the circuit's qubits have noise" in caplog.text


def test_crosstalk_and_general_channels():
    noise = "TICK\nDEPOLARIZE2(0.001) 0 20 3 11\nPAULI_CHANNEL_1(0.01, 0.002, 0.003) 4"
    reading = read_exactly(TEXT.replace("TICK", noise), CODE)
    assert (0, 20) in reading.product.fault_qubits
    assert reading.model.columns()[0].tolist() == list(range(CHECKS))


def test_where_both_kinds_have_the_same_checks_the_given_one_is_kept():
    made = design(RING)
    circuit = stim.Circuit(gate_circuit(made, 0.001, 3))
    assert read_circuit(circuit, made.code).product.errors == "x"
    assert read_circuit(circuit, made.code.other_kind).product.errors == "z"


def test_a_symmetry_of_the_code_in_one_round_alone_is_undone():
    made = design(RING)
    whole, numbers = flat(gate_circuit(made, 0.001, 4)), np.arange(100).reshape(4, 5, 5)
    numbers[3] = np.roll(numbers[3], 1, axis=1)
    model = read_exactly(renumbered(whole, numbers.ravel()), made.code).model
    assert model.faults == read_circuit(whole).model.faults


def test_exchanged_seeds_decode_with_advice(caplog):
    text = gate_circuit(design(REPETITION, second=HAMMING), 0.001, 4)
    assert read_exactly(text, CODE).product.errors == "z"
    assert len(caplog.messages) == 1 and "two seeds exchanged" in caplog.text


def alternating():
    head, loop, tail = in_loop(TEXT)
    return head + loop + loop.replace("0.001", "0.002") + tail


def observed_before_the_readout():
    paulis = [" ".join(f"X{q}" for q in row) for row in rows_of(MADE.observable_matrix())]
    observe = "".join(f"OBSERVABLE_INCLUDE({k}) {row}\n" for k, row in enumerate(paulis))
    return re.sub("OBSERVABLE.*", "", TEXT).replace("MX(", observe + "MX(")


def uneven():
    head, loop, tail = re.split(r"(?s)(REPEAT.*\}\n)", TEXT)
    return head + loop + "E(0.01) Z0 Z7 Z19\n" + loop + tail


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (alternating(), "noise that alternates"),
        (observed_before_the_readout(), "before a noisy readout"),
        (uneven(), "do not repeat"),
    ],
    ids=["alternating", "Pauli targets", "uneven"],
)
def test_one_note_says_why_min_sum_decodes_alone(text, reason, caplog):
    assert read_exactly(text, CODE).product is None
    assert len(caplog.messages) == 1 and re.search(f"min-sum decodes alone.*{reason}", caplog.text)


def test_the_seed_still_serves_with_both_bases(caplog):
    circuit = stim.Circuit(with_other_basis(MADE, 6, interleaved))
    found = read_circuit(circuit, CODE, detectors="all")
    assert found.product and len(found.bases) == 2 and not caplog.messages


@pytest.mark.parametrize("name", ["heralded_erasure", "flag_detectors", "ancillas_not_reset"])
@pytest.mark.parametrize("detectors", ["basis", "all"])
def test_the_seed_is_checked_even_where_it_cannot_serve(name, detectors):
    whole = flat(DATA / f"{name}.stim")
    whole = shuffled(whole, read_circuit(whole, detectors="all").model, 0)
    assert read_circuit(whole, code_of(DATA / "seed.txt"), detectors=detectors).product is None
    for wrong in (REPETITION, Graph(5, ((0, 1), (0, 2), (0, 3), (3, 4)))):
        with pytest.raises(FrcdError, match=WRONG):
            read_circuit(whole, ProductCode(wrong), detectors=detectors)


@pytest.mark.parametrize("rounds", [1, 2, 5, 200])
def test_the_repetition_code_with_its_own_seed(rounds, caplog):
    circuit = generated(KINDS[0], 5, rounds)
    assert read_exactly(circuit, ProductCode(cyclic(5, "1+x", periodic=False))).product is None
    assert len(caplog.messages) == 1 and "classical code" in caplog.text


@pytest.mark.parametrize(
    ("text", "seed"),
    [
        (gate_circuit(design(RING), 0.001, 9), HAMMING),
        (
            gate_circuit(design(random_biregular(16, 3, 4, 1)), 0.001, 3),
            random_biregular(16, 3, 4, 0),
        ),
        (str(generated(KINDS[1], 5, 5)), cyclic(5, "1+x", periodic=False)),
        (str(generated(KINDS[0], 7, 9)), REPETITION),
    ],
    ids=["another size", "the same size", "no product", "a longer repetition code"],
)
def test_another_code_is_refused(text, seed):
    with pytest.raises(FrcdError, match=WRONG):
        read_circuit(stim.Circuit(text), ProductCode(seed))
