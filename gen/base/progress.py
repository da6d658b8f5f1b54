"""Progress of long work. It is silent until a front end installs a display."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

__all__ = ["Advance", "display", "quiet", "task"]

Advance = Callable[[float], None]
Display = Callable[[str, float | None], AbstractContextManager[Advance]]


@contextmanager
def _silent(label: str, total: float | None) -> Iterator[Advance]:
    yield lambda amount: None


display: ContextVar[Display] = ContextVar("display", default=_silent)


def task(label: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """Announce a piece of work. Call the result with each amount that gets done."""
    return display.get()(label, total)


@contextmanager
def quiet() -> Iterator[None]:
    """Hide the small steps of a task that shows its own progress."""
    token = display.set(_silent)
    try:
        yield
    finally:
        display.reset(token)
