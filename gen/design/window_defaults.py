"""The defaults of a windowed design, from the size of its error model. A user need tune nothing."""

import math
from collections import Counter
from collections.abc import Mapping
from functools import partial
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from frcd.gen.base import limits
from frcd.gen.codes.product import ProductCode
from frcd.gen.design.conditional.split import Split
from frcd.gen.design.design import Design
from frcd.gen.design.error_model import ErrorModel
from frcd.hw.plan import SHAKE_PERIOD

__all__ = ["Size", "behind_layers", "for_new_budget", "wanted_overlap", "window_defaults"]

# Up to this many faults a round, a window has these rounds and moves by these. A small round can
# afford a long window, which holds the whole of a short shot.
_WINDOWS = ((500, 16, 8), (1500, 16, 12), (limits.FAULTS, 8, 6))
# What suits the largest ECP5: banks of beliefs, copies of a bank's arithmetic in all lanes
# together, and lanes, whose beliefs then just fill a word of block RAM.
_BANKS, _UNITS, _LANES = 64, 224, 4
# The checks of a small code mostly wait for each other, so more banks would gain it little.
_FAULTS_A_BANK, _FEWEST_BANKS = 12, 8
# An attempt mostly ends early, so a budget allows a retry for about this many iterations.
_ITERATIONS_A_RETRY = 8
_SHORTEST_ATTEMPT = 6
# On a product, what a few retries leave stuck is a whole line, and more of them do not help.
_HINT_PERIOD = 5
# With two bases: the most passes, the fewest iterations of a budget for each, and by what factor a
# pass has fewer retries than the search of one basis. On a graphlike model it has half.
_FEW_PASSES, _MANY_PASSES, _ITERATIONS_A_PASS, _SHORTER_PASS = 6, 12, 30, 6
# Below the largest message, so that a check can outvote a typical prior.
_MEDIAN_PRIOR = 12
# Shaking frees a window that never settles, but sets back one that is on its way.
_LATE_SHAKE = 64
# A model is noisy if its faults have a higher mean rate than this.
_NOISY = 0.02
# Its long strings settle only with more memory and shaking. Without a negative strength, or with
# earlier shaking, the answers are too much alike for the lightest to be among them.
_NOISY_STRINGS = {"strengths": (-2, 0, 4, 4), "first_shake": 16, "answers": 8}
# A misreading is cheap if a fault within a round weighs this many times as much.
_CHEAP = 4
# Where threshold layers are seldom stuck, a shorter window is about as accurate and much quicker.
# Each case has its faults a round, the fewest rounds between two windows, and its own settings.
_QUICK = {"window": 10, "median_prior": 10, "memory_period": 2}
_QUICK_GRAPHLIKE = range(151), 16, {"stride": 5, "check_clocks": 1, "first_strength": 5}
_QUICK_OTHERS = range(501, 1501), 100, {"stride": 6, "answers": 1}
# A program with gates has several patches that can get stuck, and its results are waited for.
_AT_GATES = {"window": 8, "stride": 4}
# A program counts as graphlike unless this share of what happens in it lights more detectors.
_HEAVY_SHARE = 0.1
# Behind layers, the queue and the window together hold this many rounds, if the window slides.
_RING = 64


def _is_graphlike(model: ErrorModel) -> bool:
    heavy = np.array([len(fault.lights) > 2 for fault in model.faults], np.bool_)
    if not (model.program and heavy.any()):
        return not heavy.any()
    happen = sum(np.multiply(stretch.rates, stretch.rounds) for stretch in model.stretches)
    return bool(np.dot(happen, heavy) < _HEAVY_SHARE * np.sum(happen))


class Size(NamedTuple):
    """What the defaults need to know of an error model."""

    rounds: int
    faults: int
    degree: int
    """The most faults that light one check."""
    span: int
    tail: int
    graphlike: bool = False
    """No fault lights more than two detectors, but for a few at a program's gates."""
    expected: float = 0
    """The mean number of faults in a round, if the noise is a circuit's."""
    poor_readout: bool = False
    idle: int = 0
    """The faults of a program that its steady rounds do not have."""
    has_gates: bool = False
    """It is a program that does more than keep its qubits."""
    bases: int = 1
    committed: int = 1
    """This many of the bases are committed. The other sizes are then those of one basis."""

    @property
    def usual(self) -> int:
        """The faults of a steady round."""
        return self.faults - self.idle

    @property
    def is_noisy(self) -> bool:
        """Priors are then so small that early shaking and a first memory would swamp them."""
        return self.expected > _NOISY * self.usual

    @property
    def has_long_strings(self) -> bool:
        return self.graphlike and self.expected > 1

    @classmethod
    def of(cls, model: ErrorModel, split: Split | None = None) -> "Size":
        """With a `split` of the model, it is the size of what that has min-sum search."""
        if split:
            own, searched = cls.of(split.models.committed), cls.of(split.models.searched)
            count = sum(basis.committed for basis in split.bases)
            return own._replace(
                **{key: getattr(searched, key) for key in ("degree", "span", "tail")},
                faults=own.faults // count,
                idle=own.idle // count,
                expected=own.expected / count,
                bases=len(split.bases),
                committed=count,
            )
        degrees = Counter(light % model.checks for fault in model.faults for light in fault.lights)
        degree = max(degrees.values(), default=1)
        counts = model.rounds, len(model.faults), degree, model.span, model.tail
        size = cls(*counts, _is_graphlike(model), sum(model.steady), wanted_overlap(model) > 0)
        if not model.program:
            return size
        idle = model.steady.count(0)
        return size._replace(idle=idle, has_gates=idle > 0 or len(model.program.closings) > 1)

    @classmethod
    def assumed(cls, code: ProductCode, rounds: int) -> "Size":
        """The size of a model of data and measurement errors, found without listing them."""
        degree = sum(max(map(len, side.vertices_of)) for side in code.sides) + 2
        return (
            cls(rounds, code.qubits + code.syndrome_bits, degree, 2, 1)
            if rounds > 1
            else cls(1, code.qubits, degree - 2, 1, 0)
        )


def _number(given: Mapping[str, Any], key: str) -> int | None:
    """A bad value is passed over here, and refused when the design is made."""
    value = given.get(key)
    return value if type(value) is int and value > 0 else None


def _shape(size: Size, given: Mapping[str, Any], product: bool) -> tuple[int, int]:
    """The window and its stride."""
    fitting = (shape for most, *shape in _WINDOWS if size.usual <= most)
    window, stride = _WINDOWS[-1][1:] if product else next(fitting)
    # A committed fault should light only checks that have settled, and the window must see that
    # its shot has ended before it commits a round of the tail.
    least = max(2 * (size.span - 1), size.tail - 1, 1)
    overlap = max(window - stride, least)
    if asked := _number(given, "window"):
        return asked, max(1, asked - max(least, min(overlap, asked // 2)))
    stride = _number(given, "stride") or stride
    return min(limits.WINDOW, stride + overlap), stride


def wanted_overlap(model: ErrorModel) -> int:
    """The rounds by which windows should overlap where readout is poor, and otherwise 0.

    A string of misreadings that runs out of a window can stand in for another fault. So it should
    weigh at least twice as much as a typical fault that stays within its round.
    """
    within: list[float] = []
    across: list[float] = []
    for fault, rate in zip(model.faults, model.steady, strict=True):
        if fault.lights and 0 < rate < 0.5:
            (across if fault.lights[-1] >= model.checks else within).append(math.log(1 / rate - 1))
    ratio = median(within) / median(across) if within and across else 0
    return math.ceil(2 * ratio) if ratio > _CHEAP else 0


def _memory(size: Size) -> dict[str, Any]:
    """Min-sum circles among the equal paths of a graphlike model, unless it remembers more.

    A strong memory in a first attempt also lets wrong answers settle too quickly to get a rival.
    So only long strings and quick windows have that.
    """
    if size.is_noisy:
        return _NOISY_STRINGS if size.has_long_strings and not size.poor_readout else {}
    found: dict[str, Any] = {"median_prior": _MEDIAN_PRIOR, "first_shake": _LATE_SHAKE}
    found |= {"first_strength": 3, "first_shake": SHAKE_PERIOD} if size.graphlike else {}
    stronger = {"first_strength": 5, "strengths": (0, 2, 4, 4), "answers": 12}
    return found | (stronger if size.has_long_strings else {})


def _attempts(
    given: Mapping[str, Any], product: bool, size: Size | None = None, *, quick: bool = False
) -> dict[str, Any]:
    """The defaults that follow from the budget. With no `size`, they are those of version 3."""
    iterations, retries = (10, 2 * _HINT_PERIOD) if product else (30, 200)
    # Short attempts end the usual hard window sooner. A window with many faults needs long ones.
    if size and not product and (quick or (size.has_long_strings and not size.is_noisy)):
        iterations, retries = (8, 750) if quick and size.graphlike else (12, 500)
    if size and size.bases > 1 and not product:
        retries //= 2 if size.graphlike else _SHORTER_PASS
    period = _HINT_PERIOD * product
    if budget := _number(given, "budget"):
        retries = max(retries, min(limits.RETRIES, budget // _ITERATIONS_A_RETRY))
        # A small budget is best spent on a few short attempts, of which the last has hints.
        iterations = min(iterations, max(_SHORTEST_ATTEMPT, budget // 3))
        period = min(period, max(1, budget // (_number(given, "iterations") or iterations) - 1))
    return {"iterations": iterations, "retries": retries, "hint_period": period}


def for_new_budget(stored: Design, given: Mapping[str, Any], *, product: bool) -> dict[str, Any]:
    """The stored settings that were the old budget's defaults, as the `given` budget has them."""
    old = stored.min_sum
    if not (old and old.relays) or given.get("budget", old.budget) == old.budget:
        return {}
    size = Size.of(stored.circuit, stored.split) if stored.circuit and old.first_shake else None
    attempts = partial(_attempts, product=product, size=size, quick=old.memory_period > 1)
    before = attempts({"budget": old.budget, "iterations": old.iterations})
    chosen = {key: getattr(old, key) for key in before if getattr(old, key) != before[key]}
    return attempts({**chosen, **given}) | chosen


def _lanes(size: Size, window: int, clocks: int, most: int = _LANES) -> int:
    together = -(-min(window, size.rounds) // size.span)
    room = max(1, min(most, _UNITS * clocks // size.degree))
    return -(-together // -(-together // room))


def behind_layers(
    size: Size, given: Mapping[str, Any], reach: float, least: int, *, product: bool
) -> dict[str, Any]:
    """The defaults that change where threshold layers commit `reach` rounds between windows.

    They need a window of at least `least` rounds. A rare window then sets the reaction and the
    backlog, so it is made quick, and the queue long.
    """
    window, _ = _shape(size, given, product)
    found: dict[str, Any] = {}
    faults, rounds, own = _QUICK_GRAPHLIKE if size.graphlike else _QUICK_OTHERS
    free = not (product or given.keys() & {"window", "stride"}) and size.rounds > window
    # The quick window overlaps the next by 4 rounds or more, which must cover a fault and the tail.
    if free and size.usual in faults and reach >= rounds and size.span <= 2 and size.tail <= 4:
        own = own | _AT_GATES if size.graphlike and size.has_gates else own
        window = max(least, (_QUICK | own)["window"])
        found = _QUICK | own | {"window": window} | _attempts(given, False, size, quick=True)
        found["lanes"] = _lanes(size, window, _clocks(size, {**found, **given}), _LANES + 1)
    if size.rounds > window:
        found["queue"] = _RING - max(least, window)
    return {key: value for key, value in found.items() if key not in given}


def _clocks(size: Size, given: Mapping[str, Any]) -> int:
    banks = max(_FEWEST_BANKS, min(_BANKS, size.faults // _FAULTS_A_BANK))
    return _number(given, "check_clocks") or min(limits.CHECK_CLOCKS, -(-size.degree // banks))


def _passes(size: Size, given: Mapping[str, Any], product: bool) -> dict[str, Any]:
    """The defaults of two bases. Many short passes beat a few long ones, as each has new priors."""
    passes = _FEW_PASSES if size.graphlike or product else _MANY_PASSES
    if budget := _number(given, "budget"):
        passes = max(2, min(passes, budget // _ITERATIONS_A_PASS // 2 * 2))
    found = {"passes": passes + size.committed - 1, "trust": 8 if size.graphlike else 4}
    return found | ({} if size.graphlike or product else {"answers": 3})


def window_defaults(size: Size, given: Mapping[str, Any], *, product: bool) -> dict[str, Any]:
    """The settings that fit those that the user has `given`."""
    (window, stride), clocks = _shape(size, given, product), _clocks(size, given)
    found = _attempts(given, product, size) | {
        "rules": "relay",
        "answers": 1 if product else 5,
        "window": window,
        "stride": stride,
        "queue": max(4, min(stride, size.rounds - 1)),
    }
    found |= {} if product else _memory(size) | {"interleaves": True}
    found |= _passes(size, given, product) if size.bases > 1 else {}
    return found | {"check_clocks": clocks, "lanes": _lanes(size, window, clocks)}
