"""The whole decoder for one round, unrolled: sweeps, support, find, peel and substitute."""

from collections.abc import Sequence
from typing import NamedTuple

from frcd.hw.logic.rows import ZERO, Matrix, Row, Stage
from frcd.hw.plan import Plan, SidePlan
from frcd.hw.stages.basis import parities
from frcd.hw.stages.find import find
from frcd.hw.stages.peel import Layer, passed_over, peel, pick_widest
from frcd.hw.stages.substitute import add_flips, multiply, substitute
from frcd.hw.stages.support import support
from frcd.hw.stages.sweep import shortcut, sweep_flips

__all__ = ["Decoded", "decode_round", "invert"]

Trial = tuple[list[Layer], Row]
"""A peeling's layers, and whether it got stuck."""
Parts = list[tuple[SidePlan, Matrix, Matrix]]
"""For each side in the result, what the sweeps and what the substitutions add to it."""


class Decoded(NamedTuple):
    data: Row
    flagged: Row
    swept: Row
    """The syndrome after the sweeps, which a flagged round carries on."""


def invert(stage: Stage, plan: Plan, columns: Matrix) -> tuple[Matrix, Matrix]:
    """Side B by the fixed inverse. What no X_B can clear is the residual times G^T."""
    assert plan.inverse is not None
    return (
        multiply(stage, "correction", plan.inverse, columns),
        multiply(stage, "left", plan.a.logicals.vectors, columns),
    )


def _observe(stage: Stage, side: SidePlan, correction: Matrix) -> Matrix:
    """The logical flips of one side's correction."""
    free = Matrix(stage, "free", correction.pick(side.logicals.free), correction.width)
    return multiply(stage, "flips", side.logicals.vectors, free.T).T


def _peel_rungs(plan: Plan, side: SidePlan, swept: Matrix) -> dict[str, Trial]:
    """The peelings to substitute along, by name: each rung's, or that of the chosen one alone."""
    lit = support(Stage(f"support_{side.name}"), swept)
    numbers = [str(index) if len(side.rungs) > 1 else "" for index in range(len(side.rungs))]
    sets = {
        side.name + n: find(f"find_{side.name}{n}", side, swept, lit, rung, shallow=plan.shallow)
        for n, rung in zip(numbers, side.rungs, strict=True)
    }
    trials = {n: peel(f"peel_{n}", side, found, plan.peel_layers) for n, found in sets.items()}
    if plan.parallel_rungs or len(sets) == 1:
        return trials
    stuck = [stuck for _, stuck in trials.values()]
    chosen = pick_widest(Stage(f"choose_{side.name}"), stuck, list(sets.values()))
    return {side.name: peel(f"peel_{side.name}", side, chosen, plan.peel_layers)}


def _substitute_side(
    plan: Plan, side: SidePlan, swept: Matrix, syndrome: Matrix, *, last: bool
) -> tuple[Matrix, Matrix]:
    """The correction and the residual. Of the `last` residual only the OR of its rows is kept."""
    trials, results = _peel_rungs(plan, side, swept), []
    exact = plan.keep_flagged or not last
    for name, (layers, _) in trials.items():
        correction, left = substitute(
            f"substitute_{name}", side, syndrome, layers, exact=exact, shallow=plan.shallow
        )
        rest = [Stage(f"residual_{name}").any("left", left.rows)] if last else left.rows
        results.append([*correction.rows, *rest])
    stuck = [stuck for _, stuck in trials.values()]
    rows = pick_widest(Stage(f"choose_{side.name}"), stuck, results)
    stage = Stage(f"solution_{side.name}")
    return (
        Matrix(stage, "correction", rows[: side.size], syndrome.width),
        Matrix(stage, "residual", rows[side.size :], syndrome.width),
    )


def _settle_rungs(plan: Plan, swept: Matrix, projected: Matrix) -> tuple[Matrix, Row]:
    """Side A's logical flips, which are zero if it is flagged, and the flag.

    Each rung reaches its own verdict and clears its own flips, so no choice follows the verdict.
    """
    side, trials = plan.a, _peel_rungs(plan, plan.a, swept)
    choice = Stage("choose_a")
    losses = passed_over(choice, [stuck for _, stuck in trials.values()])
    kept, flags = [], []
    for (name, (layers, _)), lost in zip(trials.items(), losses, strict=True):
        correction, left = substitute(
            f"substitute_{name}", side, projected, layers, exact=False, shallow=True
        )
        stage = Stage(f"verdict_{name}")
        rows = stage.pairs("left", stage.any, left.rows)
        bits = (stage.split(f"left{i}_", row, row.width) for i, row in enumerate(rows))
        failed = stage.any("failed", [bit for part in bits for bit in part])
        own = [choice.all(f"{name}_{v}", [correction.rows[v]], lost) for v in side.logicals.free]
        kept.append([stage.all(f"kept{i}", [row], [failed]) for i, row in enumerate(own)])
        flags.append(stage.all("flagged", [failed], lost))
    stage = Stage("verdict")
    rows = [stage.any(f"flips{i}", options) for i, options in enumerate(zip(*kept, strict=True))]
    return Matrix(stage, "flips", rows, projected.width), stage.any("flagged", flags)


def _sum(stage: Stage, name: str, terms: Sequence[Matrix], height: int, width: int) -> Matrix:
    rows = [stage.xor(f"{name}{i}", [term.rows[i] for term in terms]) for i in range(height)]
    return Matrix(stage, name, rows, width)


def _sweep(plan: Plan, syndrome: Matrix) -> tuple[Matrix, list[Matrix]]:
    """The swept syndrome, and the sum of the flips on each side."""
    flips: dict[str, list[Matrix]] = {"a": [], "b": []}
    for index, sweep in enumerate(plan.sweeps):
        stage = Stage(f"sweep{index}_{sweep.side}")
        side, seen = (plan.a, syndrome) if sweep.side == "a" else (plan.b, syndrome.T)
        flips[sweep.side].append(sweep_flips(stage, side, seen, sweep))
        after = add_flips(stage, side, seen, flips[sweep.side][-1].rows)
        after = shortcut(stage, side, seen, sweep, after) if plan.shallow else after
        syndrome = after if sweep.side == "a" else after.T
    stage = Stage("sweep_total")
    shapes = {"a": (plan.a.size, plan.columns), "b": (plan.b.size, plan.rows)}
    return syndrome, [_sum(stage, name, flips[name], *shape) for name, shape in shapes.items()]


def _as_on_the_port(plan: Plan, side: SidePlan, block: Matrix) -> Matrix:
    return block.T if (side is plan.b) != plan.transposed else block


def _result(plan: Plan, parts: Parts, unless: list[Row]) -> Row:
    """The sweeps' flips, plus the substitutions' where none of `unless` is set."""
    stage, blocks = Stage("result"), []
    for side, first, then in parts:
        kept = [stage.all(f"{side.name}_kept{i}", [r], unless) for i, r in enumerate(then.rows)]
        terms = [first, Matrix(stage, "kept", kept, then.width)]
        total = _as_on_the_port(plan, side, _sum(stage, side.name, terms, len(kept), then.width))
        blocks += [stage.join(f"block_{side.name}", total.rows, total.width)]
    return stage.concatenate("data", blocks)


def _rebased(plan: Plan, parts: Parts, unless: list[Row], syndrome: Row) -> Row:
    """The same in the user's basis. The change is made while the verdict is being reached."""
    assert plan.basis
    stage = Stage("basis")
    early: list[Row] = []
    late: list[Row] = []
    for side, *blocks in parts:
        for name, bits, block in zip(("early", "late"), (early, late), blocks, strict=True):
            shown = _as_on_the_port(plan, side, block)
            for index, row in enumerate(shown.rows):
                bits += stage.split(f"{name}_{side.name}{index}_", row, shown.width)
    events = stage.split("event", syndrome, syndrome.width)
    first = parities(stage, "early", (plan.basis.flips, early), (plan.basis.syndrome, events))
    then = parities(stage, "late", (plan.basis.flips, late))
    return stage.xor("data", [first, stage.all("kept", [then], unless)])


def decode_round(plan: Plan, syndrome: Row, carried: Row = ZERO) -> Decoded:
    stage = Stage("syndrome")
    height, width = (plan.columns, plan.rows) if plan.transposed else (plan.rows, plan.columns)
    rows = stage.split("row", stage.xor("total", [syndrome, carried]), height, width)
    given = Matrix(stage, "given", rows, width)
    swept, early = _sweep(plan, given.T if plan.transposed else given)

    # Side B's matrices stay transposed until the end: a row of them is a column of X_B.
    sides = [side for side in (plan.a, plan.b) if side.logicals or not plan.observables]
    short = plan.observables and plan.inverse is not None
    settled = short and plan.shallow and not plan.keep_flagged and not plan.basis
    if short:
        # The logical flips depend only on W G^T.
        stage = Stage("project")
        projected = multiply(stage, "column", plan.a.logicals.vectors, swept.T).T
        if settled:
            flips, flagged = _settle_rungs(plan, swept, projected)
        else:
            x_a, left = _substitute_side(plan, plan.a, swept, projected, last=True)
            flips = Matrix(stage, "flips", x_a.pick(plan.a.logicals.free), x_a.width)
        late = {"a": flips}
    else:
        x_a, left = _substitute_side(plan, plan.a, swept, swept, last=False)
        if plan.inverse is None:
            x_b, left = _substitute_side(plan, plan.b, swept.T, left.T, last=True)
        else:
            x_b, left = invert(Stage("invert_b"), plan, left.T)
        late = {"a": x_a, "b": x_b}
        if plan.observables:
            late = {s.name: _observe(Stage(f"observe_{s.name}"), s, late[s.name]) for s in sides}
    if not settled:
        flagged = Stage("verdict").any_bit("flagged", left.rows)

    parts = [(side, early[side is plan.b], late[side.name]) for side in sides]
    if plan.observables:
        parts = [(s, _observe(Stage(f"observe_sweeps_{s.name}"), s, x), y) for s, x, y in parts]
    unless = [] if plan.keep_flagged or settled else [flagged]
    data = _rebased(plan, parts, unless, syndrome) if plan.basis else _result(plan, parts, unless)
    left_over = swept.T if plan.transposed else swept
    return Decoded(data, flagged, Stage("result").join("swept", left_over.rows, width))
