"""Sweep: flip at once every qubit of one side that has enough lit checks."""

from frcd.hw.logic.rows import Matrix, Stage
from frcd.hw.plan import SidePlan, SweepPlan
from frcd.hw.stages.find import threshold

__all__ = ["sweep_flips"]


def sweep_flips(stage: Stage, side: SidePlan, syndrome: Matrix, sweep: SweepPlan) -> Matrix:
    wanted = threshold(stage, side, syndrome.rows, sweep.needs, "flips")
    degrees = [max(1, len(checks)) for checks in side.checks_of]
    full = threshold(stage, side, syndrome.rows, degrees, "all_lit")
    flips = [
        stage.all(f"allowed{vertex}", [wanted[vertex]], [full[other] for other in vetoes])
        for vertex, vetoes in enumerate(sweep.vetoes)
    ]
    return Matrix(stage, "flips", flips, syndrome.width)
