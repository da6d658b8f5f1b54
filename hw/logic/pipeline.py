"""The pipeline policy: it cuts rows of logic into clock cycles of equal depth."""

from collections.abc import Mapping, Sequence

from amaranth import Const, Module, Signal, Value

from frcd.hw.logic.rows import ZERO, Row

__all__ = ["Pipeline", "connect"]


def _in_order(outputs: Sequence[Row]) -> list[Row]:
    """The rows that the outputs need, operands first. No recursion: designs can be deep."""
    done: dict[Row, None] = {}
    stack = list(reversed(outputs))
    while stack:
        waiting = [] if stack[-1] in done else [r for r in stack[-1].operands if r not in done]
        if waiting:
            stack += reversed(waiting)
        else:
            done[stack.pop()] = None
    return list(done)


class Pipeline:
    """The fewest cycles with at most `depth` LUTs in a row, or one cycle if `depth` is None.

    Inputs arrive in the first cycle. Outputs are combinational in the last, so the caller's own
    registers complete a latency of `cycles`. No register here has a reset: they hold only data.
    """

    def __init__(self, outputs: Sequence[Row], depth: int | None) -> None:
        self._outputs = list(outputs)
        self.levels = max(1, *(row.level for row in outputs))
        self.cycles = 1 if depth is None else -(-self.levels // depth)

    def _cycle(self, row: Row) -> int:
        if row.logic is None or row.static:
            return 0
        return max(0, -(-row.level * self.cycles // self.levels) - 1)

    def build(self, m: Module, inputs: Mapping[Row, Value]) -> list[Value]:
        """Add one submodule to `m` for each stage, and return the values of the outputs."""
        modules = {"": m}
        delays: dict[Row, list[Value]] = {row: [value] for row, value in inputs.items()}
        delays[ZERO] = [Const(0, 1)]
        wired: dict[tuple[Row, int, str], Value] = {}

        def signal(row: Row, suffix: str = "") -> Signal:
            name = "_".join(filter(None, (row.stage, row.name, suffix)))
            return Signal(row.width, name=name, reset_less=True)

        def compute(row: Row, cycle: int, stage: str) -> Signal:
            assert row.logic is not None
            if stage not in modules:
                m.submodules[stage] = modules[stage] = Module()
            result = signal(row)
            value = row.logic(*(at(operand, cycle, stage) for operand in row.operands))
            modules[stage].d.comb += result.eq(value)
            return result

        def at(row: Row, cycle: int, stage: str) -> Value:
            # Wiring is redone where it is used, so no bit is delayed once for each arrangement.
            if row.is_wiring:
                if (row, cycle, stage) not in wired:
                    wired[row, cycle, stage] = compute(row, cycle, stage)
                return wired[row, cycle, stage]
            line, age = delays[row], 0 if row.static else cycle - self._cycle(row)
            while len(line) <= age:
                line.append(signal(row, f"d{len(line)}"))
                modules[row.stage].d.sync += line[-1].eq(line[-2])
            return line[age]

        for row in _in_order(self._outputs):
            if row.logic is not None and not row.is_wiring:
                delays[row] = [compute(row, self._cycle(row), row.stage)]
        return [at(row, self.cycles - 1, "") for row in self._outputs]


def connect(m: Module, inputs: Mapping[Row, Value], outputs: Sequence[Row]) -> list[Value]:
    """Build rows with no registers at all."""
    return Pipeline(outputs, None).build(m, inputs)
