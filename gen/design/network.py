"""What min-sum works on: the faults of each check, their priors, and the order of the checks.

All of it decides results, so stored designs rely on these rules staying as they are.
"""

import hashlib
import math
import statistics
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.gen.codes.graph import Neighbours
from frcd.gen.design.conditional.split import SearchedBasis, Split
from frcd.gen.design.error_model import ErrorModel, Rates
from frcd.gen.design.min_sum import MinSum
from frcd.gen.design.restart import RESTART_ENDS
from frcd.hw.plan import LARGEST_PRIOR, Lowering

__all__ = ["ABSENT", "LARGEST_PRIOR", "Network", "Pages", "PriorSet", "Priors", "network_of"]

Order = tuple[tuple[int, int], ...]
Priors = tuple[int, ...]
Pages = tuple[Priors, ...]
"""The steady priors, and then those of the head, the tail and the edge.

A program has the priors of each of its kinds, each followed by those of the edge for that kind.
"""


class PriorSet(NamedTuple):
    """What a priors file holds."""

    pages: Pages
    layers: bool = True
    """Whether the threshold layers still work, if the design has any. They take no priors."""


ABSENT = 63
"""The prior of a fault that cannot happen in some round."""

_QUBIT_PRIOR = 8
# A prior is its fault's log odds times this, unless a setting says otherwise.
_SCALE = 2
# A trigger lists only the faults whose priors it lowers by so much or more.
_LEAST_DROP = 2
# The next check of an order is chosen among this many of those that wait.
_LOOKAHEAD = 256
# The quickest of several orders is kept. Together they hold about this many checks.
_ORDERING_WORK = 8000


def _digest(*parts: int) -> bytes:
    return hashlib.sha256(repr(parts).encode()).digest()


def _spaced(clashes: Sequence[set[int]], spacing: int, salt: int) -> tuple[int, list[int]]:
    """A shuffled order with few clashes within `spacing`, and the clocks that those would cost."""
    waiting = sorted(range(len(clashes)), key=lambda check: _digest(salt, check))
    pool, rest = waiting[:_LOOKAHEAD], deque(waiting[_LOOKAHEAD:])
    free_at, left = [0] * len(clashes), [len(others) for others in clashes]
    clock, order = 0, []
    while pool:
        # Among those that can go soonest, the one that would be hardest to place later.
        check = min(pool, key=lambda c: (max(clock, free_at[c]), -left[c]))
        clock = max(clock, free_at[check]) + 1
        pool.remove(check)
        pool += [rest.popleft()] if rest else []
        order.append(check)
        for other in clashes[check]:
            free_at[other], left[other] = clock + spacing, left[other] - 1
    return clock, order


@dataclass(frozen=True, eq=False)
class Network:
    """An error model as integers. If it is not `windowed`, every fault has the same prior."""

    model: ErrorModel
    settings: MinSum
    windowed: bool
    split: Split | None = None
    """With conditional priors, `model` is the one that this has min-sum search."""

    @property
    def bases(self) -> tuple[SearchedBasis, ...]:
        whole = SearchedBasis(range(self.model.checks), range(len(self.model.faults)))
        return self.split.bases if self.split else (whole,)

    @property
    def window(self) -> int:
        """The most rounds that are decoded together."""
        return min(self.settings.window, self.model.rounds)

    @property
    def stride(self) -> int:
        return min(self.settings.stride, self.window)

    @property
    def phases(self) -> int:
        """Rounds so far apart share no fault. An iteration takes such rounds together."""
        return min(self.model.span, self.window)

    @property
    def watched(self) -> int:
        """The rounds that must settle in a window that does not end its shot.

        The newest ones see only a part of some faults, and are decided again in the next window.
        """
        if self.model.rounds <= self.window:
            return self.window
        if self.settings.hint_period:  # A product's frame carries whatever they leave.
            return self.stride
        return self.window - max(1, self.model.span - 1)

    @cached_property
    def members(self) -> tuple[Neighbours, ...]:
        """[k][check]: the faults that light it k rounds after they start."""
        checks = self.model.checks
        found: list[list[int]] = [[] for _ in range(self.model.span * checks)]
        for index, fault in enumerate(self.model.faults):
            for light in fault.lights:
                found[light].append(index)
        return tuple(
            tuple(map(tuple, found[at : at + checks])) for at in range(0, len(found), checks)
        )

    def _clashes(self, basis: SearchedBasis) -> list[set[int]]:
        """For each check of a basis in one round, those that share a fault with it.

        If the phases are interleaved, entry `phase * checks + check` has those of any phase.
        """
        checks, phases = len(basis.checks), self.phases if self.settings.interleaves else 1
        clashes: list[set[int]] = [set() for _ in range(phases * checks)]
        for fault, phase in product(basis.faults, range(phases)):
            groups = defaultdict(list)
            for light in self.model.faults[fault].lights:
                ahead, check = divmod(light, self.model.checks)
                number = (phase + ahead) % phases * checks + check - basis.checks.start
                groups[0 if self.settings.interleaves else ahead].append(number)
            for together in groups.values():
                for check in together:
                    clashes[check].update(together)
        return clashes

    @cached_property
    def orders(self) -> tuple[Order, ...]:
        """For each basis, the phase and the check of each update of an iteration."""
        return tuple(map(self._order, self.bases))

    def _order(self, basis: SearchedBasis) -> Order:
        """Updates that are close in it share few faults, so that hardware can overlap them.

        Checks of different phases share far fewer than those of one.
        """
        checks, clashes = basis.checks, self._clashes(basis)
        salts = range(max(1, _ORDERING_WORK // max(250, len(clashes))))
        # The pipeline is about 14 clocks deep. A long window spends two clocks or more on a check.
        lanes = 5 if self.settings.interleaves else 4
        shared = self.window > lanes * self.phases if self.settings.relays else self.windowed
        order = min(_spaced(clashes, 7 if shared else 13, salt) for salt in salts)[1]
        if self.settings.interleaves:
            return tuple((each // len(checks), checks[each % len(checks)]) for each in order)
        return tuple(product(range(self.phases), map(checks.__getitem__, order)))

    def visits(self, rounds: int, basis: int = 0) -> list[tuple[int, int]]:
        """An iteration's (round, check) pairs, in order."""
        return [
            (index, check)
            for phase, check in self.orders[basis]
            for index in range(phase, rounds, self.phases)
        ]

    @cached_property
    def scalings(self) -> NDArray[np.int16]:
        """[attempt, check]: the k with which a check sends a magnitude m as (k m + 4) // 8.

        The last row serves all later attempts too.
        """
        checks, retries = range(self.model.checks), self.settings.retries * self.windowed
        rows = [[7 if self.windowed else 6] * len(checks)]
        if self.settings.relays:
            rows += [[8] * len(checks)] * min(1, retries)
        else:
            attempts = range(1, retries + 1)
            rows += [[5 + _digest(attempt, c)[0] % 4 for c in checks] for attempt in attempts]
        return np.array(rows, np.int16)

    def _scale(self, rates: Rates) -> float:
        """What the log odds are multiplied by, if the middle rounds have these rates."""
        odds = [math.log((1 - rate) / rate) for rate in rates if 0 < rate < 0.5]
        if not (self.settings.median_prior and odds):
            return _SCALE
        # Larger priors would only be cut off sooner, by the largest message.
        return min(_SCALE, self.settings.median_prior / statistics.median(odds))

    def _prior(self, rate: float, scale: float) -> int:
        if rate <= 0:
            return ABSENT
        odds = scale * math.log((1 - rate) / rate) if rate < 1 else -LARGEST_PRIOR
        prior = max(-LARGEST_PRIOR, min(LARGEST_PRIOR, round(odds)))
        return prior if self.settings.relays else max(1, prior)

    def priors(self, rates: Sequence[float], steady: Rates) -> Priors:
        """Of a round with these `rates`, where the middle rounds have the `steady` ones."""
        scale = self._scale(steady)
        return tuple(self._prior(rate, scale) for rate in rates)

    @cached_property
    def _ends(self) -> tuple[int, int]:
        """The rounds at the start of a shot, and at its end, that have priors of their own."""
        if not self.windowed or self.model.program:
            return 0, 0
        return (self.model.head, self.model.tail) if self.settings.relays else (RESTART_ENDS,) * 2

    @property
    def middle(self) -> int:
        """A round that has the steady priors, as far from the ends as can be."""
        (head, tail), rounds = self._ends, self.model.rounds
        return min(max(head, (head + rounds - tail - 1) // 2), rounds - 1)

    @property
    def edge_rounds(self) -> int:
        """The newest rounds of a window that see only a part of some faults."""
        return max(1, self.model.span - 1) * (self.model.rounds > self.window)

    def _edge(self, rates: Rates) -> list[list[float]]:
        """Faults that differ only beyond the window are merged, or min-sum could not choose one."""
        found = []
        for seen in range(1, 1 + self.edge_rounds):
            alike, merged = defaultdict(list), [0.0] * len(rates)
            for index, fault in enumerate(self.model.faults):
                alike[tuple(x for x in fault.lights if x < seen * self.model.checks)].append(index)
            for first, *others in alike.values():
                merged[first] = min(0.5, rates[first] + sum(rates[other] for other in others))
            found.append(merged)
        return found

    def pages_at(self, rates: Callable[[int], Rates]) -> Pages:
        """The priors if the faults of each round had these `rates`."""
        (head, tail), last = self._ends, self.model.rounds - 1
        rounds = [self.middle, *range(head), *range(last, last - tail, -1)]
        own = [rates(max(0, min(index, last))) for index in rounds]
        return tuple(self.priors(each, own[0]) for each in (*own, *self._edge(own[0])))

    def pages_of(self, kinds: Sequence[Rates]) -> Pages:
        """The priors if a program's kinds of round had these rates."""
        own = (each for rates in kinds for each in (rates, *self._edge(rates)))
        return tuple(self.priors(each, kinds[0]) for each in own)

    @cached_property
    def pages(self) -> Pages:
        if not self.windowed:
            return ((_QUBIT_PRIOR,) * len(self.model.faults),)
        return self.pages_for(self.split.models.base if self.split else self.model)

    def pages_for(self, model: ErrorModel) -> Pages:
        """The priors if the same faults had the rates of this model."""
        if model.program:
            return self.pages_of([kind.rates for kind in model.kinds])
        return self.pages_at(model.rates)

    @cached_property
    def triggers(self) -> tuple[tuple[Lowering, ...], ...]:
        """For each of the split's triggers, the priors that it lowers."""
        if not self.split:
            return ()
        base, found = self.split.models.base, []
        highest = np.max([*{stretch.rates for stretch in base.stretches}], axis=0).tolist()
        rates = [usual or rare for usual, rare in zip(base.steady, highest, strict=True)]
        scale, own = self._scale(base.steady), self.priors(rates, base.steady)
        for trigger, chances in enumerate(self.split.chances):
            trust = self.settings.trust / 8 if trigger < len(rates) else 1
            lowered = (
                Lowering(offset, at, max(0, self._prior(rates[at] + trust * share, scale)))
                for offset, at, share in chances
            )
            found.append(tuple(x for x in lowered if x.prior <= own[x.fault] - _LEAST_DROP))
        return tuple(found)

    @cached_property
    def lag(self) -> int:
        """The most rounds by which a herald comes before a fault that it tells of."""
        heralds = self.triggers[len(self.model.faults) : -1]
        return max((max(0, each.offset) for own in heralds for each in own), default=0)

    def _parts(self, pages: Pages) -> tuple[Priors, Pages, Pages, Pages]:
        head, tail = self._ends
        edge = pages[1 + head + tail :][: self.edge_rounds]
        return pages[0], pages[1:][:head], pages[1 + head :][:tail], edge

    @property
    def steady(self) -> Priors:
        """The priors of every round that is not one of the following."""
        return self.pages[0]

    @property
    def head(self) -> Pages:
        """The priors of a shot's first rounds."""
        return self._parts(self.pages)[1]

    @property
    def tail(self) -> Pages:
        """Those of a shot's last round, of the one before it, and so on."""
        return self._parts(self.pages)[2]

    @property
    def edge(self) -> Pages:
        """Those of the newest round of a window that does not end its shot, and so on backwards."""
        return self._parts(self.pages)[3]

    def window_priors(
        self, start: int, rounds: int, *, final: bool, pages: Pages | None = None
    ) -> list[Priors]:
        """Of each round in the window that begins with round `start` of its shot.

        `pages` stand in for the network's own.
        """
        steady, head, tail, edge = self._parts(pages or self.pages)
        priors = [*head[start:], *[steady] * rounds][:rounds]
        ends = (tail if final else edge)[:rounds][::-1]
        return [*priors[: rounds - len(ends)], *ends]

    def special_rounds(self, start: int, *, final: bool) -> int:
        """The most rounds of a window that have other priors than the steady ones."""
        return max(0, len(self.head) - start) + len(self.tail if final else self.edge)

    @cached_property
    def most_faults(self) -> int:
        """An answer of more faults than this is void, which bounds a commit's time.

        It is far more than the noise gives.
        """
        everything = self.window * len(self.model.faults)
        if not self.settings.relays:
            return everything
        expected = max(map(sum, {stretch.rates for stretch in self.model.stretches}))
        a_round = max(
            math.ceil(8 * expected), self.model.checks // (8 if self.settings.hint_period else 2)
        )
        return min(everything, max(64, self.window * a_round))


@lru_cache(maxsize=8)
def network_of(model: ErrorModel, settings: MinSum, windowed: bool, split: Split | None) -> Network:
    return Network(model, settings, windowed, split)
