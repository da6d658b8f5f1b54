"""The sizes and the timing of the threshold layers, known without building any hardware."""

from functools import cached_property
from typing import Any

from frcd.hw.logic.grid import SETTLE_CYCLES
from frcd.hw.plan import DARK_CYCLES, FLIP_CYCLES, LOOK_CYCLES, Candidate
from frcd.hw.solvers.boundary import READ_CYCLES, Boundary

__all__ = ["BLOCK_BITS", "Gate", "ThresholdsLayout", "gate_of"]

BLOCK_BITS = 9
"""A block of the table serves 2 to this power candidates, as a block RAM at its widest does."""

# A field of the table names one of this many detectors or none, so that one LUT decodes each.
_DETECTORS_A_FIELD = 15

Gate = tuple[tuple[bool, ...], bool]


def gate_of(candidate: Candidate) -> Gate:
    """Candidates share a gate if the same kinds of round allow them, and all or none defer."""
    return candidate.allowed, candidate.defers


class ThresholdsLayout:
    def __init__(self, boundary: Boundary) -> None:
        assert boundary.plan.layers
        self.boundary, self.plan = boundary, boundary.plan.layers
        plan, self.layers = self.plan, len(self.plan.thresholds)
        self.rows, self.columns = boundary.plan.rows, boundary.plan.columns
        self.places = boundary.plan.network.places[: plan.checks]
        self.observables = boundary.plan.logicals
        self.scheduled = boundary.plan.program is not None
        """Each round comes with its kind, and the core keeps each slice's logicals itself."""
        self.detectors = plan.span * plan.checks
        """Those of the rounds that a slice spans."""
        self.entries = self.layers + plan.span - 1
        """The rounds that the layers' slices span together."""
        self.blocks = max(1, -(-len(plan.candidates) // 2**BLOCK_BITS))
        self.gates = list(dict.fromkeys(map(gate_of, plan.candidates)))
        self.dark_fetch = plan.span + 2
        """The clocks in which the ring turns to a new step, and its lit rounds become known."""
        self.fetch = max(self.rows + READ_CYCLES, self.dark_fetch)
        """The same, if the step also takes a round."""
        self.carried_rows = (plan.span - 1) * self.rows
        self.handback = self.carried_rows + 1 + SETTLE_CYCLES

    @cached_property
    def fields(self) -> list[list[int]]:
        """The detectors in sets of which no candidate lights two."""
        rivals: dict[int, set[int]] = {}
        for candidate in self.plan.candidates:
            for detector in candidate.lights:
                rivals.setdefault(detector, set()).update(candidate.lights)
        fields: list[list[int]] = []
        for detector in sorted(rivals, key=lambda each: (-len(rivals[each]), each)):
            free = (
                f for f in fields if len(f) < _DETECTORS_A_FIELD and rivals[detector].isdisjoint(f)
            )
            if (field := next(free, None)) is None:
                fields.append(field := [])
            field.append(detector)
        return fields

    def cycles(self, steps: Any, clocks: Any, stuck: Any) -> Any:
        """From `start` to `done`, both included. The counts may be arrays.

        The turn has `steps` steps that take a round, and `clocks` other clocks.
        """
        return 1 + steps * self.fetch + clocks + stuck * self.handback

    def most_cycles(self, steps: int, *, final: bool, stuck: bool) -> int:
        """The most clocks of a turn that takes `steps` rounds."""
        plan, level = self.plan, self.plan.levels - 1
        ending = max(DARK_CYCLES, LOOK_CYCLES + level + 1)
        step = plan.most_flips * (FLIP_CYCLES + level) + self.layers * (ending + 1)
        drain = (self.entries - 1) * (self.dark_fetch + step) + self.dark_fetch + 1
        return int(self.cycles(steps, steps * step + final * drain, stuck))
