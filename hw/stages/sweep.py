"""Sweep: flip at once every qubit of one side that has enough lit checks."""

from frcd.hw.logic.rows import Matrix, Row, Stage
from frcd.hw.plan import SidePlan, SweepPlan
from frcd.hw.stages.find import threshold

__all__ = ["shortcut", "sweep_flips"]


def sweep_flips(stage: Stage, side: SidePlan, syndrome: Matrix, sweep: SweepPlan) -> Matrix:
    wanted = threshold(stage, side, syndrome.rows, sweep.needs, "flips")
    degrees = [max(1, len(checks)) for checks in side.checks_of]
    full = threshold(stage, side, syndrome.rows, degrees, "all_lit")
    flips = [
        stage.all(f"allowed{vertex}", [wanted[vertex]], [full[other] for other in vetoes])
        for vertex, vetoes in enumerate(sweep.vetoes)
    ]
    return Matrix(stage, "flips", flips, syndrome.width)


def shortcut(
    stage: Stage, side: SidePlan, before: Matrix, sweep: SweepPlan, after: Matrix
) -> Matrix:
    """The swept syndrome `after`, with each row made from `before` alone if that is shallower.

    If a flip takes all of a vertex's checks, a dark check stays dark. A lit one goes out if an
    odd number of its vertices have all their other checks lit.
    """

    def row(check: int, vertices: tuple[int, ...]) -> Row:
        if any(sweep.vetoes[v] or sweep.needs[v] != len(side.checks_of[v]) for v in vertices):
            return after.rows[check]
        others = ([c for c in side.checks_of[v] if c != check] for v in vertices)
        votes = [stage.all(f"vote{check}_{i}", before.pick(cs)) for i, cs in enumerate(others)]
        odd = stage.xor(f"cleared{check}", stage.pairs(f"votes{check}_", stage.xor, votes))
        direct = stage.all(f"stays{check}", [before.rows[check]], [odd])
        return min(after.rows[check], direct, key=lambda option: option.level)

    rows = [row(check, vertices) for check, vertices in enumerate(side.vertices_of)]
    return Matrix(stage, "swept", rows, before.width)
