"""A state machine in which each state starts a unit, or waits a fixed time."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from amaranth import Module, Signal, Value

__all__ = ["STATES", "Control", "state_machine"]

STATES = "state_names"
"""A signal and its attribute, which tell the writer of the Verilog what the states are called."""


@contextmanager
def state_machine(m: Module, *, while_: Value | None = None) -> Iterator[Any]:
    """Amaranth's `FSM`, whose states keep their names in the Verilog. A module has at most one.

    It may work only `while_` something holds.
    """
    with nullcontext() if while_ is None else m.If(while_), m.FSM() as states:
        yield states
    names = " ".join(sorted(states.encoding, key=states.encoding.get))
    m.d.comb += Signal(name=STATES, attrs={STATES: names}).eq(0)


class Control:
    """Use it within a `state_machine`. A state lasts a clock more than the unit it waits for."""

    def __init__(self, m: Module, longest_wait: int) -> None:
        self._m = m
        self.entered = Signal(name="entered")
        self._age = Signal(range(longest_wait + 1), name="age")
        m.d.sync += [self.entered.eq(0), self._age.eq(0)]

    def go(self, state: str) -> None:
        self._m.d.sync += self.entered.eq(1)
        self._m.next = state

    @contextmanager
    def after(self, state: str, start: Value, done: Value) -> Iterator[None]:
        """A state that pulses `start`. The block says what happens at a later `done`."""
        with self._m.State(state):
            self._m.d.comb += start.eq(self.entered)
            with self._m.If(done & ~self.entered):
                yield

    @contextmanager
    def lasting(self, state: str, cycles: int) -> Iterator[None]:
        """A state of `cycles` clocks. The block says what happens in the last."""
        with self._m.State(state):
            with self._m.If(self._age != cycles - 1):
                self._m.d.sync += self._age.eq(self._age + 1)
            with self._m.Else():
                yield
