"""A memory circuit of a known code, from a Stim circuit or its detector error model."""

import bisect
import math
import os
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, permutations
from pathlib import Path

from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.gf2 import bits_of, mask_of
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.codes.product import ErrorKind, ProductCode
from frcd.gen.design.circuit import Circuit, Fault, Stretch
from frcd.gen.formats.circuits.bases import families, selections
from frcd.gen.formats.circuits.qubits import Data, Effect
from frcd.gen.formats.circuits.table import Model, Stim, Symptom, model_of, parse_stim

__all__ = ["CircuitReading", "read_circuit"]

_ORDER = "detectors must come round by round, each round in the order of the check matrix's rows"

# How far a reading got. Between the first two lies the share of faults that fit the code.
_COUNTED, _FITTED, _OBSERVED = -1, 2, 3

_Shape = tuple[tuple[int, ...], tuple[int, ...], int]
"""A fault's checks in its first round and in the next, and its observables as a mask."""


@dataclass(frozen=True, eq=False)
class CircuitReading:
    circuit: Circuit
    errors: ErrorKind
    """The kind whose check matrix the detectors follow."""
    logicals: sparse.csr_array
    """Observables by qubits, in the circuit's order of observables and the code's of qubits."""


class _MisfitError(FrcdError):
    """One way to read the circuit has failed. The way that got furthest gives the message."""

    def __init__(self, progress: float, message: str) -> None:
        super().__init__(message)
        self.progress = progress


def _rate(logarithm: float) -> float:
    # Rounded twice, so that the order of a sum cannot decide a tie.
    return float(f"{float(f'{-math.expm1(logarithm) / 2:.11g}'):.6g}")


def _effect(shape: _Shape) -> Effect:
    return mask_of(shape[0] + shape[1]), shape[2]


class _Attempt:
    """The model, read as if the chosen detectors were the code's checks, round after round."""

    def __init__(self, model: Model, code: ProductCode, chosen: Symptom) -> None:
        self.model, self.code, self.chosen, self.checks = model, code, chosen, code.syndrome_bits
        if len(chosen) % self.checks:
            raise _MisfitError(
                _COUNTED,
                f"it is a circuit of another code, or lacks some detectors: the {self.checks} "
                "checks of this code do not divide its detectors into whole rounds",
            )
        self.rounds: list[dict[_Shape, float]] = [
            defaultdict(float) for _ in range(len(chosen) // self.checks)
        ]
        self.example: dict[_Shape, Symptom] = {}
        self.long: list[Symptom] = []
        index = {detector: at for at, detector in enumerate(chosen)}
        merged: dict[Symptom, float] = defaultdict(float)
        for symptom, logarithm in model.errors.items():
            merged[tuple([t for t in symptom if t < 0 or t in index])] += logarithm
        merged.pop((), None)
        for symptom, logarithm in merged.items():
            lit = [index[target] for target in symptom if target >= 0]
            first = lit[0] // self.checks if lit else 0
            start, middle = first * self.checks, (first + 1) * self.checks
            if lit and lit[-1] >= middle + self.checks:
                self.long.append(symptom)
                continue
            now = tuple([at - start for at in lit if at < middle])
            later = tuple([at - middle for at in lit[len(now) :]])
            shape = now, later, mask_of([~target for target in symptom if target < 0])
            self.rounds[first][shape] += logarithm
            self.example.setdefault(shape, symptom)

    def read(self) -> CircuitReading:
        qubits, flips = self._on_data()
        faults = sorted((Fault(s[0], s[1], on), s) for s, on in qubits.items() if s[0])
        stretches = self._stretches([shape for _, shape in faults])
        try:
            circuit = Circuit(tuple(fault for fault, _ in faults), stretches)
        except FrcdError as error:
            raise _MisfitError(_OBSERVED, str(error)) from None
        logicals = matrix_of(tuple(map(bits_of, flips)), self.model.observables).T.tocsr()
        return CircuitReading(circuit, self.code.errors, logicals)

    def _on_data(self) -> tuple[dict[_Shape, tuple[int, ...]], list[int]]:
        """Each fault's qubits, and each qubit's observables."""
        data, names = Data(self.code), self.model.names
        effect = {shape: _effect(shape) for shape in self.example}
        likelihood: dict[Effect, float] = defaultdict(float)
        for faults in self.rounds:
            for shape, logarithm in faults.items():
                likelihood[effect[shape]] = max(likelihood[effect[shape]], _rate(logarithm))
        spread = {each for each in likelihood if data.lightest(each) is None}
        paired = self._paired(data, effect, spread)
        self._check_fit([s for s in effect if effect[s] in spread and s not in paired])
        if not any(observables for _, observables in likelihood):
            raise _MisfitError(
                _FITTED, "no fault flips an observable, so there is nothing to predict"
            )
        flips = data.flips(likelihood)
        if flips is None and data.ambiguous:
            raise _MisfitError(
                _OBSERVED,
                "its faults do not show which observables each qubit flips, because some qubits "
                "of this code share a syndrome or have none",
            )
        if flips is None:
            raise _MisfitError(
                _FITTED,
                "its observables do not commute with this code's stabilizers: it is a circuit "
                f"of another code, lacks the readout of the data, or is out of order ({_ORDER})",
            )
        lightest = {each: data.lightest(each, flips) for each in likelihood}
        qubits = {}
        for shape, (syndrome, observables) in effect.items():
            found = lightest[syndrome, observables]
            if found is None or len(found) > 2:
                pairs = (
                    p for p in data.pairs(syndrome) if flips[p[0]] ^ flips[p[1]] == observables
                )
                found = min(pairs, default=found)
            if found is None:
                raise _MisfitError(
                    _FITTED,
                    f"the fault on {names(self.example[shape])} flips other observables than any "
                    "light error on the data with its syndrome: each observable must be a logical "
                    "operator, read from the same final measurements as the last detectors",
                )
            qubits[shape] = found
        return qubits, flips

    def _paired(self, data: Data, effect: dict[_Shape, Effect], spread: set[Effect]) -> set[_Shape]:
        """Faults on two qubits of no common stabilizer, as crosstalk gives.

        Each must be the sum of two faults on one qubit, or exchanged detectors could pass for it.
        """
        single: dict[tuple[int, int], set[int]] = defaultdict(set)
        double = []
        for index, faults in enumerate(self.rounds if spread else ()):
            for shape in faults:
                lit = mask_of(shape[0]) | mask_of(shape[1]) << self.checks
                if effect[shape] in spread:
                    double.append((index, shape, lit))
                else:
                    single[index, effect[shape][0]].add(lit)
                    single[index - 1, effect[shape][0]].add(lit << self.checks)
        verdicts: dict[_Shape, bool] = {}
        for index, shape, lit in double:
            verdicts[shape] = verdicts.get(shape, True) and any(
                lit ^ part in single[index, data.columns[second]]
                for first, second in data.pairs(effect[shape][0])
                for part in single[index, data.columns[first]]
            )
        return {shape for shape, verdict in verdicts.items() if verdict}

    def _check_fit(self, strange: list[_Shape]) -> None:
        misfits = [self.example[shape] for shape in strange] + self.long
        if not misfits:
            return
        fit = 1 - len(misfits) / (len(self.example) + len(self.long))
        shortest = min(self.long or misfits, key=lambda s: (sum(t >= 0 for t in s), s[-1]))
        fault = f"the fault on {self.model.names(shortest)}"
        if self.long:
            problem = f"{fault} spans more than two rounds of {self.checks} checks"
            cause = "its detectors are in another order, or do not compare a round with the last"
        else:
            problem = f"{fault} fits no qubit of this code, and no part of a stabilizer"
            cause = "its detectors are in another order, or the readout of the data is missing"
        if fit < 0.5:
            cause = f"it is a circuit of another code, or {cause}"
        raise _MisfitError(fit, f"{problem}: {cause} ({_ORDER})")

    def _stretches(self, shapes: list[_Shape]) -> tuple[Stretch, ...]:
        """Detectors of the other basis count with the round that they follow."""
        starts = [0, *self.chosen[self.checks :: self.checks], self.model.detectors]
        rounds = []
        for index, (start, stop) in enumerate(pairwise(starts)):
            faults, own = self.rounds[index], self.chosen[index * self.checks :][: self.checks]
            rates = tuple(_rate(faults[shape]) if shape in faults else 0.0 for shape in shapes)
            rounds.append(Stretch(1, rates, stop - start, tuple(at - start for at in own)))
        counts = [1] * len(rounds)
        for loop in self.model.loops:
            first, last = (bisect.bisect_left(starts, at) for at in (loop.start, loop.stop))
            whole = last < len(rounds) and starts[last] - starts[first] == loop.stop - loop.start
            if not whole or len(set(rounds[first : last + 1])) > 1:
                raise _MisfitError(
                    _OBSERVED,
                    f"the rounds of the loop around {self.model.name(loop.start)} differ from "
                    "each other, in their noise or their detectors, and they must be alike",
                )
            counts[first:last] = [count * loop.passes for count in counts[first:last]]
        runs = groupby(zip(rounds, counts, strict=True), key=lambda pair: pair[0])
        return tuple(replace(one, rounds=sum(count for _, count in run)) for one, run in runs)


def _fit(model: Model, groups: list[Symptom], code: ProductCode) -> CircuitReading | _MisfitError:
    misfits = [_MisfitError(-math.inf, "it has no detectors")]
    attempts = [
        (rank, kind, chosen)
        for kind, other in permutations([code, code.other_kind])
        for rank, chosen in enumerate(
            selections(model, groups, kind.syndrome_bits, other.syndrome_bits)
        )
    ]
    for _, kind, chosen in sorted(attempts, key=lambda attempt: attempt[0]):
        try:
            return _Attempt(model, kind, chosen).read()
        except _MisfitError as misfit:
            misfits.append(misfit.with_traceback(None))
    return max(misfits, key=lambda misfit: misfit.progress)


def _check_one_basis(model: Model, groups: list[Symptom], code: ProductCode) -> None:
    """Refuse a circuit that fits once it is rid of all observables but those of one family."""
    observed = [group for group in groups if group[0] < 0]
    if len(observed) < 2:
        return
    own = set(observed[0])
    errors = {symptom: value for symptom, value in model.errors.items() if own.issuperset(symptom)}
    if isinstance(_fit(replace(model, errors=errors), observed[:1], code), CircuitReading):
        one, other = (model.name(max(t for t in group if t < 0)) for group in observed[:2])
        raise FrcdError(
            f"it has observables of both bases, such as {one} and {other}, and a decoder serves "
            "one: keep the observables of one basis"
        )


def _read(source: Stim, code: ProductCode) -> CircuitReading:
    model = model_of(source, min(code.syndrome_bits, code.other_kind.syndrome_bits))
    groups = families(model)
    result = _fit(model, groups, code)
    if isinstance(result, CircuitReading):
        if result.circuit.rounds > limits.ROUNDS:
            raise FrcdError(
                f"it has {result.circuit.rounds:,} rounds, and the limit is {limits.ROUNDS:,}"
            )
        result.circuit.check(replace(code, errors=result.errors))
        return result
    if result.progress < _OBSERVED:
        _check_one_basis(model, groups, code)
    first, second = code.seeds
    if first != second and isinstance(
        _fit(model, groups, ProductCode(second, code.errors, first)), CircuitReading
    ):
        raise FrcdError(
            "it fits this code with the two seeds exchanged, so give them in the other order: "
            "the circuits of QUITS's HgpCode(h1, h2) need h2 first and h1 as the second seed"
        )
    raise FrcdError(str(result))


def read_circuit(source: str | os.PathLike[str] | Stim, code: ProductCode) -> CircuitReading:
    """`code.errors` is tried first, and then the other kind.

    Nothing is taken on trust: each fault must be a light error on this code's data, with the
    observables that the result's logicals give it.
    """
    named = isinstance(source, str | os.PathLike)
    try:
        return _read(source if isinstance(source, Stim) else parse_stim(Path(source)), code)
    except FrcdError as error:
        raise FrcdError(f"{source if named else 'the circuit'}: {error}") from None
