"""Find: layers of thresholds that grow a set of vertices from the support."""

from collections.abc import Sequence

from frcd.hw.logic.rows import Matrix, Row, Stage
from frcd.hw.plan import RungPlan, SidePlan
from frcd.hw.stages.support import support

__all__ = ["find", "others", "spread", "threshold"]


def threshold(
    stage: Stage, side: SidePlan, lit: Sequence[Row], needs: Sequence[int], name: str = "joins"
) -> list[Row]:
    """For each vertex, whether enough of its checks are lit."""
    return [
        stage.at_least(f"{name}{vertex}", [lit[check] for check in checks], need)
        for vertex, (checks, need) in enumerate(zip(side.checks_of, needs, strict=True))
    ]


def spread(stage: Stage, side: SidePlan, lit: Sequence[Row], found: Sequence[Row]) -> list[Row]:
    """Light every check of a vertex that was found."""
    return [
        stage.any(f"lit{check}", [lit[check], *(found[vertex] for vertex in vertices)])
        for check, vertices in enumerate(side.vertices_of)
    ]


def others(side: SidePlan, rows: Sequence[Row], vertex: int, check: int) -> list[Row]:
    """The rows of a check's vertices, but for one."""
    return [rows[other] for other in side.vertices_of[check] if other != vertex]


def _grow(
    stage: Stage, side: SidePlan, lit: Sequence[Row], found: Sequence[Row], needs: Sequence[int]
) -> list[Row]:
    """`spread` and `threshold` in fewer levels: each vertex asks only the others at its checks."""
    grown = []
    for vertex, (checks, need) in enumerate(zip(side.checks_of, needs, strict=True)):
        seen = [
            stage.any(f"lit{vertex}_{c}", [lit[c], *others(side, found, vertex, c)]) for c in checks
        ]
        joins = stage.at_least(f"joins{vertex}", seen, need)
        grown.append(stage.any(f"found{vertex}", [joins, *[found[vertex]] * (need <= len(checks))]))
    return grown


def find(
    name: str,
    side: SidePlan,
    syndrome: Matrix,
    lit: Sequence[Row],
    rung: RungPlan,
    *,
    shallow: bool = False,
) -> list[Row]:
    """One bit for each vertex of the rung's set. `lit` is the support of `syndrome`."""
    stage = Stage(f"{name}_layer0")
    if rung.aligned:
        joins = threshold(stage, side, syndrome.rows, rung.needs[0])
        found = support(stage, Matrix(stage, "joins", joins, syndrome.width))
    else:
        found = threshold(stage, side, lit, rung.needs[0])
    for layer, needs in enumerate(rung.needs[1:], 1):
        stage = Stage(f"{name}_layer{layer}")
        if shallow:
            found = _grow(stage, side, lit, found, needs)
        else:
            # A vertex found earlier has all its checks lit by now, so it joins again.
            found = threshold(stage, side, spread(stage, side, lit, found), needs)
    return found
