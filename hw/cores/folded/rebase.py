"""The user's observables in the folded core, which sees the syndrome one word at a time."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from frcd.hw.logic.pipeline import Pipeline
from frcd.hw.logic.rows import Row, Stage
from frcd.hw.plan import BasisPlan
from frcd.hw.stages.basis import parities

__all__ = ["Rebase", "RebaseLayout"]


class RebaseLayout:
    def __init__(self, basis: BasisPlan, own: int, words: int, width: int, depth: int) -> None:
        count, stage = len(basis.flips), Stage("basis")
        self.word, self.place = Row("word", width), Row("place", words)
        self.own, self.total = Row("own", own), Row("total", count)
        bits, terms = stage.split("event", self.word, width), []
        for index, here in enumerate(stage.split("at", self.place, words)):
            within = ((at % width for at in row if at // width == index) for row in basis.syndrome)
            if any(lists := tuple(map(tuple, within))):
                term = parities(stage, f"word{index}_", (lists, bits))
                terms.append(stage.all(f"term{index}", [term, here]))
        self.gather = Pipeline([stage.any("term", terms)], depth)
        stage = Stage("observables")
        flips = parities(stage, "own", (basis.flips, stage.split("flip", self.own, own)))
        self.finish = Pipeline([stage.xor("data", [flips, self.total])], depth)
        self.cycles = self.gather.cycles + self.finish.cycles + 2
        """From the last change of an input until `data` is right."""


class Rebase(wiring.Component):
    """Adds up the syndrome's share of each observable as the words of a shot go past.

    `fresh` says that the shot's first round is being taken.
    """

    def __init__(self, layout: RebaseLayout) -> None:
        self._layout = layout
        inputs = {"taken": 1, "fresh": 1, "word": layout.word.width, "own": layout.own.width}
        super().__init__({k: In(v) for k, v in inputs.items()} | {"data": Out(layout.total.width)})

    def elaborate(self, platform: object) -> Module:
        m, layout = Module(), self._layout
        place = Signal(layout.place.width, init=1)
        word = Signal.like(self.word, reset_less=True)
        word_place = Signal.like(place, reset_less=True)
        total = Signal.like(self.data, reset_less=True)
        with m.If(self.taken):
            m.d.sync += place.eq(place.rotate_left(1))
        m.d.sync += [word.eq(Mux(self.taken, self.word, 0)), word_place.eq(place)]
        # The clearing travels beside the shot's first word, so it also wipes what a reset left.
        clears = Signal(layout.gather.cycles)
        m.d.sync += clears.eq(Cat(self.taken & self.fresh & place[0], clears))
        (term,) = layout.gather.build(m, {layout.word: word, layout.place: word_place})
        m.d.sync += total.eq(Mux(clears[-1], 0, total) ^ term)
        (data,) = layout.finish.build(m, {layout.own: self.own, layout.total: total})
        m.d.sync += self.data.eq(data)
        return m
