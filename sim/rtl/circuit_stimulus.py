"""Seeded shots for checking a core that has no product: only the error model is known."""

import numpy as np
from numpy.typing import NDArray

from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.sim.compare.noise import Experiment

__all__ = ["clustered_faults", "single_faults"]

_CLUSTER = 6


def _possible(design: Design) -> NDArray[np.bool_]:
    """[round, fault]: whether the fault can start in that round."""
    assert design.circuit
    stretches = design.circuit.stretches
    rates = np.array([stretch.rates for stretch in stretches]).reshape(len(stretches), -1)
    return (rates > 0)[design.circuit.schedule.between(0, design.rounds)]


def single_faults(design: Design, most: int, rng: np.random.Generator) -> Bits:
    """Up to `most` different faults, each in a round where it can start, and one a round."""
    possible = _possible(design)
    faults = rng.permutation(np.flatnonzero(possible.any(axis=0)))[:most]
    rounds = np.array([rng.choice(np.flatnonzero(possible[:, f])) for f in faults], np.intp)
    shots = np.array([(rounds[:at] == index).sum() for at, index in enumerate(rounds)], np.intp)
    return (
        Experiment(design).in_circuit(shots, rounds, faults, count=shots.max(initial=0) + 1).shots
    )


def clustered_faults(design: Design, count: int, rng: np.random.Generator) -> Bits:
    """In each shot, a few faults that light the same checks, so that they hide each other."""
    possible, network, found = _possible(design), design.whole_network, []
    for shot in range(count if possible.any() else 0):
        index = rng.choice(np.flatnonzero(possible.any(axis=1)))
        fault = rng.choice(np.flatnonzero(possible[index]))
        for _ in range(rng.integers(2, _CLUSTER + 1)):
            found.append((shot, index, fault))
            own = [light for light in network.model.faults[fault].lights if light < design.checks]
            near = [f for check in own for f in network.members[0][check] if possible[index, f]]
            fault = rng.choice(near or [fault])
    return (
        Experiment(design).in_circuit(*np.array(found, np.intp).reshape(-1, 3).T, count=count).shots
    )
