"""Numba's decorator, with the compiled code kept on disk wherever that is possible."""

from collections.abc import Callable
from typing import Any

from numba import njit

__all__ = ["compiled"]


def compiled(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit` with these options, and with its cache if there is a folder to hold one.

    In a read-only container there may be none. Each process then compiles the function afresh.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:  # Numba looks for its folder now, and compiles at the first call.
            return njit(**options)(function)

    return decorate
