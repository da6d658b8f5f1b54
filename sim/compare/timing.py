"""How long an accurate core takes on real shots: its mean, its tail and its backlog."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout
from frcd.sim.compare.cycles import Cycles, cycles_of, spent_on
from frcd.sim.compare.noise import Experiment, with_rounds
from frcd.sim.compare.pace import overlap_of, pace_of, service_of
from frcd.sim.compare.rates import shots_for_quantile
from frcd.sim.compare.sustained import QUICK_ROUNDS, sustained
from frcd.sim.models.golden import golden_model, port_model
from frcd.sim.models.results import Backend

__all__ = ["LONGEST_TIMED_SHOT", "measure_timing", "typical_timing"]

LONGEST_TIMED_SHOT = 1024
"""Longer shots are cut to this many rounds, and follow each other, where time is short."""
# Round periods for the backlog, as multiples of the mean time a round.
_PERIODS = (1.25, 1.5, 2, 4)
_QUANTILES = {"median": 0.5, "p99": 0.99, "p999": 0.999}


def _quantile(cycles: NDArray, share: float) -> int | None:
    if cycles.size < shots_for_quantile(share):
        return None
    return round(float(np.quantile(cycles, share, method="higher")))


def _spread(cycles: NDArray) -> dict[str, Any]:
    """A quantile is None if the sample is too small for it."""
    found: dict[str, Any] = {"samples": cycles.size, "mean": round(float(cycles.mean()), 1)}
    found |= {key: _quantile(cycles, share) for key, share in _QUANTILES.items()}
    return found | {"longest": round(float(cycles.max()))}


def _round_times(design: Design, cycles: Cycles) -> NDArray:
    """Means over a stride's rounds, as the worst case is, or over each shot if it is too short."""
    window, stride = design.network.window, design.network.stride
    middle = cycles[:, window - 1 : -1]
    if blocks := middle.shape[1] // stride:
        return middle[:, : blocks * stride].reshape(-1, stride).mean(axis=1)
    return cycles.sum(axis=1) / max(1, design.rounds - 1)


def _at_period(design: Design, service: Cycles, period: int, long: float | None) -> dict[str, Any]:
    """`long` is the sustained time a round, where it is known."""
    pace = pace_of(design, service, period)
    report = pace.report()
    return {
        "period": period,
        "keeps_up": report["keeps_up"],
        "keeps_up_in_a_long_run": None if long is None else long <= period,
        "deepest": report["deepest_backlog"],
        "overflow_chance": report["overflow_chance"],
        "reaction_cycles": _spread(pace.reactions),
    }


def measure_timing(
    design: Design,
    backend: Backend,
    batches: Iterable[Bits],
    period: int | None = None,
    *,
    long_rounds: int = 0,
    p: float | None = None,
    ports: Design | None = None,
) -> dict[str, Any]:
    """A core's times in cycles. `worst_case` is the bound, and all else comes from these shots.

    The one exception is the sustained time where the shots are short: `long_rounds` and `p` are
    for `sustained`. For `backlog` the shots follow each other with a round due in each `period`,
    or in each of a few. If the core is built for another form of this design, such as one that
    takes measurements, `ports` is that design.
    """
    ports, parts, served, spent = ports or design, [], [], Counter[str]()
    for shots in batches:
        results = backend(shots)
        parts.append(cycles_of(design, results))
        served.append(service_of(design, results))
        if design.windowed:
            modelled = results if results.cycles is None else port_model(design)(shots)
            spent.update(spent_on(design, modelled))
    cycles, service = np.concatenate(parts), np.concatenate(served)
    layout, streams = hardware.layout(ports), hardware.raw_streams(ports)
    found: dict[str, Any] = {"shots": len(cycles), "rounds": design.rounds}
    found["shot"] = _spread(cycles.sum(axis=1)) | {"worst_case": streams.latency}
    found |= sustained(design, service.mean(axis=1), rounds=long_rounds, p=p)
    if isinstance(layout, WindowedLayout):
        noisy = len(cycles) * max(1, design.rounds - 1)
        found["spent_a_round"] = {key: round(clocks / noisy, 1) for key, clocks in spent.items()}
        found["round"] = _spread(_round_times(design, cycles))
        found["round"] |= {"mean": round(int(cycles.sum()) / noisy, 1)}
        found["round"] |= {"worst_case": streams.period}
        last, ending = service[:, -1] + overlap_of(ports), layout.ending
        found["last_round_to_result"] = _spread(last)
        found["last_round_to_result"]["worst_case"] = hardware.readout_cycles(ports) + ending
    mean, long = float(service.mean()), found["sustained_cycles_a_round"]
    periods = [period] if period else [round(max(mean, long or 0) * times) for times in _PERIODS]
    found["backlog"] = [_at_period(ports, service, each, long) for each in periods]
    return found


def typical_timing(design: Design) -> dict[str, Any] | None:
    """The model on a few shots of the circuit, which are cut short if they are very long."""
    if not (design.circuit and design.windowed):
        return None
    timed = with_rounds(design, min(design.rounds, LONGEST_TIMED_SHOT))
    count = min(shots_for_quantile(0.99), QUICK_ROUNDS // timed.rounds)
    shots = Experiment(timed).at_scale(1, count, np.random.default_rng(0)).shots
    return measure_timing(timed, golden_model(timed), [shots], ports=design)
