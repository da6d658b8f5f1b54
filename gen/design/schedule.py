"""A schedule: the kind of each round of a shot, with loops, so that its length costs nothing."""

from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError, check_range
from frcd.hw.plan import Entry, Loop

__all__ = ["Item", "Run", "folded", "rounds_of", "run_of"]

# Rounds that repeat are found in periods of up to this many items.
_PERIOD = 256
# They are folded no deeper than this, which leaves room for the loops that a circuit has itself.
_FOLDED_DEPTH = 2


class Run(NamedTuple):
    """Consecutive `rounds`, which go through these kinds again and again.

    A run among the kinds is an inner loop. A whole schedule is a run of a single pass.
    """

    rounds: int
    kinds: tuple["int | Run", ...]

    @property
    def period(self) -> int:
        """The rounds of one pass."""
        return sum(map(rounds_of, self.kinds))

    @property
    def depth(self) -> int:
        """How deep the loops within this one are nested."""
        return max((1 + item.depth for item in self.kinds if isinstance(item, Run)), default=0)

    def written(self) -> Iterator[int]:
        """The kinds as they are written, with each loop once."""
        for item in self.kinds:
            yield from item.written() if isinstance(item, Run) else (item,)

    def between(self, start: int, stop: int) -> NDArray[np.intp]:
        """The kinds of the rounds from `start` to before `stop`."""
        period, count = self.period, max(0, stop - start)
        start %= period
        if start + count > period:
            once = [
                self.between(start, period),
                self.between(0, min(start, start + count - period)),
            ]
            return np.resize(np.concatenate(once), count)
        parts, at = [np.zeros(0, np.intp)], -start
        for item in self.kinds:
            if at >= count:
                break
            if at + rounds_of(item) > 0 and isinstance(item, Run):
                parts.append(item.between(max(0, -at), min(item.rounds, count - at)))
            elif at + rounds_of(item) > 0:
                parts.append(np.array([item], np.intp))
            at += rounds_of(item)
        return np.concatenate(parts)

    def first(self, rounds: int) -> list["Item"]:
        """The items of the first `rounds` rounds."""
        passes, rounds = divmod(rounds, self.period)
        items: list[Item] = [Run(passes * self.period, self.kinds)] * bool(passes)
        for item in self.kinds:
            if rounds < rounds_of(item):
                return items + (item.first(rounds) if isinstance(item, Run) else [])
            items.append(item)
            rounds -= rounds_of(item)
        return items

    def counts(self, rounds: int | None = None) -> Counter[int]:
        """How many rounds have each kind, of the first `rounds` or of all."""
        passes, rest = divmod(self.rounds if rounds is None else rounds, self.period)
        found = Counter[int]()
        for items, times in ((self.kinds, passes), (self.first(rest) if rest else (), 1)):
            for item in items if times else ():
                for kind, count in item.counts().items() if isinstance(item, Run) else [(item, 1)]:
                    found[kind] += count * times
        return found

    def places(self, kinds: Container[int]) -> Iterator[int]:
        """The rounds that have one of these kinds. Loops that have none take no time."""
        if not any(kind in kinds for kind in self.written()):
            return
        at = 0
        while at < self.rounds:
            for item in self.kinds:
                own = item.places(kinds) if isinstance(item, Run) else [0] * (item in kinds)
                yield from (at + place for place in own)
                at += rounds_of(item)

    def ends_of_loops(self, rounds: int) -> Iterator[int]:
        """All rounds, but for those that lie more than about `rounds` from both ends of a loop."""
        passes, near = self.rounds // self.period, -(-rounds // self.period)
        for index in sorted({*range(min(near, passes)), *range(max(0, passes - near), passes)}):
            at = index * self.period
            for item in self.kinds:
                own = item.ends_of_loops(rounds) if isinstance(item, Run) else (0,)
                yield from (at + place for place in own)
                at += rounds_of(item)

    def renumbered(self, numbers: Sequence[int]) -> "Run":
        """Kind k becomes `numbers[k]`. Rounds that are then alike are folded into loops."""
        items = (x.renumbered(numbers) if isinstance(x, Run) else numbers[x] for x in self.kinds)
        return Run(self.rounds, tuple(folded(list(items))))

    def resized(self, rounds: Callable[["Run"], int]) -> "Run":
        """Each loop within gets the passes that come to the `rounds` for it, and at least one."""
        items: list[Item] = []
        for item in self.kinds:
            if isinstance(item, Run):
                body = item.resized(rounds)
                item = Run(max(1, -(-rounds(body) // body.period)) * body.period, body.kinds)
            items.append(item)
        return Run(self.rounds // self.period * sum(map(rounds_of, items)), tuple(items))

    def entries(self) -> tuple[Entry, ...]:
        """The schedule as a core holds it. Each loop must have whole passes."""
        found: list[Entry] = []

        def write(item: Item) -> None:
            if not isinstance(item, Run):
                found.append(Entry(item, ()))
                return
            start = len(found)
            for inner in item.kinds:
                write(inner)
            if (passes := item.rounds // item.period) > 1:
                loops = (*found[-1].loops, Loop(item.depth, start, passes))
                found[-1] = found[-1]._replace(loops=loops)

        write(self)
        return tuple(found)

    def text(self) -> str:
        """Such as "1, 48 x 0, 3 x (2, 0)"."""
        words = (item.text() if isinstance(item, Run) else str(item) for item in self.kinds)
        body, passes = ", ".join(words), self.rounds // self.period
        if passes == 1:
            return body
        return f"{passes} x {body}" if len(self.kinds) == 1 else f"{passes} x ({body})"

    def check(self, name: str, kinds: int) -> None:
        """Refuse a program's schedule that breaks a rule or a limit, or has more than `kinds`."""
        check_range(f"the rounds of {name}", self.rounds, 1, limits.STREAM_ROUNDS)
        if not self.kinds:
            raise FrcdError(f"{name} has a loop with no rounds")
        for item in self.kinds:
            if isinstance(item, Run):
                item.check(name, kinds)
            else:
                check_range(f"each kind of {name}", item, 0, kinds - 1)
        if self.rounds % self.period:
            raise FrcdError(f"each loop of {name} must have whole passes")
        if self.depth > limits.LOOP_DEPTH:
            raise FrcdError(f"{name} nests loops deeper than the limit of {limits.LOOP_DEPTH}")
        if (count := sum(1 for _ in self.written())) > limits.SCHEDULE:
            raise FrcdError(
                f"{name} has {count:,} rounds with each loop counted once, and the limit is "
                f"{limits.SCHEDULE:,}: let more of its rounds repeat"
            )


Item = int | Run


def rounds_of(item: Item) -> int:
    return item.rounds if isinstance(item, Run) else 1


def run_of(items: Sequence[Item]) -> Run:
    """The schedule that goes through the items once."""
    return Run(sum(map(rounds_of, items)), tuple(items))


def _loop(rounds: int, body: Sequence[Item]) -> Run:
    """A loop around a single loop is one loop."""
    first, *others = folded(list(body))
    return Run(rounds, first.kinds if isinstance(first, Run) and not others else (first, *others))


def _absorbed(items: list[Item]) -> list[Item]:
    """Each loop takes in the copies of itself and of its body that stand beside it."""
    done: list[Item] = []
    waiting = items[::-1]
    while waiting:
        item = waiting.pop()
        if isinstance(item, Run):
            body = list(item.kinds)
            for beside, copy in ((done, body), (waiting, body[::-1])):
                while beside[-len(copy) :] == copy:
                    del beside[-len(copy) :]
                    item = Run(item.rounds + item.period, item.kinds)
            if done and isinstance(done[-1], Run) and done[-1].kinds == item.kinds:
                waiting.append(Run(item.rounds + rounds_of(done.pop()), item.kinds))
                continue
        done.append(item)
    return done


def _with_period(items: list[Item], period: int) -> list[Item]:
    found: list[Item] = []
    at = 0
    while at < len(items):
        stop = at + period
        while stop < len(items) and items[stop] == items[stop - period]:
            stop += 1
        stop -= (stop - at) % period
        body = items[at : at + period] if stop > at + period else []
        if body and run_of(body).depth < _FOLDED_DEPTH:
            found.append(_loop(run_of(items[at:stop]).rounds, body))
            at = stop
        else:
            found.append(items[at])
            at += 1
    return found


def folded(items: list[Item]) -> list[Item]:
    """The same rounds, with loops for what repeats. The shortest periods are folded first."""
    items = [_loop(*item) if isinstance(item, Run) else item for item in items]
    items, period = _absorbed(items), 1
    while period <= min(_PERIOD, len(items) // 2):
        shorter = _absorbed(_with_period(items, period))
        items, period = shorter, 1 if len(shorter) < len(items) else period + 1
    return items
