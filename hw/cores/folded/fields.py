"""Instructions are dataclasses in the program and bit fields of the same names in the hardware."""

from collections.abc import Sequence
from dataclasses import fields

from amaranth import Const, Mux, Shape, ShapeLike, Signal, Value
from amaranth.lib.data import StructLayout

__all__ = ["address", "choices", "layout_of", "one_hot", "register", "select"]


def layout_of(instruction: type, **shapes: ShapeLike) -> StructLayout:
    """A bit for each flag of a dataclass, and the given shape for each of its other fields."""
    return StructLayout(
        {f.name: 1 if f.type is bool else shapes[f.name] for f in fields(instruction)}
    )


def address(last: int) -> Shape:
    return Shape.cast(range(last + 1))


def choices(count: int) -> int:
    """The width of a one-hot field. Verilog has no empty vector, so there may be a spare bit."""
    return max(1, count)


def one_hot(options: Sequence[object], choice: object) -> int:
    return 1 << options.index(choice) if choice in options else 0


def select(choice: Value | Sequence[Value], options: Sequence[Value]) -> Value:
    """The option whose bit of the one-hot `choice` is set, or zero."""
    chosen: Value = Const(0, 1)
    for index, option in enumerate(options):
        chosen = chosen | Mux(choice[index], option, 0)
    return chosen


def register(name: str, shape: ShapeLike) -> Signal:
    """The program sets these before it uses them, so they need no reset."""
    return Signal(shape, name=name, reset_less=True)
