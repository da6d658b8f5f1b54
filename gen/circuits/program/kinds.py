"""From a table's layers to a program: one graph of faults, and the kinds of its rounds."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.circuits.program.logicals import frame_of, logicals_of
from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.circuits.unrolled import Symptom, rounded
from frcd.gen.codes.gf2 import bits_of, mask_of
from frcd.gen.design.error_model import ErrorModel, Fault, Stretch
from frcd.gen.design.program import Program, RoundsFrom
from frcd.gen.design.schedule import Run

__all__ = ["Kinds"]

_Name = tuple[tuple[int, ...], int]
"""A fault's lights, and how many faults of its round have the same ones and come before it."""


class _Error(NamedTuple):
    rate: float
    observables: int


def _mask(flips: Symptom) -> int:
    return mask_of(~target for target in flips)


def _errors(layers: Layers, count: int) -> list[dict[_Name, _Error]]:
    """The errors that start in each of `count` layers."""
    shapes = [(lights, _mask(flips)) for lights, flips in layers.shapes]
    distinct, which = np.unique(layers.table.rates, return_inverse=True)
    rates = np.array(list(map(rounded, distinct.tolist())))[which].tolist()
    alike: list[dict] = [defaultdict(list) for _ in range(count)]
    for layer, shape, rate in zip(layers.first.tolist(), layers.shape.tolist(), rates, strict=True):
        alike[layer][shapes[shape][0]].append(_Error(rate, shapes[shape][1]))
    return [
        {
            (lights, at): error
            for lights, errors in each.items()
            for at, error in enumerate(sorted(errors, key=lambda error: error.observables))
        }
        for each in alike
    ]


def _closing_layers(
    errors: Sequence[Mapping[_Name, _Error]], observables: int, measured: Mapping[int, int]
) -> list[int]:
    """For each observable, the last layer that flips it or measures it, or else the last of all."""
    found = dict(measured)
    for layer, each in enumerate(errors):
        for mask in {error.observables for error in each.values()}:
            found |= {k: max(layer, found.get(k, 0)) for k in bits_of(mask)}
    return [found.get(k, len(errors) - 1) for k in range(observables)]


def _places(layers: Layers) -> list[tuple[int, tuple[int | None, ...]]]:
    """For each layer, how far it moves the origin, and its places."""
    origins = layers.origins()
    moves, columns = np.diff(origins, append=len(layers.layer)).tolist(), layers.columns().tolist()
    return [
        (move, tuple(None if detector < 0 else detector - origin for detector in own))
        for move, origin, own in zip(moves, origins.tolist(), columns, strict=True)
    ]


class Kinds:
    """`unseen` has the rates of the errors that light nothing.

    For some observables, `measured` has the layer of their last measurement.
    """

    def __init__(
        self, layers: Layers, unseen: Mapping[Symptom, float], measured: Mapping[int, int]
    ) -> None:
        self._layers, errors = layers, _errors(layers, layers.count)
        closing = _closing_layers(errors, layers.table.observables, measured)
        # An error that lights nothing has no time. It must come before its observables close.
        for at, (flips, rate) in enumerate(sorted(unseen.items())):
            layer = min(closing[~target] for target in flips)
            errors[layer][(), at] = _Error(rounded(rate), _mask(flips))
        self._names = sorted({name for each in errors for name in each})
        numbers = {name: number for number, name in enumerate(self._names)}
        self._logicals, meanings = logicals_of(
            [{numbers[name]: error.observables for name, error in each.items()} for each in errors]
        )
        closes = [0] * layers.count
        for observable, layer in enumerate(closing):
            closes[layer] |= 1 << observable
        self._frame = frame_of(meanings, closes)
        noises = (frozenset((numbers[k], e.rate) for k, e in each.items()) for each in errors)
        self._rounds = list(zip(noises, self._frame.gates, _places(layers), strict=True))
        self.marks: list[Hashable] = list(zip(self._rounds, self._frame.meanings, strict=True))
        """For each layer, a value that is equal only where two can stand for each other."""

    def _faults(self) -> tuple[Fault, ...]:
        flips: list[list[int]] = [[] for _ in self._names]
        for logical, faults in enumerate(self._logicals):
            for fault in bits_of(faults):
                flips[fault].append(logical)
        return tuple(
            Fault(name[0], tuple(own)) for name, own in zip(self._names, flips, strict=True)
        )

    def model(self, order: Run, rounds_from: RoundsFrom) -> ErrorModel:
        """`order` has, for each round of the whole shot, the layer that stands for it."""
        counts, of_kind = Counter[tuple](), Counter[tuple]()
        for layer, count in sorted(order.counts().items()):
            counts[self._rounds[layer]] += count
            of_kind[self._rounds[layer][:2]] += count
        if len(of_kind) > limits.KINDS:
            raise FrcdError(
                f"it has {len(of_kind):,} kinds of round, and the limit is {limits.KINDS}: give "
                "more of its rounds the same gates and the same error rates"
            )
        # The steady kind is the commonest, and among equals the one with the most faults.
        steady = max(of_kind, key=lambda kind: (of_kind[kind], len(kind[0])))
        distinct = sorted(counts, key=lambda each: each[:2] != steady)
        numbers = {each: number for number, each in enumerate(distinct)}
        kinds = {kind: at for at, kind in enumerate(dict.fromkeys(each[:2] for each in distinct))}
        faults = range(len(self._names))
        rates = {n: tuple(map(defaultdict(float, n).__getitem__, faults)) for n, _ in of_kind}
        stretches = tuple(Stretch(counts[each], rates[each[0]], *each[2]) for each in distinct)
        program = Program(
            order.renumbered([numbers[each] for each in self._rounds]),
            len(self._logicals),
            tuple(kinds[each[:2]] for each in distinct),
            tuple(gate for _, gate in kinds),
            tuple(self._frame.closings),
            rounds_from,
        )
        layers = self._layers
        unused = sum(
            s.rounds * (s.detectors - layers.checks + s.places.count(None)) for s in stretches
        )
        skipped = (("other_basis", unused),) * bool(unused)
        return ErrorModel(
            layers.checks, layers.table.observables, self._faults(), stretches, skipped, program
        )
