"""Which checks of an error model are heralds, and to which basis each of the others belongs."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from frcd.gen.circuits.bases import DisjointSets
from frcd.gen.codes.graph import Neighbours
from frcd.gen.design.conditional.parts import Inseparable, Splitter
from frcd.gen.design.conditional.split import ASSUMED_HERALD_RATE, split_of
from frcd.gen.design.error_model import ErrorModel, Fault

__all__ = ["bases_of", "given_heralds", "with_assumed_rate"]

# A herald is lit alone at least this share as often as with any one fault, and an erasure's about
# as often.
_ALONE, _AS_OFTEN = 0.25, 0.99
# A herald can be lit in at least this share of the rounds.
_SHARE_OF_ROUNDS = 1 / 3
# Where rates are given a herald, they add up to at least this, far more than any check's own do.
_GIVEN_SUM = 0.2
# No herald is lit as often as this.
_CERTAIN = 0.9
# The bases are kept apart if that leaves at most this share of the faults.
_FAULTS_LEFT = 0.75


def _highest(model: ErrorModel) -> list[float]:
    """Each fault's highest rate in any round."""
    return np.max([*{stretch.rates for stretch in model.stretches}], axis=0).tolist()


def _lighting(model: ErrorModel) -> dict[int, list[int]]:
    """For each check that no fault lights twice, the faults that light it."""
    found, twice = defaultdict[int, list[int]](list), set[int]()
    for number, fault in enumerate(model.faults):
        for light in fault.lights:
            if found[light % model.checks][-1:] == [number]:
                twice.add(light % model.checks)
            found[light % model.checks].append(number)
    return {check: faults for check, faults in sorted(found.items()) if check not in twice}


def _apart(lighting: dict[int, list[int]]) -> set[int]:
    """Those of the checks that share no fault with another of them."""
    counts = np.bincount([fault for faults in lighting.values() for fault in faults] or [0])
    return {check for check, faults in lighting.items() if counts[faults].max() == 1}


def _alone(model: ErrorModel, check: int, faults: list[int], rates: Sequence[float]) -> float:
    """The rate of that one of its `faults` which lights this check and does nothing else."""
    return sum(rates[at] for at in faults if model.faults[at] == Fault((check,), ()))


def _heralds(model: ErrorModel, splitter: Splitter) -> set[int]:
    """A herald is often lit alone, and all else that it tells of can also happen without it.

    An erasure leaves no error as often as any one. Where the checks are measured again and again,
    that alone shows a herald. Where they are not, a check at a boundary looks much like one, and so
    both must hold. So does a check that few rounds have, and it is never taken for a herald.
    """
    rates, lighting, found = _highest(model), _lighting(model), {}
    repeats = len(lighting) < len({x % model.checks for f in model.faults for x in f.lights})

    def tells(number: int, check: int, is_erasure: bool) -> bool:
        fault = model.faults[number]
        if not (rest := [light for light in fault.lights if light % model.checks != check]):
            return not fault.observables
        if splitter.existing(number, [rest]):
            return True
        delays = range(rest[0] // model.checks, 1 + rest[-1] // model.checks)
        return is_erasure and all(splitter.can_start(number, delay) for delay in delays)

    counts = model.schedule.counts()

    def is_usual(faults: list[int]) -> bool:
        own = (n for at, n in counts.items() if any(model.stretches[at].rates[f] for f in faults))
        return not repeats or sum(own) >= _SHARE_OF_ROUNDS * model.rounds

    for check, faults in lighting.items():
        if not is_usual(faults):
            continue
        share = _alone(model, check, faults, rates) / max(1e-300, *(rates[at] for at in faults))
        is_erasure = share >= _AS_OFTEN and repeats
        is_often_alone = share >= (_ALONE if repeats else _AS_OFTEN)
        if is_often_alone and all(tells(number, check, is_erasure) for number in faults):
            found[check] = faults
    heralds = _apart(found)
    tell = (len(model.faults[at].lights) > 1 for check in heralds for at in found[check])
    return heralds if any(tell) else set()


def given_heralds(model: ErrorModel, *, clearly: bool) -> set[int]:
    """The checks that look like heralds whose faults have their rates given that herald.

    Those rates are far above the others, and they say nothing of how often the herald is lit. They
    are not `clearly` so if they may be those of frequent erasures.
    """
    rates, lighting = np.array(highest := _highest(model)), _lighting(model)
    high = {check: own for check, own in lighting.items() if rates[own].sum() >= _GIVEN_SUM}
    for check, own in list(high.items()) if clearly else ():
        if _alone(model, check, own, highest) and rates[own].sum() < _CERTAIN:
            del high[check]
    # A check beside a herald has high rates too, but it also has the usual faults, which are rare.
    usual = np.ones(len(rates), np.bool_)
    for check in sorted(high, key=lambda check: -np.median(rates[high[check]])):
        if usual[high[check]].all():
            usual[high[check]] = False
        else:
            del high[check]
    # No code is so weak that one leaked qubit flips an observable with no check lit.
    told = (model.faults[at] for at in np.flatnonzero(~usual))
    if clearly and any(fault.observables and len(fault.lights) == 1 for fault in told):
        return set()
    seen = {x % model.checks for at in np.flatnonzero(usual) for x in model.faults[at].lights}
    rest = {
        x % model.checks for own in high.values() for at in own for x in model.faults[at].lights
    }
    return set(high) if seen and rest - high.keys() <= seen and rest - high.keys() else set()


def with_assumed_rate(model: ErrorModel, heralds: set[int]) -> ErrorModel:
    """The model with true rates, if these heralds were lit at `ASSUMED_HERALD_RATE`."""
    told = [any(x % model.checks in heralds for x in fault.lights) for fault in model.faults]
    factors = np.where(told, ASSUMED_HERALD_RATE, 1)
    new = {s.rates: tuple((factors * s.rates).tolist()) for s in model.stretches}
    return replace(model, stretches=tuple(replace(s, rates=new[s.rates]) for s in model.stretches))


def _families(model: ErrorModel, splitter: Splitter, heralds: set[int]) -> list[list[int]]:
    """Checks are of one family if a fault ties them, which a Y error does not: it is X and Z.

    Each family but the last has an observable. In a small code the other checks fall apart, so the
    last family has them all.
    """
    checks, sets, observed = model.checks, DisjointSets(range(model.checks)), list[int]()
    for number, fault in sorted(enumerate(model.faults), key=lambda each: len(each[1].lights)):
        if any(light % checks in heralds for light in fault.lights):
            continue
        groups = defaultdict(list)
        for light in fault.lights:
            groups[sets.label[light % checks]].append(light)
        if len(groups) == 1 or not splitter.existing(number, groups.values()):
            sets.join(groups)
            observed += fault.lights[: bool(fault.observables)]
    labels = dict.fromkeys(sets.label[check] for check in sorted(observed))
    rest = [c for c in range(checks) if c not in heralds and sets.label[c] not in labels]
    return [*(sets.members[label] for label in labels), rest]


def _two_bases(model: ErrorModel, families: list[list[int]]) -> Neighbours:
    """Families that share a fault go to different bases. The first basis has an observable."""
    family_of = {check: at for at, family in enumerate(families) for check in family}
    rivals = defaultdict[int, set[int]](set)
    for fault in model.faults:
        own = {family_of.get(light % model.checks, -1) for light in fault.lights} - {-1}
        for family in own if len(own) > 1 else ():
            rivals[family] |= own - {family}
    sides: dict[int, int] = {}
    for start in range(len(families)):
        waiting = [(start, 0)] * (start not in sides)
        while waiting:
            family, side = waiting.pop()
            if family not in sides:
                waiting += [(rival, 1 - side) for rival in rivals[family]]
            if sides.setdefault(family, side) != side:
                return ()
    found = (sorted(c for c, at in family_of.items() if sides[at] == side) for side in range(2))
    return tuple(tuple(basis) for basis in found if basis)


def bases_of(model: ErrorModel, named: set[int]) -> Neighbours:
    """The checks of each basis, without the heralds, or nothing if the model stays as it is.

    Heralds that are `named` have their faults' rates given them.
    """
    is_usual = bool(model.faults) and max(_highest(model)) < 0.5
    splitter = Splitter(model) if is_usual else None
    heralds = named or (_heralds(model, splitter) if splitter else set())
    checks = tuple(check for check in range(model.checks) if check not in heralds)
    one = (checks,) if heralds and checks else ()
    two = _two_bases(model, _families(model, splitter, heralds)) if splitter else ()

    def faults(bases: Neighbours) -> int:
        return len((split_of(model, bases, bool(named)).models.searched if bases else model).faults)

    # A shot of very few rounds may lack some of the parts, and it is then searched as it is.
    with suppress(Inseparable):
        if len(two) == 2 and faults(two) <= _FAULTS_LEFT * faults(one):
            return two
    return one
