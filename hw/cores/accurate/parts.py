"""What the two accurate cores share: their units, and the layout of those."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Value

from frcd.hw.cores.accurate.answer import Answer, AnswerLayout
from frcd.hw.cores.accurate.control import Control
from frcd.hw.cores.accurate.first import FirstStep, first_step_cycles
from frcd.hw.cores.accurate.frame import Frame
from frcd.hw.cores.accurate.lines import Lines, LinesLayout
from frcd.hw.cores.folded.folded import FoldedLayout
from frcd.hw.cores.pipelined import PipelinedLayout
from frcd.hw.cores.raw import Core
from frcd.hw.logic.clocked import one_hot, pick, register
from frcd.hw.minsum.engine import Engine, EngineLayout
from frcd.hw.plan import AccuratePlan

__all__ = ["Parts", "PartsLayout"]


class PartsLayout:
    """The `*_state` figures are the most clocks of a state that runs that unit."""

    def __init__(self, plan: AccuratePlan) -> None:
        self.plan, code = plan, plan.first
        self.first = FoldedLayout(code) if plan.folded else PipelinedLayout(code)
        self.engine, self.answer = EngineLayout(plan.network), AnswerLayout(plan)
        self.lines = [LinesLayout(each, code) for each in plan.lines]
        self.in_words = code.rows if plan.folded else 1
        self.in_width = code.rows * code.columns // self.in_words
        self.first_state = first_step_cycles(self.first) + 1
        self.sweep_state = self.engine.tables.slots + self.engine.drain + 1
        self.iteration_state = self.engine.iteration + self.engine.drain + 1

    def lines_states(self, decoded: Sequence[Any]) -> Any:
        """If each side decodes so many lines."""
        return sum(each.cycles(count) + 1 for each, count in zip(self.lines, decoded, strict=True))


class Parts:
    """Adds the units to `m`. Call `finish` once every port of the frame has been asked for."""

    def __init__(self, m: Module, layout: PartsLayout, core: Core) -> None:
        self._m, self.frame = m, Frame(layout.plan.first)
        m.submodules.first_step = self.first = FirstStep(layout.first, self.frame)
        m.submodules.min_sum = self.engine = Engine(layout.engine)
        m.submodules.answer = self.answer = Answer(layout.answer, self.frame, core)
        remembers = layout.plan.network.windowed
        self.lines = [Lines(each, self.frame, remembers=remembers) for each in layout.lines]
        for each, unit in zip(layout.lines, self.lines, strict=True):
            m.submodules[f"lines_{each.plan.side.name}"] = unit

    def asked_row(self) -> Value:
        """The row of the residual that the engine asked for two clocks ago."""
        m, rows = self._m, self.frame.residual
        choice = register(m, "asked_rows", one_hot(self.engine.asks.row, len(rows)))
        return register(m, "asked_row", pick(choice, rows))

    def visit_lines(self, control: Control, then: str) -> None:
        """The states LINES0 and on, one for each side."""
        for index, unit in enumerate(self.lines, 1):
            with control.after(f"LINES{index - 1}", unit.start, unit.done):
                control.go(f"LINES{index}" if index < len(self.lines) else then)

    def finish(self) -> None:
        self._m.submodules.frame = self.frame.build()
