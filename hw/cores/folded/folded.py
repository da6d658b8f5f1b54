"""The folded core: memories, a fixed program, and logic for a few rows at a time."""

from amaranth import Module

from frcd.hw.cores.folded.control import ProgramControl
from frcd.hw.cores.folded.narrow import Narrow
from frcd.hw.cores.folded.rebase import RebaseLayout
from frcd.hw.cores.folded.wide import Wide
from frcd.hw.cores.raw import Core
from frcd.hw.plan import Plan, Streams

__all__ = ["FoldedCore", "FoldedLayout"]


class FoldedLayout:
    """The program and its timing, known without building any hardware.

    With `plan.serial_b`, a core of one row a clock has one layer of side B's substitution and takes
    a pass for each. That is slower, and has far fewer long wires. The fixed inverse has no layers.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan, rows = plan, plan.rows_per_clock
        in_width, in_words = rows * plan.columns, -(-plan.rows // rows)
        own, depth = len(plan.a.logicals) + len(plan.b.logicals), plan.logic_depth
        basis = RebaseLayout(plan.basis, own, in_words, in_width, depth) if plan.basis else None
        self.processor = Wide(plan, basis) if rows > 1 else Narrow(plan, basis)
        latency = [instruction.present for instruction in self.processor.program].index(True)
        if plan.observables:
            width, words = plan.logicals, 1
        else:
            width = rows * max(plan.columns, plan.b.size)
            words = -(-(plan.a.size + plan.rows) // rows)
            latency += words
        self.streams = Streams(in_width, in_words, width, words, latency, latency + 1)


class FoldedCore(Core[Plan]):
    """Takes the rows of W, and gives those of X_A and then X_B, or the observables.

    A word holds `rows_per_clock` consecutive rows, lowest first. Rows that only fill up the last
    word are ignored in the input, and zero in the output.

    Both streams may stall. Otherwise every round takes exactly `streams.latency` cycles, and the
    next one starts when its last word has been taken.
    """

    def __init__(self, layout: FoldedLayout) -> None:
        super().__init__(layout.plan, layout.streams, stalls=True)
        self._processor = layout.processor

    def elaborate(self, platform: object) -> Module:
        m, processor = Module(), self._processor
        processor.build(
            m, ProgramControl(m, self, processor.instruction, processor.program), self.in_syndrome
        )
        return m
