"""An error model of Stim's as one table of errors, with its long loops cut short."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import stim
from numpy.typing import NDArray

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.circuits.parse import USE_LOOPS, check_passes, check_written, large_rounds

__all__ = ["Cut", "ErrorTable", "Flags", "Numbers", "Symptom", "rounded", "table_of"]

Symptom = tuple[int, ...]
"""What an error flips, in ascending order: detector d as d, and observable k as ~k."""

Numbers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# A long loop is cut to at most this many passes, unless its errors reach unusually far.
_MOST_PASSES = 32


def rounded(rate: float) -> float:
    # Rounded twice, so that the order of a sum cannot decide a tie.
    return float(f"{float(f'{rate:.11g}'):.6g}")


def _either(one: float, other: float) -> float:
    """The probability that just one of two independent errors happens."""
    return one + other - 2 * one * other


def _odd(rate: float, times: int) -> float:
    """The probability that an error happens an odd number of times in `times` tries."""
    if rate < 0.5:
        return -math.expm1(times * math.log1p(-2 * rate)) / 2
    return (1 - (2 * rate - 1) ** times * (-1 if times % 2 else 1)) / 2


@dataclass(frozen=True)
class Cut:
    """From detector `start` to `stop` the errors repeat, and some repetitions are left out."""

    start: int
    stop: int
    size: int
    """The detectors of one repetition."""
    dropped: int


@dataclass(frozen=True, eq=False)
class ErrorTable:
    """Detectors are numbered as if each loop had only the passes that are kept.

    The arrays describe the errors that light a detector, in the order of `visible`.
    """

    observables: int
    used: Flags
    """For each detector, whether it is heeded. No error lights another."""
    errors: dict[Symptom, float]
    cuts: tuple[Cut, ...] = ()
    """An inner loop comes before the one that holds it."""

    def on(self, used: Flags) -> "ErrorTable":
        """As these detectors see it, with the errors merged that they cannot tell apart."""
        if used[self.lit].all():
            return replace(self, used=used)
        kept = {*np.flatnonzero(used).tolist(), *range(-self.observables, 0)}.__contains__
        errors: dict[Symptom, float] = {}
        for symptom, rate in self.errors.items():
            seen = tuple(filter(kept, symptom))
            errors[seen] = _either(errors.get(seen, 0), rate)
        return replace(self, used=used, errors={s: p for s, p in errors.items() if s and p})

    @cached_property
    def visible(self) -> list[Symptom]:
        return [symptom for symptom in self.errors if symptom[-1] >= 0]

    @property
    def unseen(self) -> dict[Symptom, float]:
        """The errors that light no detector."""
        return {symptom: rate for symptom, rate in self.errors.items() if symptom[-1] < 0}

    @cached_property
    def rates(self) -> NDArray[np.float64]:
        return np.array([self.errors[symptom] for symptom in self.visible])

    @cached_property
    def _entries(self) -> tuple[Numbers, Numbers]:
        targets = np.fromiter(chain.from_iterable(self.visible), np.int64)
        sizes = np.fromiter(map(len, self.visible), np.int64)
        return targets[targets >= 0], np.repeat(np.arange(len(sizes)), sizes)[targets >= 0]

    @property
    def lit(self) -> Numbers:
        """The detectors of all the errors, end to end."""
        return self._entries[0]

    @property
    def owner(self) -> Numbers:
        """For each entry of `lit`, its error."""
        return self._entries[1]

    @cached_property
    def weights(self) -> Numbers:
        return np.bincount(self.owner, minlength=len(self.visible))

    @cached_property
    def starts(self) -> Numbers:
        """For each error, its first entry of `lit`."""
        return np.cumsum(self.weights) - self.weights

    @cached_property
    def flips(self) -> list[Symptom]:
        """For each error, its observables as they stand in its symptom."""
        return [s[:-weight] for s, weight in zip(self.visible, self.weights.tolist(), strict=True)]

    @cached_property
    def quiet(self) -> Flags:
        """For each detector, whether no error lights it."""
        return np.bincount(self.lit, minlength=len(self.used)) == 0

    @cached_property
    def pairs(self) -> Numbers:
        """The errors of two detectors and no observable. Errors of measurement are among them."""
        found = [symptom for symptom in self.visible if len(symptom) == 2 and symptom[0] >= 0]
        return np.array(found, np.int64).reshape(-1, 2)


@dataclass(frozen=True)
class _Block:
    passes: int
    items: "list[tuple[Symptom, float] | int | _Block]"
    """Errors, shifts of the detectors, and inner loops."""


class _Targets(dict[str, int]):
    """Each of Stim's words for a target is converted once."""

    def __missing__(self, word: str) -> int:
        self[word] = int(word[1:]) if word[0] == "D" else ~int(word[1:])
        return self[word]


def _block(lines: Iterator[str], passes: int, targets: _Targets) -> _Block:
    block = _Block(passes, [])
    for line in lines:
        head, *words = line.replace("^", "").split() or [""]
        if head == "}":
            break
        if head == "repeat":
            block.items.append(_block(lines, int(words[0]), targets))
        elif head.startswith("shift_detectors"):
            block.items.append(int(words[-1]))
        elif head.startswith("error") and (rate := float(head[6:-1])):
            flipped = set(map(targets.__getitem__, words))
            if len(flipped) < len(words):
                flipped.clear()
                for word in words:
                    flipped ^= {targets[word]}
            if flipped:
                block.items.append((tuple(sorted(flipped)), rate))
    return block


def _width(block: _Block) -> int:
    """The furthest apart that two detectors of one error are."""
    inner = (_width(item) for item in block.items if isinstance(item, _Block))
    symptoms = (item[0] for item in block.items if isinstance(item, tuple))
    own = (s[-1] - next((target for target in s if target >= 0), s[-1]) for s in symptoms)
    return max(chain(inner, own), default=0)


def _timeless(block: _Block) -> _Block:
    """With only the errors that light nothing, which add up over the passes."""
    inner = [_timeless(item) for item in block.items if isinstance(item, _Block)]
    errors = [item for item in block.items if isinstance(item, tuple) and item[0][-1] < 0]
    return _Block(block.passes, [*errors, *inner])


class _Unroller:
    def __init__(self, detectors: int, cut: bool) -> None:
        self.errors: dict[Symptom, float] = {}
        self.cuts: list[Cut] = []
        self.detectors, self.cut = detectors, cut
        self.offset = self.reach = self.steps = self.missing = 0

    def once(self, block: _Block, times: int = 1) -> None:
        errors = self.errors
        self.steps += len(block.items)
        if self.steps > limits.FAULTS:
            if self.cut and len(block.items) * _MOST_PASSES > limits.FAULTS and block.passes > 1:
                raise large_rounds(sum(isinstance(item, tuple) for item in block.items))
            raise FrcdError(
                f"its model has more than the limit of {limits.FAULTS:,} errors: {USE_LOOPS}"
            )
        for item in block.items:
            if isinstance(item, int):
                self.offset += item
            elif isinstance(item, _Block):
                self.loop(item, times)
            else:
                symptom, rate = item
                if offset := self.offset:
                    symptom = tuple([t if t < 0 else t + offset for t in symptom])
                rate = rate if times == 1 else _odd(rate, times)
                errors[symptom] = _either(errors[symptom], rate) if symptom in errors else rate
                if symptom[-1] >= self.reach:
                    self.reach = symptom[-1] + 1

    def loop(self, block: _Block, times: int) -> None:
        left, width, settled = block.passes, _width(block), math.inf
        # Inner loops are cut alike in each pass only once nothing earlier reaches into them.
        waiting = any(isinstance(item, _Block) for item in block.items)
        while left:
            start, missing = self.offset, self.missing
            self.once(block, times)
            left, size = left - 1, self.offset - start
            if not size:
                if left:
                    self.once(block, times * left)
                return
            # Past the reach of the first pass and of all before it, each pass is like the next.
            if settled == math.inf or (waiting and start >= settled):
                waiting &= settled == math.inf
                settled = max(self.reach, self.offset)
            # Enough is kept to hold whole rounds with all that their errors reach.
            if self.cut and left and not waiting and self.offset - settled >= 2 * width + 4 * size:
                absent = left * (size + self.missing - missing)
                # A loop may shift past the last detector, and such passes are not cut.
                if self.offset + self.missing + absent <= self.detectors + size:
                    self.cuts.append(Cut(int(settled), self.offset - size, size, left))
                    self.missing += absent
                    self.once(_timeless(block), times * left)
                    return


def table_of(model: stim.DetectorErrorModel, cut: bool = True) -> ErrorTable:
    unroller = _Unroller(model.num_detectors, cut)
    text = str(model.without_tags())
    check_passes(text)
    unroller.once(_block(iter(text.split("\n")), 1, _Targets()))
    errors = {symptom: rate for symptom, rate in unroller.errors.items() if rate}
    detectors = model.num_detectors - unroller.missing
    check_written(detectors)
    return ErrorTable(
        model.num_observables, np.ones(detectors, np.bool_), errors, tuple(unroller.cuts)
    )
