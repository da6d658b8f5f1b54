"""A failed shot of a circuit, traced: the true faults, the answer, and the stages that gave it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.base import progress
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.design.design import Design
from frcd.gen.design.effects import Effects
from frcd.sim.compare.contender import Point
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.golden import golden_model
from frcd.sim.models.lines import Lines
from frcd.sim.models.replay import Mark, Replay, replay

__all__ = ["TRUTH", "Failure", "Line", "first_failure", "flipped_by", "trace_failure"]

TRUTH = "truth"
"""The source of a mark that really happened."""


class Line(NamedTuple):
    """A column of X_A or a row of X_B. Its qubits and checks are numbered as on the ports."""

    name: str
    qubits: list[int]
    checks: list[int]
    wrong: list[int]
    """The vertices on which the answer and the truth differ at the end of the shot."""


@dataclass(frozen=True)
class Failure:
    shot: int
    replay: Replay
    observables: list[int]
    """Those that are predicted wrongly."""
    truth: list[Mark]
    harmful: list[Mark]
    """The faults of the truth or the answer alone, less groups that cancel with no effect."""
    line: Line | None
    """On a product, the line in which the answer and the truth differ most."""
    marks: list[Mark]
    """What there is to see: the flips of that line's vertices, or else the harmful faults."""
    lit: list[tuple[int, int]]
    """Rounds and checks: the line's detection events, or else all that those faults light."""


def first_failure(design: Design, seed: int, shots: int) -> Failure | None:
    """The first failure among the `shots` that a benchmark takes with this seed."""
    experiment, model, point = Experiment(design), golden_model(design), Point("scale", 1.0)
    size = experiment.batch
    with progress.task("shots tried", shots) as advance:
        for block, start in enumerate(range(0, shots, size)):
            numbers, rounds, faults = experiment.draw_faults(1.0, size, point.rng(seed, block))
            count = min(size, shots - start)
            numbers, rounds, faults = (x[numbers < count] for x in (numbers, rounds, faults))
            sample = experiment.in_circuit(numbers, rounds, faults, count=count)
            for shot in np.flatnonzero(experiment.failed(sample, model(sample.shots))).tolist():
                drawn = np.column_stack([rounds, faults])[numbers == shot]
                pairs, times = np.unique(drawn, axis=0, return_counts=True)
                return trace_failure(design, pairs[times % 2 == 1].tolist(), start + shot)
            advance(count)
    return None


def trace_failure(design: Design, faults: list[list[int]], shot: int = 0) -> Failure:
    """`faults` has the round and the number of each of the circuit's faults that happened.

    The failure has them as the decoder commits them, which with conditional priors is in parts.
    """
    happened: set[tuple[int, int]] = set()
    for index, fault in faults:
        parts = design.split.committed_parts(fault) if design.split else [(0, fault)]
        happened ^= {(index + delay, part) for delay, part in parts}
    truth, width = [Mark(*each, TRUTH) for each in sorted(happened)], design.faults.model.checks
    rounds, numbers = np.array(faults, np.intp).reshape(-1, 2).T
    (events,), (actual,) = Experiment(design).in_circuit(0 * rounds, rounds, numbers, count=1)
    found = replay(design, events)
    shared = {mark[:2] for mark in truth} & {mark[:2] for mark in found.faults}
    harmful = _harmful(design, sorted(m for m in truth + found.faults if m[:2] not in shared))
    if design.graph:
        name, qubits, checks = _worst_line(design, _flips(design, harmful) + found.flips)
        vertices = {qubit: vertex for vertex, qubit in enumerate(qubits)}
        flips = _flips(design, truth + found.faults) + found.flips
        marks = sorted(m._replace(place=vertices[m.place]) for m in flips if m.place in vertices)
        line = Line(name, qubits, checks, np.flatnonzero(_summed(marks, len(qubits))).tolist())
        own = design.parted(events.reshape(1, design.rounds, -1))[0][0][:, checks]
        lit = [(index, check) for index, check in np.argwhere(own).tolist()]
    else:
        line, marks = None, harmful
        lit = sorted({divmod(bit, width) for m in marks for bit in _lights(design, m)})
    wrong = np.flatnonzero(found.observables != actual).tolist()
    return Failure(shot, found, wrong, truth, harmful, line, marks, lit)


def _lights(design: Design, fault: Mark) -> tuple[int, ...]:
    """The bits of the shot that it toggles. One that the last window chose may reach past them."""
    assert design.committed
    model = design.committed
    bits = (fault.round * model.checks + at for at in model.faults[fault.place].lights)
    return tuple(bit for bit in bits if bit < design.rounds * model.checks)


def flipped_by(design: Design, faults: list[Mark]) -> sparse.csr_array:
    """[fault, observable]"""
    assert design.committed
    rounds, numbers = np.array([fault[:2] for fault in faults], np.intp).reshape(-1, 2).T
    return Effects(design.committed).flipped(rounds, numbers)


def _harmful(design: Design, faults: list[Mark]) -> list[Mark]:
    """Faults that share checks form a group, which harms if it leaves a check or a flip over."""
    assert design.circuit
    if not faults:
        return []
    lights = matrix_of(tuple(_lights(design, fault) for fault in faults), design.shot_bits)
    effects = sparse.hstack([lights, flipped_by(design, faults)]).astype(np.int64)
    count, groups = sparse.csgraph.connected_components(
        lights.astype(np.int64) @ lights.T, directed=False
    )
    sums = matrix_of(tuple((group,) for group in groups.tolist()), count).T @ effects
    sums.data %= 2
    harms = sums.sum(axis=1) > 0
    return [fault for fault, group in zip(faults, groups, strict=True) if harms[group]]


def _flips(design: Design, faults: list[Mark]) -> list[Mark]:
    """The qubits that the faults flip. Two flips from one source in one round cancel."""
    found: set[Mark] = set()
    for fault in faults:
        found ^= {fault._replace(place=qubit) for qubit in design.fault_qubits[fault.place]}
    return sorted(found)


def _summed(flips: list[Mark], size: int) -> NDArray[np.intp]:
    return np.bincount(np.array([flip.place for flip in flips], np.intp), minlength=size) % 2


def _worst_line(design: Design, flips: list[Mark]) -> tuple[str, list[int], list[int]]:
    """The name, the qubits and the checks of the line in which these flips leave the most."""
    code, found = design.code, []
    left = _summed(flips, code.qubits)
    for side, name in zip(code.sides, ("column {} of X_A", "row {} of X_B"), strict=True):
        lines = Lines(code, side)
        at = left[lines.qubits].sum(axis=1).argmax()
        found.append((name.format(at), lines.qubits[at].tolist(), lines.checks[at].tolist()))
    return max(found, key=lambda line: left[line[1]].sum())
