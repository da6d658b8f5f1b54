"""Logic that takes a known number of clocks."""

from collections.abc import Sequence

from amaranth import Module, Signal, Value

from frcd.hw.cores.folded.fields import scratch
from frcd.hw.logic.pipeline import Pipeline
from frcd.hw.logic.rows import Row

__all__ = ["TimedRows"]


class TimedRows:
    """Rows of logic whose outputs are in registers `cycles` clocks after its inputs."""

    def __init__(
        self, name: str, inputs: Sequence[Row], outputs: Sequence[Row], depth: int
    ) -> None:
        self._name, self._inputs, self._outputs = name, inputs, outputs
        self._pipeline = Pipeline(outputs, depth)
        self.cycles = self._pipeline.cycles

    def build(self, m: Module, inputs: Sequence[Value]) -> list[Signal]:
        values = self._pipeline.build(m, dict(zip(self._inputs, inputs, strict=True)))
        done = [scratch(f"{self._name}_{row.name}", row.width) for row in self._outputs]
        m.d.sync += [signal.eq(value) for signal, value in zip(done, values, strict=True)]
        return done
