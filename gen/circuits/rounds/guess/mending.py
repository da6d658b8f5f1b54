"""A rough layout made better: stray detectors find their slots, and checks fall into step."""

from collections import defaultdict
from itertools import count, product

import numpy as np

from frcd.gen.base import limits
from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.circuits.unrolled import ErrorTable, Flags, Numbers, Symptom

__all__ = ["aligned", "filled", "mended"]

_Slot = tuple[int, int]
"""A layer and a check."""

# A vote counts for 1. These two only break ties.
_SAME_RATE, _SAME_SLOT = 0.1, 0.05

_VAGUE = 32
"""An error that would vote for more slots than this says too little to be worth the time."""

_ODD_RATE = 1.5
"""The logarithm of the factor from which an error's rate is unlike the others' of its shape."""

_PASSES = 3

_ROOM = 4
"""A check that lacks up to this many detectors is centred in the shot."""

_SPARE_LAYERS = 2
"""This many layers may be added to a shot if that shortens the span."""


def _slots(layers: Layers, detectors: Numbers) -> dict[int, _Slot]:
    slots = zip(layers.layer[detectors].tolist(), layers.check[detectors].tolist(), strict=True)
    return dict(zip(detectors.tolist(), slots, strict=True))


def _errors_of(table: ErrorTable, detectors: list[int]) -> dict[int, list[int]]:
    errors: dict[int, list[int]] = {detector: [] for detector in detectors}
    entries = np.isin(table.lit, detectors)
    for detector, error in np.stack([table.lit, table.owner], 1)[entries].tolist():
        errors[detector].append(error)
    return errors


def _completed(table: ErrorTable, slots: dict[int, _Slot]) -> Layers:
    """A detector with no slot goes to the layer of its errors, or else of the one before it."""
    used, taken = np.flatnonzero(table.used).tolist(), set(slots.values())
    errors = _errors_of(table, [detector for detector in used if detector not in slots])
    layer, free = slots[min(slots)][0], defaultdict[int, "count[int]"](count)
    for detector in used:
        if detector not in slots:
            near = [slots[d][0] for e in errors[detector] for d in table.visible[e] if d in slots]
            layer = sorted(near)[len(near) // 2] if near else layer
            slots[detector] = next((layer, c) for c in free[layer] if (layer, c) not in taken)
        layer = slots[detector][0]
    return Layers.of(table, *np.array([slots[detector] for detector in used]).T)


def filled(part: Layers, table: ErrorTable) -> Layers:
    """The layout of some of the table's detectors, with a slot for each of the others."""
    return _completed(table, _slots(part, np.flatnonzero(part.table.used)))


class _Election:
    """An error with one stray detector votes for each slot that would give it a known shape."""

    def __init__(self, layers: Layers, known: Numbers, slots: dict[int, _Slot]) -> None:
        self.table, self.slots, self.taken = layers.table, slots, set(slots.values())
        strays = [d for d in np.flatnonzero(self.table.used).tolist() if d not in slots]
        self.before = _slots(layers, np.array(strays))
        self.errors = _errors_of(self.table, strays)
        self.votes: dict[int, dict[_Slot, float]] = {}
        self.gaps: dict[tuple[object, ...], list[tuple[int, int, float]]] = defaultdict(list)
        for number in known.tolist():
            lights, flips = layers.shapes[number]
            whole = [divmod(light, layers.checks) for light in lights]
            for at, (layer, check) in enumerate(whole if len(whole) > 1 else ()):
                base, key = self._key(whole[:at] + whole[at + 1 :], flips)
                self.gaps[key].append((layer - base, check, float(layers.median_rates[number])))
        for error in sorted({error for errors in self.errors.values() for error in errors}):
            self._vote(error)

    @staticmethod
    def _key(slots: list[_Slot], flips: Symptom) -> tuple[int, tuple[object, ...]]:
        base = min(slots)[0]
        return base, (flips, *sorted([(layer - base, check) for layer, check in slots]))

    def _vote(self, error: int) -> None:
        symptom, flips = self.table.visible[error], self.table.flips[error]
        strays = [d for d in symptom[len(flips) :] if d not in self.slots]
        if len(strays) != 1 or len(symptom) - len(flips) < 2:
            return
        base, key = self._key([self.slots[d] for d in symptom if d in self.slots], flips)
        own = self.table.errors[symptom]
        gaps = self.gaps.get(key, ())
        for layer, check, rate in gaps if len(gaps) <= _VAGUE else ():
            slot = base + layer, check
            votes = self.votes.setdefault(strays[0], {self.before[strays[0]]: _SAME_SLOT})
            votes[slot] = votes.get(slot, 0) + 1 + _SAME_RATE * min(own, rate) / max(own, rate)

    def _choices(self) -> list[tuple[float, bool, int, _Slot]]:
        """Each stray's best free slot, with its votes and whether it is clearly the best."""
        choices = []
        for detector, votes in list(self.votes.items()):
            free = sorted([(v, s) for s, v in votes.items() if v >= 1 and s not in self.taken])
            if free:
                clear = len(free) == 1 or free[-1][0] - free[-2][0] > 0.5
                choices.append((free[-1][0], clear, detector, free[-1][1]))
            else:
                del self.votes[detector]
        return sorted(choices, reverse=True)

    def run(self) -> None:
        """The surest are placed first, and their errors then vote for the others."""
        while choices := self._choices():
            choices = [choice for choice in choices if choice[1]] or choices
            placed = []
            for votes, _, detector, slot in choices:
                if 2 * votes > choices[0][0] and slot not in self.taken:
                    self.slots[detector] = slot
                    self.taken.add(slot)
                    del self.votes[detector]
                    placed += self.errors[detector]
            for error in sorted(set(placed)):
                self._vote(error)
        for detector, slot in self.before.items():
            if detector not in self.slots and slot not in self.taken:
                self.slots[detector] = slot


def _usual(layers: Layers) -> Flags:
    """For each error, whether others have its shape, and most of them about its rate."""
    ratio = layers.table.rates / layers.median_rates[layers.shape]
    return (np.bincount(layers.shape) > 1)[layers.shape] & (abs(np.log(ratio)) < _ODD_RATE)


def mended(layers: Layers) -> Layers:
    """Detectors with odd errors are placed afresh, for as long as that helps."""
    table = layers.table
    errors = np.maximum(np.bincount(table.lit, minlength=len(table.used)), 1)
    for _ in range(_PASSES):
        full = table.used.sum() == layers.count * layers.checks
        if full and len(layers.examples) == layers.busiest:
            break
        usual = _usual(layers)
        share = np.bincount(table.lit, usual[table.owner], len(table.used)) / errors
        best = np.zeros(layers.checks)
        np.maximum.at(best, layers.check, share)
        kept = np.flatnonzero((share > 0) & (share >= best[layers.check]))
        if len(kept) in (0, table.used.sum()):
            break
        election = _Election(layers, np.unique(layers.shape[usual]), _slots(layers, kept))
        election.run()
        better = _completed(table, election.slots)
        if (len(better.examples), -_usual(better).sum()) >= (len(layers.examples), -usual.sum()):
            break
        layers = better
        if layers.waste == 1:
            break
    return layers


class _Delays:
    """Moving all of a check's detectors by some layers changes the span, and nothing else."""

    def __init__(self, layers: Layers) -> None:
        table, used = layers.table, layers.table.used
        entries = np.isin(table.owner, layers.examples)
        _, self.starts, self.owner = np.unique(table.owner[entries], True, True)
        self.layer, self.check = layers.layer[table.lit[entries]], layers.check[table.lit[entries]]
        self.first, self.last = np.full(layers.checks, layers.count), np.zeros(layers.checks, int)
        np.minimum.at(self.first, layers.check[used], layers.layer[used])
        np.maximum.at(self.last, layers.check[used], layers.layer[used])

    def _least(self, low: Numbers, high: Numbers, span: int, sign: int = 1) -> Numbers | None:
        """The least delays within the bounds that give this span. Time may run backwards."""
        delays, layer = low.copy(), sign * self.layer
        while (delays <= high).all():
            latest = np.maximum.reduceat(layer + delays[self.check], self.starts)
            needed = latest[self.owner] - layer - span + 1
            if (needed <= delays[self.check]).all():
                return delays
            np.maximum.at(delays, self.check, needed)
        return None

    def best(self) -> Numbers | None:
        fewest = int((self.last - self.first).max())
        for span, spare in product(range(1, limits.SPAN + 1), range(_SPARE_LAYERS + 1)):
            low, high = -self.first, fewest + spare - self.last
            least = self._least(low, high, span)
            most = None if least is None else self._least(-high, -low, span, -1)
            if least is not None and most is not None:
                # A check that lacks a few detectors lacks them at both ends, as the other basis
                # does. Any other stays where it is among the rest.
                middle = np.where(high - low <= _ROOM, (low + high) // 2, int(np.median(least)))
                near = self._least(np.clip(middle, least, -most), -most, span)
                return self._eased(least if near is None else near, least, -most)
        return None

    def _eased(self, delays: Numbers, low: Numbers, high: Numbers) -> Numbers:
        """A check with room, such as a herald, moves if that shortens errors and lengthens none."""
        for check in np.flatnonzero(low < high).tolist():
            entries = np.flatnonzero(np.isin(self.owner, self.owner[self.check == check]))
            starts = np.unique(self.owner[entries], return_index=True)[1]
            layer = self.layer[entries] + delays[self.check[entries]]
            moved = layer + np.outer([0, -1, 1], self.check[entries] == check)
            spans = np.maximum.reduceat(moved, starts, 1) - np.minimum.reduceat(moved, starts, 1)
            for step, change in zip((-1, 1), spans[1:] - spans[0], strict=True):
                room = low[check] <= delays[check] + step <= high[check]
                if room and change.any() and (change <= 0).all():
                    delays[check] += step
        return delays


def aligned(layers: Layers) -> Layers:
    """With the shortest span, and then the fewest layers, that delaying whole checks can give."""
    delays, used = _Delays(layers).best(), layers.table.used
    if delays is None or not delays.any():
        return layers
    return Layers.of(layers.table, (layers.layer + delays[layers.check])[used], layers.check[used])
