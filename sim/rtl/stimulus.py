"""Seeded shots for checking a core: likely ones, hard ones and impossible ones."""

import itertools
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base import limits
from frcd.gen.codes.gf2 import Bits, parity
from frcd.gen.design.design import Design
from frcd.gen.design.trials import PATIENCE
from frcd.sim.compare import noise
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.batch import BatchModel
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import WORK, Results
from frcd.sim.rtl.circuit_stimulus import clustered_faults, single_faults
from frcd.sim.rtl.layer_stimulus import CASES, bursts
from frcd.sim.rtl.near_misses import (
    with_misdated_hints,
    with_other_layers,
    with_other_limits,
    without_a_rung,
)
from frcd.sim.search.radius import crowded_errors

__all__ = ["Stimulus", "short_rounds", "shortened"]

_TRIES, _ROUNDS_OF_TRIES = 64, 8
_TRIED_BITS = 2**24
# Edges that min-sum may visit in one iteration over all the shots that `every_step` tries.
_TRIED_EDGES = 2**23
# A window that nothing explains takes its whole budget, which may be thousands of iterations. Such
# a design is given only shots that need fewer than this, apart from `whole_budget`.
_AFFORDABLE = 150
_PROGRAM_ROUNDS = 128


def shortened(design: Design) -> Design:
    """The same windowed design, with just enough rounds for a stuck line to be cleared.

    A program keeps more of its rounds, so that its gates are reached.
    """
    if design.program:
        return noise.with_rounds(design, min(design.rounds, _PROGRAM_ROUNDS))
    return noise.shortened(design, PATIENCE + 1)


def short_rounds(design: Design) -> int:
    """The most rounds that shots need to end in every way, before and after the window moves."""
    return design.network.window + design.network.stride + 1


def _rarest_first(cases: Sequence[NDArray[np.bool_]], count: int) -> NDArray[np.intp]:
    """`count` shots, which are taken from each case in turn. Each marks the shots that it has."""
    ranks = np.min([np.where(case, case.cumsum(), np.inf) for case in cases], axis=0)
    return np.argsort(ranks, kind="stable")[:count]


class Stimulus:
    """Each method gives [shot, bit]. The same seed and label give the same shots."""

    def __init__(self, design: Design, seed: int, label: str) -> None:
        self._design, self._experiment = design, Experiment(design, clean_rounds=0)
        # With conditional priors, a product's checks are only a part of each round.
        self._is_product = design.graph is not None and not design.split
        if design.graph:
            self._code, self._paper_part = design.code, design.first_step
            self._checks = design.code.check_matrix()
        self.rng = np.random.default_rng([seed, zlib.crc32(label.encode())])

    def _in_rounds(self, syndromes: Bits, count: int) -> Bits:
        return syndromes.reshape(count, self._design.shot_bits)

    def _affordable(self, shots: Bits) -> Bits:
        """The shots, with their rounds quietened until none needs a great many iterations."""
        min_sum = self._design.min_sum
        if not min_sum or min_sum.most_iterations <= _AFFORDABLE:
            return shots
        capped = self._design.changed(budget=_AFFORDABLE * min_sum.passes)
        model, left = golden_model(capped), np.arange(len(shots))
        for scale in (1, 0.5, 0.1, 0):
            work = model(shots[left]).work
            assert work is not None
            left = left[work[..., WORK.index("iterations")].max(axis=1) >= _AFFORDABLE]
            shots[left] = self.likely_errors(len(left), scale)
        return shots

    def single_errors(self, most_rounds: int) -> Bits:
        """A round for each single error, or for a sample if that takes over `most_rounds`."""
        if not self._is_product:
            return self._affordable(single_faults(self._design, most_rounds, self.rng))
        qubits = self.rng.permutation(self._code.qubits)[:most_rounds]
        count = -(-len(qubits) // self._design.rounds)
        qubits = np.resize(np.sort(qubits), count * self._design.rounds)
        return self._in_rounds(self._checks.T.tocsr()[qubits].toarray(), count)

    def likely_errors(self, count: int, scale: float = 1) -> Bits:
        """A circuit's own noise, or else about a fault a round, times `scale`."""
        if self._design.circuit:
            return self._experiment.at_scale(scale, count, self.rng).shots
        rate = min(0.02, self._design.rounds / self._experiment.model.faults)
        return self._experiment.at_rate(scale * rate, count, self.rng).shots

    def random_errors(self, count: int) -> Bits:
        """From a few faults a round to more than the decoder can take."""
        experiment, each = self._experiment, -(-count // 6)
        if self._design.circuit:
            parts = [experiment.at_scale(x, each, self.rng).shots for x in np.geomspace(0.5, 4, 6)]
        else:
            least = min(0.02, self._design.rounds / experiment.model.faults)
            rates = np.geomspace(least, 0.06, 6)
            parts = [experiment.at_rate(p, each, self.rng).shots for p in rates]
        return self._affordable(self.rng.permutation(np.concatenate(parts))[:count])

    def clustered_errors(self, count: int) -> Bits:
        """Errors crowded into a few rows and columns, which sweeps cannot clear.

        A flagged result hides the substitutions, so most of these are shots that end well.
        """
        if not self._is_product:
            return self._affordable(clustered_faults(self._design, count, self.rng))
        code, rounds = self._code, self._design.rounds
        tries = count * rounds * 4
        blocks = [self._clusters(side.size, code.across(side).checks, tries) for side in code.sides]
        errors = np.empty((tries, self._code.qubits), np.uint8)
        flat = [blocks[0].reshape(tries, -1), blocks[1].swapaxes(1, 2).reshape(tries, -1)]
        errors[:, self._code.qubit_order] = np.concatenate(flat, axis=1)
        syndromes = parity(self._checks, errors)
        ok = BatchModel(self._paper_part).trace(syndromes)[0].ok
        order = np.argsort(self.rng.random(tries) - 0.6 * ok)[: count * rounds]
        return self._affordable(self._in_rounds(syndromes[self.rng.permutation(order)], count))

    def _clusters(self, size: int, lines: int, count: int) -> Bits:
        rows = self.rng.random((count, size, 1)) < self.rng.uniform(0, 6, (count, 1, 1)) / size
        columns = self.rng.random((count, 1, lines)) < self.rng.random((count, 1, 1)) ** 2
        return rows * columns * self.rng.integers(2, size=(count, size, lines), dtype=np.uint8)

    def borderline_errors(self, count: int) -> Bits:
        """Shots whose result would change with one layer or one rung more or less.

        Only these depend on the last layers and the choice of rung, and chance rarely gives them.
        """
        design = self._paper_part
        tries = max(count, min(_TRIES * count, _TRIED_BITS // self._experiment.model.faults))
        shots = np.concatenate([self.random_errors(tries), self.clustered_errors(tries // 8 + 1)])
        data, ok = BatchModel(design)(shots)

        def differs(other: Design) -> NDArray[np.bool_]:
            results = BatchModel(other)(shots)
            found = (ok != results.ok) | design.keeps_flagged & (data != results.data).any(axis=1)
            # Min-sum is slow, and would hide what a failed first step has done.
            return found & ok if self._design.min_sum else found

        layers = list(map(differs, with_other_layers(design)))
        rungs = list(map(differs, without_a_rung(design)))
        cases = [*layers, *rungs, *(layer & rung for layer in layers for rung in rungs)]
        return shots[self.rng.permutation(_rarest_first(cases or [ok], count))]

    def _tries(self, count: int) -> int:
        """How many shots min-sum's model may try, in order to choose `count`."""
        design = self._design
        edges = sum(len(fault.lights) for fault in design.network.model.faults) * design.rounds
        return max(count, min(_TRIES * count, _TRIED_EDGES // max(1, edges)))

    def _telling(
        self, count: int, rounds: int, near_misses: Callable[[Bits], Iterable[Results]]
    ) -> Bits:
        """Up to `count` shots on which the near misses go wrong, for each of those in turn."""
        tries = self._tries(count)
        shots = np.concatenate([self.random_errors(tries), self.arbitrary_bits(tries // 2 + 1)])
        shots = np.ascontiguousarray(shots[:, : rounds * self._design.checks])
        results = golden_model(self._design)(shots)
        cases = [wrong.differs(results) for wrong in near_misses(shots)]
        return shots[_rarest_first(cases, min(count, np.any(cases, axis=0).sum()))]

    def at_the_limits(self, count: int, rounds: int) -> Bits:
        """Shots whose result rests on a saturated message, or on the size of a void answer."""
        models = list(map(golden_model, with_other_limits(self._design)))
        return self._telling(count, rounds, lambda shots: (model(shots) for model in models))

    def hinted_lines(self, count: int, rounds: int) -> Bits:
        """Shots whose result rests on a line's flips in each round of a window, on each side."""
        return self._telling(count, rounds, partial(with_misdated_hints, self._design))

    def _crowded(self, count: int) -> Bits:
        """A few errors within one line, early in a shot that is otherwise quiet."""
        design = self._design
        if not design.graph:
            return self.clustered_errors(count)
        shots = np.zeros((count, design.shot_bits), np.uint8)
        for part in np.array_split(shots, 4):
            weight = int(self.rng.integers(2, max(3, self._code.a.size // 3) + 1))
            errors = crowded_errors(design, weight, len(part), self.rng)
            columns = self._checks.T[errors.ravel()].toarray()
            summed = np.bitwise_xor.reduce(columns.reshape(*errors.shape, -1), axis=1)
            part[:, design.bases[0] if design.bases else slice(design.checks)] = summed
        return self._affordable(shots)

    def every_step(self, count: int) -> Bits:
        """For the accurate preset: shots of every kind of work, the rarest first."""
        design, tries = self._design, self._tries(count)
        shots = self.rng.permutation(np.concatenate([self._crowded(tries), self.mixture(tries)]))
        results = golden_model(design)(shots)
        assert results.work is not None
        work = dict(zip(WORK, results.work.transpose(2, 0, 1), strict=True))
        iterations, lines = work["iterations"], [work["lines_a"], work["lines_b"]]
        marks = [results.step, results.ok, np.minimum(work["attempts"].max(axis=1), 3)]
        marks += [np.minimum(side[:, -1], 2) for side in lines] + [np.sum(lines, 0)[:, :-1].any(1)]
        # A hint is taken if its own attempt is the last of the window, and else turned down.
        period, hinted = max(1, design.network.settings.hint_period), work["hinted_qubits"] > 0
        taken = (work["attempts"] % period == 1 % period) & (
            iterations < design.network.settings.most_iterations
        )
        marks += [(hinted & taken).any(axis=1), (hinted & ~taken).any(axis=1)]
        marks += [work["passes"].max(axis=1)] * bool(design.split)
        most = iterations.max(axis=1)
        marks += [most == most.max() if design.windowed else most]
        kinds = np.unique(np.array(marks).T, axis=0, return_inverse=True)[1].ravel()
        seen: defaultdict[int, Iterator[int]] = defaultdict(itertools.count)
        turn = np.array([next(seen[kind]) for kind in kinds.tolist()])
        return shots[np.lexsort((np.bincount(kinds)[kinds], turn))[:count]]

    def stuck_layers(self, case: str, count: int) -> Bits:
        """Up to `count` shots of that one of the `CASES`. A small code may have none."""
        design, found = self._design, list[Bits]()
        assert design.slice
        for _ in range(_ROUNDS_OF_TRIES):
            shots = self._affordable(bursts(design, _TRIES, self.rng))
            results = golden_model(design)(shots)
            assert results.work is not None
            wanted = CASES[case](design.slice, results.work).any(axis=1)
            if case == "too_many_doubts":  # Just one too many, so that the limit itself is tested.
                lenient = design.changed(doubts=min(limits.DOUBTS, design.slice.doubts + 1))
                wanted &= golden_model(lenient)(shots).step != results.step
            found += list(shots[wanted])
            if len(found) >= count:
                break
        return np.array(found[:count], np.uint8).reshape(-1, design.shot_bits)

    def arbitrary_bits(self, count: int) -> Bits:
        """Patterns of every density. Where a syndrome exists that no error gives, half are such."""
        total = count * self._design.rounds
        size = self._design.checks
        density = np.geomspace(1 / size, 1, total)[:, None] ** self.rng.uniform(1, 1.2, (total, 1))
        patterns = (self.rng.random((total, size), np.float32) < density).astype(np.uint8)
        if self._is_product and all(side.dual.free for side in self._code.sides):
            a, b = (side.dual for side in self._code.sides)
            # Every error gives f W g = 0 for f and g in the two kernels. Make it 1.
            order = self._code.syndrome_order.reshape(self._code.syndrome_shape)
            cells = order[np.ix_(a.kernel[0] != 0, b.kernel[0] != 0)].ravel()
            patterns[::2, order[a.free[0], b.free[0]]] ^= ~patterns[::2, cells].sum(1, np.uint8) & 1
        patterns[0], patterns[-1] = 0, 1
        return self._affordable(self._in_rounds(patterns, count))

    def whole_budget(self) -> Bits:
        """One shot whose first window is so densely lit that it takes every iteration it may."""
        shot = np.zeros((self._design.rounds, self._design.checks), np.uint8)
        shot[: self._design.network.stride] = self.rng.integers(2, size=shot.shape[1])
        return shot.reshape(1, -1)

    def mixture(self, count: int) -> Bits:
        kinds = {self.random_errors: 0.6, self.clustered_errors: 0.3, self.arbitrary_bits: 0.1}
        parts = [make(int(count * share) + 2) for make, share in kinds.items()]
        return self.rng.permutation(np.concatenate(parts))[:count]
