"""Circuits that the tests of the reader share, and the comparison of a reading with Stim's."""

import re
from unittest import mock

import numpy as np
import pytest
import stim

from frcd.gen.circuits.reading import log, read_circuit
from frcd.gen.codes.graph import Graph
from frcd.gen.codes.logicals import check_logicals
from frcd.gen.codes.product import ProductCode
from frcd.gen.emit.gate_circuit import gate_circuit
from helpers import ROOT, SHARED

DATA = ROOT / "tests" / "data" / "circuits"

KINDS = [
    "repetition_code:memory",
    "surface_code:rotated_memory_z",
    "surface_code:unrotated_memory_x",
    "color_code:memory_xyz",
]


def code_of(path):
    return ProductCode(Graph.from_matrix(np.loadtxt(path, dtype=int)))


def public_circuit(name):
    """The path of a public file, which is read in place."""
    if not (SHARED / "circuits").is_dir():
        pytest.skip(f"the public circuits are not in {SHARED}: set FRCD_SHARED")
    return SHARED / "circuits" / name


def generated(kind, distance, rounds, gates=0.004, p=0.004):
    return stim.Circuit.generated(
        kind,
        distance=distance,
        rounds=rounds,
        after_clifford_depolarization=gates,
        after_reset_flip_probability=gates,
        before_measure_flip_probability=p,
        before_round_data_depolarization=p,
    )


def flat(source):
    """Stim's own error model, with no loops."""
    if not isinstance(source, stim.Circuit | stim.DetectorErrorModel):
        source = stim.Circuit(source if isinstance(source, str) else source.read_text())
    if isinstance(source, stim.Circuit):
        source = source.detector_error_model(approximate_disjoint_errors=True)
    return source.flattened()


def renumbered(whole, numbers):
    text = re.sub(r"D(\d+)", lambda d: f"D{numbers[int(d[1])]}", str(whole))
    return stim.DetectorErrorModel(text)


def _merge(rates, key, rate):
    rates[key] = rate + rates.get(key, 0) * (1 - 2 * rate)


def assert_exact(model, whole, rel=1e-5):
    """The model, laid out over all rounds, is Stim's own on the detectors that it uses."""
    assert (model.detectors, model.observables) == (whole.num_detectors, whole.num_observables)
    assert list(model.faults) == sorted(set(model.faults))
    names = [f"D{detector}" for detector in model.columns().ravel().tolist()]
    heeded, wanted, got = {*names, *(f"L{k}" for k in range(model.observables))}, {}, {}
    for rate, targets in re.findall(r"error\((.*)\)(.*)", str(whole)):
        flipped = frozenset()
        for target in filter(heeded.__contains__, targets.split()):
            flipped ^= {target}
        if flipped:
            _merge(wanted, flipped, float(rate))
    for index in range(model.rounds):
        for fault, rate in zip(model.faults, model.rates(index), strict=True):
            if rate:
                lit = [names[index * model.checks + light] for light in fault.lights]
                _merge(got, frozenset([*lit, *(f"L{k}" for k in fault.observables)]), rate)
    wanted = {key: rate for key, rate in wanted.items() if rate}
    assert got.keys() == wanted.keys()
    np.testing.assert_allclose([got[key] for key in wanted], list(wanted.values()), rtol=rel)


def assert_product(reading, code):
    """Each fault's qubits have its syndrome and its observables, which are logical operators."""
    model, fit = reading.model, reading.product
    code = code if code.errors == fit.errors else code.other_kind
    check_logicals(code, fit.logicals)
    checks = code.check_matrix().toarray()
    assert (model.checks, model.used) == (len(checks), len(checks) * model.rounds)
    for fault, qubits in zip(model.faults, fit.fault_qubits, strict=True):
        lit = np.bincount(np.array(fault.lights, int) % model.checks, minlength=model.checks)
        assert (lit % 2 == checks[:, list(qubits)].sum(1) % 2).all()
        odd = [k for k, row in enumerate(fit.logicals) if len({*row} & {*qubits}) % 2]
        assert tuple(odd) == fault.observables


def read_exactly(source, code=None, rel=1e-5, **options):
    """With no `rel`, rates may be anything where a note says that they are averaged."""
    source = stim.Circuit(source) if isinstance(source, str) else source
    with mock.patch.object(log, "warning", wraps=log.warning) as notes:
        reading = read_circuit(source, code, **options)
    averaged = "their mean" in str(notes.call_args_list)
    assert_exact(reading.model, flat(source), rel or (1e9 if averaged else 1e-5))
    if reading.product:
        assert_product(reading, code)
    return reading


def shape(model):
    """Checks, rounds, faults, span and skipped detectors."""
    return model.checks, model.rounds, len(model.faults), model.span, model.detectors - model.used


def in_loop(text):
    """What comes before the loop's body, the body, and what follows it."""
    return re.split(r"(?s)(?<=\{\n)(.*\n)(?=\})", text)


def with_other_basis(made, rounds, order, ends=False):
    """The other basis has detectors in the middle rounds. `order` arranges those of each."""
    own, other = made.code.syndrome_bits, made.code.other_kind.syndrome_bits
    head, loop, tail = in_loop(gate_circuit(made, 0.001, rounds))
    gates, both = loop[: loop.index("    DETECTOR")], own + other
    lines = [f"DETECTOR rec[-{back}] rec[-{back + both}]\n" for back in range(both, 0, -1)]
    if ends:
        head = head.replace("REPEAT", "DETECTOR\n" * other + "REPEAT")
    return head + gates + "".join(order(lines[other:], lines[:other])) + tail


def interleaved(own, other):
    turns = np.random.default_rng(0).permutation([0] * len(own) + [1] * len(other))
    return [(own, other)[turn].pop(0) for turn in turns]


def _shuffled(numbers, rng):
    return rng.permuted(numbers, axis=1)


ORDERS = {
    "reversed": lambda numbers, rng: numbers[:, ::-1],
    "one shuffle": lambda numbers, rng: numbers[:, rng.permutation(numbers.shape[1])],
    "a shuffle for each round": _shuffled,
    "alternating": lambda numbers, rng: np.where(
        np.arange(len(numbers))[:, None] % 2, numbers, numbers[:, ::-1]
    ),
    "readout": lambda numbers, rng: np.vstack([numbers[:-1], _shuffled(numbers[-1:], rng)]),
    "check by check": lambda numbers, rng: numbers.reshape(numbers.shape[::-1]).T,
    "backwards": lambda numbers, rng: numbers[::-1],
    "any": lambda numbers, rng: rng.permutation(numbers.size),
}


def reordered(whole, checks, order, seed=0):
    """The error model of a circuit with `checks` detectors a round, in one of the `ORDERS`."""
    numbers = np.arange(whole.num_detectors).reshape(-1, checks)
    return renumbered(whole, ORDERS[order](numbers, np.random.default_rng(seed)).ravel())


def shuffled(whole, model, seed):
    """With the detectors of each of the model's rounds in an order of their own."""
    numbers, rng = np.arange(whole.num_detectors), np.random.default_rng(seed)
    for row in model.columns():
        numbers[row[row >= 0]] = rng.permutation(row[row >= 0])
    return renumbered(whole, numbers)
