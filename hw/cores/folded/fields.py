"""Instructions are dataclasses in the program and bit fields of the same names in the hardware."""

from collections.abc import Sequence
from dataclasses import fields

from amaranth import Shape, ShapeLike, Signal
from amaranth.lib.data import StructLayout

__all__ = ["address", "choice_bit", "choices", "layout_of", "scratch"]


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


def choice_bit(options: Sequence[object], choice: object) -> int:
    return 1 << options.index(choice) if choice in options else 0


def scratch(name: str, shape: ShapeLike) -> Signal:
    """A register that the program sets before it uses it, and that therefore needs no reset."""
    return Signal(shape, name=name, reset_less=True)
