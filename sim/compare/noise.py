"""Faults on a design's code: sampling shots, and judging a decoder's results."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.design.design import Design
from frcd.gen.design.effects import Effects
from frcd.gen.design.faults import FaultMatrices
from frcd.sim.models.results import Results

__all__ = ["Experiment", "Sample", "all_errors", "shortened", "with_rounds"]

_BATCH_BITS = 2**23


class Sample(NamedTuple):
    shots: Bits
    observables: Bits


def all_errors(size: int, weight: int, batch: int) -> Iterator[np.ndarray]:
    """Every set of `weight` faults out of `size`, as rows, `batch` at a time."""
    sets = itertools.combinations(range(size), weight)
    while len(part := np.fromiter(itertools.islice(sets, batch), (np.intp, (weight,)))):
        yield part


def shortened(design: Design, slides: int) -> Design:
    """The same windowed design on detectors, with rounds for its window to move just so often."""
    rounds = design.network.window + slides * design.network.stride
    if not design.circuit:
        return design.changed(rounds=min(design.rounds, rounds))
    if design.program:
        return with_rounds(design, min(design.rounds, rounds))
    circuit = design.circuit.shortened(rounds)
    return design.changed(circuit=circuit, rounds=circuit.rounds, readout=None)


def with_rounds(design: Design, rounds: int) -> Design:
    """The same windowed design on detectors, with more or fewer of a circuit's steady rounds.

    A program ends early instead, or has more passes in each loop that closes no observable.
    """
    if not design.circuit:
        return design.changed(rounds=rounds)
    if rounds == design.rounds:
        return design.on_detectors()
    if design.program:
        model = design.circuit
        model = model.ended_early(rounds) if rounds < design.rounds else model.stretched(rounds)
        return design.changed(circuit=model, rounds=model.rounds, readout=None)
    head, tail, circuit = design.circuit.head, design.circuit.tail, design.circuit.shortened(1)
    stretches = list(circuit.stretches)
    stretches[head] = replace(stretches[head], rounds=rounds - head - tail)
    circuit = replace(circuit, stretches=tuple(stretches))
    return design.changed(circuit=circuit, rounds=rounds, readout=None)


@dataclass(frozen=True)
class Experiment:
    design: Design
    clean_rounds: int | None = None

    def __post_init__(self) -> None:
        if self.design.program:
            self.design.check_whole("sampling")

    @cached_property
    def model(self) -> FaultMatrices:
        return FaultMatrices.of(self.design, self.clean_rounds)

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
        return self.in_circuit(*self.draw_faults(scale, count, rng), count=count)

    def draw_faults(self, scale: float, count: int, rng: np.random.Generator) -> list[NDArray]:
        """The shot, the round and the number of each of those faults. Equal ones cancel."""
        circuit = self.design.circuit
        assert circuit
        size, parts = len(circuit.faults), []
        for stretch, own in zip(circuit.stretches, self._stretches, strict=True):
            rates = np.array(stretch.rates)
            for readings in (each for each in self._readings if rates[each].any()):
                # A measurement has just one level, and is misread or not. No scale bears on that.
                drawn = rng.random((count, stretch.rounds))
                which = np.searchsorted(rates[readings].cumsum(), drawn, "right")
                shots, rounds = np.nonzero(which < len(readings))
                parts.append((shots, own[rounds], readings[which[shots, rounds]]))
                rates[readings] = 0
            # A Poisson number of events with this mean is odd with just the fault's probability.
            means = -np.log1p(-2 * np.where(rates < 0.5, rates, 0)) / 2 * scale
            faults = np.repeat(np.arange(size), rng.poisson(means * count * stretch.rounds))
            rounds = own[rng.integers(max(1, stretch.rounds), size=len(faults))]
            parts.append((rng.integers(count, size=len(faults)), rounds, faults))
            # Faults at a rate of 1/2 or more, such as those of a lost qubit, are not scaled.
            for fault in np.flatnonzero(rates >= 0.5):
                shots, rounds = np.nonzero(rng.random((count, stretch.rounds)) < rates[fault])
                parts.append((shots, own[rounds], np.full(len(shots), fault)))
        return [np.concatenate(each) for each in zip(*parts, strict=True)]

    def in_circuit(self, shots: NDArray, rounds: NDArray, faults: NDArray, *, count: int) -> Sample:
        """`count` shots of the circuit, with these of its faults in these rounds."""
        effects = self._effects
        flips = effects.observables(effects.logicals(shots, rounds, faults, count))
        return Sample(effects.events(shots, rounds, faults, count), flips)

    @cached_property
    def _readings(self) -> NDArray[np.intp]:
        """With soft readout, for each measurement of a round: the faults of its unsure levels.

        They are the circuit's last, and each level has one that is misread and one that is not.
        """
        circuit, each = self.design.circuit, 2 * max(1, len(self.design.soft) - 1)
        assert circuit
        formed = {at for at in range(circuit.checks) if self.design.soft}
        for stretch in circuit.stretches:
            formed -= {at for at, place in enumerate(stretch.places) if place is not None}
        own = [at for at, fault in enumerate(circuit.faults) if formed.intersection(fault.lights)]
        return np.array(own, np.intp).reshape(-1, each)

    @cached_property
    def _effects(self) -> Effects:
        assert self.design.circuit
        return Effects(self.design.circuit)

    @cached_property
    def _stretches(self) -> list[NDArray]:
        """The rounds of each of the circuit's stretches."""
        circuit = self.design.circuit
        assert circuit
        order = np.argsort(circuit.schedule.between(0, circuit.rounds), kind="stable")
        return np.split(order, np.cumsum([each.rounds for each in circuit.stretches])[:-1])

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
