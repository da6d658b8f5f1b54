"""What min-sum works on: the faults of each check, their priors, and the order of the checks.

All of it decides results, so stored designs rely on these rules staying as they are.
"""

import hashlib
import math
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from frcd.gen.codes.graph import Neighbours
from frcd.gen.codes.logicals import rows_of
from frcd.gen.codes.product import ProductCode
from frcd.gen.design.circuit import ENDS, Circuit, Fault
from frcd.hw.plan import STRIDE, WATCHED, WINDOW

__all__ = ["MAGNITUDE", "STRIDE", "WATCHED", "WINDOW", "Network", "Priors", "network_of"]

Priors = tuple[int, ...]

MAGNITUDE = 15
"""The largest magnitude that a check takes from a fault."""

_QUBIT_PRIOR = 8
_LARGEST_PRIOR = 31
_ABSENT = 63
# Checks this close in the order should share no fault, so that hardware can overlap them.
_SPACING = {False: 13, True: 7}
_LOOKAHEAD = 256
_ORDERING_WORK = 8000


def _prior(rate: float) -> int:
    if rate <= 0:
        return _ABSENT
    return max(1, min(_LARGEST_PRIOR, round(2 * math.log((1 - rate) / rate))))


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
    """One round of faults. Without a circuit, the faults are the qubits and there is one round."""

    checks: int
    faults: tuple[Fault, ...]
    circuit: Circuit | None

    def _by_check(self, lists: Sequence[Sequence[int]]) -> Neighbours:
        found: list[list[int]] = [[] for _ in range(self.checks)]
        for fault, checks in enumerate(lists):
            for check in checks:
                found[check].append(fault)
        return tuple(map(tuple, found))

    @cached_property
    def now(self) -> Neighbours:
        """For each check, the faults of its own round that light it."""
        return self._by_check([fault.now for fault in self.faults])

    @cached_property
    def earlier(self) -> Neighbours:
        """And those of the round before."""
        return self._by_check([fault.later for fault in self.faults])

    @cached_property
    def order(self) -> tuple[int, ...]:
        """In which the checks of a round are updated."""
        clashes: list[set[int]] = [set() for _ in range(self.checks)]
        for fault in self.faults:
            for check in (*fault.now, *fault.later):
                clashes[check].update(fault.now if check in fault.now else ())
                clashes[check].update(fault.later if check in fault.later else ())
        salts = range(max(1, _ORDERING_WORK // max(250, self.checks)))
        spacing = _SPACING[self.circuit is not None]
        return tuple(min(_spaced(clashes, spacing, salt) for salt in salts)[1])

    def visits(self, rounds: int) -> list[tuple[int, int]]:
        """An iteration's (round, check) pairs. Rounds two apart share no fault, and alternate."""
        return [
            (index, check)
            for first in range(STRIDE)
            for check in self.order
            for index in range(first, rounds, STRIDE)
        ]

    @lru_cache(maxsize=64)  # noqa: B019
    def eighths(self, attempt: int) -> tuple[int, ...]:
        """For each check, the k in its scaling of magnitudes to (k m + 4) // 8."""
        if not attempt:
            return (7 if self.circuit else 6,) * self.checks
        return tuple(5 + _digest(attempt, check)[0] % 4 for check in range(self.checks))

    @cached_property
    def head(self) -> tuple[Priors, ...]:
        """The priors of a shot's first rounds. The last entry serves all that follow."""
        if not self.circuit:
            return ((_QUBIT_PRIOR,) * len(self.faults),)
        last = self.circuit.rounds - 1
        return tuple(self._priors(min(index, last)) for index in range(ENDS + 1))

    @cached_property
    def tail(self) -> tuple[Priors, ...]:
        """Those of a shot's last round, of the one before it, and so on."""
        last = self.circuit.rounds - 1 if self.circuit else -1
        return tuple(self._priors(max(0, last - back)) for back in range(ENDS) if self.circuit)

    @cached_property
    def edge(self) -> Priors:
        """Those of a window's newest round, where faults that have become alike are merged."""
        assert self.circuit
        rates = self.circuit.rates(min(ENDS, self.circuit.rounds - 1))
        alike, merged = defaultdict(list), [0.0] * len(rates)
        for index, fault in enumerate(self.faults):
            alike[fault.now].append(index)
        for first, *others in alike.values():
            merged[first] = min(0.5, rates[first] + sum(rates[other] for other in others))
        return tuple(map(_prior, merged))

    def _priors(self, index: int) -> Priors:
        assert self.circuit
        return tuple(map(_prior, self.circuit.rates(index)))

    def window_priors(self, start: int, rounds: int, *, final: bool) -> list[Priors]:
        """Of each round in the window that begins with round `start` of its shot."""
        priors = [self.head[min(start + i, len(self.head) - 1)] for i in range(rounds)]
        ends = self.tail[:rounds][::-1] if final else [self.edge]
        return [*priors[: rounds - len(ends)], *ends]


@lru_cache(maxsize=8)
def network_of(code: ProductCode, circuit: Circuit | None) -> Network:
    if circuit:
        return Network(code.syndrome_bits, circuit.faults, circuit)
    columns = enumerate(rows_of(code.check_matrix().T))
    return Network(code.syndrome_bits, tuple(Fault(c, (), (q,)) for q, c in columns), None)
