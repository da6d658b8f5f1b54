"""The solvers that a design can have, which of them its settings ask for, and their order."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Literal, NamedTuple, get_args

from frcd.gen.base.errors import FrcdError, check_choice
from frcd.gen.design.min_sum import MinSum
from frcd.gen.design.presets import Paper, Preset, Tuned
from frcd.gen.design.thresholds.settings import ThresholdLayers

__all__ = ["FAULT_SETTINGS", "SOLVERS", "SolverName", "SolverSettings", "in_order", "take_solvers"]

SolverName = Literal["stages", "threshold_layers", "min_sum"]
"""Each is also the field of `Design` that holds the solver's settings."""
SolverSettings = Paper | Tuned | ThresholdLayers | MinSum


class Solver(NamedTuple):
    name: SolverName
    kind: type[SolverSettings]
    presets: tuple[Preset, ...]
    needs: str | None = None
    """A setting without which a design lacks the solver. An empty list turns the solver off."""

    @property
    def settings(self) -> list[str]:
        return [each.name for each in fields(self.kind)]


SOLVERS = (
    Solver("stages", Tuned, ("tuned", "accurate"), needs="graph"),
    Solver("stages", Paper, ("paper",), needs="graph"),
    Solver("threshold_layers", ThresholdLayers, ("accurate",), needs="thresholds"),
    Solver("min_sum", MinSum, ("accurate",)),
)
"""The paper's stages work on a product. The others work on faults, in the order given here."""

FAULT_SETTINGS = tuple(key for s in SOLVERS if s.name != "stages" for key in s.settings)
"""The settings of the solvers that work on faults."""


def _refuse(solver: Solver, key: str, preset: str, has_seed: bool) -> FrcdError:
    if solver.name == "stages" and not has_seed:
        return FrcdError(
            f"{key} is a setting of the paper's decoder, which needs the code's seed: leave it out"
        )
    if preset in solver.presets:
        return FrcdError(f"{key} has no meaning without {solver.needs}: leave it out")
    other = solver.presets[0]
    return FrcdError(
        f"settings such as {key.split('_')[0]} belong to the {other} preset, not to {preset}: "
        f"add --preset {other}"
    )


def take_solvers(preset: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The solvers by name, whose settings are taken out of `settings`.

    A setting that is absent or None has the default of its field. Those of a solver that the
    design lacks must be None or empty, unless that solver is turned off.
    """
    check_choice("preset", preset, get_args(Preset))
    found: dict[str, Any] = {}
    for solver in SOLVERS:
        if preset in solver.presets and (not solver.needs or settings.get(solver.needs)):
            values = {key: settings.pop(key, None) for key in solver.settings}
            unset = (key for key, value in values.items() if value is None)
            defaults: Any = {key: getattr(solver.kind, key, None) for key in unset}
            found[solver.name] = solver.kind(**values | defaults)
    for solver in SOLVERS:
        turned_off = solver.needs is not None and settings.get(solver.needs) == ()
        for key in solver.settings:
            if settings.pop(key, None) not in (None, ()) and not turned_off:
                raise _refuse(solver, key, preset, has_seed=bool(settings.get("graph")))
    return found


def in_order(
    solvers: Mapping[SolverName, SolverSettings], rounds: int
) -> dict[SolverName, SolverSettings]:
    """The solvers in the order in which they get a shot. They are given in that of `SOLVERS`.

    The paper's stages go last, on what the others leave. Only on a single round of the restart
    rules do they go first.
    """
    min_sum = solvers.get("min_sum")
    if isinstance(min_sum, MinSum) and (rounds > 1 or min_sum.relays):
        return {name: solvers[name] for name in sorted(solvers, key=lambda name: name == "stages")}
    return dict(solvers)
