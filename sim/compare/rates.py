"""Failure rates with their confidence intervals, and times with the digits that they merit."""

__all__ = ["interval", "rate_text", "shots_for_quantile", "time_text"]


def interval(failures: int, shots: int) -> tuple[float, float]:
    """The exact 95 % interval of Clopper and Pearson."""
    from scipy.special import betaincinv  # It is slow to load, and most commands do without it.

    low = betaincinv(failures, shots - failures + 1, 0.025) if failures else 0.0
    high = betaincinv(failures + 1, shots - failures, 0.975) if failures < shots else 1.0
    return float(low), float(high)


def rate_text(failures: int, shots: int) -> str:
    low, high = (f"{bound:.1e}".replace("e-0", "e-") for bound in interval(failures, shots))
    rate = f"{failures / shots:.2e}".replace("e-0", "e-")
    return f"{rate} ({low}, {high})" if failures else f"0 (below {high})"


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
