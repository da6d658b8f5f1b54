"""The ring: the residual of the rounds under the layers, which turns past the one slice."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.clocked import register
from frcd.hw.solvers.thresholds.layout import ThresholdsLayout

__all__ = ["Ring"]

# This many checks are gathered in one clock.
_NEIGHBOURS = 16


class Ring(wiring.Component):
    """Entry 0 is the slice's own round, and the next are the later ones that make the `residual`.

    The round before is the last entry, and each clock that `turns` brings the next older round
    under the slice. In other clocks `flip` toggles the residual, and a bit of `loads` adds `word`
    to that row of the slice's last round. `lit` has a bit for each entry, as it was two clocks ago.
    """

    def __init__(self, layout: ThresholdsLayout) -> None:
        self._layout = layout
        members = {"clear": In(1), "turns": In(1), "flip": In(layout.detectors)}
        members |= {"loads": In(layout.rows), "word": In(layout.columns)}
        super().__init__(members | {"residual": Out(layout.detectors), "lit": Out(layout.entries)})

    def elaborate(self, platform: object) -> Module:
        m, layout, plan = Module(), self._layout, self._layout.plan
        entries = [
            Signal(plan.checks, name=f"round{at}", reset_less=True) for at in range(layout.entries)
        ]
        loaded = Cat(self.loads[row] & self.word[column] for row, column in layout.places)
        for at, entry in enumerate(entries):
            with m.If(self.clear):
                m.d.sync += entry.eq(0)
            with m.Elif(self.turns):
                m.d.sync += entry.eq(entries[at - 1])
            if at < plan.span:
                flipped = entry ^ self.flip.word_select(at, plan.checks)
                with m.Else():
                    m.d.sync += entry.eq(flipped ^ Mux(at == plan.span - 1, loaded, 0))
            parts = (entry[i : i + _NEIGHBOURS].any() for i in range(0, plan.checks, _NEIGHBOURS))
            near = register(m, f"near{at}", Cat(parts))
            m.d.comb += self.lit[at].eq(register(m, f"lit{at}", near.any()))
        m.d.comb += self.residual.eq(Cat(entries[: plan.span]))
        return m
