"""Where a shot of several rounds ends."""

from typing import NamedTuple

from amaranth import Const, Module, Mux, Signal, Value

__all__ = ["LastRound", "last_round"]


class LastRound(NamedTuple):
    now: Value
    """The round on offer would close its shot."""
    latest: Value
    """The round taken most recently did."""


def last_round(m: Module, rounds: int, taken: Value, end: Value, bits: int = 0) -> LastRound:
    """A shot closes with round number `rounds`, or earlier with a round that has `end` set.

    The count has at least `bits` bits.
    """
    if rounds == 1:
        return LastRound(Const(1), Const(1))
    count = Signal(range(max(rounds, 2**bits)), name="round_count")
    now, latest = Signal(name="closes_shot"), Signal(name="closed_shot")
    m.d.comb += now.eq(end | (count == rounds - 1))
    with m.If(taken):
        m.d.sync += [latest.eq(now), count.eq(Mux(now, 0, count + 1))]
    return LastRound(now, latest)
