"""Searching a design's settings for one noise: the paper's schedule, and those of min-sum."""

import contextlib
import itertools
import logging
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from frcd.gen.base import limits, progress
from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.gen.design.rungs import Rung, Sweep
from frcd.gen.emit.hardware import estimate_luts, layout
from frcd.hw.cores.pipelined import PipelinedLayout
from frcd.sim.compare.noise import Experiment, Sample
from frcd.sim.models.golden import golden_model
from frcd.sim.search.windows import hardest, window_edits, window_size

__all__ = ["Score", "Tuning", "estimate_ns", "on_windows", "tune"]

log = logging.getLogger(__name__)

# Routed on an ECP5 of speed grade 8: one level of LUTs, and one cycle of the folded core.
_LEVEL_NS = 1.3
_FOLDED_CYCLE_NS = 7
# No fallback can repair an unflagged error, so it counts as this many flagged shots.
_UNFLAGGED_COST = 5
_EASY_SHARE = 32
_HARD_BITS = 2**26
_MOST_RUNGS = 4
_MOST_PEEL_LAYERS = 6
# With fewer failures than this on a circuit, a tie does not show that a smaller design is as good.
_TELLING_FAILURES = 20


def on_windows(design: Design) -> bool:
    """Whether min-sum goes first on a circuit, so that its settings matter most."""
    return design.circuit is not None and design.windowed


def estimate_ns(design: Design) -> float:
    """The latency that the logic's depth suggests. A code too large to unroll is folded."""
    if design.preset == "accurate":  # Its mean is near that of a shot that the first step answers.
        design = design.first_step
    if estimate_luts(design) > limits.UNROLLED_LUTS:
        design = design.changed(arch="folded")
    made = layout(design)
    if isinstance(made, PipelinedLayout):
        return round(made.pipeline.levels * _LEVEL_NS, 1)
    return made.streams.latency * _FOLDED_CYCLE_NS


@dataclass(frozen=True)
class Score:
    design: Design
    shots: int
    flagged: int
    unflagged: int


@dataclass(frozen=True)
class Tuning:
    """Both scores are on the same fresh shots, which the search never saw."""

    start: Score
    best: Score
    tried: int


def _samples(experiment: Experiment, p: float, shots: int, seed: list[int]) -> Iterator[Sample]:
    rng = np.random.default_rng(seed)
    for start in range(0, shots, experiment.batch):
        count = min(experiment.batch, shots - start)
        circuit = experiment.design.circuit
        yield experiment.at_scale(1, count, rng) if circuit else experiment.at_rate(p, count, rng)


class _Training:
    """Most shots are easy for any schedule. Keep the hard ones, and weigh up a few of the rest."""

    def __init__(self, experiment: Experiment, p: float, shots: int, seed: int) -> None:
        self._experiment, design = experiment, experiment.design
        weak = (Rung((0,), aligned=True),)
        windows = on_windows(design)
        probe = golden_model(
            design if windows else design.changed(rungs_a=weak, rungs_b=weak, peel_layers=1)
        )
        # With a higher cost, min-sum would give up its retries to avoid a few wrong answers.
        self._unflagged_cost = 1 if windows else _UNFLAGGED_COST
        first = design.preset == "accurate" and not design.windowed
        parts, weights, kept = [], [], 0
        with progress.task("sampling shots", shots) as advance:
            for sample in _samples(experiment, p, shots, [seed, 0]):
                results = probe(sample.shots)
                hard = experiment.failed(sample, results) | (first & (results.step != 1))
                hard |= windows and hardest(results)
                keep = hard | (np.arange(len(hard)) % _EASY_SHARE == 0)
                parts.append([array[keep] for array in sample])
                weights.append(np.where(hard, 1, _EASY_SHARE)[keep])
                advance(len(hard))
                if (kept := kept + int(keep.sum())) * design.shot_bits > _HARD_BITS:
                    break
        self._sample = Sample(*map(np.concatenate, zip(*parts, strict=True)))
        self._weights = np.concatenate(weights)

    def costs(self, design: Design) -> np.ndarray:
        results = golden_model(design)(self._sample.shots)
        wrong = self._experiment.wrong(self._sample, results)
        return self._weights * np.where(results.ok, self._unflagged_cost * wrong, 1)


def _edits(items: tuple, choices: list, least: int, most: int) -> Iterator[tuple]:
    """The list with one item dropped, swapped with the next, replaced or added."""
    for at in range(len(items) + 1):
        before, rest = items[:at], items[at:]
        if rest and len(items) > least:
            yield before + rest[1:]
        if len(rest) > 1:
            yield (*before, rest[1], rest[0], *rest[2:])
        for choice in choices:
            if rest:
                yield (*before, choice, *rest[1:])
            if len(items) < most:
                yield (*before, choice, *rest)


def _schedule_edits(design: Design) -> dict[str, list[dict]]:
    sides = design.code.sides
    sweeps = [Sweep(s.name, unlit) for s in sides for unlit in range((max(s.degrees) + 1) // 2)]
    depths = [
        j for j in range(1, _MOST_PEEL_LAYERS + 1) if abs(j - design.decoder.peel_layers) == 1
    ]
    kinds: dict[str, list] = {
        "peel_layers": depths,
        "sweeps": list(_edits(design.decoder.sweeps, sweeps, 0, 6)),
    }
    if (decoder := design.min_sum) and not on_windows(design):
        counts = (decoder.iterations // 2, decoder.iterations + 2, 2 * decoder.iterations)
        kinds["iterations"] = [count for count in counts if 0 < count <= limits.ITERATIONS]
    for side in sides[: 2 - design.invert_b]:
        key, top = f"rungs_{side.name.lower()}", (max(side.degrees) + 1) // 2
        firsts = range(max(0, top - 2), top + 1)
        layers = [(u,) for u in firsts] + [(u, v) for u in firsts for v in (u - 1, u) if v >= 0]
        rungs = [Rung(unlit, aligned) for unlit in layers for aligned in (False, True)]
        kinds[key] = list(_edits(design.settings[key], rungs, 1, _MOST_RUNGS))
    return {key: [{key: value} for value in values] for key, values in kinds.items()}


def _neighbours(design: Design, rng: random.Random) -> list[Design]:
    """Designs one edit away, shuffled within each kind of edit and with the kinds in turn."""
    kinds: dict[str, list] = window_edits(design) if on_windows(design) else {}
    kinds |= _schedule_edits(design) if design.graph else {}
    queues, found = [rng.sample(edits, len(edits)) for edits in kinds.values()], []
    for edit in filter(None, itertools.chain(*itertools.zip_longest(*queues))):
        with contextlib.suppress(FrcdError):  # It is past a limit, or the window is too short.
            found.append(design.changed(**edit))
    return found


def _smaller(new: Design, old: Design) -> bool:
    if not on_windows(old):
        first, second = ((estimate_luts(d), d.settings.get("iterations", 0)) for d in (new, old))
        return first < second
    sizes = np.array([(*window_size(d), estimate_luts(d) if d.graph else 0) for d in (new, old)])
    return bool((sizes[0] <= sizes[1]).all() and (sizes[0] < sizes[1]).any())


def _better(new: np.ndarray, old: np.ndarray, smaller: bool) -> bool:
    """A larger design must win by more than chance would give. A smaller one need only tie."""
    change = new - old
    return bool(change.sum() <= 0 if smaller else change.sum() < -2 * math.sqrt((change**2).sum()))


def tune(
    experiment: Experiment, p: float, *, shots: int, trials: int, seed: int, budget_ns: float | None
) -> Tuning:
    start = experiment.design
    if start.preset == "paper":
        raise FrcdError("only the tuned preset and the accurate one have a schedule to search")

    if budget_ns is not None and not start.graph:
        raise FrcdError(
            "--latency-budget is for the paper's stages, which need a seed: bound min-sum's "
            "iterations with --budget"
        )

    def excess(design: Design) -> float:
        return 0 if budget_ns is None else max(0, estimate_ns(design) - budget_ns)

    training, rng = _Training(experiment, p, shots, seed), random.Random(seed)
    best, costs, seen = start, training.costs(start), {start}
    over, queue = excess(start), _neighbours(start, rng)
    telling = not on_windows(start) or costs.sum() >= _TELLING_FAILURES
    if not telling:
        log.warning(
            "too few shots failed to compare settings by, only %d: raise --shots",
            costs.sum(),
        )
    with progress.task("designs tried", trials) as advance:
        while over:
            # Get within the budget by the edits that cost the fewest failures for the time saved.
            faster = [
                d for d in queue if estimate_luts(d) < estimate_luts(best) and excess(d) < over
            ]
            if not faster:
                raise FrcdError(
                    f"no design fits {budget_ns:g} ns: the fastest found takes about "
                    f"{estimate_ns(best):.0f} ns; try --output observables"
                )
            best = min(
                faster, key=lambda d: (training.costs(d).sum() - costs.sum()) / (over - excess(d))
            )
            costs, over, queue = training.costs(best), excess(best), _neighbours(best, rng)
        while queue and len(seen) <= trials:
            candidate = queue.pop(0)
            if candidate not in seen:
                seen.add(candidate)
                advance(1)
                new = training.costs(candidate)
                smaller = telling and _smaller(candidate, best)
                if _better(new, costs, smaller) and not excess(candidate):
                    best, costs, queue = candidate, new, _neighbours(candidate, rng)

    models, counts = [golden_model(start), golden_model(best)], np.zeros((2, 2), int)
    with progress.task("scoring on fresh shots", shots) as advance:
        for sample in _samples(experiment, p, shots, [seed, 1]):
            for row, model in zip(counts, models, strict=True):
                results = model(sample.shots)
                row += (~results.ok).sum(), (results.ok & experiment.wrong(sample, results)).sum()
            advance(len(sample.shots))
    first, last = (
        Score(d, shots, *row.tolist()) for d, row in zip((start, best), counts, strict=True)
    )
    return Tuning(first, last, len(seen) - 1)
