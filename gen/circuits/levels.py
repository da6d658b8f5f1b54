"""Soft readout in an error model: each level but the surest is a herald of a misreading."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import stim

from frcd.gen.design.conditional.parts import kinds_of, started
from frcd.gen.design.error_model import ErrorModel, Fault
from frcd.gen.design.readout import Readout
from frcd.gen.design.soft import level_shares

__all__ = ["with_flips", "with_levels"]

# Even the surest level is misread so often, so that each measurement's misreading is a fault.
_LEAST_CHANCE = 1e-9
# A level that is commoner than this is taken to be so common, as a fault's rate must be below 1/2.
_MOST_SHARE = 0.45

_Misreading = tuple[int, int]
"""A fault, and how many other measurements of the round have the same one and come before."""


def with_flips(circuit: stim.Circuit, chances: tuple[float, ...]) -> stim.Circuit:
    """The circuit in which each measurement of qubits is misread as the surest level is."""
    found = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            found.append(
                stim.CircuitRepeatBlock(item.repeat_count, with_flips(item.body_copy(), chances))
            )
        elif item.num_measurements and not item.name.startswith(("HERALDED", "MPAD")):
            found.append(item.name, item.targets_copy(), max(_LEAST_CHANCE, min(chances)))
        else:
            found.append(item)
    return found


def _misread(readout: Readout, checks: int, index: int) -> Iterator[tuple[int, list[int]]]:
    """Each measurement of that round that a check takes, and the lights that its misreading has."""
    stop = min(readout.schedule.rounds, index + readout.history + 1)
    lights = defaultdict[int, list[int]](list)
    for back, kind in enumerate(readout.schedule.between(index, stop).tolist()):
        for check, terms in enumerate(readout.kinds[kind].sums[:checks]):
            for term in (term for term in terms if term // readout.width == back):
                lights[term % readout.width].append(back * checks + check)
    return iter(sorted(lights.items()))


def _misreadings(
    model: ErrorModel, readout: Readout, heralds: set[int]
) -> tuple[dict[tuple[int, _Misreading], tuple[int, int]], set[tuple[int, _Misreading]]]:
    """For each kind of the readout and each misreading, its measurement and how many rounds back
    that is. Also the misreadings of each of the model's kinds of round."""
    alike, reach = defaultdict[tuple[int, ...], list[int]](list), 2 * (readout.history + 1)
    for number, each in enumerate(model.faults):
        alike[each.lights].append(number)
    near = {at for part in (model, readout) for at in part.schedule.ends_of_loops(reach)}
    kinds, taken, possible = kinds_of(model), Counter[tuple[int, int]](), set()
    terms: dict[tuple[int, _Misreading], tuple[int, int]] = {}
    for index in sorted(near):
        for measurement, lights in _misread(readout, model.checks, index):
            delay, own = started(lights, model.checks)
            start = index + delay
            (stretch,), (kind,) = (x.schedule.between(start, start + 1) for x in (model, readout))
            rates = model.stretches[stretch].rates
            fault = max(alike[own], key=rates.__getitem__, default=None)
            if (
                fault is not None
                and rates[fault]
                and heralds.isdisjoint(x % model.checks for x in own)
            ):
                misreading = fault, taken[start, fault]
                taken[start, fault] += 1
                terms.setdefault((int(kind), misreading), (measurement, delay))
                possible.add((kinds[stretch], misreading))
    return terms, possible


def with_levels(
    model: ErrorModel, readout: Readout, chances: tuple[float, ...], heralds: set[int]
) -> tuple[ErrorModel, Readout]:
    """Both were read from the circuit `with_flips`, which has these `heralds` among its checks.

    Each misreading gets a further check for each unsure level, which is lit alone or with it.
    Such a check has no detector, and the readout forms it from its measurement's level.
    """
    terms, possible = _misreadings(model, readout, heralds)
    unsure = [level for level in range(len(chances)) if level != chances.index(min(chances))]
    added = [(each, level) for each in sorted({each for _, each in terms}) for level in unsure]
    checks, shares = model.checks + len(added), np.minimum(level_shares(chances), _MOST_SHARE)

    def widened(fault: Fault, *more: int) -> Fault:
        lights = (x // model.checks * checks + x % model.checks for x in fault.lights)
        return Fault(tuple(sorted((*lights, *more))), fault.observables)

    faults, rates = list(map(widened, model.faults)), []
    for check, ((fault, _), level) in enumerate(added, model.checks):
        faults += [widened(model.faults[fault], check), Fault((check,), ())]
        rates += [float(f"{shares[level] * x:.6g}") for x in (chances[level], 1 - chances[level])]
    more = {
        kind: tuple(rate * ((kind, added[at // 2][0]) in possible) for at, rate in enumerate(rates))
        for kind in set(kinds_of(model))
    }
    stretches = (
        replace(each, rates=each.rates + more[kind], places=each.places + (None,) * len(added))
        for each, kind in zip(model.stretches, kinds_of(model), strict=True)
    )
    wide, width = replace(readout, levels=len(chances)), readout.width

    def term(measurement: int, back: int, level: int = -1) -> int:
        return back * wide.terms + (1 + level) * width + measurement

    kinds = []
    for number, kind in enumerate(readout.kinds):
        sums = [tuple(term(x % width, x // width) for x in each) for each in kind.sums]
        sums[model.checks : model.checks] = [
            (term(*terms[number, each], level),) if (number, each) in terms else ()
            for each, level in added
        ]
        inverted = tuple(at + len(added) * (at >= model.checks) for at in kind.inverted)
        kinds.append(kind._replace(sums=tuple(sums), inverted=inverted))
    model = replace(model, checks=checks, faults=tuple(faults), stretches=tuple(stretches))
    return model, replace(wide, kinds=tuple(kinds))
