"""The frame: the syndrome W, the flips X_A and X_B, and what these leave of it, in registers."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value

from frcd.hw.logic.clocked import balanced, register
from frcd.hw.plan import Plan

__all__ = ["SETTLE_CYCLES", "Frame", "Toggle"]

SETTLE_CYCLES = 3
"""From a toggle until the residual shows it."""


class Toggle:
    """Inverts every bit that lies in both a set row and a set column. Idle, it is all zeros."""

    def __init__(self, name: str, rows: int, columns: int) -> None:
        self.rows = Signal(rows, name=f"{name}_rows")
        self.columns = Signal(columns, name=f"{name}_columns")


def _rows(name: str, widths: Sequence[int]) -> list[Signal]:
    return [Signal(width, name=f"{name}{i}", reset_less=True) for i, width in enumerate(widths)]


class Frame:
    """Units ask for their ports first, and `build` then makes the logic.

    `flips` holds the rows of X_A and then those of X_B. The residual always follows from the other
    two, so a result with none is a correction of the syndrome, whatever the units did.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.residual = _rows("residual", [plan.columns] * plan.rows)
        self.flips = _rows("flips", [plan.columns] * plan.a.size + [plan.b.size] * plan.rows)
        self.clear_flips = Signal()
        self.clear_syndrome = Signal()
        self.cleared = Signal(reset_less=True)
        """The residual of one clock ago was zero."""
        self._toggles: dict[str, list[Toggle]] = {"syndrome": [], "flips": []}
        self._sums: list[tuple[Value, Value]] = []
        self._load: tuple[Value, Value] | None = None

    def toggle(self, target: str, name: str) -> Toggle:
        """A port into "syndrome" or "flips". Only one may be in use at a time."""
        rows = self.flips if target == "flips" else self.residual
        self._toggles[target].append(Toggle(name, len(rows), max(map(len, rows))))
        return self._toggles[target][-1]

    def add(self, enable: Value, flips: Value) -> None:
        """Add to all flips at once. The residual shows it one clock sooner than a toggle."""
        self._sums.append((enable, flips))

    def load(self, enable: Value, syndrome: Value) -> None:
        """Set the whole syndrome, and the residual with it. The flips must be cleared meanwhile."""
        self._load = enable, syndrome

    def _toggled(self, m: Module, target: str, rows: list[Signal]) -> list[Value]:
        if not (ports := self._toggles[target]):
            return list(rows)
        lines = register(
            m, f"{target}_rows", balanced(Value.__or__, [p.rows for p in ports]), reset=True
        )
        bits = register(m, f"{target}_columns", balanced(Value.__or__, [p.columns for p in ports]))
        return [row ^ Mux(lines[i], bits[: len(row)], 0) for i, row in enumerate(rows)]

    def build(self) -> Module:
        m, plan, start = Module(), self._plan, 0
        for row, value in zip(self.flips, self._toggled(m, "flips", self.flips), strict=True):
            for enable, flips in self._sums:
                value ^= Mux(enable, flips[start : start + len(row)], 0)
            m.d.sync += row.eq(Mux(self.clear_flips, 0, value))
            start += len(row)
        syndrome = _rows("syndrome", [plan.columns] * plan.rows)
        for index, value in enumerate(self._toggled(m, "syndrome", syndrome)):
            own = self.flips[plan.a.size + index]
            across = (
                balanced(Value.__xor__, [own[v] for v in each]) for each in plan.b.vertices_of
            )
            terms = [
                syndrome[index],
                Cat(across),
                *(self.flips[v] for v in plan.a.vertices_of[index]),
            ]
            value, left = Mux(self.clear_syndrome, 0, value), balanced(Value.__xor__, terms)
            if self._load:
                given = self._load[1].word_select(index, plan.columns)
                value, left = (Mux(self._load[0], given, each) for each in (value, left))
            m.d.sync += [syndrome[index].eq(value), self.residual[index].eq(left)]
        lit = register(m, "lit_rows", Cat(row.any() for row in self.residual))
        m.d.comb += self.cleared.eq(~lit.any())
        return m
