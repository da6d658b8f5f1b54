"""Small clocked parts that hand-pipelined blocks share: registers, delay lines and memories."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory, ReadPort, WritePort
from amaranth.utils import bits_for

__all__ = [
    "DelayLine",
    "balanced",
    "deep_rom",
    "delayed",
    "lookup",
    "lowest_bit",
    "one_hot",
    "pick",
    "ram",
    "register",
    "rom",
]

_BLOCK_BITS = 11


def register(m: Module, name: str, value: Any, *, reset: bool = False) -> Any:
    """`value`, one clock later. Data needs no reset, and is smaller without."""
    result = Signal(value.shape(), name=name, reset_less=not reset)
    m.d.sync += result.eq(value)
    return result


class DelayLine:
    """A value that moves down a pipeline. Item n is its copy in stage n.

    Asking for a copy makes its registers, so ask outside any `m.If`.
    """

    def __init__(
        self, m: Module, name: str, value: Any, stage: int, *, reset: bool = False
    ) -> None:
        self._m, self._name, self._reset = m, name, reset
        self._first, self._copies = stage, [value]

    def __getitem__(self, stage: int) -> Any:
        if stage < self._first:
            raise ValueError(f"{self._name} does not exist before stage {self._first}")
        while (next_ := self._first + len(self._copies)) <= stage:
            name = f"{self._name}_s{next_}"
            self._copies.append(register(self._m, name, self._copies[-1], reset=self._reset))
        return self._copies[stage - self._first]


def delayed(m: Module, name: str, value: Any, cycles: int, *, reset: bool = False) -> Any:
    """`value`, `cycles` clocks later, where no copy in between is needed."""
    return DelayLine(m, name, value, 0, reset=reset)[cycles]


def balanced(join: Callable[[Value, Value], Value], values: Sequence[Value]) -> Value:
    """`values` joined in a tree of least depth."""
    if len(values) < 2:
        return values[0] if values else Const(0, 1)
    half = len(values) // 2
    return join(balanced(join, values[:half]), balanced(join, values[half:]))


def pick(choice: Value | Sequence[Value], options: Sequence[Value]) -> Value:
    """The option whose bit of the one-hot `choice` is set, or zero."""
    return balanced(Value.__or__, [Mux(choice[i], option, 0) for i, option in enumerate(options)])


def one_hot(index: Value, count: int) -> Value:
    return Cat(index == number for number in range(count))


def lowest_bit(m: Module, word: Value) -> tuple[Value, Value]:
    """The word without its lowest set bit, and two clocks later that bit's number."""
    # A bit is set here if the word has one below it.
    below = Cat(word[:at].any() for at in range(len(word)))
    lowest, digits = register(m, "lowest", word & ~below), range(bits_for(len(word) - 1))
    number = Cat(Cat(x for i, x in enumerate(lowest) if i >> d & 1).any() for d in digits)
    return word & below, register(m, "lowest_number", number)


def lookup(index: Value, numbers: Sequence[int]) -> Value:
    """`numbers[index]`, as gates."""
    width = max(1, *(number.bit_length() for number in numbers))
    columns = (sum((x >> bit & 1) << i for i, x in enumerate(numbers)) for bit in range(width))
    return Cat(Const(column, len(numbers)).bit_select(index, 1) for column in columns)


def _named(name: str, port: Any) -> Any:
    for member in ("addr", "data", "en"):
        Value.cast(getattr(port, member)).name = f"{name}_{member}"
    return port


def rom(m: Module, name: str, width: int, words: Sequence[int]) -> ReadPort:
    m.submodules[name] = memory = Memory(shape=max(1, width), depth=max(2, len(words)), init=words)
    return _named(name, memory.read_port())


def deep_rom(m: Module, name: str, width: int, words: Sequence[int], address: Value) -> Value:
    """The word at `address`, two clocks later. Each block's output goes straight to a register."""
    size, parts = 1 << _BLOCK_BITS, []
    for index, start in enumerate(range(0, len(words), size)):
        port = rom(m, f"{name}{index}", width, words[start : start + size])
        m.d.comb += port.addr.eq(address[:_BLOCK_BITS])
        parts.append(register(m, f"{name}{index}_word", port.data))
    block = DelayLine(m, f"{name}_block", one_hot(address[_BLOCK_BITS:], len(parts)), 0)
    return pick(block[2], parts)


def ram(
    m: Module, name: str, width: int, depth: int, *, parts: int = 1, init: Sequence[int] = ()
) -> tuple[ReadPort, WritePort]:
    """A word that is read in the clock that writes it is undefined, so no bypass is needed.

    Each of a word's equal `parts` has its own write enable.
    """
    memory = Memory(shape=width, depth=max(2, depth), init=init, attrs={"no_rw_check": 1})
    m.submodules[name] = memory
    write = memory.write_port(granularity=width // parts if parts > 1 else None)
    return _named(f"{name}_read", memory.read_port()), _named(f"{name}_write", write)
