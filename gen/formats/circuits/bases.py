"""Which detectors of an error model are of one basis, told from its errors alone."""

from collections.abc import Iterator
from itertools import chain, combinations, product

from frcd.gen.formats.circuits.table import Model, Symptom

__all__ = ["families", "selections"]

_MOST_PARTS = 8


def _is_sum(parts: list[list[int]], model: Model) -> bool:
    """Whether the parts fall into two groups that are each an error."""
    if len(parts) > _MOST_PARTS:
        return False
    if len(parts) == 2:
        return all(tuple(part) in model.errors for part in parts)
    whole = set(chain(*parts))
    groups = (group for size in range(1, len(parts)) for group in combinations(parts[1:], size))
    return any(
        tuple(sorted(half)) in model.errors and tuple(sorted(whole - half)) in model.errors
        for half in (set(chain(*group)) for group in groups)
    )


def families(model: Model) -> list[Symptom]:
    """Detectors and observables that are tied by errors, the largest family first.

    An error that is two others side by side, as Y is X and Z, ties nothing. So no family has
    both bases, and in a connected code each basis is one family.
    """
    members = {target: [target] for target in set(chain(*model.errors))}
    label = {target: target for target in members}
    for symptom in sorted(model.errors, key=len):
        parts: dict[int, list[int]] = {}
        for target in symptom:
            parts.setdefault(label[target], []).append(target)
        if len(parts) > 1 and not _is_sum(list(parts.values()), model):
            largest, *rest = sorted(parts, key=lambda name: -len(members[name]))
            for name in rest:
                label.update(dict.fromkeys(members[name], largest))
                members[largest] += members.pop(name)
    return sorted(
        (tuple(sorted(family)) for family in members.values()), key=lambda f: (-len(f), f)
    )


def _blocks(model: Model, checks: int, others: int) -> Iterator[list[int]]:
    """Each basis in one block of each round, where measurement errors bear that out.

    This finds the bases when Y errors come without X or Z errors, and tie them into one family.
    """
    for before, first, last in product((0, others), repeat=3):
        size, start = checks + others, checks + first
        stop = model.detectors - checks - last
        starts = [min(before, first), *range(start + before, stop, size), stop + min(before, last)]
        chosen = [at + check for at in starts for check in range(checks)]
        repeated = zip(chosen[checks:], chosen[2 * checks :], strict=False)
        if stop > start and not (stop - start) % size and all(p in model.errors for p in repeated):
            yield chosen


def selections(model: Model, groups: list[Symptom], checks: int, others: int) -> list[Symptom]:
    """The sets of detectors that may be those of the observables' basis, the likeliest first."""
    everything, lit = range(model.detectors), sorted(t for t in chain(*groups) if t >= 0)
    observed = [t for group in groups if group[0] < 0 for t in group if t >= 0]
    # Whole rounds at either end may be free of noise.
    before, after = (lit[0], model.detectors - 1 - lit[-1]) if lit else (0, 0)
    quiet = [*everything[: before - before % checks], *everything[::-1][: after - after % checks]]
    # In a code of several pieces, some have no observable.
    largest = set(next((group for group in groups if group[0] >= 0), ()))
    choices = [observed + quiet, everything, [t for t in everything if t not in largest]]
    choices += _blocks(model, checks, others)
    found = dict.fromkeys(tuple(sorted(choice)) for choice in choices)
    return [choice for choice in found if choice]
