"""One shot of a circuit through the accurate model, with a record of what each stage did."""

from typing import Any, NamedTuple

import numpy as np

from frcd.gen.codes.gf2 import Bits
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.design.design import Design
from frcd.sim.models.batch import BatchModel
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import WORK, Results

__all__ = ["STAGES", "Mark", "Replay", "Window", "replay"]

STAGES = _FIRST, _RETRY, _HINT, _LINES, _PAPER = (
    *("first attempt", "retry", "hint", "line stage", "paper's decoder"),
)


class Mark(NamedTuple):
    """A fault, a qubit or a vertex in some round, and who says that it is there."""

    round: int
    place: int
    source: str


class Window(NamedTuple):
    first: int
    last: int
    """It committed the rounds from `first` to this one."""
    stage: str
    """The furthest that its search went. The answer that was kept may be an earlier one."""
    attempts: int
    iterations: int
    settled: bool


class Replay(NamedTuple):
    observables: Bits
    ok: bool
    confidence: int
    windows: list[Window]
    faults: list[Mark]
    """The faults that min-sum committed."""
    flips: list[Mark]
    """The qubits that were flipped with no fault, each in the last round of its window."""


def replay(design: Design, shot: Bits) -> Replay:
    results, windows, faults, flips = (_windowed if design.windowed else _single)(
        design, shot[None]
    )
    assert results.confidence is not None
    ok, confidence = bool(results.ok[0]), int(results.confidence[0])
    return Replay(results.data[0], ok, confidence, windows, faults, flips)


_Record = tuple[Results, list[Window], list[Mark], list[Mark]]


def _marks(index: int, flips: Bits, source: str) -> list[Mark]:
    return [Mark(index, qubit, source) for qubit in np.flatnonzero(flips).tolist()]


def _single(design: Design, shots: Bits) -> _Record:
    """This decoder works on qubits alone, so the same one with no circuit shows its flips."""
    found = golden_model(design.without_circuit().changed(output="correction"))(shots)
    assert found.step is not None
    assert found.work is not None
    stage = (_PAPER, _FIRST, _LINES)[found.step[0] - 1]
    attempts, iterations = (
        int(found.work[0, 0, WORK.index(k)]) for k in ("attempts", "iterations")
    )
    window = Window(0, 0, stage, attempts, iterations, stage != _LINES)
    return golden_model(design)(shots), [window], [], _marks(0, found.data[0], stage)


def _windowed(design: Design, shots: Bits) -> _Record:
    from frcd.sim.models.accurate import AccurateModel  # It loads Numba, which takes a while.

    qubits = design.code.qubits if design.graph else 0
    by_paper, commits = np.zeros(qubits, np.uint8), []

    def paper(syndromes: Bits) -> Results:
        found = BatchModel(design.first_step)(syndromes)
        by_paper[:] ^= found.data[0]
        return found

    def note(found: Any, frame: Any) -> None:
        commits.append((found, by_paper.copy(), frame.flips[0].copy() if qubits else by_paper))
        by_paper[:] = 0

    model = AccurateModel(design, paper if qubits else None)
    model.on_commit = note
    results = model(shots)
    assert results.work is not None
    searched = results.work[0, results.work[0, :, WORK.index("attempts")] > 0]
    size, start, before = len(design.faults.model.faults), 0, np.zeros(qubits, np.uint8)
    effects = matrix_of(design.fault_qubits or ((),) * size, qubits)
    windows, faults, flips = [], [], []
    for (found, papers, after), work in zip(commits, searched, strict=True):
        attempts, last = int(found.attempts[0]), start + found.faults.shape[1] // size - 1
        stage = _HINT if work[WORK.index("hinted_qubits")] else _RETRY if attempts > 1 else _FIRST
        iterations, settled = int(found.iterations[0]), bool(found.settled[0])
        windows.append(Window(start, last, stage, attempts, iterations, settled))
        chosen = np.sort(found.faults.indices)
        faults += [Mark(start + at // size, at % size, stage) for at in chosen.tolist()]
        # Whatever else changed in the frame is the line stage's work.
        rest = before ^ after ^ papers ^ effects[chosen % size].sum(axis=0) % 2
        flips += _marks(last, papers, _PAPER) + _marks(last, rest, _LINES)
        start, before = last + 1, after
    return results, windows, faults, flips
