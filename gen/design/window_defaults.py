"""The defaults of a windowed design, from the size of its error model. A user need tune nothing."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from frcd.gen.base import limits
from frcd.gen.codes.product import ProductCode
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.min_sum import MinSum

__all__ = ["Size", "for_new_budget", "window_defaults"]

# Up to so many faults a round, a window has these rounds and moves by these. A small round can
# afford a long window, which holds the whole of a short shot.
_WINDOWS = ((500, 16, 8), (1500, 16, 12), (limits.FAULTS, 8, 6))
# What suits the largest ECP5: banks of beliefs, copies of a bank's arithmetic in all lanes
# together, and lanes, whose beliefs then just fill a word of block RAM.
_BANKS, _UNITS, _LANES = 64, 224, 4
# The checks of a small code mostly wait for each other, so more banks would gain it little.
_FAULTS_A_BANK, _FEWEST_BANKS = 12, 8
# An attempt mostly ends early, so a budget allows a retry for about so many iterations.
_ITERATIONS_A_RETRY = 8
_SHORTEST_ATTEMPT = 6
# On a product, what a few retries leave stuck is a whole line, and more of them do not help.
_HINT_PERIOD = 5


class Size(NamedTuple):
    """What the defaults need to know of an error model."""

    rounds: int
    faults: int
    degree: int
    """The most faults that light one check."""
    span: int
    tail: int

    @classmethod
    def of(cls, model: ErrorModel) -> "Size":
        degrees = Counter(light % model.checks for fault in model.faults for light in fault.lights)
        degree = max(degrees.values(), default=1)
        return cls(model.rounds, len(model.faults), degree, model.span, model.tail)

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
    fitting = (shape for most, *shape in _WINDOWS if size.faults <= most)
    window, stride = _WINDOWS[-1][1:] if product else next(fitting)
    # A committed fault should light only checks that have settled, and the window must see that
    # its shot has ended before it commits a round of the tail.
    least = max(2 * (size.span - 1), size.tail - 1, 1)
    overlap = max(window - stride, least)
    if asked := _number(given, "window"):
        return asked, max(1, asked - max(least, min(overlap, asked // 2)))
    stride = _number(given, "stride") or stride
    return min(limits.WINDOW, stride + overlap), stride


def _attempts(given: Mapping[str, Any], product: bool) -> dict[str, Any]:
    """The defaults that follow from the budget."""
    iterations, retries = (10, 2 * _HINT_PERIOD) if product else (30, 200)
    period = _HINT_PERIOD * product
    if budget := _number(given, "budget"):
        retries = max(retries, min(limits.RETRIES, budget // _ITERATIONS_A_RETRY))
        # A small budget is best spent on a few short attempts, of which the last has hints.
        iterations = min(iterations, max(_SHORTEST_ATTEMPT, budget // 3))
        period = min(period, max(1, budget // (_number(given, "iterations") or iterations) - 1))
    return {"iterations": iterations, "retries": retries, "hint_period": period}


def for_new_budget(stored: MinSum, given: Mapping[str, Any], *, product: bool) -> dict[str, Any]:
    """The stored settings that were the old budget's defaults, as the `given` budget has them."""
    if not stored.relays or given.get("budget", stored.budget) == stored.budget:
        return {}
    before = _attempts({"budget": stored.budget, "iterations": stored.iterations}, product)
    chosen = {key: getattr(stored, key) for key in before if getattr(stored, key) != before[key]}
    return _attempts({**chosen, **given}, product) | chosen


def window_defaults(size: Size, given: Mapping[str, Any], *, product: bool) -> dict[str, Any]:
    """The settings that fit those that the user has `given`."""
    window, stride = _shape(size, given, product)
    banks = max(_FEWEST_BANKS, min(_BANKS, size.faults // _FAULTS_A_BANK))
    clocks = _number(given, "check_clocks") or min(limits.CHECK_CLOCKS, -(-size.degree // banks))
    together = -(-min(window, size.rounds) // size.span)
    room = max(1, min(_LANES, _UNITS * clocks // size.degree))
    turns = -(-together // room)
    found = _attempts(given, product) | {
        "rules": "relay",
        "answers": 1 if product else 5,
        "window": window,
        "stride": stride,
        "queue": max(4, min(stride, size.rounds - 1)),
    }
    return found | {"check_clocks": clocks, "lanes": -(-together // turns)}
