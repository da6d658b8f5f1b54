"""The folded core's instruction: everything that happens in one clock cycle."""

from dataclasses import dataclass
from functools import cached_property

from amaranth import Shape
from amaranth.lib.data import ArrayLayout, StructLayout

from frcd.hw.plan import Lists, Plan, SidePlan, SweepPlan

__all__ = ["Machine", "aligned_needs", "plain_needs"]


def aligned_needs(side: SidePlan) -> Lists:
    """The different first layers of the aligned rungs. Each has a register of its own."""
    return tuple(dict.fromkeys(rung.needs[0] for rung in side.rungs if rung.aligned))


def plain_needs(side: SidePlan) -> Lists:
    """The different layers that work on the support. Each has one layer of logic."""
    return tuple(dict.fromkeys(n for rung in side.rungs for n in rung.needs[rung.aligned :]))


def _address(rows: int) -> Shape:
    """Each memory has one more row, which stays zero. Reading it stands for no neighbour."""
    return Shape.cast(range(rows + 1))


def _choices(**counts: int) -> dict[str, int]:
    """One-hot fields. Verilog has no empty vector, so one with no choices keeps a spare bit."""
    return {name: max(1, count) for name, count in counts.items()}


def _commands(side: SidePlan) -> StructLayout:
    flags = ("start", "spread", "trial", "take", "keep", "replay", "peel", "record")
    choices = _choices(aligned=len(aligned_needs(side)), threshold=len(plain_needs(side)))
    return StructLayout(dict.fromkeys(flags, 1) | choices)


@dataclass(frozen=True)
class Machine:
    """The sizes of the folded core's parts.

    It has three memories. `syndrome` holds W, a row for each check. `flips` holds the A-side
    flips of the step at hand, a row for each bit. `frame` holds X_A and then X_B.
    """

    plan: Plan

    @property
    def frame_rows(self) -> int:
        return self.plan.a.size + self.plan.rows

    @property
    def frame_width(self) -> int:
        return max(self.plan.columns, self.plan.b.size)

    @cached_property
    def syndrome_ports(self) -> int:
        return max(map(len, self.plan.a.checks_of))

    @cached_property
    def flip_ports(self) -> int:
        return max(map(len, self.plan.a.vertices_of))

    @cached_property
    def row_sweeps(self) -> tuple[SweepPlan, ...]:
        """The different B sweeps. They act within a row."""
        return tuple(dict.fromkeys(sweep for sweep in self.plan.sweeps if sweep.side == "b"))

    @cached_property
    def counts(self) -> tuple[int, ...]:
        """The different numbers of lit checks that side A asks for across rows."""
        a, sweeps = self.plan.a, [sweep for sweep in self.plan.sweeps if sweep.side == "a"]
        needs = [sweep.needs for sweep in sweeps] + list(aligned_needs(a))
        wanted = {need for layer in needs for need in layer if need <= self.syndrome_ports}
        wanted |= {len(a.checks_of[u]) for s in sweeps for others in s.vetoes for u in others}
        return tuple(sorted(wanted))

    @cached_property
    def gates(self) -> StructLayout:
        """What the datapath computes from the rows that were read."""
        flags = dict.fromkeys(("flip", "copy", "solve"), 1)
        return StructLayout(flags | _choices(count=len(self.counts), sweep=len(self.row_sweeps)))

    @cached_property
    def effects(self) -> StructLayout:
        """What happens to the datapath's results when they come out."""
        writes = ("write_syndrome", "write_flips", "write_frame")
        flags = ("veto", "clear_survey", "survey", "clear_verdict", "verdict", "observe_a")
        return StructLayout(
            dict.fromkeys(writes + flags, 1)
            | _choices(aligned=len(aligned_needs(self.plan.a)))
            | _choices(observe_b=len(self.plan.b.logicals.vectors) * self.plan.observables)
            | {
                "target": _address(max(self.plan.a.size, self.plan.rows)),
                "frame": _address(self.frame_rows),
            }
        )

    @cached_property
    def step(self) -> StructLayout:
        flags = ("load", "last_load", "first_touch", "match", "commit", "present")
        return StructLayout(
            dict.fromkeys(flags, 1)
            | {
                "syndrome": ArrayLayout(_address(self.plan.rows), self.syndrome_ports),
                "flips": ArrayLayout(_address(self.plan.a.size), self.flip_ports),
                "gates": self.gates,
                "effects": self.effects,
                "a": _commands(self.plan.a),
                "b": _commands(self.plan.b),
            }
        )
