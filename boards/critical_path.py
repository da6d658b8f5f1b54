"""nextpnr's critical path, as the time spent in each stage of the core."""

from collections.abc import Callable
from itertools import groupby
from typing import Any, NamedTuple

__all__ = ["PathPart", "stretches"]

_INSTANCE = "core."


class PathPart(NamedTuple):
    stage: str
    ns: float
    cells: int

    def __str__(self) -> str:
        return f"{self.stage}: {self.ns:.2f} ns, {self.cells} cell{'s' * (self.cells != 1)}"


def stretches(
    path: list[dict[str, Any]], stages_of: Callable[[list[str]], list[str | None]]
) -> list[PathPart]:
    """A cell's time includes the wire into it, and the last cell's the way to the register.

    A cell of no known stage counts towards the next that has one, whose signal it helps to make.
    """
    nets, times, waiting = [], [], 0.0
    for step in path:
        if step["type"] == "routing":
            nets.append(step["net"])
            times.append(waiting)
            waiting = 0.0
        waiting += step["delay"]
    times[-1] += waiting
    stages = stages_of([net.removeprefix(_INSTANCE) for net in nets])
    stages[0] = stages[0] or "ports"
    following, named = next(filter(None, reversed(stages))), []
    for stage in reversed(stages):
        named.append(following := stage or following)
    groups = groupby(zip(reversed(named), times, strict=True), key=lambda pair: pair[0])
    parts = ((stage, [time for _, time in group]) for stage, group in groups)
    return [PathPart(stage, sum(part), len(part)) for stage, part in parts]
