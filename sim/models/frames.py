"""Frames: what the committed faults of each shot add up to, and what they leave unexplained."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.design.design import Design
from frcd.gen.design.targets import carried_rounds, hinted_faults
from frcd.gen.design.trials import HEAVIEST_HINT, PATIENCE, stuck_sides
from frcd.sim.models.hints import propose
from frcd.sim.models.lines import LineStage
from frcd.sim.models.results import WORK, Backend

__all__ = ["Frame", "PlainFrame", "ProductFrame"]


def _summed(faults: sparse.csr_array, effects: sparse.csr_array) -> Bits:
    """[shot, effect]: the sum over the chosen faults, whatever their rounds."""
    size = max(1, effects.shape[0])
    shape = faults.shape[0], effects.shape[0]
    chosen = sparse.csr_array((faults.data, faults.indices % size, faults.indptr), shape)
    return (chosen @ effects).toarray() & 1


class Frame(ABC):
    """`carried` is [shot, round, check]: what the committed faults light in the next rounds.

    `observed` has the observables that they flip, but for the faults that a product keeps as flips.
    """

    _OF_EACH_SHOT: tuple[str, ...] = ("carried", "observed", "step")

    def __init__(self, design: Design, shots: int, carried_rounds: int) -> None:
        self.carried = np.zeros((shots, carried_rounds, design.faults.model.checks), np.uint8)
        self.observed = np.zeros((shots, design.observables), np.uint8)
        self.step = np.full(shots, 1 if design.slice else 2, np.uint8)

    @property
    def data(self) -> Bits:
        return self.observed.copy()

    @abstractmethod
    def commit(self, faults: sparse.csr_array, events: Bits, final: bool, work: NDArray) -> None:
        """`events` are those of the committed rounds, as they were measured."""

    @contextmanager
    def part(self, shots: NDArray) -> Iterator[Self]:
        """The frame of some shots, whose changes come back to this one."""
        part = copy.copy(self)
        for name in self._OF_EACH_SHOT:
            setattr(part, name, getattr(self, name)[shots])
        yield part
        for name in self._OF_EACH_SHOT:
            getattr(self, name)[shots] = getattr(part, name)


class PlainFrame(Frame):
    """The observables, with no knowledge of the code.

    What a window leaves lit in its committed rounds joins the first of the carried ones, as if it
    had been measured wrongly.
    """

    def __init__(self, design: Design, shots: int) -> None:
        self._model = model = design.faults.model
        super().__init__(design, shots, carried_rounds(model))
        self._lights = matrix_of(tuple(f.lights for f in model.faults), model.span * model.checks)
        self._flips = matrix_of(tuple(f.observables for f in model.faults), model.observables)

    def commit(self, faults: sparse.csr_array, events: Bits, final: bool, work: NDArray) -> None:
        size, kept, left = len(self._model.faults), events.shape[1], self.carried
        self.observed ^= _summed(faults, self._flips)
        self.carried = np.zeros_like(left)
        self.carried[:, 0] = np.bitwise_xor.reduce(np.hstack([left, events]), axis=1)
        for index in range(kept):
            lit = _summed(faults[:, index * size : (index + 1) * size], self._lights)
            for ahead, part in enumerate(np.hsplit(lit, self._model.span)):
                self.carried[:, 0 if final else max(0, index + ahead - kept)] ^= part


class ProductFrame(Frame):
    """The flips of a product's qubits. The paper's stages and the line stage clear what is left.

    A line stage that acts on its own remembers each shot, so then a `part` must hold them all.
    """

    _OF_EACH_SHOT = (*Frame._OF_EACH_SHOT, "flips")

    def __init__(self, design: Design, first: Backend, shots: int) -> None:
        super().__init__(design, shots, 1)
        self._design, self._first, code = design, first, design.code
        self._checks, self._observables = code.check_matrix(), design.observable_matrix()
        self._qubits = matrix_of(design.faults.qubits, code.qubits)
        self.flips = np.zeros((shots, code.qubits), np.uint8)
        self._sides = {WORK.index(f"lines_{s.name.lower()}"): s for s in stuck_sides(code)}
        self._hints = design.windowed and design.network.settings.hint_period > 0
        unhinted = {} if self._hints else self._sides
        self._lines = {kind: LineStage(code, side, shots) for kind, side in unhinted.items()}

    @property
    def data(self) -> Bits:
        if self._design.output == "correction":
            return self.flips.copy()
        return parity(self._observables, self.flips) ^ self.observed

    def add(self, flips: Bits) -> None:
        self.flips ^= flips
        self.carried[:, 0] ^= parity(self._checks, flips)

    def visit_lines(self, patience: int, work: NDArray) -> None:
        for kind, stage in self._lines.items():
            work[:, kind] = stage.visit(self.flips, self.carried[:, 0], patience)
            self.step[work[:, kind] > 0] = 3

    def commit(self, faults: sparse.csr_array, events: Bits, final: bool, work: NDArray) -> None:
        self.carried[:, 0] ^= np.bitwise_xor.reduce(events, axis=1)
        self.add(_summed(faults, self._qubits))
        if final:
            self.add(self._first(self.carried[:, 0]).data)
        self.visit_lines(1 if final else PATIENCE, work)
        if final and self._hints:
            self._clear_lines(faults, events.shape[1], work)

    def _by_round(self, faults: sparse.csr_array, rounds: int) -> Bits:
        """[shot, round, qubit]: the flips of the first `rounds` rounds."""
        size = self._qubits.shape[0]
        parts = (faults[:, at * size : (at + 1) * size] @ self._qubits for at in range(rounds))
        return np.stack([part.toarray() & 1 for part in parts], axis=1)

    def _clear_lines(self, faults: sparse.csr_array, rounds: int, work: NDArray) -> None:
        """No min-sum follows the end of a shot, so there the proposals are taken unconfirmed."""
        left = np.flatnonzero(self.carried.any(axis=(1, 2)))
        flips = self._by_round(faults[left], rounds)
        for kind, side in self._sides.items():
            found, work[left, kind] = propose(self._design.code, side, self.carried[left, 0], flips)
            change = np.zeros((len(left), flips.shape[2]), np.uint8)
            change[found.shots[:, None], found.qubits] = found.change
            self.flips[left] ^= change
            self.carried[left, 0] ^= parity(self._checks, change)
            self.step[work[:, kind] > 0] = 3

    def hints(
        self, window: Bits, answers: sparse.csr_array
    ) -> tuple[sparse.csr_array, NDArray, NDArray]:
        """[shot, fault] for the lines that the answers leave lit at the end of `window`.

        Also, for each shot, how many lines were decoded and how many qubits were named.
        """
        flips, code = self._by_round(answers, window.shape[1]), self._design.code
        residual = np.bitwise_xor.reduce(window, axis=1)
        residual ^= parity(self._checks, np.bitwise_xor.reduce(flips, axis=1))
        hinted, counts = np.zeros((len(window), code.qubits), np.uint8), []
        for side in self._sides.values():
            found, count = propose(code, side, residual, flips)
            hinted[found.shots[:, None], found.qubits] = (
                found.error * (found.added <= HEAVIEST_HINT)[:, None]
            )
            counts.append(count)
        own = tuple(() if fault is None else (fault,) for fault in hinted_faults(self._design))
        faults = sparse.csr_array(hinted) @ matrix_of(own, self._qubits.shape[0])
        return faults, np.sum(counts, axis=0), hinted.sum(axis=1, dtype=np.int64)
