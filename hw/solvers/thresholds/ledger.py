"""The ledger: what the layers' flips would do to the frame, kept by slice until it is committed."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.data import StructLayout
from amaranth.lib.wiring import In, Out

from frcd.hw.plan import COMMIT_LAG
from frcd.hw.solvers.thresholds.layout import ThresholdsLayout

__all__ = ["Ledger"]


class Ledger(wiring.Component):
    """The `spill` of a flip is what it lights after its own round.

    It goes with its `observables` to the slice of the layer at work, and `turns` moves on to the
    next layer. The last layer's slice `leaves`, and meanwhile the oldest one may be `committed`.
    `flips` shows the observables of that one, and when the shot `ends`, of all that are left.

    The ledger holds the frame's carried rounds while the layers have the turn, so that a commit
    takes a single clock. Each clock that `shifts` takes one of their rows from `word`, and gives
    the oldest as `carried`.
    """

    def __init__(self, layout: ThresholdsLayout) -> None:
        self._layout, later = layout, layout.detectors - layout.plan.checks
        observables = 0 if layout.scheduled else layout.observables
        members = dict.fromkeys(("clear", "turns", "leaves", "committed", "ends", "shifts"), In(1))
        members |= {"spill": In(later), "observables": In(observables)}
        members |= {"word": In(layout.columns), "carried": Out(layout.columns)}
        super().__init__(members | {"flips": Out(observables)})

    def elaborate(self, platform: object) -> Module:
        m, layout = Module(), self._layout
        shape = StructLayout({"spill": len(self.spill), "observables": len(self.flips)})
        worked, left = (
            [Signal(shape.size, name=f"{name}{at}", reset_less=True) for at in range(count)]
            for name, count in (("worked", layout.layers), ("left", COMMIT_LAG))
        )
        m.d.sync += worked[0].eq(worked[0] ^ Cat(self.spill, self.observables))
        with m.If(self.turns):
            m.d.sync += [each.eq(worked[at - 1]) for at, each in enumerate(worked)]
        with m.If(self.leaves):
            m.d.sync += [
                each.eq(newer) for each, newer in zip(left, [worked[0], *left], strict=False)
            ]
            m.d.sync += worked[0].eq(0)
        oldest = shape(left[-1])
        pending = Signal(len(self.flips), reset_less=True)
        going = Mux(self.committed, oldest.observables, 0)
        m.d.sync += pending.eq(pending ^ self.observables ^ going)
        m.d.comb += self.flips.eq(Mux(self.ends, pending, going))
        carried = Signal(layout.carried_rows * layout.columns, name="rows", reset_less=True)
        with m.If(self.committed):
            m.d.sync += carried.eq(
                carried[layout.rows * layout.columns :] ^ self._rows(oldest.spill)
            )
        with m.Elif(self.shifts):
            m.d.sync += carried.eq(Cat(carried[layout.columns :], self.word))
        m.d.comb += self.carried.eq(carried)
        # A slice that has left is only committed after it was written, so it needs no clearing.
        with m.If(self.clear):
            m.d.sync += [each.eq(0) for each in (*worked, pending, carried)]
        return m

    def _rows(self, spill: Value) -> Value:
        """The checks of the carried rounds, laid out in whole rows."""
        layout = self._layout
        bits: list[Value] = [Const(0, 1)] * (layout.carried_rows * layout.columns)
        for at, bit in enumerate(spill):
            ahead, check = divmod(at, layout.plan.checks)
            row, column = layout.places[check]
            bits[(ahead * layout.rows + row) * layout.columns + column] = bit
        return Cat(bits)
