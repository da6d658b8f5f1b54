"""The time that a round takes in a run far longer than the window, even if the shots are short."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.sim.compare.cycles import Cycles, cycles_of
from frcd.sim.compare.noise import Experiment, with_rounds
from frcd.sim.models.golden import golden_model

__all__ = ["QUICK_ROUNDS", "is_short", "lengthened", "steady_means", "sustained"]

QUICK_ROUNDS = 10_000
"""The rounds that the model is given where a command must not be kept waiting."""
# A large code gets fewer rounds, with about this many checks in all.
_QUICK_CHECKS, _FEWEST_SHOTS = 750_000, 4
# In a shot of this many windows, the start and the end add only a few percent.
_LONG_WINDOWS = 30
# A longer program would not be more of the same, so its own shots serve from this many windows on.
_PROGRAM_WINDOWS = 4


def is_short(design: Design) -> bool:
    """Whether a shot's start and end weigh so much that its mean is not that of a long run."""
    windows = _PROGRAM_WINDOWS if design.program else _LONG_WINDOWS
    return design.windowed and 1 < design.rounds < windows * design.network.window


def lengthened(design: Design) -> Design | None:
    """The same design for a long shot, or None if it has no steady rounds or cannot slide."""
    circuit, network = design.circuit, design.network
    if circuit and circuit.rounds - circuit.head - circuit.tail < 2:
        return None
    try:
        longer = with_rounds(design, (_LONG_WINDOWS + 2) * network.window)
    except FrcdError:
        return None
    return longer if longer.rounds >= _LONG_WINDOWS * network.window else None


def steady_means(design: Design, cycles: Cycles) -> NDArray[np.float64]:
    """For each long shot, the mean of its rounds but for about a window at each end."""
    window, stride = design.network.window, design.network.stride
    steady = cycles[:, window:-window]
    return steady[:, : steady.shape[1] // stride * stride].mean(axis=1)


def _long_run(long: Design, rounds: int, p: float | None) -> NDArray[np.float64]:
    experiment, model, rng = Experiment(long), golden_model(long), np.random.default_rng(0)
    quick = min(QUICK_ROUNDS, _QUICK_CHECKS // long.checks)
    shots, parts = max(_FEWEST_SHOTS, max(rounds, quick) // long.rounds), []
    for start in range(0, shots, experiment.batch):
        count = min(experiment.batch, shots - start)
        sample = experiment.at_rate(p, count, rng) if p else experiment.at_scale(1, count, rng)
        parts.append(steady_means(long, cycles_of(long, model(sample.shots))))
    return np.concatenate(parts)


def sustained(
    design: Design, means: NDArray[np.float64], *, rounds: int = 0, p: float | None = None
) -> dict[str, Any]:
    """The sustained cycles a round, and the shots that they are from.

    `means` are the cycles a round of each of the design's own shots, which serve unless they are
    short. The model then decodes longer shots, of at least about `rounds` rounds in all, with the
    circuit's noise or else at the rate `p`. Where it cannot, or has no shots, both values are
    None.
    """
    run = design
    if len(means) and is_short(design):
        long = lengthened(design) if design.circuit or p else None
        run, means = (long, _long_run(long, rounds, p)) if long else (design, means[:0])
    if not len(means):
        return dict.fromkeys(("sustained_cycles_a_round", "sustained_from"))
    error = round(float(means.std(ddof=1)) / len(means) ** 0.5, 1) if len(means) > 1 else None
    source = {"shots": len(means), "rounds": run.rounds, "lengthened": run is not design}
    return {
        "sustained_cycles_a_round": round(float(means.mean()), 1),
        "sustained_from": source | {"standard_error": error},
    }
