"""The decoders that a benchmark compares, and one block of work for one of them."""

import struct
import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.gf2 import Bits
from frcd.gen.codes.logicals import express
from frcd.gen.design.design import Design
from frcd.sim.compare.noise import Experiment, Sample, parity
from frcd.sim.models.batch import Backend, BatchModel, Results
from frcd.sim.peers.fallback import WithFallback
from frcd.sim.peers.propagation import belief_propagation
from frcd.sim.peers.reshape import ReShape
from frcd.sim.peers.small_set_flip import SmallSetFlip

__all__ = ["DECODERS", "OURS", "Block", "Contender", "Point", "Tally", "run_block"]

OURS = ("frcd", "frcd+bposd")
DECODERS = (*OURS, "bposd", "bplsd", "ssf", "reshape")


@dataclass(frozen=True)
class Point:
    """Faults at rate `p`, or exactly `weight` of them."""

    axis: str
    value: float

    def sample(self, experiment: Experiment, seed: int, block: int) -> Sample:
        """Depends on nothing but the code, the seed and the block's number."""
        (bits,) = struct.unpack("<Q", struct.pack("<d", self.value))
        rng = np.random.default_rng([seed, block, bits])
        if self.axis == "p":
            return experiment.at_rate(self.value, experiment.batch, rng)
        return experiment.at_weight(int(self.value), experiment.batch, rng)


@dataclass(frozen=True)
class Block:
    """Shots `start` to `stop` of one numbered block."""

    decoder: str
    point: Point
    seed: int
    number: int
    start: int
    stop: int


@dataclass(frozen=True)
class Tally:
    shots: int
    seconds: float
    counts: Counter[str]


class Contender:
    """One decoder on one experiment. `front` stands in for the model in our own decoders."""

    def __init__(self, name: str, experiment: Experiment, front: Backend | None = None) -> None:
        design, model = experiment.design, experiment.model
        self._name, self._experiment = name, experiment
        if name in ("ssf", "reshape") and design.rounds > 1:
            raise FrcdError(f"{name} decodes perfect syndromes only: leave out --rounds")
        # Processor time is not stretched by other work. Simulators and boards need the wall clock.
        self._clock = time.perf_counter if front and name in OURS else time.thread_time
        self._each: Callable[[Bits], Bits] | None = None
        if name in OURS:
            front = front or BatchModel(design)
            self._all = front if name == "frcd" else WithFallback(design, front, "bposd")
        elif name == "reshape":
            self._all = ReShape(design.code)
        elif name == "ssf":
            self._each = SmallSetFlip(design.code)
        else:
            self._each = belief_propagation(design, model, lsd=name == "bplsd")

    def _decode(self, shots: Bits) -> tuple[Results, float]:
        """Logical flips, and the time that the decoder itself took."""
        experiment, started = self._experiment, self._clock()
        if self._each:
            faults = np.array([self._each(shot) for shot in shots], np.uint8)
            seconds, model = self._clock() - started, experiment.model
            ok = (parity(model.detectors, faults) == shots).all(axis=1)
            return Results(parity(model.observables, faults), ok), seconds
        results = self._all(shots)
        seconds = self._clock() - started
        if self._name in OURS:
            return Results(experiment.predictions(results), results.ok), seconds
        if experiment.design.logicals:  # ReShape answers in the code's own basis.
            basis = express(experiment.design.code, experiment.design.logicals)
            flips = parity(basis.own, results.data) ^ parity(basis.checks, shots)
            results = Results(flips, results.ok)
        return results, seconds

    def run(self, block: Block) -> Tally:
        sample = block.point.sample(self._experiment, block.seed, block.number)
        shots, observables = (array[block.start : block.stop] for array in sample)
        (flips, ok), seconds = self._decode(np.ascontiguousarray(shots))
        wrong = (flips != observables).any(axis=1)
        counts = Counter(flagged=int((~ok).sum()), unflagged=int((ok & wrong).sum()))
        if self._name in OURS and isinstance(self._all, WithFallback):
            counts["fallback"], self._all.reached = self._all.reached, 0
        return Tally(len(shots), seconds, +counts)


@lru_cache(maxsize=16)
def _contender(thread: int, name: str, design: Design, clean_rounds: int | None) -> Contender:
    return Contender(name, Experiment(design, clean_rounds))


def run_block(design: Design, clean_rounds: int | None, block: Block) -> Tally:
    """What a worker calls. Decoders have state, so each thread keeps its own."""
    return _contender(threading.get_ident(), block.decoder, design, clean_rounds).run(block)
