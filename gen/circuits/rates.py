"""The priors that a design's faults have in another circuit: the same faults at other rates.

The two circuits may have been cut into rounds differently, so a fault is known by its detectors.
"""

import logging
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial
from itertools import takewhile

import numpy as np

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, blaming
from frcd.gen.circuits.parse import Stim, name_of
from frcd.gen.circuits.reading import read_circuit
from frcd.gen.design.design import Design
from frcd.gen.design.error_model import ErrorModel, Rates
from frcd.gen.design.network import Pages, PriorSet
from frcd.gen.design.thresholds.defaults import still_serve

__all__ = ["priors_for"]

log = logging.getLogger(__name__)

_Effect = tuple[frozenset[int], tuple[int, ...]]
"""A fault's detectors and its observables."""
_AGAIN = "generate a new design from it"
_NAMED = 6
"""The most rounds that a note lists."""


def _effects(model: ErrorModel, columns: np.ndarray, index: int) -> Iterator[_Effect | None]:
    """What each fault does if it starts in that round, or None if its checks lack a detector."""
    detectors = columns[index : index + model.span].ravel().tolist()
    detectors += [-1] * (model.span * model.checks - len(detectors))
    for fault in model.faults:
        lit = frozenset(detectors[light] for light in fault.lights)
        yield None if -1 in lit else (lit, fault.observables)


def _named(effect: _Effect) -> str:
    return " ".join([*(f"D{n}" for n in sorted(effect[0])), *(f"L{n}" for n in effect[1])])


class _Rates:
    """Those of `new`, as far as the detectors that `own` uses can tell its faults apart."""

    def __init__(self, own: ErrorModel, new: ErrorModel, rounds: Iterable[int]) -> None:
        self._own, self._columns, theirs = own, own.columns(), new.columns()
        round_of = np.full(own.detectors + 1, -1)
        round_of[self._columns] = np.arange(own.rounds)[:, None]
        round_of[-1], wanted = -1, np.isin(np.arange(own.rounds + 1), list(rounds))
        touched = np.flatnonzero(wanted[round_of[theirs]].any(axis=1))
        starts = {at - back for at in touched.tolist() for back in range(min(new.span, at + 1))}
        self._found: dict[int, dict[_Effect, float]] = {index: {} for index in rounds}
        for index in sorted(starts):
            for effect, rate in zip(_effects(new, theirs, index), new.rates(index), strict=True):
                seen = effect and frozenset(d for d in effect[0] if round_of[d] >= 0)
                if effect and seen and rate:
                    rates = self._found.get(int(min(round_of[d] for d in seen)), {})
                    key = seen, effect[1]
                    rates[key] = rate + rates.get(key, 0) * (1 - 2 * rate)

    def __call__(self, index: int) -> Rates:
        """The new rate of each of the design's faults. One that no detector sees keeps its own."""
        found, effects = self._found[index], list(_effects(self._own, self._columns, index))
        if strange := sorted(found.keys() - set(effects), key=_named):
            raise FrcdError(
                f"it has faults that the design has not, such as {_named(strange[0])}: {_AGAIN}"
            )
        return tuple(
            0.0 if effect is None else found.get(effect, 0.0) if effect[0] else rate
            for effect, rate in zip(effects, self._own.rates(index), strict=True)
        )


def _sample(own: ErrorModel, new: ErrorModel) -> list[int]:
    """Rounds of `own` that stand for all: those at the ends of either model, and a whole period.

    A round of `new` may cover several, up to all of them where its noise never repeats.
    """
    reach = limits.ENDS + limits.SPAN + limits.LAYERS_A_ROUND
    theirs = new.columns()
    ends = np.concatenate([theirs[:reach], theirs[-reach:]])
    chosen = np.asarray(np.isin(own.columns(), ends[ends >= 0]).any(axis=1))
    chosen[:reach] = chosen[-reach:] = True
    return np.flatnonzero(chosen).tolist()


def _factor(rates: np.ndarray) -> float:
    """The largest ratio within a column of two rates."""
    low, high = rates.min(axis=0), rates.max(axis=0)
    return float((high / low).max()) if low.all() else math.inf


def _by(factor: float) -> str:
    return f"by up to a factor of {factor:.3g}" if factor < math.inf else "in which faults happen"


def _report(factors: Mapping[int, float], own: ErrorModel, middle: int) -> None:
    """`factors` has each round that gets wrong priors, and how far its rates are from `middle`'s.

    A run of such rounds at either end gets a note, as does a small difference anywhere.
    """
    first = takewhile(lambda at: at < own.head or at in factors, range(limits.ENDS))
    last = takewhile(
        lambda at: at >= own.rounds - own.tail or at in factors,
        range(own.rounds - 1, own.rounds - 1 - limits.ENDS, -1),
    )
    if inner := factors.keys() - {*first, *last}:
        worst = max(sorted(inner), key=factors.__getitem__)
        if factors[worst] > limits.RATE_SPREAD:
            raise FrcdError(
                f"its noise changes within the shot: rounds {worst} and {middle} differ "
                f"{_by(factors[worst])}, and the design has one set of priors for both: {_AGAIN}"
            )
    if len(factors) == 1:
        subject = f"round {min(factors)} of the new circuit has rates of its own"
    else:
        listed = ", ".join(map(str, list(factors)[:_NAMED])) + " and others" * (
            len(factors) > _NAMED
        )
        subject = f"rounds {listed} of the new circuit have rates of their own"
    if factors:
        log.warning(
            "%s, for which the design has no priors. It takes those of round %d, whose rates "
            "differ %s",
            subject,
            middle,
            _by(max(factors.values())),
        )


def _check_alike(own: ErrorModel, new: ErrorModel) -> None:
    for name in ("detectors", "observables", *["rounds"] * bool(own.program)):
        if getattr(new, name) != getattr(own, name):
            raise FrcdError(
                f"it has {getattr(new, name):,} {name}, and the design's circuit has "
                f"{getattr(own, name):,}: it must be the same circuit at other rates"
            )


def _of_memory(design: Design, new: ErrorModel) -> tuple[Pages, ErrorModel]:
    """The new priors, and the design's error model at the new rates."""
    own, network = design.whole_network.model, design.whole_network
    sample = _sample(own, new)
    rates = cache(_Rates(own, new, {*sample, network.middle}))
    pages = network.pages_at(rates)
    # A shot of the sample's length has the same ends, so each round gets the priors that it would.
    given = network.window_priors(0, len(sample), final=True, pages=pages)
    steady, factors = rates(network.middle), dict[int, float]()
    for index, priors in zip(sample, given, strict=True):
        wrong = np.not_equal(network.priors(rates(index), steady), priors)
        if wrong.any():
            factors[index] = _factor(np.array([rates(index), steady])[:, wrong])
    _report(factors, own, network.middle)
    return pages, own.with_rates(rates, network.middle)


def _in_round(own: ErrorModel, new: ErrorModel, index: int) -> Rates:
    """The new rates of a program's faults in that round. Those that light the same share a rate."""
    ours, theirs = (m.columns(index, min(m.rounds, index + m.span)) for m in (own, new))
    used, found = (
        set(own.columns(index, min(own.rounds, index + new.span)).flat),
        dict[frozenset, float](),
    )
    for effect, rate in zip(_effects(new, theirs, 0), new.rates(index), strict=True):
        if rate and effect and (seen := effect[0] & used):
            found[seen] = rate + found.get(seen, 0) * (1 - 2 * rate)
    old, totals = own.rates(index), defaultdict[frozenset, float](float)
    lit = [effect[0] if effect else frozenset() for effect in _effects(own, ours, 0)]
    for detectors, rate in zip(lit, old, strict=True):
        totals[detectors] += rate
    if strange := sorted(_named((each, ())) for each in found if not totals[each]):
        raise FrcdError(f"it has faults that the design has not, such as {strange[0]}: {_AGAIN}")
    return tuple(
        found.get(detectors, 0) * (rate / totals[detectors]) if detectors and rate else rate
        for detectors, rate in zip(lit, old, strict=True)
    )


def _of_program(design: Design, new: ErrorModel) -> tuple[Pages, ErrorModel]:
    """Each of the design's kinds takes the rates of the commonest new kind that it stands for."""
    network, counts = design.whole_network, new.kind_schedule.counts()
    own = network.model
    near = {
        at for model in (own, new) for at in model.schedule.ends_of_loops(2 * limits.STREAM_SPAN)
    }
    pairs: dict[tuple[int, int], int] = {}
    for index in sorted(near):
        kind, theirs = (int(model.kinds_between(index, index + 1)[0]) for model in (own, new))
        pairs.setdefault((kind, theirs), index)
    chosen: dict[int, tuple[int, Rates]] = {}
    factors: dict[tuple[int, int], float] = {}
    for (kind, _), index in sorted(
        pairs.items(), key=lambda pair: (pair[0][0], -counts[pair[0][1]])
    ):
        rates = _in_round(own, new, index)
        first, taken = chosen.setdefault(kind, (index, rates))
        wrong = np.not_equal(
            network.priors(rates, chosen[0][1]), network.priors(taken, chosen[0][1])
        )
        if wrong.any():
            factors[index, first] = _factor(np.array([rates, taken])[:, wrong])
    if factors:
        (index, first), factor = max(factors.items(), key=lambda item: item[1])
        differ = f"rounds {index} and {first} differ {_by(factor)}"
        differ += ", and the design has one set of priors for both"
        if factor > limits.RATE_SPREAD:
            raise FrcdError(f"its noise changes otherwise than the design's: {differ}: {_AGAIN}")
        log.warning("%s. It takes those of round %d", differ, first)
    kinds = [rates for _, rates in chosen.values()]
    return network.pages_of(kinds), own.with_kinds_at(kinds)


def _priors(design: Design, new: ErrorModel) -> PriorSet:
    _check_alike(design.whole_network.model, new)
    pages, model = (_of_program if design.program else _of_memory)(design, new)
    if design.split:
        model, _, base = design.split.at_rates_of(model)
        pages = design.network.pages_for(base)
    if not design.slice or still_serve(model, design.slice):
        return PriorSet(pages)
    log.warning(
        "these priors turn the threshold layers off, since those were made for other rates and "
        "would now err. Min-sum then takes every window, which is slower: to keep up, %s",
        _AGAIN,
    )
    return PriorSet(pages, layers=False)


def priors_for(design: Design, source: str | os.PathLike[str] | Stim) -> PriorSet:
    """The design must be able to take them."""
    assert design.circuit
    own, stream = design.circuit, design.program is not None
    read = partial(read_circuit, source, stream=stream, heralds=design.heralds)
    new = read(detectors="basis" if own.skipped else "all").model
    if (
        new.used < own.used
        if stream
        else np.setdiff1d(own.columns(), np.append(new.columns(), -1)).size
    ):
        new = read(detectors="all").model
    with blaming(name_of(source)):
        return _priors(design, new)
