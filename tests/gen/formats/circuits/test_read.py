"""Reading a memory circuit: what it gives, and what it refuses."""

import gzip
import re
from dataclasses import replace

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.construct import cyclic, random_biregular
from frcd.gen.codes.graph import Graph
from frcd.gen.codes.logicals import check_logicals, rows_of
from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.gen.emit.memory_circuit import stim_circuit
from frcd.gen.formats.circuits import table
from frcd.gen.formats.circuits.read import read_circuit
from helpers import HAMMING, ODD, REPETITION, RING, SMALL, TALL, design, scrambled_logicals

MADE = design(HAMMING, second=REPETITION, errors="z")
CODE, CHECKS = MADE.code, MADE.code.syndrome_bits
TEXT = gate_circuit(MADE, 0.001, 14)
READ = read_circuit(stim.Circuit(TEXT), CODE)


def model(text):
    return stim.Circuit(text).detector_error_model(approximate_disjoint_errors=True).flattened()


def renumbered(whole, numbers):
    return stim.DetectorErrorModel(
        re.sub(r"D(\d+)", lambda d: f"D{numbers[int(d[1])]}", str(whole))
    )


def assert_exact(read, whole, code):
    """The reading, laid out over all rounds, is Stim's own model on the chosen detectors."""
    columns, wanted, got = read.circuit.columns().tolist(), {}, {}
    own, logicals = {d for row in columns for d in row}, read.logicals.toarray()
    check_logicals(replace(code, errors=read.errors), rows_of(read.logicals))
    for error in (item for item in whole if item.type == "error"):
        targets = error.targets_copy()
        lit = frozenset(t.val for t in targets if t.is_relative_detector_id()) & own
        key = lit, frozenset(t.val for t in targets if t.is_logical_observable_id())
        if lit:
            wanted[key] = error.args_copy()[0] + wanted.get(key, 0) * (1 - 2 * error.args_copy()[0])
    for fault_index, fault in enumerate(read.circuit.faults):
        flips = frozenset(np.flatnonzero(logicals[:, list(fault.qubits)].sum(1) % 2).tolist())
        for at, row in enumerate(columns):
            if p := read.circuit.rates(at)[fault_index]:
                lit = [row[c] for c in fault.now] + [columns[at + 1][c] for c in fault.later]
                got[frozenset(lit), flips] = p
    assert read.circuit.detectors == whole.num_detectors
    assert got == pytest.approx(wanted, rel=1e-5)


def with_other_basis(made, rounds, order, ends=False):
    """The other basis has detectors in the middle rounds. `order` arranges those of each."""
    own, other = made.code.syndrome_bits, made.code.other_kind.syndrome_bits
    head, loop, tail = re.split(r"(?s)(?<=\{\n)(.*\n)(?=\})", gate_circuit(made, 0.001, rounds))
    gates, both = loop[: loop.index("    DETECTOR")], own + other
    lines = [f"DETECTOR rec[-{back}] rec[-{back + both}]\n" for back in range(both, 0, -1)]
    if ends:
        head = head.replace("REPEAT", "DETECTOR\n" * other + "REPEAT")
    return head + gates + "".join(order(lines[other:], lines[:other])) + tail


def shuffled(own, other):
    turns = np.random.default_rng(0).permutation([0] * len(own) + [1] * len(other))
    return [(own, other)[turn].pop(0) for turn in turns]


@pytest.mark.parametrize("errors", "xz")
@pytest.mark.parametrize("seeds", [(HAMMING, RING), (RING, TALL), (REPETITION, REPETITION)])
def test_the_reading_is_the_error_model(seeds, errors):
    made = design(seeds[0], second=seeds[1], errors=errors)
    made = design(seeds[0], scrambled_logicals(made), second=seeds[1], errors=errors)
    text = gate_circuit(made, 0.001, 13)
    read = read_circuit(stim.Circuit(text), made.code.other_kind)
    assert read.errors == errors
    assert rows_of(read.logicals) == rows_of(made.observable_matrix())
    assert list(read.circuit.faults) == sorted(set(read.circuit.faults))
    assert_exact(read, model(text), made.code)


def test_a_hook_is_the_smaller_part_of_its_stabilizer():
    made = design(SMALL)
    faults = read_circuit(stim.Circuit(gate_circuit(made, 0.001, 3)), made.code).circuit.faults
    assert {len(fault.qubits) for fault in faults} == {0, 1, 2, 3}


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
    text = gate_circuit(made, 0.001, 3)
    assert_exact(read_circuit(stim.Circuit(text), made.code), model(text), made.code)


def test_a_qubit_with_no_noise_gets_its_observables_from_the_stabilizers():
    made = design(HAMMING, rounds=4)
    quiet = rows_of(made.observable_matrix())[0][0]
    text = re.sub(rf"(X_ERROR.*?) {quiet} ", r"\1 ", stim_circuit(made, 0.01))
    read = read_circuit(stim.Circuit(text), made.code)
    assert all(quiet not in fault.qubits for fault in read.circuit.faults)
    assert rows_of(read.logicals) == rows_of(made.observable_matrix())


def test_crosstalk_and_general_channels():
    noise = "TICK\nDEPOLARIZE2(0.001) 0 20 3 11\nPAULI_CHANNEL_1(0.01, 0.002, 0.003) 4"
    text = TEXT.replace("TICK", noise)
    assert_exact(read_circuit(stim.Circuit(text), CODE), model(text), CODE)


def test_every_form_gives_the_same():
    made = design(RING)
    text = with_other_basis(made, 14, shuffled)
    circuit, nested = stim.Circuit(text), text.replace("REPEAT 12 {", "REPEAT 2 {\nREPEAT 6 {")
    forms = [circuit, circuit.flattened(), circuit.detector_error_model(), model(text)]
    forms += [circuit.detector_error_model(decompose_errors=True)]
    forms += [stim.Circuit(nested.replace("}", "}\n}"))]
    assert len({read_circuit(form, made.code).circuit for form in forms}) == 1


@pytest.mark.parametrize("order", [lambda a, b: a + b, lambda a, b: b + a, shuffled])
@pytest.mark.parametrize("ends", [False, True])
def test_the_other_basis_is_skipped(order, ends):
    text = with_other_basis(MADE, 14, order, ends)
    read = read_circuit(stim.Circuit(text), CODE.other_kind)
    assert read.circuit.faults == READ.circuit.faults
    assert_exact(read, model(text), CODE)


@pytest.mark.parametrize("loops", [[99_998], [2, 49_999]])
def test_a_long_loop_is_not_unrolled(loops, monkeypatch):
    monkeypatch.setattr(table, "DETECTORS", 20 * CHECKS)
    text = TEXT.replace("REPEAT 12 {", "\n".join(f"REPEAT {count} {{" for count in loops))
    circuit = read_circuit(stim.Circuit(text.replace("}", "}\n" * len(loops))), CODE).circuit
    assert (circuit.rounds, circuit.detectors) == (100_000, 100_000 * CHECKS)
    assert [s.rates for s in circuit.stretches] == [s.rates for s in READ.circuit.stretches]


@pytest.mark.parametrize("text", [TEXT, str(stim.Circuit(TEXT).detector_error_model())], ids="cm")
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "  # error {\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").encode("utf-16"),
        lambda text: re.sub("(?m)^(error|TICK)", r"\1[a # { tag]", text).encode(),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_files_as_people_save_them(text, save, tmp_path):
    (tmp_path / "any").write_bytes(save(text))
    assert read_circuit(tmp_path / "any", CODE).circuit == READ.circuit


def noisier_later():
    head, loop, tail = re.split(r"(?s)(REPEAT.*\}\n)", TEXT)
    return head + loop + loop.replace("0.001", "0.002") + tail


def alternating():
    head, loop, tail = re.split(r"(?s)(?<=\{\n)(.*\n)(?=\})", TEXT.replace("T 12", "T 500"))
    return head + loop + loop.replace("0.001", "0.002") + tail


LONG = TEXT.replace("REPEAT 12", "REPEAT 99998")
REFUSALS = {
    "non-deterministic": LONG.replace("    DETECTOR rec[-1] ", f"    DETECTOR rec[-{CHECKS + 1}] "),
    "do not repeat": re.sub(r"(    DETECTOR rec\S+) rec\S+", r"\1", LONG),
    "no noise": gate_circuit(MADE, 0, 4),
    "no observables": re.sub("OBSERVABLE.*", "", TEXT),
    "no detectors": re.sub("DETECTOR.*", "", TEXT),
    r"non-deterministic .*: .*D\d": TEXT.replace("RX", "R", 1),
    "probability 0.59.* below 1/2": TEXT.replace("Z_ERROR(0.001)", "Z_ERROR(0.6)"),
    "no error model": TEXT.replace("DEPOLARIZE1(0.0001)", "DEPOLARIZE1(0.9)"),
    "another code": gate_circuit(design(RING), 0.001, 9),
    "two seeds exchanged": gate_circuit(design(REPETITION, second=HAMMING), 0.001, 4),
    "readout of the data": re.sub(r"(?m)^DETECTOR( rec\S+){3,}$", "", TEXT),
    "spans more than two rounds": f"{model(TEXT)}\nerror(0.1) D0 D{2 * CHECKS}",
    "fault on L1 flips other observables": f"{model(TEXT)}\nerror(0.1) L1",
    "do not commute": re.sub(r"(?m) L0$", "", str(model(TEXT))),
    "no fault flips an observable": re.sub(r"(OBSERVABLE\S*).*", r"\1", TEXT),
    "noise changes between rounds 3 and 24": noisier_later(),
    "loop around D.* differ": alternating(),
    "100,001 rounds, and the limit": TEXT.replace("REPEAT 12", "REPEAT 99999"),
    "limit of 131,072 detectors": "error(0.1) D999999999999 L0",
    "number of observables": "error(0.1) D0 L999999999",
    "circuit's qubits": TEXT + "H 16000000",
    "nested deeper": "REPEAT 2 {\n" * 100_000,
    "line 3: Stim cannot read 'CNOTT 0 1'": "H 0\n\nCNOTT 0 1",
    "Stim cannot read it": TEXT.replace("}", ""),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(message, tmp_path):
    (tmp_path / "c.stim").write_text(REFUSALS[message])
    with pytest.raises(FrcdError, match=rf"c\.stim: .*{message}"):
        read_circuit(tmp_path / "c.stim", CODE)


def test_a_code_of_the_same_size_is_refused():
    text = gate_circuit(design(random_biregular(12, 3, 4, seed=1)), 0.001, 3)
    with pytest.raises(FrcdError, match=r"fault on D\d.*circuit of another code"):
        read_circuit(stim.Circuit(text), design(SMALL).code)


def test_a_flat_model_has_a_limit(monkeypatch):
    monkeypatch.setattr(table, "ERRORS", 1000)
    with pytest.raises(FrcdError, match="limit of 1,000 errors: use REPEAT"):
        read_circuit(model(TEXT), CODE)


def test_a_message_counts_the_detectors_of_a_whole_loop():
    whole = stim.Circuit(TEXT.replace("REPEAT 12", "REPEAT 998")).detector_error_model()
    whole += stim.DetectorErrorModel(f"error(0.1) D0 D{2 * CHECKS - 1} L0")
    wanted = whole.flattened()[-1].targets_copy()
    with pytest.raises(FrcdError, match=f"fault on {wanted[0]} {wanted[1]} L0"):
        read_circuit(whole, CODE)


@settings(max_examples=20)
@given(st.sampled_from([RING, HAMMING]), st.booleans(), st.data())
def test_two_exchanged_detectors_are_refused(seed, every_round, data):
    made = design(seed)
    checks, numbers = made.code.syndrome_bits, np.arange(4 * made.code.syndrome_bits)
    view = numbers.reshape(-1, checks if every_round else len(numbers))
    pair = data.draw(
        st.lists(st.integers(0, view.shape[1] - 1), min_size=2, max_size=2, unique=True)
    )
    view[:, pair] = view[:, pair[::-1]]
    with pytest.raises(FrcdError, match="order"):
        read_circuit(renumbered(model(gate_circuit(made, 0.001, 4)), numbers), made.code)


@pytest.mark.parametrize("rounds", [[0, 2, 1, 3], [1, 0, 2, 3], None])
def test_rounds_out_of_order_are_refused(rounds):
    numbers = np.arange(4 * CHECKS)
    numbers = numbers.reshape(4, -1)[rounds] if rounds else numbers.reshape(-1, 4).T
    with pytest.raises(FrcdError, match=r"more than two rounds.*another order"):
        read_circuit(renumbered(model(gate_circuit(MADE, 0.001, 4)), numbers.ravel()), CODE)


def test_a_symmetry_of_the_code_is_read_as_it_is_but_not_in_one_round_alone():
    made = design(RING)
    whole, numbers = model(gate_circuit(made, 0.001, 4)), np.arange(100).reshape(4, 5, 5)
    turned = renumbered(whole, np.roll(numbers, 1, axis=2).ravel())
    assert_exact(read_circuit(turned, made.code), turned, made.code)
    numbers[3] = np.roll(numbers[3], 1, axis=1)
    with pytest.raises(FrcdError, match="order"):
        read_circuit(renumbered(whole, numbers.ravel()), made.code)


def test_where_both_kinds_have_the_same_checks_the_given_one_is_kept():
    made = design(RING)
    circuit = stim.Circuit(gate_circuit(made, 0.001, 3))
    assert read_circuit(circuit, made.code).errors == "x"
    assert read_circuit(circuit, made.code.other_kind).errors == "z"
