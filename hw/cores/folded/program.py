"""The folded core's program: a fixed list of steps, so every round takes the same time.

A *check pass* visits each row of W and adds the flips of the check's bits. B sweeps and side B
act within that row. A *bit pass* visits each bit and counts its lit checks, in all columns at once.
"""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from frcd.hw.cores.folded.step import Machine, aligned_needs, plain_needs
from frcd.hw.plan import SidePlan, SweepPlan

__all__ = ["assemble"]

Fields = dict[str, Any]


def _one_hot(choices: Sequence[object], choice: object) -> int:
    return 1 << choices.index(choice) if choice in choices else 0


def _choose_rung(side: SidePlan, peel_layers: int) -> list[Fields]:
    """Commands that leave the chosen rung ready to peel. An empty one lets a register settle."""
    commands: list[Fields] = []
    for index, rung in enumerate(side.rungs):
        aligned = _one_hot(aligned_needs(side), rung.needs[0]) if rung.aligned else 0
        commands.append({"start": 1, "aligned": aligned})
        for layer, needs in enumerate(rung.needs):
            if layer:
                commands.append({"spread": 1})
            if layer or not rung.aligned:
                commands.append({"threshold": _one_hot(plain_needs(side), needs)})
        if index:
            commands += [{"trial": 1}, {}, *[{"peel": 1}, {}] * peel_layers, {"keep": 1}]
        else:
            commands.append({"take": 1})
    return [*commands, {"replay": 1}, {}]


class _Assembler:
    def __init__(self, machine: Machine, delay: int) -> None:
        self.machine, self.plan, self.delay = machine, machine.plan, delay
        self.steps: list[Fields] = []
        self.touched_a = False
        self.observed = self.plan.a.logicals.free if self.plan.a.logicals else ()

    def add(self, syndrome: Sequence[int] = (), flips: Sequence[int] = (), **fields: Any) -> None:
        """Append a step. Ports with nothing to read get the zero row."""
        machine, plan = self.machine, self.plan
        fields["syndrome"] = [*syndrome, *[plan.rows] * (machine.syndrome_ports - len(syndrome))]
        fields["flips"] = [*flips, *[plan.a.size] * (machine.flip_ports - len(flips))]
        self.steps.append(fields)

    def drain(self) -> None:
        """Wait until the last step's results are stored."""
        for _ in range(self.delay):
            self.add()

    def update_pass(self, sweep: SweepPlan | None, *, load: bool, apply: bool, last: bool) -> None:
        """Rewrite W: add the input or the flips, then sweep side B. The last takes the supports."""
        plan = self.plan
        for check, bits in enumerate(plan.a.vertices_of):
            effects = {"write_syndrome": 1, "write_frame": 1, "survey": last}
            self.add(
                [check],
                bits if apply else (),
                load=load,
                last_load=load and check == plan.rows - 1,
                first_touch=load,
                gates={"sweep": _one_hot(self.machine.row_sweeps, sweep)},
                effects=effects | {"target": check, "frame": plan.a.size + check},
            )
        self.drain()

    def bit_pass(self, sweep: SweepPlan | None, aligned: Sequence[int] = ()) -> None:
        """Store a sweep's flips, or store zeros while finding the first layer of a rung."""
        side, counts = self.plan.a, self.machine.counts
        needs = sweep.needs if sweep else aligned or [0] * self.plan.a.size
        for bit, checks in enumerate(side.checks_of):
            for other in sweep.vetoes[bit] if sweep else ():
                full = _one_hot(counts, len(side.checks_of[other]))
                self.add(
                    side.checks_of[other], gates={"flip": 1, "count": full}, effects={"veto": 1}
                )
            effects = {"write_flips": 1, "write_frame": 1, "target": bit, "frame": bit}
            self.add(
                checks,
                first_touch=not self.touched_a,
                gates={"flip": sweep is not None, "count": _one_hot(counts, needs[bit])},
                effects=effects | {"aligned": _one_hot(aligned_needs(side), aligned)},
            )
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
        self.add(effects={"clear_survey": 1})
        for index, (a, b) in enumerate(passes):
            if a:
                self.bit_pass(a)
            self.update_pass(b, load=index == 0, apply=a is not None, last=index == len(passes) - 1)
        for needs in aligned_needs(self.plan.a) or [()]:
            self.bit_pass(None, needs)

    def substitutions(self) -> None:
        plan, b = self.plan, []
        if plan.inverse is None:
            record: list[Fields] = [{"peel": 1, "record": 1}, {}]
            b = _choose_rung(plan.b, plan.peel_layers) + record * plan.peel_layers
        for left, right in zip_longest(_choose_rung(plan.a, plan.peel_layers), b):
            self.add(a=left or {}, b=right or {})
        # The bit matched to a check takes that check's row, plus the flips already known.
        for _ in range(plan.peel_layers):
            self.add(a={"peel": 1, "record": 1}, effects={"clear_verdict": 1})
            for check, bits in enumerate(plan.a.vertices_of):
                self.add([check], bits, match=1, gates={"copy": 1})
            self.drain()
        for check, bits in enumerate(plan.a.vertices_of):
            self.add([check], bits, effects={"verdict": 1})
        self.drain()

    def commit(self) -> None:
        plan = self.plan
        for bit in self.observed if plan.observables else range(plan.a.size):
            effects = {"write_frame": 1, "frame": bit}
            self.add((), [bit], commit=1, gates={"copy": 1}, effects=effects)
        if plan.b.logicals or not plan.observables:
            for check, bits in enumerate(plan.a.vertices_of):
                effects = {"write_frame": 1, "frame": plan.a.size + check}
                self.add([check], bits, commit=1, gates={"solve": 1}, effects=effects)
        self.drain()

    def observe(self) -> None:
        plan = self.plan
        for bit in self.observed:
            self.add(effects={"observe_a": 1, "frame": bit})
        for check in range(plan.rows) if plan.b.logicals else ():
            uses = sum((check in v) << i for i, v in enumerate(plan.b.logicals.vectors))
            if uses:
                self.add(effects={"observe_b": uses, "frame": plan.a.size + check})
        self.drain()


def assemble(machine: Machine, delay: int, tail: int = 0) -> list[Fields]:
    """The steps of one round. Results are stored `delay` cycles after their step.

    Step 0 clears, step 1 takes the first row, and the last step presents the result, after
    `tail` steps that do nothing.
    """
    assembler = _Assembler(machine, delay)
    assembler.sweeps()
    assembler.substitutions()
    assembler.commit()
    if machine.plan.observables:
        assembler.observe()
    for _ in range(tail):
        assembler.add()
    assembler.add(present=1)
    return assembler.steps
