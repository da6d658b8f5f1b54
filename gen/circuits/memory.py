"""From a layout to a memory's error model, whose rounds are all alike but for its ends."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.circuits.unrolled import Cut, ErrorTable, Numbers, Symptom, rounded
from frcd.gen.design.error_model import ErrorModel, Fault, Rates, Stretch

__all__ = ["Rounds", "repeating", "single"]

_USUAL_ENDS = 2
"""The rounds at each end of any memory that differ from the rest, by preparation or readout."""

_SHORT = 32
"""In a shot of up to this many layers, rates beyond `limits.RATE_SPREAD` are never averaged."""

_QUIET_ROUND = 1024
"""The checks of a round where a shot has no faults to go by, and is too large to be one round."""


@dataclass(frozen=True)
class Rounds:
    model: ErrorModel
    notes: tuple[str, ...] = ()
    averaged: bool = False
    """Some rounds have been given the mean of their rates."""


def _fault(lights: Iterable[int], flips: Symptom) -> Fault:
    return Fault(tuple(lights), tuple([~target for target in reversed(flips)]))


def _unseen(table: ErrorTable) -> dict[Fault, float]:
    """The faults that light nothing. They have no time, and count with the last round."""
    return {_fault((), s): rounded(rate) for s, rate in table.unseen.items()}


def _skipped(count: int) -> tuple[tuple[str, int], ...]:
    return (("other_basis", count),) if count else ()


def single(table: ErrorTable, detectors: int) -> Rounds:
    """The whole shot as one round. The table must have no cuts, unless nothing is ever lit."""
    rates = _unseen(table)
    if table.visible:
        check, places = (np.cumsum(table.used) - 1).tolist(), np.flatnonzero(table.used).tolist()
        for symptom, flips in zip(table.visible, table.flips, strict=True):
            lights = map(check.__getitem__, symptom[len(flips) :])
            rates[_fault(lights, flips)] = rounded(table.errors[symptom])
        early, skipped = 0, detectors - len(places)
    else:
        early = (detectors - 1) // _QUIET_ROUND if detectors > limits.DETECTORS else 0
        places, skipped = list(range(detectors - early * _QUIET_ROUND)), 0
    faults = tuple(sorted(rates, key=lambda fault: (fault.lights, fault.observables)))
    checks = _QUIET_ROUND if early else max(len(places), 1)
    padded = (*places, *[None] * (checks - len(places)))
    stretches = [Stretch(early, (0.0,) * len(faults), checks, tuple(range(checks)))] * bool(early)
    stretches.append(
        Stretch(1, tuple(rates[f] for f in faults), detectors - early * checks, padded)
    )
    return Rounds(ErrorModel(checks, table.observables, faults, (*stretches,), _skipped(skipped)))


def _block(layers: Layers, cut: Cut, order: Numbers) -> tuple[int, int] | None:
    """The part of `order` that is one pass of the loop, if the layout repeats as the loop does."""
    early, late = slice(cut.start, cut.stop - cut.size), slice(cut.start + cut.size, cut.stop)
    steps = np.unique((layers.layer[late] - layers.layer[early])[layers.table.used[early]])
    if len(steps) != 1 or steps[0] < 1 or (layers.check[early] != layers.check[late]).any():
        return None
    # These layers, and all that their errors reach, hold only detectors from within the loop.
    lowest = int(layers.layer[: cut.start].max(initial=-1)) + 1
    after = layers.layer[cut.stop :]
    stop = int(after[after >= 0].min(initial=layers.count))
    for first in range(lowest, stop - steps[0] - layers.span + 2):
        within = np.flatnonzero((order >= first) & (order < first + steps[0]))
        if within[-1] - within[0] == len(within) - 1:
            return int(within[0]), int(within[-1]) + 1
    return None


def _too_long() -> FrcdError:
    return FrcdError(f"it has more than {limits.ROUNDS:,} rounds, which needs --stream")


def _order(layers: Layers) -> list[int] | None:
    """For each layer of the whole shot, the one in the table that stands for it."""
    order = np.arange(layers.count)
    for cut in layers.table.cuts:
        block = _block(layers, cut, order)
        if block is None:
            return None
        start, stop = block
        if len(order) + (stop - start) * cut.dropped > limits.LAYERS_A_ROUND * limits.ROUNDS:
            raise _too_long()
        order = np.insert(order, stop, np.tile(order[start:stop], cut.dropped))
    return order.tolist()


def _numbered(keys: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _ends(values: Sequence[Hashable]) -> tuple[int, int]:
    """How many come before and after the longest run of equal values, as `ErrorModel` counts."""
    runs, start = [], 0
    for _, run in groupby(values):
        runs.append((start, start := start + sum(1 for _ in run)))
    first, stop = max(runs, key=lambda run: (run[1] - run[0], -abs(sum(run) + 1 - len(values))))
    return first, len(values) - stop


class _Shot:
    """The layers of a whole shot. A round is `size` of them, and is named by its number."""

    def __init__(self, layers: Layers, order: list[int]) -> None:
        self.layers, self.order, self.unseen = layers, order, _unseen(layers.table)
        distinct, which = np.unique(layers.table.rates, return_inverse=True)
        rates = np.array(list(map(rounded, distinct.tolist())))[which]
        errors = np.lexsort((layers.shape, layers.first))
        bounds = np.searchsorted(layers.first[errors], np.arange(1, layers.count))
        self.shapes = np.split(layers.shape[errors], bounds)
        self.rates = np.split(rates[errors], bounds)
        sets = _numbered(shapes.tobytes() for shapes in self.shapes)
        noise = _numbered(zip(sets, (rates.tobytes() for rates in self.rates), strict=True))
        self.sets, self.noise = [sets[at] for at in order], [noise[at] for at in order]
        """For each layer, a number for its set of faults, and one for those with their rates."""
        if self.unseen:
            self.sets[-1] = self.noise[-1] = -1

    def span(self, size: int) -> int:
        return (size + self.layers.span - 2) // size + 1

    def rounds(self, size: int) -> int:
        return -(-len(self.order) // size)

    def ends(self, values: list[int], size: int) -> tuple[int, int]:
        return _ends([tuple(values[at : at + size]) for at in range(0, len(values), size)])

    def _dense(self, size: int, index: int) -> np.ndarray:
        """[layer of the round, shape]: the rate."""
        rates = np.zeros((size, len(self.layers.examples)))
        for row, layer in zip(rates, self.order[index * size :][:size], strict=False):
            row[self.shapes[layer]] = self.rates[layer]
        return rates

    def _mean(self, size: int, middle: range) -> tuple[np.ndarray, float]:
        """The mean rates of these rounds, and the largest factor by which a fault's differ."""
        keys = _numbered(tuple(self.noise[at * size : (at + 1) * size]) for at in middle)
        _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
        low = high = self._dense(size, middle[0])
        total = np.zeros_like(low)
        for first, count in zip(firsts, counts, strict=True):
            rates = self._dense(size, middle[first])
            total, low, high = (
                total + count * rates,
                np.minimum(low, rates),
                np.maximum(high, rates),
            )
        mean = np.vectorize(rounded)(total / len(middle)) if len(counts) > 1 else low
        return mean, float((high[low > 0] / low[low > 0]).max(initial=1))

    def spread(self, size: int, head: int, tail: int) -> float:
        return self._mean(size, range(head, self.rounds(size) - tail))[1]

    def _places(self, size: int) -> list[tuple[int, tuple[int | None, ...]]]:
        """For each round, how far it moves the origin, and its places.

        Detectors that are skipped count with the round that they follow.
        """
        columns, origins = self.layers.columns(), self.layers.origins()
        moves, rounds = np.diff(origins, append=len(self.layers.layer)), []
        known: dict[tuple[int, ...], tuple[int, tuple[int | None, ...]]] = {}
        for start in range(0, len(self.order), size):
            if (key := tuple(self.order[start : start + size])) not in known:
                places: list[int | None] = []
                moved = 0
                for layer in key:
                    shift = moved - int(origins[layer])
                    places += [None if d < 0 else d + shift for d in columns[layer].tolist()]
                    moved += int(moves[layer])
                known[key] = moved, (*places, *[None] * (size * self.layers.checks - len(places)))
            rounds.append(known[key])
        return rounds

    def model(self, size: int, head: int, tail: int) -> ErrorModel:
        """The rounds between the head and the tail get their mean rates."""
        count, checks = self.rounds(size), self.layers.checks
        if count > limits.ROUNDS:
            raise _too_long()
        tables = [self._dense(size, at) for at in (*range(head), *range(count - tail, count))]
        tables.insert(head, self._mean(size, range(head, count - tail))[0])
        stacked, rates = np.stack(tables, -1), {}
        for layer, shape in np.argwhere(stacked.any(-1)).tolist():
            lights, flips = self.layers.shapes[shape]
            fault = _fault([light + layer * checks for light in lights], flips)
            rates[fault] = stacked[layer, shape].tolist()
        rates |= {fault: [0.0] * (head + tail) + [rate] for fault, rate in self.unseen.items()}
        faults = tuple(sorted(rates, key=lambda fault: (fault.lights, fault.observables)))
        distinct: list[Rates] = list(zip(*map(rates.__getitem__, faults), strict=True))
        numbers = [distinct.index(each) for each in distinct]
        numbers[head : head + 1] *= count - head - tail
        stretches = tuple(
            Stretch(sum(1 for _ in run), distinct[number], *places)
            for (number, places), run in groupby(zip(numbers, self._places(size), strict=True))
        )
        unused = sum(
            s.rounds * (s.detectors - len(s.places) + s.places.count(None)) for s in stretches
        )
        observables = self.layers.table.observables
        return ErrorModel(size * checks, observables, faults, stretches, _skipped(unused))


def _exact(shot: _Shot, sizes: list[int]) -> Rounds | None:
    """With the fewest layers in a round for which all rounds are alike but the usual ends."""
    for size in sizes:
        head, tail = shot.ends(shot.noise, size)
        steady = shot.noise[head * size : (shot.rounds(size) - tail) * size]
        # A longer round must be a period, and not just a way to make the ends look short.
        fitting = size == sizes[0] or len(set(steady)) > 1
        repeats = size == 1 or len(steady) > size
        if max(head, tail) <= max(_USUAL_ENDS, shot.span(size)) and fitting and repeats:
            return Rounds(shot.model(size, head, tail))
    return None


def _uneven(shot: _Shot, size: int) -> Rounds | None:
    """The rounds of a shot whose noise differs in more rounds than the usual ends."""
    count, ends = shot.rounds(size), shot.ends(shot.noise, size)
    fits = max(ends) <= limits.ENDS
    if fits and count - sum(ends) > 1:
        return Rounds(shot.model(size, *ends))
    head, tail = (max(end, _USUAL_ENDS) for end in shot.ends(shot.sets, size))
    if max(head, tail) <= limits.ENDS and count - head - tail > 1:
        spread = shot.spread(size, head, tail)
        if spread <= limits.RATE_SPREAD or count * size > _SHORT:
            by = f"{100 * (spread - 1):.2g} %" if spread < 1.99 else f"a factor of {spread:.3g}"
            note = (
                f"the noise changes within the shot: the rates of rounds {head + 1} to "
                f"{count - tail} differ by up to {by}, and the decoder takes their mean"
            )
            return Rounds(shot.model(size, head, tail), (note,), averaged=True)
    return Rounds(shot.model(size, *ends)) if fits and size == 1 else None


def repeating(layers: Layers) -> Rounds | None:
    """None if its layers do not repeat."""
    order = _order(layers)
    if order is None:
        return None
    shot = _Shot(layers, order)
    sizes = [size for size in range(1, limits.LAYERS_A_ROUND + 1) if shot.span(size) <= limits.SPAN]
    found = _exact(shot, sizes)
    for size in sizes:
        # Here too, a longer round must be a period: of the faults, if not of their rates.
        head, tail = shot.ends(shot.sets, size)
        if size == sizes[0] or len(set(shot.sets[head * size : len(order) - tail * size])) > 1:
            found = found or _uneven(shot, size)
    return found
