"""The settings of min-sum."""

from dataclasses import dataclass
from typing import Literal, get_args

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_choice, check_range
from frcd.hw.plan import LARGEST_PRIOR

__all__ = ["MinSum", "Rules"]

Rules = Literal["restart", "relay"]

_RESTARTS = 15


@dataclass(frozen=True, kw_only=True)
class MinSum:
    """Everything here decides results. A design file that lacks a setting has its default."""

    iterations: int
    """The most that one attempt takes."""
    retries: int
    """The most attempts on a window after its first."""
    rules: Rules = "restart"
    """How a window is searched.

    With "restart", an attempt has settled once each check was satisfied when its turn came. A
    retry starts again from the priors, with other scalings, and the last answer is kept.

    With "relay", no belief may have changed its sign either, so a settled answer leaves no check
    lit. A retry starts from the beliefs that the last attempt left and keeps a memory of its own
    beliefs, as in Relay-BP, and the lightest answer is kept.
    """
    budget: int | None = None
    """The most iterations that a window takes in all its attempts."""
    answers: int = 1
    """A window that does not settle quickly looks for this many settled answers."""
    hint_period: int = 0
    """On a product, each attempt whose number is a multiple of this starts afresh, with hints for
    the lines that are stuck. With 0 there are none, and the line stage acts on its own."""
    window: int = 4
    """The rounds that are decoded together."""
    stride: int = 2
    """The faults that start in this many of them are committed, and the window moves on."""
    magnitude_bits: int = 4
    """The width of the magnitudes that a check takes and sends."""
    median_prior: int | None = None
    """A prior is twice its fault's log odds, or less if their median would be above this."""
    strengths: tuple[int, ...] = (-2, 0, 2, 4)
    """In a retry, the strength of a fault's memory is one of these or one more, in eighths."""
    first_strength: int = 0
    """The strength of every fault's memory in an attempt that starts afresh."""
    memory_period: int = 1
    """The biases are renewed before every this many iterations. That takes about as long as one."""
    first_shake: int = 0
    """From this retry on, every fourth adds a small offset to each fault's bias, which breaks
    ties. With 0, none does."""
    interleaves: bool = False
    """An iteration mixes the checks of all phases, where otherwise it takes phase after phase."""
    passes: int = 1
    """With two bases, the most searches of a window. Each takes its priors from the one before."""
    trust: int = 8
    """A fault of one basis adds this many eighths of its errors' shares to the other's rates."""

    def __post_init__(self) -> None:
        check_range("iterations", self.iterations, 1, limits.ITERATIONS)
        check_choice("rules", self.rules, get_args(Rules))
        check_range("retries", self.retries, 0, limits.RETRIES if self.relays else _RESTARTS)
        if self.budget is not None:
            check_range("budget", self.budget, 1, limits.BUDGET)
        check_range("answers", self.answers, 1, limits.ANSWERS if self.relays else 1)
        check_range("hint_period", self.hint_period, 0, limits.RETRIES * self.relays)
        check_range("window", self.window, 1, limits.WINDOW)
        check_range("stride", self.stride, 1, limits.WINDOW)
        if self.stride > self.window:
            raise FrcdError(
                f"a window of {self.window} rounds cannot move by {self.stride}: lower --stride"
            )
        check_range("magnitude_bits", self.magnitude_bits, 3, 6)
        if self.median_prior is not None:
            check_range("median_prior", self.median_prior, 1, LARGEST_PRIOR)
        check_range("passes", self.passes, 1, limits.PASSES if self.relays else 1)
        check_range("trust", self.trust, 1, 8)
        if self.budget and self.budget < self.passes:
            raise FrcdError(
                f"two bases take up to {self.passes} passes, and each needs an iteration: give a "
                f"--budget of {self.passes} or more"
            )
        self._check_memory()

    def _check_memory(self) -> None:
        """Hardware multiplies by a strength with one shift and one addition."""
        evens = set(self.strengths)
        if len(self.strengths) != 4 or 0 not in evens or not evens <= {-2, 0, 2, 4, 8}:
            raise FrcdError("strengths must be four of -2, 0, 2, 4 and 8, with 0 among them")
        check_range("first_strength", self.first_strength, -2, 9)
        if self.first_strength & ~1 not in evens:
            raise FrcdError("first_strength must be one of the strengths, or one more")
        check_range("memory_period", self.memory_period, 1, 2)
        if not isinstance(self.interleaves, bool):
            raise FrcdError("interleaves must be true or false")
        check_range("first_shake", self.first_shake, 0, limits.RETRIES)
        for name in ("strengths", "first_strength", "memory_period", "first_shake"):
            if not self.relays and getattr(self, name) != getattr(MinSum, name):
                raise FrcdError(f"{name} is for the relay rules")

    @property
    def relays(self) -> bool:
        return self.rules == "relay"

    @property
    def pass_budget(self) -> int:
        """The most iterations of one pass, whether the budget or the retries run out first."""
        share = (self.budget or limits.BUDGET) // self.passes
        return min(share, self.iterations * (self.retries + 1))

    @property
    def most_iterations(self) -> int:
        """Of one window."""
        return self.passes * self.pass_budget

    @property
    def largest_magnitude(self) -> int:
        return 2**self.magnitude_bits - 1
