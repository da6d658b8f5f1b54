"""The most accurate design of a circuit that keeps up with a round period and fits a chip."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from frcd.gen.base import limits, progress
from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.gen.design.min_sum import MinSum
from frcd.gen.design.resolve import revise
from frcd.gen.design.thresholds.defaults import safe_thresholds
from frcd.gen.design.window_defaults import Size, window_defaults
from frcd.gen.emit.shot_faults import count_faults
from frcd.sim.compare.noise import Experiment, with_rounds
from frcd.sim.compare.pace import pace_of, service_of
from frcd.sim.compare.sustained import is_short, lengthened
from frcd.sim.compare.timing import LONGEST_TIMED_SHOT
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import Results

__all__ = ["BUSY", "Choice", "Goal", "Timed", "meet"]

BUSY = 0.85
"""A core keeps up if it is busy for at most this share of the time. Nearer to all of it, the
backlog after one slow window would last for ever."""
# The queue holds this many times the deepest backlog that was seen.
_QUEUE_MARGIN = 2
# Each step gives up some accuracy for time.
_EFFORTS: tuple[dict[str, int], ...] = (
    *({}, {"answers": 1}),
    *({"answers": 1, "budget": budget} for budget in (240, 60, 24, 12, 6)),
)
# Failures are compared at a noise that gives the first design about this many.
_FAILURES, _NOISE_STEP, _NOISE_STEPS = 40, 1.3, 16
# The steady rounds of the shots on which they are.
_RANKED_ROUNDS = 32
# The most rounds that the shots of one trial have together, and the most faults that may happen.
_ROUNDS, _FAULTS = 200_000, 10**8


class Goal(NamedTuple):
    period: int
    load: Callable[[Design], float]
    """How much of the chip a design takes, in whatever it has least of. It fits up to 1."""
    fixed: Collection[str] = ()
    """The settings that the user gave, which the search leaves alone."""


@dataclass(frozen=True)
class Timed:
    """A design with its queue, and its times in a long run of the model at the goal's period."""

    design: Design
    load: float
    times: dict[str, Any]
    rounds: int

    @property
    def busy(self) -> float:
        return float(self.times["cycles_a_round"] / self.times["round_period"])

    @property
    def excess(self) -> float:
        """Above 1 it is too large, too slow or short of queue, by that factor."""
        overflow = self.times["deepest_backlog"] / self.design.form.queue
        return max(self.load, self.busy / BUSY, overflow if self.busy <= BUSY else 0)


class Choice(NamedTuple):
    best: Timed
    """If its `excess` is above 1, no design meets the goal, and this one comes closest."""
    tried: int
    failures: int
    shots: int
    """Fresh shots of the circuit, at its own noise. The times of `best` are from fresh ones too."""


def _long(design: Design) -> Design:
    """The design on detectors, with shots that are far longer than its window if they can be."""
    longer = lengthened(design) if is_short(design) else None
    return longer or with_rounds(design, min(design.rounds, LONGEST_TIMED_SHOT))


def _shots(design: Design) -> int:
    assert design.circuit
    return max(20, min(_ROUNDS // design.rounds, _FAULTS // max(1, count_faults(design.circuit))))


@dataclass(frozen=True)
class _Search:
    start: Design
    goal: Goal
    seed: int

    def _changed(self, design: Design, change: dict[str, Any]) -> Design | None:
        """None if the user has fixed a setting that would change, or the design is impossible."""
        with suppress(FrcdError):
            flags = {key: value for key, value in change.items() if key != "answers"}
            new = revise(design, flags).changed(**{k: change[k] for k in change.keys() - flags})
            if all(new.settings.get(k) == self.start.settings.get(k) for k in self.goal.fixed):
                return new
        return None

    def algorithms(self) -> list[Design]:
        """Each safe choice of layers with each shape of window, the design's own first."""
        window, stride = self.start.network.window, self.start.network.stride
        shapes: list[dict[str, int]] = [{}]
        if self.start.rounds > 8:
            sizes = sorted({8, 16, window}, reverse=True)
            halves = [(size, size // 2) for size in sizes if (size, size // 2) != (window, stride)]
            shapes += [{"window": size, "stride": step} for size, step in halves]
        found: list[Design | None] = []
        for start, shape in product(dict.fromkeys([self.start, self._thorough()]), shapes):
            if design := self._changed(start, shape):
                layers = ["none", *(",".join(map(str, t)) for t in safe_thresholds(design))]
                found += [design, *(self._changed(design, {"thresholds": t}) for t in layers)]
        return list(dict.fromkeys(filter(None, found)))

    def _thorough(self) -> Design:
        """The design with min-sum's usual effort, where it has a window that was made quick."""
        start, size = self.start, Size.of(self.start.whole_network.model, self.start.split)
        if start.network.settings.memory_period == MinSum.memory_period:
            return start
        given = {key: start.settings[key] for key in self.goal.fixed if key in start.settings}
        usual = window_defaults(size, given, product=start.uses("stages"))
        usual = {"memory_period": None, "first_strength": None} | usual
        return start.changed(**{key: usual[key] for key in usual.keys() - given - {"queue"}})

    def forms(self, design: Design) -> Iterator[Design]:
        """The design as it is, or else the quickest that fits. Then the quicker ones that fit.

        If none fits, this gives the smallest.
        """
        together = -(-design.network.window // design.network.phases)
        lanes = {-(-together // turns) for turns in range(1, together + 1)}
        changes = (
            {"lanes": count, "check_clocks": clocks}
            for count, clocks in product(lanes, (1, 2, 3, 4, 6, 8))
            if count <= limits.LANES
        )
        own = min(design.form.lanes, together) / design.form.check_clocks

        def speed(other: Design) -> tuple[float, int]:
            return other.form.lanes / other.form.check_clocks, -other.form.lanes

        others = sorted(filter(None, (self._changed(design, c) for c in changes)), key=speed)
        slower = [design, *(other for other in others[::-1] if speed(other)[0] < own)]
        first = next((each for each in slower if self.goal.load(each) <= 1), None)
        yield first or min(slower, key=self.goal.load)
        for other in (each for each in others if speed(each)[0] > own and first is design):
            if self.goal.load(other) > 1:
                return
            yield other

    def run(self, design: Design, seed: int) -> Results:
        long = _long(design)
        sample = Experiment(long).at_scale(
            1, _shots(long), np.random.default_rng([self.seed, seed])
        )
        return golden_model(long)(sample.shots)

    def timed(self, design: Design, results: Results) -> Timed:
        """`results` are of a `run` of this design, or of another form of it."""
        long = _long(design)
        service = service_of(long, results)
        pace = pace_of(long, service, self.goal.period).report()
        if "queue" not in self.goal.fixed and pace["keeps_up"]:
            # The queue shares a memory with the window, and may as well fill it.
            window, wanted = design.network.window, _QUEUE_MARGIN * pace["deepest_backlog"]
            queue = 2 ** (window + wanted - 1).bit_length() - window
            design = design.changed(queue=min(limits.QUEUE, max(queue, design.form.queue)))
            pace = pace_of(_long(design), service, self.goal.period).report()
        return Timed(design, self.goal.load(design), pace, service.size)

    def closest(self, algorithm: Design) -> Iterator[Timed]:
        """This algorithm with less and less effort, until it meets the goal or cannot."""
        forms = list(self.forms(algorithm))
        for effort in _EFFORTS:
            if effort.get("budget", 0) >= algorithm.network.settings.most_iterations:
                continue
            designs = [each for form in forms if (each := self._changed(form, effort))]
            if not designs or (effort and designs[0] == forms[0]):
                continue
            results, tried = self.run(designs[0], 0), []
            for design in designs:
                tried.append(self.timed(design, results))
                if tried[-1].excess <= 1:
                    break
            yield (best := min(tried, key=lambda timed: timed.excess))
            if best.excess <= 1 or best.load > 1:
                return

    @cached_property
    def _ranked(self) -> Experiment:
        return Experiment(with_rounds(self.start, min(self.start.rounds, self._rounds)))

    @property
    def _rounds(self) -> int:
        model = self.start.faults.model
        return model.head + _RANKED_ROUNDS + model.tail

    def _failed(self, design: Design, scale: float, shots: int) -> np.ndarray:
        experiment = self._ranked
        sample = experiment.at_scale(scale, shots, np.random.default_rng([self.seed, 1]))
        model = golden_model(with_rounds(design, experiment.design.rounds))
        return experiment.failed(sample, model(sample.shots))

    def most_accurate(self, rivals: list[Timed]) -> Timed:
        """Of those that fail no more often than the best beyond chance, the quickest to react."""
        if len(rivals) == 1:
            return rivals[0]
        shots, scale = _shots(self._ranked.design) // 2, 1.0
        for _ in range(_NOISE_STEPS):
            if 4 * self._failed(rivals[0].design, scale, shots // 4).sum() >= _FAILURES:
                break
            scale *= _NOISE_STEP
        failed = [self._failed(rival.design, scale, shots) for rival in rivals]
        best = min(failed, key=np.count_nonzero)
        # The shots are the same, so only those on which two designs differ tell them apart.
        level = (
            rival
            for rival, own in zip(rivals, failed, strict=True)
            if own.sum() - best.sum() <= np.sqrt((own ^ best).sum())
        )
        return min(level, key=lambda rival: rival.times["reaction_cycles"]["mean"])


def meet(design: Design, goal: Goal, *, seed: int, trials: int, shots: int | None) -> Choice:
    """Try up to `trials` designs, and count the failures of the best on `shots` shots."""
    search, tried = _Search(design, goal, seed), list[Timed]()
    with progress.task("designs tried") as advance:
        for algorithm in search.algorithms():
            for timed in search.closest(algorithm) if len(tried) < trials else ():
                tried.append(timed)
                advance(1)
    rivals = [timed for timed in tried if timed.excess <= 1]
    if not rivals:
        return Choice(min(tried, key=lambda timed: timed.excess), len(tried), 0, 0)
    best = search.most_accurate(rivals).design
    fresh = replace(search, goal=goal._replace(fixed=(*goal.fixed, "queue")))
    results = search.run(best, 2)
    timed = fresh.timed(best, results)
    if timed.times["deepest_backlog"] * _QUEUE_MARGIN > best.form.queue:
        deeper = search.timed(best, results)
        timed = deeper if deeper.load <= 1 else timed
    experiment, rng = Experiment(best.on_detectors()), np.random.default_rng([seed, 3])
    shots, model, failures = shots or _shots(best), golden_model(experiment.design), 0
    for start in range(0, shots, experiment.batch):
        sample = experiment.at_scale(1, min(experiment.batch, shots - start), rng)
        failures += int(experiment.failed(sample, model(sample.shots)).sum())
    return Choice(timed, len(tried), failures, shots)
