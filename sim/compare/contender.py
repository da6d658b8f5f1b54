"""The decoders that a benchmark compares, and one block of work for one of them."""

import struct
import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from frcd.gen.base.errors import FrcdError, check_choice, require
from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.codes.logicals import express
from frcd.gen.codes.product import ProductCode
from frcd.gen.design.design import Design
from frcd.gen.emit.shot_faults import ShotFaults
from frcd.sim.compare.discards import count_confidences
from frcd.sim.compare.noise import Experiment, Sample
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import Backend, Results
from frcd.sim.peers.circuits import CIRCUIT_PEERS
from frcd.sim.peers.fallback import WithFallback
from frcd.sim.peers.matching import matching_decoder
from frcd.sim.peers.propagation import belief_propagation
from frcd.sim.peers.relay import relay_decoder, require_relay
from frcd.sim.peers.reshape import RESHAPES, ReShape
from frcd.sim.peers.small_set_find import SmallSetFind
from frcd.sim.peers.small_set_flip import SmallSetFlip

__all__ = [
    "CIRCUIT_DECODERS",
    "DECODERS",
    "OURS",
    "STEPS",
    "Block",
    "BlockCounts",
    "Contender",
    "Point",
    "check_decoder",
    "run_block",
]

OURS = ("frcd", "frcd+bposd")
# A stored benchmark knows a peer by its name alone, so other settings need another name.
_PROPAGATING = ("bposd-serial", "bplsd-serial", "bposd", "bplsd")
_ON_MATRICES = {"relay": relay_decoder, "pymatching": matching_decoder}
_SMALL_SETS: dict[str, Callable[[ProductCode], Callable[[Bits], Bits]]] = {
    "ssf": SmallSetFlip,
    "ssfind": SmallSetFind,
}
DECODERS = (*OURS, *_PROPAGATING, *_ON_MATRICES, *_SMALL_SETS, *RESHAPES)
"""The decoders that can be compared on independent errors."""
CIRCUIT_DECODERS = (*OURS, *CIRCUIT_PEERS)
STEPS = (1, 2, 3)
# Independent errors share one rate, and min-sum and matching give the same for any.
_SHARED_RATE = 0.01


def check_decoder(name: str, design: Design) -> None:
    """Refuse a decoder that does not suit the design, or whose package is missing."""
    check_choice("a decoder", name, tuple(dict.fromkeys(DECODERS + CIRCUIT_DECODERS)))
    if design.circuit and name not in CIRCUIT_DECODERS:
        raise FrcdError(f"{name} takes no circuit: choose from {', '.join(CIRCUIT_DECODERS)}")
    if not design.circuit and name not in DECODERS:
        raise FrcdError(f"{name} is for circuits: choose from {', '.join(DECODERS)}")
    if name in (*_SMALL_SETS, *RESHAPES) and design.rounds > 1:
        raise FrcdError(f"{name} decodes perfect syndromes only: leave out --rounds")
    if "bposd" in name or "bplsd" in name:
        require("ldpc", "bench")
    elif name == "relay":
        require_relay()
    elif name == "pymatching":
        require("pymatching", "bench")


@dataclass(frozen=True)
class Point:
    """Faults at rate `p`, exactly `weight` of them, or a circuit's own at some `scale`."""

    axis: str
    value: float

    def rng(self, seed: int, block: int) -> np.random.Generator:
        (bits,) = struct.unpack("<Q", struct.pack("<d", self.value))
        return np.random.default_rng([seed, block, bits])

    def sample(self, experiment: Experiment, seed: int, block: int) -> Sample:
        """Depends on nothing but the code, the seed and the block's number."""
        rng = self.rng(seed, block)
        if self.axis == "p":
            return experiment.at_rate(self.value, experiment.batch, rng)
        if self.axis == "scale":
            return experiment.at_scale(self.value, experiment.batch, rng)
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
class BlockCounts:
    shots: int
    seconds: float
    counts: Counter[str]


def _warmed(design: Design) -> Backend:
    """The golden model. Min-sum's first shot loads its compiled code, which must not be timed."""
    model = golden_model(design)
    if design.uses("min_sum"):
        hard = np.random.default_rng(0).integers(2, size=(1, design.checks), dtype=np.uint8)
        model.trace(hard * (not design.windowed))
    return model


class Contender:
    """One decoder on one experiment. `front` stands in for the model in our own decoders."""

    def __init__(self, name: str, experiment: Experiment, front: Backend | None = None) -> None:
        design = experiment.design
        self._name, self._experiment = name, experiment
        check_decoder(name, design)
        # Processor time is not stretched by other work. Simulators and boards need the wall clock.
        self._clock = time.perf_counter if front and name in OURS else time.thread_time
        self._each: Callable[[Bits], Bits] | None = None
        if name in OURS:
            front = front or _warmed(design)
            self._all = front if name == "frcd" else WithFallback(design, front, "bposd")
        elif design.circuit:
            self._all = CIRCUIT_PEERS[name](design.circuit)
        elif name in _ON_MATRICES:
            model = experiment.model
            rates = np.full(model.faults, _SHARED_RATE)
            self._all = _ON_MATRICES[name](ShotFaults(model.detectors, model.observables, rates))
        elif name in RESHAPES:
            self._all = ReShape(design.code, RESHAPES[name])
        elif name in _SMALL_SETS:
            self._each = _SMALL_SETS[name](design.code)
        else:
            lsd, serial = name.startswith("bplsd"), name.endswith("serial")
            self._each = belief_propagation(design, experiment.model, lsd=lsd, serial=serial)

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
            return replace(results, data=experiment.predictions(results)), seconds
        if self._name in RESHAPES and experiment.design.logicals:  # It has the code's own basis.
            basis = express(experiment.design.code, experiment.design.logicals)
            flips = parity(basis.own, results.data) ^ parity(basis.checks, shots)
            results = Results(flips, results.ok)
        return results, seconds

    def run(self, block: Block) -> BlockCounts:
        sample = block.point.sample(self._experiment, block.seed, block.number)
        shots, observables = (array[block.start : block.stop] for array in sample)
        results, seconds = self._decode(np.ascontiguousarray(shots))
        ok, wrong = results.ok, (results.data != observables).any(axis=1)
        counts = Counter(flagged=int((~ok).sum()), unflagged=int((ok & wrong).sum()))
        if results.step is not None:
            counts.update(f"step_{step}" for step in results.step.tolist())
            counts.update(f"step_{step}_failures" for step in results.step[wrong | ~ok].tolist())
            if results.confidence is not None:
                counts.update(count_confidences(results.confidence, wrong | ~ok))
        if self._name in OURS and isinstance(self._all, WithFallback):
            counts["fallback"], self._all.reached = self._all.reached, 0
        return BlockCounts(len(shots), seconds, +counts)


@lru_cache(maxsize=16)
def _contender(thread: int, name: str, design: Design, clean_rounds: int | None) -> Contender:
    return Contender(name, Experiment(design, clean_rounds))


def run_block(design: Design, clean_rounds: int | None, block: Block) -> BlockCounts:
    """What a worker calls. Decoders have state, so each thread keeps its own."""
    return _contender(threading.get_ident(), block.decoder, design, clean_rounds).run(block)
