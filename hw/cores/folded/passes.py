"""The program for several lines a clock: passes over the rows or the columns of a matrix.

A pass applies all of a sweep, or all layers of a substitution, to each line. Its length depends
on the size of the graph and not on its edges.
"""

from dataclasses import dataclass, field, replace
from itertools import zip_longest

from amaranth.lib.data import StructLayout

from frcd.hw.cores.folded.control import Handshake
from frcd.hw.cores.folded.fields import address, choice_bit, layout_of
from frcd.hw.cores.folded.lanes import Lanes, Task
from frcd.hw.cores.folded.lines import peels, rules
from frcd.hw.cores.folded.matcher import SETTLE, choose_rung, record_layers
from frcd.hw.plan import SweepPlan

__all__ = ["WideInstruction", "assemble", "instruction_layout", "result_words"]


@dataclass(frozen=True, kw_only=True)
class WideInstruction(Handshake):
    word: int = 0
    """Of the matrix that is read, and of the result."""
    columns: bool = False
    scratch: bool = False
    """Read side A's residual, or X_A once that has taken its place. Otherwise read W."""
    clear_survey: bool = False
    clear_verdict: bool = False
    give: bool = False
    """Store a word of the result."""
    give_a: bool = False
    """The rows that are read belong to it."""
    a: Task = field(default_factory=Task)
    b: Task = field(default_factory=Task)


def result_words(a: Lanes) -> int:
    return -(-(a.side.size + a.side.checks) // a.lanes)


def instruction_layout(a: Lanes, b: Lanes) -> StructLayout:
    return layout_of(
        WideInstruction, word=address(max(result_words(a), a.words)), a=a.task, b=b.task
    )


class _Assembler:
    def __init__(self, a: Lanes, b: Lanes, write_cycles: int) -> None:
        self.a, self.b, self.plan, self.write_cycles = a, b, a.plan, write_cycles
        self.program = [WideInstruction(clear_survey=True)]

    def wait(self, age: int) -> None:
        """The next instruction comes when the last one has this age."""
        self.program += [WideInstruction()] * (age - 1)

    def visit(self, lanes: Lanes, task: Task, instruction: WideInstruction) -> None:
        for word in range(lanes.words):
            here = replace(task, word=word)
            if lanes is self.a:
                self.program.append(replace(instruction, word=word, columns=True, a=here))
            else:
                last = instruction.load and word == lanes.words - 1
                self.program.append(replace(instruction, word=word, last_load=last, b=here))

    def sweeps(self) -> None:
        plan, a, b = self.plan, self.a, self.b
        passes: list[tuple[Lanes, SweepPlan | None]]
        passes = [(a if sweep.side == "a" else b, sweep) for sweep in plan.sweeps]
        if not passes or passes[0][0] is a:  # The input comes as rows.
            passes.insert(0, (b, None))
        # The last sweep leaves the lines that its side surveys. The other side needs a pass more.
        settled, other = len(passes) - 1, b if passes[-1][0] is a else a
        if peels(plan, other.side):
            passes.append((other, None))
        for index, (lanes, sweep) in enumerate(passes):
            task = Task(
                sweep=True,
                rule=choice_bit(rules(plan, lanes.side), sweep),
                first_touch=all(earlier is not lanes for earlier, _ in passes[:index]),
                survey=index >= settled,
            )
            self.visit(lanes, task, WideInstruction(load=index == 0))
            self.wait(max(lanes.swept + self.write_cycles, lanes.surveyed * task.survey))

    def match(self) -> None:
        plan, layers = self.plan, self.plan.peel_layers
        commands = [
            choose_rung(side, layers) + record_layers(layers) if peels(plan, side) else []
            for side in (plan.a, plan.b)
        ]
        for a, b in zip_longest(*commands, fillvalue=SETTLE):
            self.program.append(
                WideInstruction(a=Task(command=a), b=Task(command=b), clear_verdict=True)
            )

    def solve(self) -> None:
        a, b = self.a, self.b
        self.visit(a, Task(solve=True), WideInstruction())
        self.wait(a.solved + self.write_cycles)
        self.visit(b, Task(solve=True), WideInstruction(scratch=True))
        # A commit looks at the verdict, and then at the draft, three clocks before it is done.
        self.wait(b.solved + 1 - (a.committed - 3))

    def observe(self, tail: int) -> None:
        def commits(lanes: Lanes) -> list[Task]:
            uses = [0] * lanes.words * lanes.observes
            for index, vector in enumerate(lanes.side.logicals.vectors if uses else ()):
                for line in vector:
                    uses[line // lanes.lanes] |= 1 << index * lanes.lanes + line % lanes.lanes
            return [Task(word=word, commit=True, observe=used) for word, used in enumerate(uses)]

        pairs = zip_longest(commits(self.a), commits(self.b), fillvalue=Task())
        self.program += [WideInstruction(a=a, b=b) for a, b in pairs]
        self.wait(max(self.a.observed, self.b.observed) + tail)
        self.program.append(WideInstruction(present=True))

    def give(self) -> None:
        """Turn X_A from columns into rows. The output starts while later words are being stored."""
        a, b, size = self.a, self.b, self.plan.a.size
        self.visit(a, Task(commit=True), WideInstruction())
        self.wait(a.committed + self.write_cycles)
        start = len(self.program)
        for word in range(result_words(a)):
            within = word - size // a.lanes
            task = Task(word=within, commit=True) if 0 <= within < b.words else Task()
            give_a = word * a.lanes < size
            self.program.append(
                WideInstruction(word=word, scratch=True, give=True, give_a=give_a, b=task)
            )
        stored = start + b.committed + 1
        self.program += [WideInstruction()] * (stored + 1 - len(self.program))
        self.program[stored] = replace(self.program[stored], present=True)


def assemble(a: Lanes, b: Lanes, write_cycles: int, tail: int) -> list[WideInstruction]:
    """One round's program. Observables are presented `tail` cycles after they are known."""
    assembler = _Assembler(a, b, write_cycles)
    assembler.sweeps()
    assembler.match()
    assembler.solve()
    if a.plan.observables:
        assembler.observe(tail)
    else:
        assembler.give()
    return assembler.program
