"""What any back end gives for a batch of shots."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from frcd.gen.codes.gf2 import Bits

__all__ = ["OPEN", "WORK", "Backend", "Feed", "Results", "Streaming"]

WORK = (
    *("attempts", "iterations", "retried", "passes", "trigger_clocks"),
    *("commit_clocks", "lines_a", "lines_b"),
    *("hint_clocks", "hinted_lines", "hinted_qubits", "held", "special", "unsettled"),
    *("steps", "layer_clocks", "stuck", "kept"),
)
"""Starts of min-sum, its iterations, those with renewed biases, its passes, the clocks that their
triggers take, the clocks that the committed faults take, and the lines decoded on each side. Then
for hints: the clocks of the faults that are read again, the lines decoded, and the qubits named.
Then the window's rounds, those of them that have priors of their own, and whether it did not
settle. Then for the threshold layers: the steps that took a round, all their other clocks, and why
they got stuck, if they did. Last, the rounds that were committed."""

OPEN = -1
"""In place of the round in which an observable closed, if it has not."""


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
    closed: NDArray[np.int64] | None = None
    """With a program: [shot, observable], the round whose result first had it closed, or `OPEN`.
    The data of an open observable is 0. A board shows only the result of a piece's last round."""

    def __iter__(self) -> Iterator[Any]:
        return iter((self.data, self.ok))

    def differs(self, other: "Results") -> NDArray[np.bool_]:
        """For each shot, whether the two disagree in anything but their times and their work."""
        found = (self.data != other.data).any(axis=1) | (self.ok != other.ok)
        if self.confidence is not None and other.confidence is not None:
            found |= self.confidence != other.confidence
        if self.closed is not None and other.closed is not None:
            found |= (self.closed != other.closed).any(axis=1)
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

Feed = Callable[[Bits], Results]
"""Takes the next rounds of one shot, as [round, bit], and gives the result of the last of them."""


class Streaming(Protocol):
    """The back end of a design that streams, which can also take a shot piece by piece."""

    def __call__(self, shots: Bits) -> Results: ...

    def stream(self) -> AbstractContextManager[Feed]: ...
