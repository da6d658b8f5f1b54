"""A slice: the faults that start in one round, as the threshold layers rank and test them.

All of it decides results, so stored designs rely on these rules staying as they are.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from frcd.gen.design.error_model import ErrorModel, Fault, Rates
from frcd.gen.design.min_sum import MinSum
from frcd.gen.design.thresholds.settings import ThresholdLayers
from frcd.hw.plan import COMMIT_LAG, Candidate, SlicePlan

__all__ = ["empty_slice", "least_window", "obstacle", "round_kinds", "slice_of", "slice_span"]

# The paper's β is 5/6 here: one detector in six may be unlit, and a fault is still beyond doubt.
_DETECTORS_AN_UNLIT_ONE = 6
# A step may flip the first number of faults, and the second for each that a round should have.
_FLIPS, _FLIPS_A_FAULT = 8, 4


def slice_span(model: ErrorModel) -> int:
    """The rounds that a slice spans."""
    return max(2, model.span)


def least_window(model: ErrorModel, layers: int) -> int:
    """The rounds that these `layers` hold, which min-sum must be able to take over."""
    return slice_span(model) + layers - 1 + COMMIT_LAG


def obstacle(
    model: ErrorModel | None, min_sum: MinSum, layers: int, *, product: bool
) -> str | None:
    """Why a design cannot have these `layers`, in words that follow "the threshold layers"."""
    if model is None or not any(any(each.rates) for each in model.stretches):
        return "work on the faults of a circuit: give one as DESIGN or with --circuit"
    if not min_sum.relays or (product and not min_sum.hint_period):
        return "do not go with this design's kind of min-sum: make a new design of the circuit"
    if max(max(stretch.rates) for stretch in model.stretches) >= 0.5:
        return "take faults for rare, and one has a rate of 1/2 or more: lower that"
    if model.rounds > min_sum.window < (least := least_window(model, layers)):
        return f"hold {least} rounds, which min-sum must take over: give --window {least} or more"
    return None


def _needs(weight: int, level: int) -> int:
    """The lit detectors with which a fault of that many detectors qualifies at that level.

    More must be lit than unlit. One lit detector alone is weak evidence, so it is never enough at
    level 0.
    """
    if weight == 1:
        return 1 if level else 2
    return weight - min((weight - 1) // 2, max(level, weight // _DETECTORS_AN_UNLIT_ONE))


def _is_misreading(fault: Fault, checks: int) -> bool:
    """Whether the fault lights one check in two rounds and does no more, as a misreading does."""
    lights = fault.lights
    return len(lights) == 2 and lights[1] % checks == lights[0] and not fault.observables


def _kinds(model: ErrorModel) -> tuple[list[list[Rates]], tuple[int, ...]]:
    """For each kind of round, the rates of the rounds that it stands for. Also the tail's kinds.

    Layer 0 works on a slice as soon as its last round has come. If a memory ends any later, the
    layers cannot tell the slice's round from one of the tail, so its kind stands for both.
    """
    if model.program:
        return [[kind.rates] for kind in model.kinds], model.tail_kinds
    tail = [model.rates(model.rounds - 1 - back) for back in range(model.tail)]
    known, hidden = tail[: slice_span(model)], tail[slice_span(model) :]
    early = [model.steady, *map(model.rates, range(model.head))]
    kinds = [*([rates, *hidden] for rates in early), *([rates] for rates in known)]
    return kinds, tuple(range(len(early), len(kinds)))


def round_kinds(model: ErrorModel, rounds: int) -> NDArray[np.intp]:
    """The kinds of a shot's first `rounds` rounds, as they are until it is known to end."""
    if model.program:
        return model.kinds_between(0, rounds)
    return np.where(np.arange(rounds) < model.head, 1 + np.arange(rounds), 0)


def _candidates(
    model: ErrorModel, settings: ThresholdLayers, kinds: list[list[Rates]]
) -> Iterator[Candidate]:
    """The most detectors first, and then the likeliest. Deferrals come last."""
    levels, last = range(max(settings.thresholds) + 1), settings.thresholds[-1]
    steady = model.steady
    likeliest = [max(each) for each in zip(*(kind[0] for kind in kinds), strict=True)]
    ranks = [
        (-len(fault.lights), -steady[number], -likeliest[number], number)
        for number, fault in enumerate(model.faults)
    ]
    deferrals = []
    for *_, number in sorted(ranks):
        fault = model.faults[number]
        allowed = tuple(all(rates[number] > 0 for rates in kind) for kind in kinds)
        needs = tuple(_needs(len(fault.lights), level) for level in levels)
        if any(allowed) and fault.lights and needs[-1] <= len(fault.lights):
            yield Candidate(number, fault.lights, fault.observables, fault.lights, needs, allowed)
        if any(allowed) and last and _is_misreading(fault, model.checks):
            needs = tuple(1 if level >= last else 2 for level in levels)
            deferrals.append(Candidate(number, fault.lights, (), fault.lights[:1], needs, allowed))
    yield from deferrals


@lru_cache(maxsize=8)
def slice_of(model: ErrorModel, settings: ThresholdLayers) -> SlicePlan:
    expected = max(map(sum, {stretch.rates for stretch in model.stretches}))
    kinds, tail = _kinds(model)
    return SlicePlan(
        checks=model.checks,
        span=slice_span(model),
        thresholds=settings.thresholds,
        doubts=settings.doubts,
        most_flips=_FLIPS + math.ceil(_FLIPS_A_FAULT * expected),
        kinds=len(kinds),
        head=model.head,
        tail=tail,
        candidates=tuple(_candidates(model, settings, kinds)),
    )


def empty_slice(checks: int) -> SlicePlan:
    """What compiled code is given for a design with no threshold layers."""
    return SlicePlan(checks, 2, (0,), 0, 0, 1, 0, (), ())
