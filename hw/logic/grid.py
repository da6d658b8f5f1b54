"""A frame's bits as rows and columns, so that few wires can toggle any of them."""

from collections.abc import Sequence

from amaranth import Signal, Value
from amaranth.lib.data import StructLayout

__all__ = ["SETTLE_CYCLES", "Grid"]

SETTLE_CYCLES = 3
"""The clocks from a toggle until a frame's residual shows it."""


class Grid:
    """Bits in rows of these widths. On a port they are one vector, row after row."""

    def __init__(self, widths: Sequence[int]) -> None:
        self.widths, self.size = list(widths), sum(widths)
        self.toggle = StructLayout({"rows": len(widths), "columns": max(widths)})
        """It inverts each bit that lies in a set row and a set column. Idle, it is all zeros."""

    def rows(self, bits: Value) -> list[Value]:
        stops = [sum(self.widths[: index + 1]) for index in range(len(self.widths))]
        return [bits[stop - width : stop] for stop, width in zip(stops, self.widths, strict=True)]

    def places(self) -> list[tuple[int, int]]:
        """The row and the column of each bit."""
        return [(row, column) for row, width in enumerate(self.widths) for column in range(width)]

    def registers(self, name: str) -> list[Signal]:
        return [Signal(w, name=f"{name}{i}", reset_less=True) for i, w in enumerate(self.widths)]
