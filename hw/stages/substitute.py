"""Substitute: block forward substitution along a peeling, on every line of the syndrome."""

from collections.abc import Sequence

from frcd.hw.logic.rows import Matrix, Row, Stage
from frcd.hw.plan import Lists, SidePlan
from frcd.hw.stages.find import others
from frcd.hw.stages.peel import Layer, select_edges

__all__ = ["add_flips", "multiply", "substitute"]


def multiply(stage: Stage, name: str, lists: Lists, matrix: Matrix) -> Matrix:
    """A fixed GF(2) matrix, given as the ones of each row, times `matrix`."""
    rows = [stage.xor(f"{name}{index}", matrix.pick(ones)) for index, ones in enumerate(lists)]
    return Matrix(stage, name, rows, matrix.width)


def add_flips(stage: Stage, side: SidePlan, syndrome: Matrix, flips: Sequence[Row]) -> Matrix:
    """The syndrome that is left after the flips."""
    rows = [
        stage.xor(f"syndrome{check}", [syndrome.rows[check], *(flips[v] for v in vertices)])
        for check, vertices in enumerate(side.vertices_of)
    ]
    return Matrix(stage, "syndrome", rows, syndrome.width)


def _from_matched(stage: Stage, side: SidePlan, syndrome: Matrix, layer: Layer) -> list[Row]:
    """The paper's rule: each vertex copies the row of the one check that it is matched to."""
    matched = select_edges(stage, side, layer)
    return [
        stage.any(
            f"flips{v}",
            [stage.all(f"offer{v}_{c}", [matched[v, c], syndrome.rows[c]]) for c in checks],
        )
        for v, checks in enumerate(side.checks_of)
    ]


def _from_any_unique(stage: Stage, side: SidePlan, syndrome: Matrix, layer: Layer) -> list[Row]:
    """Each vertex takes the OR of all its unique neighbours' rows, which saves a level of LUTs.

    The rows are equal whenever this side alone can clear the syndrome. On the last side to be
    substituted, only flagged shots can therefore differ from the paper's rule.
    """
    offers = [
        stage.all(f"offer{check}", [unique, row])
        for check, (unique, row) in enumerate(zip(layer.unique, syndrome.rows, strict=True))
    ]
    return [
        stage.all(
            f"flips{v}", [layer.remaining[v], stage.any(f"best{v}", [offers[c] for c in checks])]
        )
        for v, checks in enumerate(side.checks_of)
    ]


def _from_lone_edges(stage: Stage, side: SidePlan, syndrome: Matrix, layer: Layer) -> list[Row]:
    """The same with an offer for each edge, which need not wait for the unique neighbours."""
    flips = []
    for v, checks in enumerate(side.checks_of):
        offers = [
            stage.all(f"offer{v}_{c}", [syndrome.rows[c]], others(side, layer.remaining, v, c))
            for c in checks
        ]
        flips.append(stage.all(f"flips{v}", [layer.remaining[v], stage.any(f"best{v}", offers)]))
    return flips


def substitute(
    name: str,
    side: SidePlan,
    syndrome: Matrix,
    layers: Sequence[Layer],
    *,
    exact: bool,
    shallow: bool = False,
) -> tuple[Matrix, Matrix]:
    """The correction and the residual. Unless `exact`, they hold only if the residual is zero."""
    rules = [_from_matched] if exact else [_from_any_unique, *[_from_lone_edges] * shallow]
    correction: list[Row] = []
    for index, layer in enumerate(layers):
        stage = Stage(f"{name}_layer{index}")
        options = (rule(stage, side, syndrome, layer) for rule in rules)
        flips = min(options, key=lambda rows: max(row.level for row in rows))
        syndrome = add_flips(stage, side, syndrome, flips)
        pairs = enumerate(zip(correction, flips, strict=False))
        correction = [stage.any(f"correction{v}", pair) for v, pair in pairs] or flips
    return Matrix(stage, "correction", correction, syndrome.width), syndrome
