"""One side's logic on lines of the syndrome: columns for side A, and rows for side B.

It is the unrolled core's logic, as many bits wide as there are lines in a clock.
"""

from collections.abc import Sequence

from frcd.hw.cores.unrolled import invert
from frcd.hw.logic.rows import Matrix, Row, Stage
from frcd.hw.plan import Plan, SidePlan, SweepPlan
from frcd.hw.stages.peel import Layer
from frcd.hw.stages.substitute import add_flips, substitute
from frcd.hw.stages.sweep import sweep_flips

__all__ = ["flip_chosen", "layer_inputs", "layers_of", "peels", "rules", "solve", "sweep_options"]

Option = tuple[Row, Sequence[Row]]
"""A gate, and the flips that it lets through."""


def rules(plan: Plan, side: SidePlan) -> tuple[SweepPlan, ...]:
    """The side's different sweeps."""
    return tuple(dict.fromkeys(sweep for sweep in plan.sweeps if sweep.side == side.name))


def peels(plan: Plan, side: SidePlan) -> bool:
    """Whether the side finds and peels. Otherwise it has the fixed inverse."""
    return side is plan.a or plan.inverse is None


def sweep_options(plan: Plan, side: SidePlan, lines: Matrix, gates: Sequence[Row]) -> list[Option]:
    return [
        (gate, sweep_flips(Stage(f"sweep_{side.name}_rule{index}"), side, lines, sweep).rows)
        for index, (gate, sweep) in enumerate(zip(gates, rules(plan, side), strict=False))
    ]


def flip_chosen(
    side: SidePlan, lines: Matrix, options: Sequence[Option]
) -> tuple[list[Row], Matrix]:
    """The flips of the option whose gate is set, if any, and the lines that they leave."""
    stage = Stage(f"sweep_{side.name}")
    flips = [
        stage.any(f"flips{v}", [stage.all(f"chosen{v}", [g, f[v]]) for g, f in options])
        for v in range(side.size)
    ]
    return flips, add_flips(stage, side, lines, flips)


def layer_inputs(side: SidePlan, count: int) -> list[Row]:
    """Input rows for what `Matcher.keep_layers` gives."""
    sizes = {"remaining": side.size, "unique": side.checks}
    return [Row(f"{n}{i}", size, static=True) for i in range(count) for n, size in sizes.items()]


def layers_of(side: SidePlan, inputs: Sequence[Row]) -> list[Layer]:
    stage = Stage(f"matching_{side.name}")
    bits = [stage.split(f"{row.name}_", row, row.width) for row in inputs]
    return [Layer(*pair) for pair in zip(bits[::2], bits[1::2], strict=True)]


def solve(
    plan: Plan, side: SidePlan, lines: Matrix, layers: Sequence[Row]
) -> tuple[Matrix, Matrix]:
    """The correction and the residual. Side B's residual only tells whether anything is left."""
    if not peels(plan, side):
        return invert(Stage("invert_b"), plan, lines)
    exact = plan.keep_flagged or side is plan.a
    return substitute(f"substitute_{side.name}", side, lines, layers_of(side, layers), exact=exact)
