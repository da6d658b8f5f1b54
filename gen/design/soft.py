"""Soft readout: each measurement comes with a level, and each level has its chance of a misreading.

A Gaussian readout gives a signal of 1 or -1 plus noise. Its sign is the bit, and bounds cut its
size into the levels.
"""

import math
from itertools import pairwise
from numbers import Real
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from frcd.gen.base.errors import FrcdError, excerpt
from frcd.gen.design.setting import Notation

__all__ = ["CHANCES", "Gaussian", "check_chances", "gaussian_of", "level_shares"]

_NORMAL = NormalDist()
_PREFIX = "gaussian:"
# `gaussian:P` cuts the signal where the log odds of a right reading are these.
_LOG_ODDS = (1.0, 2.2, 4.0)
# The signal's mean over its noise is sought within this range, and a bound up to this far out.
_MEANS, _FARTHEST = (0.05, 5.0), 8.0
# No real level comes more seldom than this.
_RAREST = 1e-7


class Gaussian(NamedTuple):
    """In units of the noise's standard deviation."""

    mean: float
    bounds: tuple[float, ...]
    """Those between the levels, from the least sure level to the surest."""

    @property
    def error(self) -> float:
        """The chance that a measurement is misread, whatever its level."""
        return _NORMAL.cdf(-self.mean)

    def levels(self) -> list[tuple[float, float]]:
        """The share of each level and its chance of a misreading, the least sure first."""
        return [_between(self.mean, *each) for each in pairwise((0, *self.bounds, math.inf))]


def _between(mean: float, low: float, high: float) -> tuple[float, float]:
    wrong, right = (
        (math.erfc((low + shift) / 2**0.5) - math.erfc((high + shift) / 2**0.5)) / 2
        for shift in (mean, -mean)
    )
    return wrong + right, wrong / max(wrong + right, 1e-300)


def _root(function: Any, low: float, high: float) -> float:
    """Where a falling function is zero, or the nearer end."""
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if function(middle) > 0 else (low, middle)
    return high


def _cut(mean: float, chances: list[float]) -> Gaussian:
    """With the bounds that give all these chances but the last, as far as that can be."""
    bounds = [0.0]
    for chance in chances[:-1]:
        low = bounds[-1]
        excess = lambda high, low=low, chance=chance: _between(mean, low, high)[1] - chance  # noqa: E731
        bounds.append(_root(excess, low + 1e-6, low + _FARTHEST))
    return Gaussian(mean, tuple(bounds[1:]))


def gaussian_of(chances: tuple[float, ...]) -> Gaussian | None:
    """The Gaussian readout whose levels have these chances, to within a tenth, if there is one."""
    wanted = sorted(chances, reverse=True)

    def miss(mean: float) -> float:
        own = [chance for _, chance in _cut(mean, wanted).levels()]
        return max(abs(a - b) / max(a, b, 1e-12) for a, b in zip(own, wanted, strict=True))

    low, high = _MEANS
    for _ in range(3):
        means = np.linspace(low, high, 50).tolist()
        best, step = min(means, key=miss), means[1] - means[0]
        low, high = max(best - step, _MEANS[0]), best + step
    found = _cut(best, wanted)
    return found if miss(best) <= 0.1 and min(found.levels())[0] > _RAREST else None


def level_shares(chances: tuple[float, ...]) -> list[float]:
    """How often each level is taken to come. That bears on trials and times, but on no prior.

    If no Gaussian readout has these chances, the levels cause about equally many misreadings.
    """
    shares = [1 / (chance + 0.01) for chance in chances]
    if gaussian := gaussian_of(chances):
        unsure_first = sorted(range(len(chances)), key=lambda level: -chances[level])
        for level, (share, _) in zip(unsure_first, gaussian.levels(), strict=True):
            shares[level] = share
    return [share / sum(shares) for share in shares]


def check_chances(chances: tuple[float, ...]) -> None:
    if len(chances) not in (2, 4):
        raise FrcdError(f"soft takes 2 or 4 chances, one for each level, and got {len(chances)}")
    for level, chance in enumerate(chances):
        if not 0 <= chance <= 0.5:
            raise FrcdError(
                f"soft: the chance that level {level} is misread must be from 0 to 0.5, not "
                f"{excerpt(chance)}"
            )


def _of_gaussian(error: float) -> tuple[float, ...]:
    if not 1e-6 <= error <= 0.2:
        raise FrcdError(f"soft: a Gaussian readout errs at 1e-6 to 0.2, not {excerpt(error)}")
    mean = -_NORMAL.inv_cdf(error)
    levels = Gaussian(mean, tuple(odds / (2 * mean) for odds in _LOG_ODDS)).levels()
    return tuple(float(f"{chance:.4g}") for _, chance in reversed(levels))


def _from_json(name: str, entry: Any) -> tuple[float, ...]:
    listed = isinstance(entry, list | tuple) or (isinstance(entry, np.ndarray) and entry.ndim == 1)
    if not listed or not all(isinstance(x, Real) and not isinstance(x, bool) for x in entry):
        raise FrcdError(f"{name} must be a list of chances, not {excerpt(entry)}")
    return tuple(map(float, entry))


def _from_flag(name: str, value: Any) -> tuple[float, ...]:
    if not isinstance(value, str):
        return _from_json(name, value)
    text = value.strip().lower()
    try:
        numbers = [float(x) for x in text.removeprefix(_PREFIX).replace(",", " ").split()]
    except ValueError:
        numbers = []
    if text != "none" and (not numbers or (text.startswith(_PREFIX) and len(numbers) > 1)):
        raise FrcdError(
            f"{name} is chances such as 0.002,0.2, or gaussian:0.03, or none, not {excerpt(value)}"
        )
    return _of_gaussian(numbers[0]) if text.startswith(_PREFIX) else tuple(numbers)


CHANCES = Notation(_from_flag, _from_json, list)
"""Its flag is the chances, or `gaussian:P` for four levels of a readout that errs at P."""
