"""Circuits for conditional priors: with both bases, with erasures, and with a Gaussian readout."""

import re

import numpy as np
import stim

from frcd.gen.design.soft import gaussian_of
from helpers import memory

ALL = {"detectors": "all"}


def surface(distance=3, rounds=9, p=0.01):
    return memory("surface_code:rotated_memory_z", distance, rounds, p)


def bell_memory(rounds=9, p=0.01, checks=("X0*X1*X2*X3", "Z0*Z1*Z2*Z3"), qubits=4):
    """A code whose first logical qubit is half of a Bell pair, so it has observables of both bases.

    Its checks are measured as products of Paulis. By default it is the [[4,2,2]] code.
    """
    count, data = len(checks), " ".join(map(str, range(qubits)))
    logicals = BELL_LOGICALS[qubits]
    pair = f"MPP {logicals[0]}*X{qubits} {logicals[1]}*Z{qubits}\n"
    pair += "OBSERVABLE_INCLUDE(0) rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]\n"
    compared = "".join(f"DETECTOR rec[-{k}] rec[-{k + count}]\n" for k in range(count, 0, -1))
    listed = " ".join(checks)
    noisy = f"DEPOLARIZE1({p}) {data}\nMPP({p}) {listed}\n{compared}"
    return stim.Circuit(
        f"{pair}MPP {listed}\nREPEAT {rounds} {{\n{noisy}}}\nMPP {listed}\n{compared}{pair}"
    )


BELL_LOGICALS = {4: ("X0*X1", "Z0*Z2"), 9: ("X0*X3*X6", "Z0*Z1*Z2")}
SURFACE_CHECKS = ("X0*X1*X3*X4", "X4*X5*X7*X8", "X1*X2", "X6*X7")
SURFACE_CHECKS += ("Z1*Z2*Z4*Z5", "Z3*Z4*Z6*Z7", "Z0*Z3", "Z5*Z8")


def both_bases(rounds=9, p=0.02):
    return bell_memory(rounds, p, SURFACE_CHECKS, 9)


def erased(distance=5, rounds=9, p=0.01, erasure=0.1, early=False, last=True):
    """A repetition code whose data qubits are erased, with a detector for each erasure.

    If the heralds are `early`, they are in the round before the one that sees their errors. Unless
    the `last` round has errors of its own, it has only those of the erasures.
    """
    data, count = " ".join(map(str, range(distance))), distance - 1
    checks = " ".join(f"Z{at}*Z{at + 1}" for at in range(count))
    heralds = f"HERALDED_ERASE({erasure}) {data}\n"
    heralds += "".join(f"DETECTOR({distance + k}, 0) rec[-{k}]\n" for k in range(distance, 0, -1))
    back = count + distance
    compared = "".join(
        f"DETECTOR({k}, 0) rec[-{k}] rec[-{k + back}]\n" for k in range(count, 0, -1)
    )
    shift = "SHIFT_COORDS(0, 1)\n"
    before, after = (shift, "") if early else ("", shift)
    body = f"{heralds}{before}X_ERROR({p}) {data}\nMPP({p}) {checks}\n{compared}{after}"
    end = f"{heralds}{before}X_ERROR({p * last}) {data}\n"
    end += f"MPP {checks}\n{compared}M 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    return stim.Circuit(f"MPP {checks}\nREPEAT {rounds} {{\n{body}}}\n{end}")


def given_heralds(circuit, erasure):
    """Its error model as a leakage simulator writes it: each rate is given its herald."""
    model = str(circuit.detector_error_model(approximate_disjoint_errors=True).flattened())
    found = []
    for rate, targets in re.findall(r"error\((.*)\)(.*)", model):
        is_heralded = np.isclose(float(rate), erasure / 2)
        if not (is_heralded and len(targets.split()) == 1):
            found.append(f"error({0.5 if is_heralded else rate}){targets}")
    return stim.DetectorErrorModel("\n".join(found))


def soft_shots(circuit, soft, count, seed=0):
    """Records of a circuit whose measurements have no flips of their own, as a Gaussian readout
    with these levels gives them, and the levels. The surest level is the first."""
    gaussian, rng = gaussian_of(tuple(soft)), np.random.default_rng(seed)
    record = circuit.compile_sampler(seed=seed).sample(count)
    signal = rng.normal(gaussian.mean, size=record.shape)
    levels = len(soft) - 1 - np.searchsorted(gaussian.bounds, abs(signal))
    return record ^ (signal < 0), levels.astype(np.uint8)


def with_readout(circuit, p):
    """With that flip probability in each measurement."""
    return stim.Circuit(re.sub(r"(?m)^(\s*M[RX]?) ", rf"\1({p}) ", str(circuit)))
