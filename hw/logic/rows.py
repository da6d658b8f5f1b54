"""Combinational logic on whole rows of bits, with each row's depth in four-input LUTs.

Stages describe their logic with these rows and hold no registers. `Pipeline` turns the
rows into Amaranth signals and cuts them into clock cycles by depth.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations

from amaranth import Cat, Const, Mux, Value

__all__ = ["ZERO", "Matrix", "Row", "Stage", "widen"]

_LUT_INPUTS = 4


@dataclass(frozen=True, eq=False, repr=False)
class Row:
    """A row of bits. One of width 1 acts as a control on every bit of a wider one."""

    name: str
    width: int
    level: int = 0
    """LUTs on the longest path from an input."""
    static: bool = False
    """Constant while data flows past, so it is never delayed."""
    stage: str = ""
    operands: tuple["Row", ...] = ()
    logic: Callable[..., Value] | None = None
    """None for an input."""
    leaves: frozenset[object] = frozenset()
    """Inputs of the last LUT. A later gate joins that LUT if there is room."""
    is_wiring: bool = False


ZERO = Row("zero", 1, static=True)


def widen(value: Value, width: int) -> Value:
    return value if len(value) == width else value.replicate(width)


def _bitwise(op: Callable[[Value, Value], Value]) -> Callable[..., Value]:
    def logic(*values: Value) -> Value:
        width = max(map(len, values))
        return reduce(op, (widen(value, width) for value in values))

    return logic


_xor, _or = _bitwise(operator.xor), _bitwise(operator.or_)


def _and(*values: Value) -> Value:
    controls, rows = ([v for v in values if (len(v) == 1) == narrow] for narrow in (True, False))
    if controls and rows:
        return Mux(reduce(operator.and_, controls), reduce(operator.and_, rows), 0)
    return reduce(operator.and_, values)


class Stage:
    """Makes the rows of one Verilog module."""

    def __init__(self, name: str) -> None:
        self.name = name

    def gate(self, name: str, logic: Callable[..., Value], operands: Sequence[Row]) -> Row:
        """A bitwise function of up to four rows."""
        level = max(row.level for row in operands)
        merged = (row.leaves if row.level == level and row.leaves else {row} for row in operands)
        leaves = frozenset().union(*merged)
        if len(leaves) > _LUT_INPUTS or any(r.level == level and not r.leaves for r in operands):
            level, leaves = level + 1, frozenset(operands)
        width, static = max(r.width for r in operands), all(r.static for r in operands)
        return Row(name, width, level, static, self.name, tuple(operands), logic, leaves)

    def wires(self, name: str, width: int, logic: Callable[..., Value], rows: Sequence[Row]) -> Row:
        """A rearrangement of bits, which takes no time."""
        level, static = max(r.level for r in rows), all(r.static for r in rows)
        used = max(len(row.leaves) for row in rows if row.level == level)
        leaves = frozenset(object() for _ in range(used))
        return Row(name, width, level, static, self.name, tuple(rows), logic, leaves, True)

    def split(self, name: str, row: Row, count: int, width: int = 1) -> list[Row]:
        """Cut a row into `count` pieces of `width` bits."""
        if row is ZERO:
            return [ZERO] * count
        pieces = (slice(i * width, (i + 1) * width) for i in range(count))
        return [
            self.wires(f"{name}{i}", width, operator.itemgetter(piece), [row])
            for i, piece in enumerate(pieces)
        ]

    def join(self, name: str, rows: Sequence[Row], width: int = 1) -> Row:
        """Lay rows of `width` bits end to end."""

        def logic(*values: Value) -> Value:
            return Cat(widen(value, width) for value in values)

        return self.wires(name, len(rows) * width, logic, rows)

    def concatenate(self, name: str, rows: Sequence[Row]) -> Row:
        return self.wires(name, sum(row.width for row in rows), Cat, rows)

    def xor(self, name: str, rows: Sequence[Row]) -> Row:
        return self._tree(name, _xor, [row for row in rows if row is not ZERO])

    def any(self, name: str, rows: Sequence[Row]) -> Row:
        return self._tree(name, _or, [row for row in rows if row is not ZERO])

    def pairs(
        self, name: str, combine: Callable[[str, Sequence[Row]], Row], rows: Sequence[Row]
    ) -> list[Row]:
        """Combine neighbours whose last LUTs fit into one, so that a tree has fewer rows."""
        merged: list[Row] = []
        for index, row in enumerate(rows):
            both = combine(f"{name}{index}", [*merged[-1:], row])
            if merged and both.level == max(merged[-1].level, row.level):
                merged[-1] = both
            else:
                merged.append(row)
        return merged

    def any_bit(self, name: str, rows: Sequence[Row]) -> Row:
        """One bit: whether any bit of any row is set."""
        merged = self.any(f"{name}_row", rows)
        return self.any(name, self.split(f"{name}_bit", merged, merged.width))

    def all(self, name: str, rows: Sequence[Row], unless: Sequence[Row] = ()) -> Row:
        """Set where all of `rows` are and none of `unless` is."""
        unless = [row for row in unless if row is not ZERO]
        if ZERO in rows:
            return ZERO
        if not unless:
            return self._tree(name, _and, rows)
        if len(rows) + len(unless) > _LUT_INPUTS:
            unless = [self.any(f"{name}_not", unless)]
        if len(rows) + len(unless) > _LUT_INPUTS:
            rows = [self._tree(f"{name}_and", _and, rows)]
        count = len(rows)
        return self.gate(name, lambda *v: _and(*v[:count], ~_or(*v[count:])), [*rows, *unless])

    def at_least(self, name: str, rows: Sequence[Row], need: int) -> Row:
        """Set where `need` or more of the rows are."""
        known: dict[tuple[int, int, int], Row] = {}

        def count(start: int, stop: int, k: int) -> Row:
            if (start, stop, k) not in known:
                whole = (stop - start, k) == (len(rows), need)
                label = name if whole else f"{name}_{k}_of_{start}_to_{stop - 1}"
                known[start, stop, k] = build(label, start, stop, k)
            return known[start, stop, k]

        def build(label: str, start: int, stop: int, k: int) -> Row:
            part = rows[start:stop]
            if k > len(part):
                return ZERO
            if k in (1, len(part)):
                return self.any(label, part) if k == 1 else self.all(label, part)
            if len(part) <= _LUT_INPUTS:
                return self.gate(
                    label, lambda *v: _or(*(_and(*c) for c in combinations(v, k))), part
                )
            middle = start + _LUT_INPUTS * -(-len(part) // (2 * _LUT_INPUTS))
            ways = []
            for left in range(max(0, k - stop + middle), min(k, middle - start) + 1):
                halves = [(start, middle, left), (middle, stop, k - left)]
                ways.append(self.all(f"{label}_way{left}", [count(*h) for h in halves if h[2]]))
            return self.any(label, ways)

        return count(0, len(rows), need)

    def exactly_one(self, name: str, rows: Sequence[Row]) -> Row:
        rows = [row for row in rows if row is not ZERO]
        if len(rows) < 2:
            return self.any(name, rows)
        if len(rows) > _LUT_INPUTS:
            several = self.at_least(f"{name}_several", rows, 2)
            return self.all(name, [self.any(f"{name}_some", rows)], [several])
        return self.gate(
            name, lambda *v: _or(*v) & ~_or(*(a & b for a, b in combinations(v, 2))), rows
        )

    def _tree(self, name: str, logic: Callable[..., Value], rows: Sequence[Row]) -> Row:
        """The shallowest tree of four-input gates: early rows go in first."""
        pending, made = sorted(rows, key=lambda row: row.level), 0
        while len(pending) > _LUT_INPUTS:
            # Kraft's inequality gives the least depth. Take the widest gate that keeps to it.
            weights = [_LUT_INPUTS**row.level for row in pending]
            room = _LUT_INPUTS ** (((sum(weights) - 1).bit_length() + 1) // 2)
            fits = (n for n in (4, 3) if _LUT_INPUTS * weights[n - 1] + sum(weights[n:]) <= room)
            taken = next(fits, 2)
            gate = self.gate(f"{name}_part{made}", logic, pending[:taken])
            pending, made = sorted([*pending[taken:], gate], key=lambda row: row.level), made + 1
        if len(pending) < 2:
            return pending[0] if pending else ZERO
        return self.gate(name, logic, pending)


class Matrix:
    """Rows of one width. `T` is the transpose, which is only wiring."""

    def __init__(self, stage: Stage, name: str, rows: Sequence[Row], width: int) -> None:
        self.rows, self.width = list(rows), width
        self._stage, self._name = stage, name
        self._transpose: Matrix | None = None

    def pick(self, indices: Sequence[int]) -> list[Row]:
        return [self.rows[index] for index in indices]

    @property
    def T(self) -> "Matrix":
        if self._transpose is None:
            columns = [self._column(index) for index in range(self.width)]
            self._transpose = Matrix(self._stage, f"{self._name}_t", columns, len(self.rows))
            self._transpose._transpose = self
        return self._transpose

    def _column(self, index: int) -> Row:
        if all(row is ZERO for row in self.rows):
            return ZERO

        def logic(*rows: Value) -> Value:
            return Cat(Const(0, 1) if len(row) <= index else row[index] for row in rows)

        return self._stage.wires(f"{self._name}_column{index}", len(self.rows), logic, self.rows)
