"""Confidence intervals for failure rates."""

__all__ = ["interval", "rate_text"]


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
