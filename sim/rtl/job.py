"""What `frcd verify` tells the cocotb tests, which run in the simulator's own process."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from frcd.gen.design.design import Design
from frcd.gen.emit.ports import Ports

__all__ = ["PROGRESS_FILE", "Job", "note_shots", "noted_shots"]

PROGRESS_FILE = "progress"
"""The tests append one byte to it for each round that they have checked."""

_JOB_FILE = "job.json"
# Bounds on one scenario, so that the default run takes minutes even on the largest core.
_CYCLES = 12_000
_BITS = 2**23
# An accurate core mostly runs with no Python and short of its worst case. This many of its cycles
# count as one, in a slow simulator and in a `fast` one.
_COASTING = 2, 20
# Whatever the budget, the stimulus keeps a window to about this many iterations.
_USUAL_ITERATIONS = 80


def note_shots(scenario: str, count: int) -> None:
    """A scenario that has to search for its shots says how many it found."""
    Path(f"{scenario}.shots").write_text(str(count))


def noted_shots(folder: Path, scenario: str) -> int | None:
    path = folder / f"{scenario}.shots"
    return int(path.read_text()) if path.exists() else None


@dataclass(frozen=True)
class Job:
    seed: int
    shots: int
    """Shots in each random scenario."""
    single_errors: int

    @staticmethod
    def errors(design: Design) -> int:
        """The single errors that there are: one for each qubit, or with no product each fault."""
        return design.code.qubits if design.graph else len(design.faults.model.faults)

    @classmethod
    def sized(cls, design: Design, seed: int, shots: int | None, *, fast: bool = False) -> "Job":
        qubits, length, sized = cls.errors(design), design.rounds, design
        if design.min_sum and design.min_sum.most_iterations > _USUAL_ITERATIONS:
            sized = design.changed(budget=_USUAL_ITERATIONS)
        period = Ports(sized).streams.period
        if design.uses("min_sum"):
            period, length = max(1, period // _COASTING[fast]), min(length, 4)
        if shots is None:
            shots = max(2, min(500, _CYCLES // period, _BITS // max(1, qubits)) // length)
        return cls(seed, shots, min(qubits, max(8 * _CYCLES // period, 8 * shots)))

    def save(self, folder: Path) -> None:
        (folder / _JOB_FILE).write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls) -> "Job":
        return cls(**json.loads(Path(_JOB_FILE).read_text()))
