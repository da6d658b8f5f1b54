"""Frames: registers that hold what the committed faults add up to, and what they leave lit."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import wiring
from amaranth.lib.data import ArrayLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import balanced, one_hot, pick, register
from frcd.hw.logic.grid import Grid
from frcd.hw.plan import AccuratePlan, Plan

__all__ = ["PlainFrame", "ProductFrame", "carried_row", "plain_grids", "product_grids"]


def product_grids(plan: Plan) -> tuple[Grid, Grid]:
    """The syndrome W, and the rows of X_A followed by those of X_B."""
    flips = [plan.columns] * plan.a.size + [plan.b.size] * plan.rows
    return Grid([plan.columns] * plan.rows), Grid(flips)


def plain_grids(plan: AccuratePlan) -> tuple[Grid, Grid]:
    """The checks of the carried rounds, and the same followed by what faults flip."""

    def filled(bits: int) -> list[int]:
        return [min(plan.columns, bits - start) for start in range(0, bits, plan.columns)]

    carried = filled(len(plan.checks_in)) * len(plan.targets)
    return Grid(carried), Grid(carried + filled(plan.logicals))


def carried_row(m: Module, grid: Grid, residual: Value, read: Any, rows: int) -> Value:
    """The row of the `residual` that a solver's `read` named three clocks ago, or zero.

    A round has `rows` rows, and the residual holds only the oldest rounds.
    """
    read, left = register(m, "read", read), grid.rows(residual)
    within = one_hot(read.row, rows)
    choice = Cat(Mux(read.round == index, within, 0) for index in range(len(left) // rows))
    return register(m, "carried", pick(register(m, "carried_rows", choice), left))


def _toggled(m: Module, name: str, rows: Sequence[Value], toggles: Sequence[Any]) -> list[Value]:
    """The rows after whichever of the toggles is in use. That takes effect a clock later."""
    lines = balanced(Value.__or__, [toggle.rows for toggle in toggles])
    bits = balanced(Value.__or__, [toggle.columns for toggle in toggles])
    lines, bits = (
        register(m, f"{name}_rows", lines, reset=True),
        register(m, f"{name}_columns", bits),
    )
    return [row ^ Mux(lines[index], bits[: len(row)], 0) for index, row in enumerate(rows)]


def _is_zero(m: Module, rows: Sequence[Value]) -> Value:
    """Whether all rows were zero one clock ago."""
    return ~register(m, "lit_rows", Cat(row.any() for row in rows)).any()


class PlainFrame(wiring.Component):
    """The `residual` of the rounds that are carried into the next window, and the observables.

    `events` toggles the first of those rounds, and `commit` anything. `fold` adds the other rounds
    to the first. `cleared` says that the residual of one clock ago was zero. A program's logicals
    are not kept here.
    """

    def __init__(self, plan: AccuratePlan) -> None:
        self._plan, (self._carried, self._all) = plan, plain_grids(plan)
        members = {"events": In(self._carried.toggle), "commit": In(self._all.toggle)}
        members |= {"clear": In(1), "fold": In(1), "cleared": Out(1)}
        super().__init__(
            members
            | {
                "residual": Out(self._carried.size),
                "flips": Out(0 if plan.program else plan.observables),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m, carried = Module(), len(self._carried.widths)
        rows = (self._carried if self._plan.program else self._all).registers("bits")
        values, each = _toggled(m, "toggle", rows, [self.events, self.commit]), self._plan.rows
        for index in range(each, carried):
            values[index % each] ^= Mux(self.fold, rows[index], 0)
            values[index] = Mux(self.fold, 0, values[index])
        m.d.sync += [row.eq(Mux(self.clear, 0, new)) for row, new in zip(rows, values, strict=True)]
        m.d.comb += [self.residual.eq(Cat(rows[:carried])), self.flips.eq(Cat(rows[carried:]))]
        m.d.comb += self.cleared.eq(_is_zero(m, rows[:carried]))
        return m


class ProductFrame(wiring.Component):
    """The syndrome W, the `flips` of X_A and X_B, and the `residual` that these leave of it.

    The residual always follows from the other two, so a result with none is a correction of the
    syndrome, whatever the units did. `cleared` says that the residual of one clock ago was zero.

    `events` toggles the syndrome, and one of the `toggles` at a time the flips. Each of the `sums`
    is added to all flips at once while its bit of `adds` is set, and the residual shows that one
    clock sooner than a toggle. `loads` sets the syndrome to `loaded`, and the residual with it, so
    the flips must be cleared meanwhile.
    """

    def __init__(self, plan: Plan, *, toggles: int, sums: int) -> None:
        self._plan, (self._syndrome, self._flips) = plan, product_grids(plan)
        members = dict.fromkeys(("clear_flips", "clear_syndrome", "loads"), In(1))
        members |= {"events": In(self._syndrome.toggle), "loaded": In(self._syndrome.size)}
        members |= {"toggles": In(ArrayLayout(self._flips.toggle, toggles)), "adds": In(sums)}
        members |= {"sums": In(self._flips.size).array(sums), "flips": Out(self._flips.size)}
        super().__init__(members | {"residual": Out(self._syndrome.size), "cleared": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m, plan, flips = Module(), self._plan, self._flips.registers("flips")
        values = _toggled(m, "flips", flips, list(self.toggles))
        for adds, more in zip(self.adds, self.sums, strict=True):
            values = [
                x ^ Mux(adds, y, 0) for x, y in zip(values, self._flips.rows(more), strict=True)
            ]
        m.d.sync += [x.eq(Mux(self.clear_flips, 0, y)) for x, y in zip(flips, values, strict=True)]
        syndrome, residual = map(self._syndrome.registers, ("syndrome", "residual"))
        loaded = self._syndrome.rows(self.loaded)
        for index, value in enumerate(_toggled(m, "syndrome", syndrome, [self.events])):
            own = flips[plan.a.size + index]
            across = (
                balanced(Value.__xor__, [own[v] for v in each]) for each in plan.b.vertices_of
            )
            terms = [syndrome[index], Cat(across), *(flips[v] for v in plan.a.vertices_of[index])]
            value, left = Mux(self.clear_syndrome, 0, value), balanced(Value.__xor__, terms)
            m.d.sync += syndrome[index].eq(Mux(self.loads, loaded[index], value))
            m.d.sync += residual[index].eq(Mux(self.loads, loaded[index], left))
        m.d.comb += [self.residual.eq(Cat(residual)), self.flips.eq(Cat(flips))]
        m.d.comb += self.cleared.eq(_is_zero(m, residual))
        return m
