"""The boundary between the windowed model and its solvers, which mirrors that of the core.

Solvers take turns. In a turn, one reads rounds from the oldest on, and commits the faults that it
finds in the first few to the frame. Each shot has its own turns, so that a batch can be decoded
together though its shots get stuck in different rounds.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.confidence import confidence
from frcd.gen.design.thresholds.rule import FINISHED
from frcd.sim.models.frames import Frame
from frcd.sim.models.results import WORK, Results

__all__ = ["FINISHED", "Commit", "Decoding", "Serve", "Solver"]


class Commit(NamedTuple):
    """What one solver has committed in the only shot of a run."""

    first: int
    last: int
    """The rounds from `first` to this one."""
    faults: sparse.csr_array
    """[0, fault], numbered round by round from `first`."""
    work: NDArray | None = None
    """The counts of a window of min-sum. The threshold layers have none."""


class Decoding:
    """Shots under way. `events` is [shot, round, check], and its last round ends the shots.

    Those are the checks of the frame. The `others` are any that only min-sum reads: those of a
    basis that is not committed, and then the heralds.
    """

    def __init__(
        self, events: Bits, others: Bits, frame: Frame, on_commit: Callable[[Commit], None] | None
    ) -> None:
        count, self.others = len(events), others
        self.events, self.frame, self.on_commit = events, frame, on_commit
        self.work = np.zeros((*events.shape[:2], len(WORK)), np.int32)
        self.turn = np.zeros(count, np.uint8)
        """The number of the solver whose turn it is, or `FINISHED`."""
        self.oldest = np.zeros(count, np.int64)
        """The first round that is not committed."""
        self.taken = np.zeros(count, np.int64)
        """The rounds that have come and had their turn."""
        self.cleared = np.ones(count, np.bool_)
        """Whether the latest commit left nothing over."""
        self.effort = np.zeros(count, np.int64)
        self.unsettled, self.tied = np.zeros((2, count), np.bool_)

    def results(self, *, final: bool) -> Results:
        """Before its last round, a shot's frame may well carry lit checks."""
        frame, ok = self.frame, self.cleared.copy()
        unsettled = self.unsettled | (frame.step == 3)
        sure = confidence(self.effort, unsettled, ok | (not final), self.tied)
        return Results(frame.data, ok, frame.step.copy(), work=self.work, confidence=sure)


Serve = Callable[[int], bool]
"""Takes the turns that are due once this many rounds have come. Returns whether there were any."""


class Solver(Protocol):
    def join(self, run: Decoding, number: int) -> Serve:
        """Be the solver of that number in this run."""
        ...
