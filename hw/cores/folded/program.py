"""The program for one row a clock: a fixed list, so that every round takes the same time.

A *check pass* visits each row of W and adds the flips of the check's bits. B sweeps and side B
act within that row. A *bit pass* visits each bit and counts its lit checks, in all columns at once.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from frcd.hw.cores.folded.fields import choice_bit
from frcd.hw.cores.folded.instruction import Gates, Instruction, Machine, Outcomes
from frcd.hw.cores.folded.lines import rules
from frcd.hw.cores.folded.matcher import (
    SETTLE,
    Command,
    aligned_needs,
    choose_rung,
    record_layers,
)
from frcd.hw.plan import SweepPlan

__all__ = ["assemble"]


class _Assembler:
    def __init__(self, machine: Machine, delay: int) -> None:
        self.machine, self.plan, self.delay = machine, machine.plan, delay
        self.program: list[Instruction] = []
        self.touched_a = False
        self.observed = self.plan.a.logicals.free if self.plan.a.logicals else ()

    def add(
        self, instruction: Instruction, syndrome: Sequence[int] = (), flips: Sequence[int] = ()
    ) -> None:
        """Append an instruction that reads these rows. Idle ports get the zero row."""
        machine, plan = self.machine, self.plan
        syndrome = (*syndrome, *[plan.rows] * (machine.syndrome_ports - len(syndrome)))
        flips = (*flips, *[plan.a.size] * (machine.flip_ports - len(flips)))
        self.program.append(replace(instruction, syndrome=syndrome, flips=flips))

    def wait(self, cycles: int) -> None:
        for _ in range(cycles):
            self.add(Instruction())

    def drain(self) -> None:
        """Wait until the last instruction's results are stored."""
        self.wait(self.delay)

    def update_pass(self, sweep: SweepPlan | None, *, load: bool, apply: bool, last: bool) -> None:
        """Rewrite W: add the input or the flips, then sweep side B. The last takes the supports."""
        plan = self.plan
        writes = Outcomes(write_syndrome=True, write_frame=True, survey=last)
        for check, bits in enumerate(plan.a.vertices_of):
            instruction = Instruction(
                load=load,
                last_load=load and check == plan.rows - 1,
                first_touch=load,
                gates=Gates(sweep=choice_bit(rules(plan, plan.b), sweep)),
                effects=replace(writes, target=check, frame=plan.a.size + check),
            )
            self.add(instruction, [check], bits if apply else ())
        self.drain()

    def bit_pass(self, sweep: SweepPlan | None, aligned: Sequence[int] = ()) -> None:
        """Store a sweep's flips, or store zeros while finding the first layer of a rung."""
        side, counts = self.plan.a, self.machine.counts
        needs = sweep.needs if sweep else aligned or [0] * side.size
        layer = choice_bit(aligned_needs(side), aligned)
        writes = Outcomes(write_flips=True, write_frame=True, aligned=layer)
        for bit, checks in enumerate(side.checks_of):
            for other in sweep.vetoes[bit] if sweep else ():
                full = Gates(flip=True, count=choice_bit(counts, len(side.checks_of[other])))
                self.add(
                    Instruction(gates=full, effects=Outcomes(veto=True)), side.checks_of[other]
                )
            instruction = Instruction(
                first_touch=not self.touched_a,
                gates=Gates(flip=sweep is not None, count=choice_bit(counts, needs[bit])),
                effects=replace(writes, target=bit, frame=bit),
            )
            self.add(instruction, checks)
        self.touched_a = True
        self.drain()

    def sweeps(self) -> None:
        # Each update pass follows an A sweep or the input, and has room for one B sweep.
        passes: list[list[SweepPlan | None]] = [[None, None]]
        for sweep in self.plan.sweeps:
            if sweep.side == "a":
                passes.append([sweep, None])
            elif passes[-1][1] is None:
                passes[-1][1] = sweep
            else:
                passes.append([None, sweep])
        if self.machine.serial_b and passes[-1][1]:  # Its survey sees the row before the sweep.
            passes.append([None, None])
        self.add(Instruction(effects=Outcomes(clear_survey=True)))
        for index, (a, b) in enumerate(passes):
            if a:
                self.bit_pass(a)
            self.update_pass(b, load=index == 0, apply=a is not None, last=index == len(passes) - 1)
        for needs in aligned_needs(self.plan.a) or [()]:
            self.bit_pass(None, needs)

    def choose_rungs(self) -> None:
        plan, b = self.plan, []
        if plan.inverse is None:
            b = choose_rung(plan.b, plan.peel_layers)
            b += [] if self.machine.serial_b else record_layers(plan.peel_layers)
        for left, right in zip_longest(choose_rung(plan.a, plan.peel_layers), b, fillvalue=SETTLE):
            self.add(Instruction(a=left, b=right))

    def substitute_a(self) -> None:
        """The bit matched to a check takes that check's row, plus the flips already known."""
        for _ in range(self.plan.peel_layers):
            self.add(
                Instruction(a=Command(peel=True, record=True), effects=Outcomes(clear_verdict=True))
            )
            for check, bits in enumerate(self.plan.a.vertices_of):
                self.add(Instruction(match=True, gates=Gates(copy=True)), [check], bits)
            self.drain()

    def judge(self) -> None:
        for check, bits in enumerate(self.plan.a.vertices_of):
            self.add(Instruction(effects=Outcomes(verdict=True)), [check], bits)
        self.drain()

    def draft_b(self) -> None:
        """Substitute on side B, one layer a pass, and judge what the last one leaves."""
        plan = self.plan
        for layer in range(plan.peel_layers):
            if layer:
                self.add(Instruction(b=Command(peel=True)))
            last = layer == plan.peel_layers - 1
            writes = Outcomes(write_syndrome=True, write_frame=True, write_draft=True, verdict=last)
            for check, bits in enumerate(plan.a.vertices_of):
                residual = plan.rows + 1 + check
                effects = replace(writes, target=residual, frame=plan.a.size + check)
                instruction = Instruction(
                    read_draft=layer > 0, gates=Gates(solve=True), effects=effects
                )
                self.add(instruction, [residual if layer else check], () if layer else bits)
            self.drain()

    def commit(self) -> None:
        plan, drafted = self.plan, self.machine.serial_b
        for bit in self.observed if plan.observables else range(plan.a.size):
            effects = Outcomes(write_frame=True, frame=bit)
            self.add(Instruction(commit=True, gates=Gates(copy=True), effects=effects), (), [bit])
        if plan.b.logicals or not plan.observables:
            instruction = Instruction(
                commit=True, read_draft=drafted, gates=Gates(solve=not drafted)
            )
            for check, bits in enumerate(plan.a.vertices_of):
                effects = Outcomes(write_frame=True, frame=plan.a.size + check)
                self.add(replace(instruction, effects=effects), [check], bits)
        self.drain()

    def observe(self) -> None:
        plan = self.plan
        for bit in self.observed:
            self.add(Instruction(effects=Outcomes(observe_a=True, frame=bit)))
        for check in range(plan.rows) if plan.b.logicals else ():
            uses = sum((check in v) << i for i, v in enumerate(plan.b.logicals.vectors))
            if uses:
                self.add(Instruction(effects=Outcomes(observe_b=uses, frame=plan.a.size + check)))
        self.drain()


def assemble(machine: Machine, delay: int, tail: int = 0) -> list[Instruction]:
    """The instructions of one round. Results are stored `delay` cycles after their instruction.

    Instruction 0 clears, instruction 1 takes the first row, and the last instruction presents the
    result, after `tail` instructions that do nothing.
    """
    assembler = _Assembler(machine, delay)
    assembler.sweeps()
    assembler.choose_rungs()
    assembler.substitute_a()
    if machine.serial_b:
        assembler.draft_b()
    else:
        assembler.judge()
    assembler.commit()
    if machine.plan.observables:
        assembler.observe()
    assembler.wait(tail)
    assembler.add(Instruction(present=True))
    return assembler.program
