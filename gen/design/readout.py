"""The readout: how a circuit's checks and observables follow from its measurement record."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_ascending, check_range
from frcd.gen.codes.gf2 import Bits
from frcd.gen.codes.graph import Neighbours
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.schedule import Run, run_of

__all__ = ["Input", "Readout", "RoundKind"]

Input = Literal["detectors", "measurements"]


class RoundKind(NamedTuple):
    """What some rounds measure, and what they add up."""

    measurements: int
    sums: Neighbours
    """The measurements of each check, and then those that this round adds to each observable.

    Measurement i of the round that came k rounds before is `k * terms + i`. With soft readout,
    `(1 + l) * width` more is whether that measurement has the level l.
    """
    inverted: tuple[int, ...]
    """The sums that are 1 in a record with no noise."""


@dataclass(frozen=True)
class Readout:
    """A shot that ends early ends with a round of the same kind as the last."""

    kinds: tuple[RoundKind, ...]
    runs: tuple[Run, ...]
    levels: int = 0
    """With soft readout, each measurement comes with one of this many levels."""

    def __hash__(self) -> int:
        return hash(self.runs)

    @cached_property
    def width(self) -> int:
        """The measurements of a round. One with fewer leaves its last bits unused."""
        return max(1, *(kind.measurements for kind in self.kinds))

    @property
    def terms(self) -> int:
        """What a sum can take from one round."""
        return self.width * (1 + self.levels)

    @property
    def bits(self) -> int:
        """The bits of one measurement on the ports: its value, and then its level."""
        return max(1, self.levels.bit_length())

    def spread(self, rounds: Bits) -> Bits:
        """From measurements with twice their levels added, in the last axis, to the ports' bits."""
        if not self.levels:
            return rounds
        bits = rounds[..., None] >> np.arange(self.bits, dtype=np.uint8) & 1
        return bits.view(np.uint8).reshape(*rounds.shape[:-1], rounds.shape[-1] * self.bits)

    def terms_of(self, rounds: Bits) -> Bits:
        """From [shot, round, bit of the ports] to [shot, round, term]."""
        if not self.levels:
            return rounds
        level = sum(rounds[..., 1 + at :: self.bits] << at for at in range(self.bits - 1))
        has = (np.equal(level, each).view(np.uint8) for each in range(self.levels))
        return np.concatenate([rounds[..., :: self.bits], *has], axis=-1)

    @cached_property
    def history(self) -> int:
        """The most rounds that a sum reaches back."""
        terms = (each[-1] for kind in self.kinds for each in kind.sums if each)
        return max(terms, default=0) // self.terms

    @cached_property
    def schedule(self) -> Run:
        """The kind of each round."""
        return run_of(self.runs)

    @cached_property
    def last_kind(self) -> int:
        return int(self.schedule.between(self.schedule.rounds - 1, self.schedule.rounds)[0])

    def counts(self, start: int, stop: int) -> NDArray[np.intp]:
        """The measurements of each round from `start` to before `stop`."""
        return np.array([k.measurements for k in self.kinds])[self.schedule.between(start, stop)]

    def origin(self, index: int) -> int:
        """The number of that round's first measurement in the record."""
        counts = self.schedule.counts(index)
        return sum(count * self.kinds[kind].measurements for kind, count in counts.items())

    @cached_property
    def measurements(self) -> int:
        """The length of a shot's record as Stim writes it."""
        return self.origin(self.schedule.rounds)

    def columns(self, start: int = 0, stop: int | None = None) -> NDArray[np.intp]:
        """[round, bit]: the number of that measurement in the record, or -1 for an unused bit."""
        counts = self.counts(start, self.schedule.rounds if stop is None else stop)[:, None]
        bits, origins = np.arange(self.width), self.origin(start) + counts.cumsum(axis=0) - counts
        return np.where(bits < counts, origins + bits, -1)

    def _check_runs(self, name: str) -> None:
        listed = sum(len(run.kinds) for run in self.runs)
        check_range(f"the number of kinds in {name}.runs", listed, 1, limits.ROUND_KINDS)
        for index, run in enumerate(self.runs):
            check_range(f"{name}.runs[{index}].rounds", run.rounds, 1, limits.ROUNDS)
            for number in run.kinds or (None,):
                check_range(f"each kind of {name}.runs[{index}]", number, 0, len(self.kinds) - 1)

    def check(self, model: ErrorModel, name: str = "readout") -> None:
        """Refuse a value that breaks a rule or a limit. Messages call it `name`."""
        kinds = limits.MEASURED_KINDS if model.program else limits.ROUND_KINDS
        check_range(f"the number of {name}.kinds", len(self.kinds), 1, kinds)
        for index, kind in enumerate(self.kinds):
            check_range(f"{name}.kinds[{index}].measurements", kind.measurements, 0, limits.RECORD)
        if model.program:
            for run in self.runs:
                run.check("the schedule of its measurements", len(self.kinds))
            self.schedule.check("the schedule of its measurements", len(self.kinds))
        else:
            self._check_runs(name)
        if self.schedule.rounds != model.rounds:
            raise FrcdError(f"{name}.runs must add up to the circuit's {model.rounds} rounds")
        if model.rounds * self.width * self.bits > (
            most := limits.STREAM_BITS if model.program else limits.SHOT_BITS
        ):
            raise FrcdError(
                f"{model.rounds:,} rounds of up to {self.width:,} measurements are more than the "
                f"limit of {most:,} bits a shot"
            )
        count, reach = model.checks + model.observables, (limits.HISTORY + 1) * self.terms
        for index, kind in enumerate(self.kinds):
            place = f"{name}.kinds[{index}]"
            if len(kind.sums) != count:
                raise FrcdError(f"{place}.sums must have an entry for each check and observable")
            for terms in kind.sums:
                check_ascending(f"each of {place}.sums", terms, reach)
            check_ascending(f"{place}.inverted", kind.inverted, count)
