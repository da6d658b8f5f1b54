"""The instruction of the core that takes one row a clock: all that happens in one cycle."""

from dataclasses import dataclass, field
from functools import cached_property

from amaranth.lib.data import ArrayLayout, StructLayout

from frcd.hw.cores.folded.control import Handshake
from frcd.hw.cores.folded.fields import address, choices, layout_of
from frcd.hw.cores.folded.lines import rules
from frcd.hw.cores.folded.matcher import SETTLE, Command, aligned_needs, command_layout
from frcd.hw.plan import Plan

__all__ = ["Gates", "Instruction", "Machine", "Outcomes"]


@dataclass(frozen=True, kw_only=True)
class Gates:
    """What the datapath computes from the rows that were read."""

    flip: bool = False
    """Flip where the count is reached."""
    copy: bool = False
    """The flips are the sum of the rows."""
    solve: bool = False
    """Substitute on side B."""
    count: int = 0
    """One-hot: the lit checks that a column needs."""
    sweep: int = 0
    """One-hot: the B sweep."""


@dataclass(frozen=True, kw_only=True)
class Outcomes:
    """What happens to the datapath's results when they come out."""

    write_syndrome: bool = False
    write_flips: bool = False
    write_frame: bool = False
    write_draft: bool = False
    """The frame's row goes to its draft."""
    veto: bool = False
    clear_survey: bool = False
    survey: bool = False
    clear_verdict: bool = False
    verdict: bool = False
    observe_a: bool = False
    aligned: int = 0
    """One-hot: the first layer that gets its next bit."""
    observe_b: int = 0
    """The vectors that this row of X_B counts towards."""
    target: int = 0
    """The row of the syndrome or of the flips to write."""
    frame: int = 0
    """The row of the frame to read and write."""


@dataclass(frozen=True, kw_only=True)
class Instruction(Handshake):
    first_touch: bool = False
    """The frame's row counts as zero in a shot's first round."""
    read_draft: bool = False
    match: bool = False
    """The flips go to the bit that this check is matched to, if any."""
    commit: bool = False
    """A flagged round may leave the frame as it is."""
    syndrome: tuple[int, ...] = ()
    """The row that each port reads. `flips` is the same for the other memory."""
    flips: tuple[int, ...] = ()
    gates: Gates = field(default_factory=Gates)
    effects: Outcomes = field(default_factory=Outcomes)
    a: Command = SETTLE
    b: Command = SETTLE


@dataclass(frozen=True)
class Machine:
    """The sizes of the core's parts.

    It has three memories. `syndrome` holds W, a row for each check. `flips` holds the A-side
    flips of the instruction at hand, a row for each bit. `frame` holds X_A and then X_B. Each has
    one more row, which stays zero. Reading it stands for no neighbour.
    """

    plan: Plan
    serial_b: bool = False
    """Side B substitutes one layer a pass. Between passes, its residual lies behind the zero row
    of `syndrome`, and X_B in a second half of `frame`: the draft."""

    @property
    def syndrome_rows(self) -> int:
        return self.plan.rows + 1 + self.plan.rows * self.serial_b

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
    def counts(self) -> tuple[int, ...]:
        """The different numbers of lit checks that side A asks for across rows."""
        a, sweeps = self.plan.a, rules(self.plan, self.plan.a)
        needs = [sweep.needs for sweep in sweeps] + list(aligned_needs(a))
        wanted = {need for layer in needs for need in layer if need <= self.syndrome_ports}
        wanted |= {len(a.checks_of[u]) for s in sweeps for others in s.vetoes for u in others}
        return tuple(sorted(wanted))

    @cached_property
    def gates(self) -> StructLayout:
        sweeps = rules(self.plan, self.plan.b)
        return layout_of(Gates, count=choices(len(self.counts)), sweep=choices(len(sweeps)))

    @cached_property
    def effects(self) -> StructLayout:
        return layout_of(
            Outcomes,
            aligned=choices(len(aligned_needs(self.plan.a))),
            observe_b=choices(len(self.plan.b.logicals.vectors) * self.plan.observables),
            target=address(max(self.plan.a.size, self.syndrome_rows - 1)),
            frame=address(self.frame_rows),
        )

    @cached_property
    def instruction(self) -> StructLayout:
        return layout_of(
            Instruction,
            syndrome=ArrayLayout(address(self.syndrome_rows - 1), self.syndrome_ports),
            flips=ArrayLayout(address(self.plan.a.size), self.flip_ports),
            gates=self.gates,
            effects=self.effects,
            a=command_layout(self.plan.a),
            b=command_layout(self.plan.b),
        )
