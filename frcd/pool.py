"""A model that any number of threads may call at once."""

from collections.abc import Callable

from frcd.gen.codes.gf2 import Bits
from frcd.sim.models.results import Backend, Results

__all__ = ["Pool"]


class Pool:
    """A model has working memory, so each call borrows one that is idle, or else makes another."""

    def __init__(self, make: Callable[[], Backend]) -> None:
        self._make, self._idle = make, [make()]

    def __call__(self, shots: Bits) -> Results:
        try:
            model = self._idle.pop()
        except IndexError:
            model = self._make()
        results = model(shots)
        self._idle.append(model)
        return results
