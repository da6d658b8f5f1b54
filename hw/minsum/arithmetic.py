"""The arithmetic of one check. Comparisons are gates: on so few bits they beat a carry chain."""

from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.data import StructLayout

__all__ = ["SIZE_BITS", "SUMMARY", "add_message", "magnitude", "merge", "scaled", "signed_bits"]

SIZE_BITS = 4

SUMMARY = StructLayout({"least": SIZE_BITS, "next": SIZE_BITS, "sign": 1, "parity": 1})
"""Of some faults: their two smallest magnitudes, and the parities of their signs, without and with
this check's own last message."""


def magnitude(value: Value) -> Value:
    """Of a two's complement number, at most 15."""
    low, high, negative = value[:SIZE_BITS], value[SIZE_BITS:-1], value[-1]
    size = Cat(low[0], *(low[i] ^ negative & low[:i].any() for i in range(1, SIZE_BITS)))
    return size | Mux(negative, ~high.all() | ~low.any(), high.any()).replicate(SIZE_BITS)


def _less(left: Value, right: Value) -> Value:
    less: Value = Const(0, 1)
    for a, b in zip(left, right, strict=True):
        less = Mux(a ^ b, b, less)
    return less


def merge(m: Module, name: str, a: Any, b: Any) -> Any:
    both, first = Signal(SUMMARY, name=name), _less(a.least, b.least)
    after_a = Mux(_less(a.next, b.least), a.next, b.least)
    after_b = Mux(_less(b.next, a.least), b.next, a.least)
    m.d.comb += [
        both.least.eq(Mux(first, a.least, b.least)),
        both.next.eq(Mux(first, after_a, after_b)),
        both.sign.eq(a.sign ^ b.sign),
        both.parity.eq(a.parity ^ b.parity),
    ]
    return both


def scaled(size: Value, choice: Value, eighths: list[int]) -> Value:
    """(k size + 4) // 8, where k is `eighths[choice]`."""
    results = [(k * value + 4) // 8 for k in eighths for value in range(2**SIZE_BITS)]
    tables = (sum((x >> bit & 1) << i for i, x in enumerate(results)) for bit in range(SIZE_BITS))
    return Cat(Const(table, len(results)).bit_select(Cat(size, choice), 1) for table in tables)


def signed_bits(size: Value, negative: Value) -> Value:
    """A message in ones' complement."""
    return Cat(size ^ negative.replicate(SIZE_BITS), negative)


def add_message(value: Value, message: Value) -> Value:
    """The sign bit goes in as the carry, which makes it two's complement with a single adder."""
    wide = Cat(message, message[-1].replicate(len(value) - len(message)))
    return (Cat(message[-1], value) + Cat(message[-1], wide))[1 : len(value) + 1]
