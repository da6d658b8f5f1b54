"""Failure rates with their confidence intervals, and times with the digits that they merit."""

import math
from collections.abc import Callable

__all__ = ["interval", "rate_text", "shots_for_quantile", "time_text"]

# With fewer failures than this, the interval's ends are more than 2.5 times apart.
_FEW = 20


def interval(failures: int, shots: int) -> tuple[float, float]:
    """The exact 95 % interval of Clopper and Pearson."""
    from scipy.special import betaincinv  # It is slow to load, and most commands do without it.

    low = betaincinv(failures, shots - failures + 1, 0.025) if failures else 0.0
    high = betaincinv(failures + 1, shots - failures, 0.975) if failures < shots else 1.0
    return float(low), float(high)


def _rounded(value: float, digits: int, direction: Callable[[float], int] = round) -> str:
    """Such as 3.2e-6."""
    if value <= 0:
        return "0"
    unit = 10.0 ** (math.floor(math.log10(value)) - digits + 1)
    text = f"{direction(round(value / unit, 9)) * unit:.{digits - 1}e}"
    return text.replace("e-0", "e-").replace("e+00", "")


def rate_text(failures: int, shots: int) -> str:
    """A rate and its interval, with no more digits than the count of failures bears.

    The bounds are rounded outwards. A few failures give only the interval.
    """
    low, high = interval(failures, shots)
    digits = 1 if failures < _FEW else 2 if failures < 10_000 else 3
    bounds = _rounded(low, digits, math.floor), _rounded(high, digits, math.ceil)
    if not failures:
        return f"below {bounds[1]}"
    if failures < _FEW:
        return " to ".join(bounds)
    return f"{_rounded(failures / shots, digits)} ({', '.join(bounds)})"


def shots_for_quantile(share: float) -> int:
    """The fewest that can give a quantile: their longest then lies above it 19 times in 20."""
    return round(3 / (1 - share))


def time_text(value: float, shots: int) -> str:
    """A mean time, or a ratio of such times, with no more digits than its shots support.

    One shot's time varies by about as much as the mean, so each digit takes a hundred times more
    shots. The machine's own speed varies too much for a fourth.
    """
    digits = 1 if shots < 100 else 2 if shots < 10_000 else 3
    rounded = f"{value:.{digits - 1}e}"
    return f"{float(rounded):,.{max(0, digits - 1 - int(rounded.partition('e')[2]))}f}"
