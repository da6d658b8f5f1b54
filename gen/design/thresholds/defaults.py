"""Which threshold layers a circuit's design gets: the boldest that are safe, if they pay."""

import logging
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from frcd.gen.design.design import Design
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.thresholds.settings import ThresholdLayers
from frcd.gen.design.thresholds.slice import least_window, obstacle, slice_of
from frcd.gen.design.window_defaults import Size, behind_layers, wanted_overlap
from frcd.hw.plan import SlicePlan

__all__ = ["safe_thresholds", "still_serve", "with_layers"]

log = logging.getLogger(__name__)

# Layers that guess, with the limits on their doubts that are tried, and one that never guesses.
_GUESSING, _DOUBTS = (0, 1, 1), (4, 2, 1)
_CERTAIN = ThresholdLayers(thresholds=(0,), doubts=0)
# With more faults a round, the slice and min-sum together outgrow the largest ECP5.
_MOST_FAULTS = 3000
# Layers pay if they leave min-sum at most this share of its windows.
_WINDOWS_LEFT = 0.75
# Layers are unsafe if a trial finds this many errors that a better decoder avoids, and those are
# more than this share of the others.
_SIGNIFICANT, _TOLERATED = 8, 0.2


@lru_cache(maxsize=16)
def _is_safe(model: ErrorModel, plan: SlicePlan) -> bool:
    from frcd.gen.design.thresholds.trial import errors_of  # It loads Numba, which takes a while.

    errors = errors_of(model, plan)
    return errors.shots < _SIGNIFICANT or errors.avoidable <= _TOLERATED * errors.unavoidable


def still_serve(model: ErrorModel, plan: SlicePlan) -> bool:
    """Whether layers that were made for other rates are safe at those of this model."""
    highest = max(max(each.rates) for each in model.stretches)
    return highest == 0 or (highest < 0.5 and _is_safe(model, plan))


def _choices(model: ErrorModel, thresholds: tuple[int, ...] | None) -> list[ThresholdLayers]:
    """The boldest first.

    Where faults form strings that can end at a boundary, one guess can end a whole string of wrong
    flips. That costs distance in ways too rare for a trial to find, so there is no guessing.
    """
    weights = {len(fault.lights) for fault in model.faults}
    stringy = 1 in weights or max(weights) <= 2
    if thresholds is not None:
        limits = _DOUBTS[-1:] if stringy else _DOUBTS
        return [ThresholdLayers(thresholds=thresholds, doubts=doubts) for doubts in limits]
    guessing = [ThresholdLayers(thresholds=_GUESSING, doubts=doubts) for doubts in _DOUBTS]
    return [_CERTAIN] if stringy else [*guessing, _CERTAIN]


def safe_thresholds(design: Design) -> list[tuple[int, ...]]:
    """Those of the layers that this design could get by default, whether or not they pay."""
    model = design.faults.model
    possible = (each for each in _choices(model, None) if not _obstacle(design, each))
    safe = (each.thresholds for each in possible if _is_safe(model, slice_of(model, each)))
    return list(dict.fromkeys(safe))


def _obstacle(design: Design, layers: ThresholdLayers) -> str | None:
    assert design.min_sum
    product = design.uses("stages")
    return obstacle(design.committed, design.min_sum, len(layers.thresholds), product=product)


def _added(
    design: Design, layers: ThresholdLayers, fixed: Mapping[str, Any]
) -> tuple[Design, float]:
    """The design with these layers, and the share of its windows that they leave."""
    from frcd.gen.design.thresholds.trial import reach_of

    model, stride = design.faults.model, design.network.stride
    reach = reach_of(model, slice_of(model, layers))
    slides = design.rounds > design.network.window
    left = stride / (stride + reach.rounds) if slides else 1 - reach.finished
    least = least_window(model, len(layers.thresholds))
    size = Size.of(design.whole_network.model, design.split)
    quicker = behind_layers(size, fixed, reach.rounds, least, product=design.uses("stages"))
    return design.changed(**vars(layers) | quicker), left


def _asked_for(design: Design, thresholds: tuple[int, ...], fixed: Mapping[str, Any]) -> Design:
    wanted = ThresholdLayers(thresholds=thresholds)
    if design.committed and design.min_sum and not fixed.keys() & {"window", "stride"}:
        longer = max(0, least_window(design.committed, len(thresholds)) - design.min_sum.window)
        design = design.changed(window=design.min_sum.window + longer)
    design.changed(**vars(wanted))  # This refuses layers that the design cannot have.
    model = design.faults.model
    choices = _choices(model, thresholds)
    safe = next((each for each in choices if _is_safe(model, slice_of(model, each))), None)
    if safe is None:
        log.warning(
            "in a trial, these threshold layers were often wrong where min-sum need not be: "
            "compare the failures with those of --thresholds none"
        )
    return _added(design, safe or choices[-1], fixed)[0]


def with_layers(
    design: Design, fixed: Mapping[str, Any], inherited: ThresholdLayers | None = None
) -> Design:
    """`design` has no layers. It gets those that `fixed` names, or the `inherited`, or the default.

    `fixed` has the settings that the user gave or stored. Others may change to suit the layers.
    """
    thresholds = fixed.get("thresholds")
    if inherited and thresholds in (None, inherited.thresholds):
        reason = _obstacle(design, inherited) if design.min_sum else "need the accurate preset"
        if reason and thresholds is None:
            log.warning("the design's threshold layers are left out, as they %s", reason)
            return design
        return design.changed(**vars(inherited))
    if thresholds is not None:
        return _asked_for(design, thresholds, fixed) if thresholds else design
    model = design.committed
    if not model or model.rounds == 1 or len(model.faults) > _MOST_FAULTS:
        return design
    if wanted_overlap(model):  # A slice is shorter still than the window.
        return design
    if design.split and design.split.heralds and not design.soft:
        return design  # The layers see no heralds, so they would cost erasures half their distance.
    for layers in _choices(model, None):
        if not _obstacle(design, layers) and _is_safe(model, slice_of(model, layers)):
            layered, left = _added(design, layers, fixed)
            return layered if left <= _WINDOWS_LEFT else design
    return design
