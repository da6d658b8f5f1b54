"""What `frcd verify` tells the cocotb tests, which run in the simulator's own process."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from frcd.gen.design.design import Design
from frcd.gen.emit.ports import Ports

__all__ = ["PROGRESS_FILE", "Job"]

PROGRESS_FILE = "progress"
"""The tests append one byte to it for each round that they have checked."""

_JOB_FILE = "job.json"
# Bounds on one scenario, so that the default run takes minutes even on the largest core.
_CYCLES = 12_000
_BITS = 2**23


@dataclass(frozen=True)
class Job:
    seed: int
    shots: int
    """Shots in each random scenario."""
    single_errors: int

    @classmethod
    def sized(cls, design: Design, seed: int, shots: int | None) -> "Job":
        period, qubits = Ports(design).streams.period, design.code.qubits
        if shots is None:
            rounds = min(500, _CYCLES // period, _BITS // qubits)
            shots = max(2, rounds // design.rounds)
        return cls(seed, shots, min(qubits, max(8 * _CYCLES // period, 8 * shots)))

    def save(self, folder: Path) -> None:
        (folder / _JOB_FILE).write_text(json.dumps(asdict(self)))

    @classmethod
    def load(cls) -> "Job":
        return cls(**json.loads(Path(_JOB_FILE).read_text()))
