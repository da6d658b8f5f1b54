"""What any back end gives for a batch of shots."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frcd.gen.codes.gf2 import Bits

__all__ = ["WORK", "Backend", "Results"]

WORK = (
    *("attempts", "iterations", "retried", "commit_clocks", "lines_a", "lines_b"),
    *("hint_clocks", "hinted_lines", "hinted_qubits", "held", "passed"),
    *("steps", "layer_clocks", "stuck"),
)
"""Starts of min-sum, its iterations, those with renewed biases, the clocks that the committed
faults take, and the lines decoded on each side. Then for hints: the clocks of the faults that are
read again, the lines decoded, and the qubits named. Then the window's rounds, and those of the
shot's head before it. Last, for the threshold layers: the steps that took a round, all their other
clocks, and why they got stuck, if they did."""


@dataclass(frozen=True, eq=False)
class Results:
    """`data` is [shot, bit], and the others are [shot]. It unpacks as `data, ok`."""

    data: Bits
    ok: NDArray[np.bool_]
    step: NDArray[np.uint8] | None = None
    """With the accurate preset: which of its three steps gave the result."""
    cycles: NDArray[np.int64] | None = None
    """From a simulator: [shot, round], the clocks that each round adds to its shot's latency."""
    work: NDArray[np.int32] | None = None
    """From the accurate model: [shot, round, kind], what each round set off. See `WORK`."""
    confidence: NDArray[np.uint8] | None = None
    """From 0 to 255, higher where the result is more likely right. See `gen.design.confidence`."""
    waits: NDArray[np.int64] | None = None
    """With a round period: [shot, round], the clocks from when a round was due to its result."""

    def __iter__(self) -> Iterator[Any]:
        return iter((self.data, self.ok))

    def differs(self, other: "Results") -> NDArray[np.bool_]:
        """For each shot, whether the two disagree in the data, `ok`, the step or a confidence."""
        found = (self.data != other.data).any(axis=1) | (self.ok != other.ok)
        if self.confidence is not None and other.confidence is not None:
            found |= self.confidence != other.confidence
        return found | (self.step != other.step)

    def rated(self) -> "Results":
        """A decoder with no steps knows only its flag, and gets the confidence 255 or 0 from it."""
        if self.step is not None or self.confidence is not None:
            return self
        return replace(self, confidence=np.where(self.ok, 255, 0).astype(np.uint8))

    @classmethod
    def joined(cls, parts: Sequence["Results"]) -> "Results":
        """The shots of all the parts, in order."""
        arrays = {name: [vars(part)[name] for part in parts] for name in vars(parts[0])}
        return cls(**{k: np.concatenate(each) for k, each in arrays.items() if each[0] is not None})


Backend = Callable[[Bits], Results]
"""Anything that decodes [shot, bit] arrays: a model, a simulator or a board."""
