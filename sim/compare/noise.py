"""Faults on a design's code: sampling shots, and judging a decoder's results."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.design.design import Design
from frcd.gen.design.faults import FaultModel
from frcd.sim.models.results import Results

__all__ = ["Experiment", "Sample", "all_errors"]

_BATCH_BITS = 2**23


class Sample(NamedTuple):
    shots: Bits
    observables: Bits


def all_errors(size: int, weight: int, batch: int) -> Iterator[np.ndarray]:
    """Every set of `weight` faults out of `size`, as rows, `batch` at a time."""
    sets = itertools.combinations(range(size), weight)
    while len(part := np.fromiter(itertools.islice(sets, batch), (np.intp, (weight,)))):
        yield part


@dataclass(frozen=True)
class Experiment:
    design: Design
    clean_rounds: int | None = None

    @cached_property
    def model(self) -> FaultModel:
        return FaultModel.of(self.design, self.clean_rounds)

    @cached_property
    def _logicals(self) -> sparse.csr_array:
        return self.design.observable_matrix()

    @property
    def batch(self) -> int:
        """A number of shots that is efficient to handle at once and small in memory."""
        if self.design.circuit:
            return max(1, min(512, _BATCH_BITS * 4 // self.design.shot_bits))
        return 64 * max(1, _BATCH_BITS // (64 * max(self.design.shot_bits, self.model.faults)))

    @property
    def noisy_rounds(self) -> int:
        return max(1, self.design.rounds - 1) if self.design.circuit else self.model.noisy_rounds

    def at_scale(self, scale: float, count: int, rng: np.random.Generator) -> Sample:
        """The faults of the design's circuit, about `scale` times as often as it has them."""
        design, circuit = self.design, self.design.circuit
        assert circuit
        size, parts, first = len(circuit.faults), [], 0
        for stretch in circuit.stretches:
            # A Poisson number of events with this mean is odd with just the fault's probability.
            means = -np.log1p(-2 * np.array(stretch.rates)) / 2 * scale
            faults = np.repeat(np.arange(size), rng.poisson(means * count * stretch.rounds))
            rounds = first + rng.integers(stretch.rounds, size=len(faults))
            parts.append([rng.integers(count, size=len(faults)) * design.rounds + rounds, faults])
            first += stretch.rounds
        rows, faults = np.concatenate(parts, axis=1)
        shape = count * design.rounds, size
        chosen = sparse.csr_array((np.ones(len(rows), np.uint8), (rows, faults)), shape)
        now, later, flips = (
            (chosen @ each).toarray().reshape(count, design.rounds, -1) & 1
            for each in self._effects
        )
        now[:, 1:] ^= later[:, :-1]
        return Sample(now.reshape(count, -1), np.bitwise_xor.reduce(flips, axis=1))

    @cached_property
    def _effects(self) -> list[sparse.csr_array]:
        """Of each of the circuit's faults: its checks now and later, and its observables."""
        assert self.design.circuit
        code, faults = self.design.code, self.design.circuit.faults
        now, later = (tuple(fault.now for fault in faults), tuple(fault.later for fault in faults))
        qubits = matrix_of(tuple(fault.qubits for fault in faults), code.qubits)
        lights = [matrix_of(lists, code.syndrome_bits) for lists in (now, later)]
        return [*lights, qubits @ self._logicals.T]

    def at_rate(self, p: float, count: int, rng: np.random.Generator) -> Sample:
        size = count * self.model.faults
        places = rng.choice(size, rng.binomial(size, p), replace=False, shuffle=False)
        shots, faults = np.divmod(places, self.model.faults)
        return self._sample(shots, faults, count)

    def at_weight(self, weight: int, count: int, rng: np.random.Generator) -> Sample:
        size = self.model.faults
        if weight > size:
            raise FrcdError(f"weight {weight} is more than the {size} possible faults")
        # Floyd's algorithm, for all shots at once.
        faults = np.empty((count, weight), np.intp)
        for slot, top in enumerate(range(size - weight, size)):
            draw = rng.integers(top + 1, size=count)
            faults[:, slot] = np.where((faults[:, :slot] == draw[:, None]).any(axis=1), top, draw)
        return self.with_faults(faults)

    def with_faults(self, faults: NDArray[np.intp]) -> Sample:
        """One shot for each row of fault indices."""
        count, weight = faults.shape
        return self._sample(np.repeat(np.arange(count), weight), faults.ravel(), count)

    def _sample(self, shots: NDArray, faults: NDArray, count: int) -> Sample:
        ones = np.ones(len(shots), np.uint8)
        errors = sparse.csr_array((ones, (shots, faults)), shape=(count, self.model.faults))
        return Sample(
            (errors @ self.model.detectors.T).toarray() & 1,
            (errors @ self.model.observables.T).toarray() & 1,
        )

    def predictions(self, results: Results) -> Bits:
        """The logical flips that the results stand for."""
        if self.design.output == "observables":
            return results.data
        return parity(self._logicals, results.data)

    def wrong(self, sample: Sample, results: Results) -> NDArray[np.bool_]:
        """Which shots have a logical error, flagged or not."""
        return (self.predictions(results) != sample.observables).any(axis=1)

    def failed(self, sample: Sample, results: Results) -> NDArray[np.bool_]:
        return ~results.ok | self.wrong(sample, results)
