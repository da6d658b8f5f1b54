"""Each check followed from round to round by the errors alone, whatever the detectors' order.

A step in time takes each detector to one with which it shares an error of measurement, and takes
neighbours to neighbours. So one detector's successor is guessed, and the others' follow from it.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from scipy import sparse

from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.circuits.unrolled import ErrorTable

__all__ = ["chained"]

_Step = dict[int, int]
"""For each detector that has one, its successor."""

_WORK = 2_000_000
"""After this many comparisons, only the likeliest guesses of each part are still followed."""

_MOST_WORK = 20 * _WORK

_GUESSES = 3

_PAIRS = 2**24
"""With more pairs of detectors that share an error, the search would take too long."""


def _likeness(one: float, other: float) -> float:
    return (one / other if one < other else other / one) ** 4


class _Graph:
    def __init__(self, table: ErrorTable) -> None:
        size = len(table.used)
        lit = sparse.csr_array(
            (np.ones(len(table.lit)), (table.lit, table.owner)), (size, len(table.visible))
        )
        shared = sparse.csr_array(lit.multiply(table.rates) @ lit.T)
        self.part = sparse.csgraph.connected_components(shared, directed=False)[1]
        self.near: list[dict[int, float]] = [
            dict(zip(shared.indices[a:b].tolist(), shared.data[a:b].tolist(), strict=True))
            for a, b in zip(shared.indptr, shared.indptr[1:], strict=False)
        ]
        """For each detector, how often it is lit along with each other one."""
        self.rate = [near.pop(detector, 0.0) for detector, near in enumerate(self.near)]
        self.partners: list[list[int]] = [[] for _ in range(size)]
        for one, other in sorted(table.pairs.tolist()):
            self.partners[one].append(other)
            self.partners[other].append(one)
        self.observed = {d for symptom in table.visible if symptom[0] < 0 for d in symptom}
        self.work = 0

    def grow(self, step: _Step, options: Callable[[int, int], Iterable[int]]) -> float:
        """Extend the step, the best supported pair first. Gives the support of all that it adds.

        `options` lists what may follow a detector, given the successor of a neighbour of it.
        """
        taken, total = set(step.values()), 0.0
        support: dict[tuple[int, int], float] = defaultdict(float)
        heap: list[tuple[float, int, int]] = []

        def spread(old: int, new: int) -> None:
            beside = self.near[new]
            for one, rate in self.near[old].items():
                for other in () if one in step else options(one, new):
                    self.work += 1
                    if other in beside and other not in taken and other != one:
                        # A parallel pair is better evidence than one that lies end to end.
                        weight = 0.25 if one == new or other == old else 1
                        support[one, other] += weight * _likeness(rate, beside[other])
                        heapq.heappush(heap, (-support[one, other], one, other))

        for pair in list(step.items()):
            spread(*pair)
        while heap and self.work < _MOST_WORK:
            _, one, other = heapq.heappop(heap)
            if one not in step and other not in taken and step.get(other) != one:
                step[one], total = other, total + support[one, other]
                taken.add(other)
                spread(one, other)
        return total

    def steps(self, detectors: list[int]) -> list[_Step]:
        """For one connected part, the steps that the guesses lead to, the best first."""
        # Beside an observable, a step in space is least like a step in time.
        start = max(detectors, key=lambda d: (d in self.observed, len(self.near[d]), self.rate[d]))
        found: list[tuple[float, _Step]] = []
        for guess in sorted(self.partners[start], key=lambda d: -self._alike(start, d)):
            if len(found) >= _GUESSES - 1 and self.work > _WORK:
                break
            step = {start: guess}
            support = self.grow(step, lambda one, _: self.partners[one])
            forward = sum(old < new for old, new in step.items()) / len(step)
            if forward < 0.5:
                step, forward = {new: old for old, new in step.items()}, 1 - forward
            # If detectors come round by round, a step in time passes over one of each check.
            stride = np.median([new - old for old, new in step.items()])
            passed = min(1, stride / max(len(detectors) - len(step), 1))
            if all(step != other for _, other in found):
                found.append((support * (1 + (forward > 0.85) * 2 * passed), step))
        return [step for _, step in sorted(found, key=lambda pair: -pair[0])]

    def _alike(self, one: int, other: int) -> float:
        sizes = len(self.near[one]), len(self.near[other])
        return _likeness(self.rate[one], self.rate[other]) * _likeness(*sizes)

    def add_extras(self, step: _Step) -> None:
        """Heralds and flags have no errors of measurement, and follow the checks near them."""
        chained = {*step, *step.values()}
        extras = [[d for d in near if d not in chained] for near in self.near]
        self.grow(step, lambda one, new: () if one in chained else extras[new])


def _chains(step: _Step) -> list[list[int]]:
    chains = [[head] for head in sorted(step.keys() - step.values())]
    for chain in chains:
        while chain[-1] in step:
            chain.append(step[chain[-1]])
    return chains


def _long(chains: list[list[int]]) -> list[list[int]]:
    longest = max(map(len, chains), default=0)
    return [chain for chain in chains if 2 * len(chain) >= longest - 2]


def _keeps_errors(table: ErrorTable, step: _Step) -> bool:
    """Whether the step takes a fair share of errors to errors, as a step in time does."""
    successor = np.full(len(table.used), -1)
    successor[list(step)] = list(step.values())
    # Sums of random numbers stand for sets of detectors.
    keys = np.random.default_rng(0).integers(2**40, size=len(table.used))
    moved = np.minimum.reduceat(successor[table.lit], table.starts) >= 0
    before, after = (np.add.reduceat(k[table.lit], table.starts) for k in (keys, keys[successor]))
    # Any path of errors on two detectors would pass for errors of measurement.
    ends = table.lit[table.starts], table.lit[table.starts + table.weights - 1]
    links = (successor[ends[0]] == ends[1]) | (successor[ends[1]] == ends[0])
    telling = (table.weights > 2) | (table.weights == 2) & ~links
    kept = np.isin(after[moved & telling], before).sum()
    return bool(2 * kept >= (moved & telling).sum() and 50 * kept >= telling.sum())


def chained(table: ErrorTable) -> Iterator[Layers]:
    """Layouts of the detectors that could be followed. Each check starts in the first layer."""
    if (table.weights**2).sum() > 8 * _PAIRS or table.weights.max() ** 2 > _PAIRS:
        return
    graph, parts = _Graph(table), defaultdict(list)
    for detector in np.unique(table.pairs).tolist():
        parts[graph.part[detector]].append(detector)
    steps = [graph.steps(detectors) for detectors in parts.values()]
    for rank in range(min(_GUESSES, max(map(len, steps), default=0))):
        step = {old: new for each in steps for old, new in each[rank % len(each)].items()}
        step = {d: step[d] for chain in _long(_chains(step)) for d in chain[:-1]}
        if not _keeps_errors(table, step):
            continue
        graph.add_extras(step)
        slots = np.full((2, len(table.used)), -1)
        for check, chain in enumerate(_long(_chains(step))):
            slots[0, chain], slots[1, chain] = range(len(chain)), check
        used = slots[0] >= 0
        if used.any():
            yield Layers.of(table.on(used), *slots[:, used])
