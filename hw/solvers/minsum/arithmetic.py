"""The arithmetic of one check. Comparisons are gates: on so few bits they beat a carry chain."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.data import StructLayout

from frcd.hw.logic.clocked import lookup

__all__ = ["add_message", "magnitude", "merge", "scaled", "signed_bits", "summary_shape"]


def summary_shape(bits: int) -> StructLayout:
    """A summary holds the two smallest magnitudes among some faults, and the parities of their
    signs without and with this check's own last message."""
    return StructLayout({"least": bits, "next": bits, "sign": 1, "parity": 1})


def magnitude(value: Value, bits: int) -> Value:
    """The magnitude of a two's complement number, limited to the most that `bits` bits hold."""
    low, high, negative = value[:bits], value[bits:-1], value[-1]
    size = Cat(low[0], *(low[i] ^ negative & low[:i].any() for i in range(1, bits)))
    return size | Mux(negative, ~high.all() | ~low.any(), high.any()).replicate(bits)


def _less(left: Value, right: Value) -> Value:
    less: Value = Const(0, 1)
    for a, b in zip(left, right, strict=True):
        less = Mux(a ^ b, b, less)
    return less


def merge(m: Module, name: str, a: Any, b: Any) -> Any:
    """The summary of the faults of two summaries."""
    both, first = Signal(a.shape(), name=name), _less(a.least, b.least)
    after_a = Mux(_less(a.next, b.least), a.next, b.least)
    after_b = Mux(_less(b.next, a.least), b.next, a.least)
    m.d.comb += [
        both.least.eq(Mux(first, a.least, b.least)),
        both.next.eq(Mux(first, after_a, after_b)),
        both.sign.eq(a.sign ^ b.sign),
        both.parity.eq(a.parity ^ b.parity),
    ]
    return both


def scaled(size: Value, choice: Value, scales: Sequence[int]) -> Value:
    """`size` times k / 8, rounded to the nearest, where k is `scales[choice]`."""
    results = [(k * value + 4) // 8 for k in scales for value in range(2 ** len(size))]
    return lookup(Cat(size, choice), results)


def signed_bits(size: Value, negative: Value) -> Value:
    """A message in ones' complement."""
    return Cat(size ^ negative.replicate(len(size)), negative)


def add_message(value: Value, message: Value) -> Value:
    """The sign bit goes in as the carry, which makes it two's complement with a single adder."""
    wide = Cat(message, message[-1].replicate(len(value) - len(message)))
    return (Cat(message[-1], value) + Cat(message[-1], wide))[1 : len(value) + 1]
