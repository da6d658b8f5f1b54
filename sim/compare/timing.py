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
from frcd.sim.compare.noise import Experiment, shortened
from frcd.sim.models.golden import golden_model, port_model
from frcd.sim.models.results import Backend

__all__ = ["backlog", "measure_timing", "typical_timing"]

_TYPICAL_SHOTS = 256
# Round periods for the backlog, as multiples of the mean time a round.
_PERIODS = (1.25, 1.5, 2, 4)


def backlog(cycles: Cycles, period: int) -> int:
    """The most rounds that an arriving one finds unanswered, if one comes in each `period`."""
    # Lindley's recursion for a queue, in closed form: when each round is answered.
    arrivals, served = period * np.arange(cycles.size), cycles.ravel().cumsum()
    answers = served + np.maximum.accumulate(arrivals - served + cycles.ravel())
    return int((np.arange(cycles.size) - np.searchsorted(answers, arrivals, "right")).max())


def _spread(cycles: NDArray) -> dict[str, Any]:
    tail = np.quantile(cycles, [0.99, 0.999], method="higher").round().astype(int).tolist()
    found = {"mean": round(float(cycles.mean()), 1), "p99": tail[0], "p999": tail[1]}
    return found | {"longest": round(float(cycles.max()))}


def measure_timing(
    design: Design, backend: Backend, batches: Iterable[Bits], period: int | None = None
) -> dict[str, Any]:
    """A core's times in cycles. `worst_case` is the bound, and all else comes from these shots."""
    layout, parts, spent = hardware.layout(design), [], Counter[str]()
    streams, forming = hardware.raw_streams(design), hardware.readout_cycles(design)
    for shots in batches:
        results = backend(shots)
        parts.append(cycles_of(design, results))
        if design.windowed:
            modelled = results if results.cycles is None else port_model(design)(shots)
            spent.update(spent_on(design, modelled))
    cycles = np.concatenate(parts)
    shot = _spread(cycles.sum(axis=1)) | {"worst_case": streams.latency}
    found: dict[str, Any] = {"shots": len(cycles), "shot": shot}
    mean = cycles.sum(axis=1).mean() / max(1, design.rounds - 1)
    if isinstance(layout, WindowedLayout):
        # The rounds by which a window moves share its time.
        window, stride = design.network.window, design.network.stride
        slides = cycles[:, window - 1 : -1 : stride] + (stride - 1) * layout.plain
        spread = _spread(
            (slides / stride) if slides.size else cycles.sum(axis=1) / max(1, design.rounds - 1)
        )
        rounds = len(cycles) * max(1, design.rounds - 1)
        found["spent_a_round"] = {key: round(clocks / rounds, 1) for key, clocks in spent.items()}
        found["round"] = spread | {"mean": round(mean, 1), "worst_case": streams.period}
        last = _spread(cycles[:, -1] + forming + layout.entry)
        found["last_round_to_result"] = last | {"worst_case": forming + layout.ending}
    periods = [period] if period else [round(mean * times) for times in _PERIODS]
    found["backlog"] = [{"period": each, "deepest": backlog(cycles, each)} for each in periods]
    return found


def typical_timing(design: Design) -> dict[str, Any] | None:
    """The model on a few shots of the circuit, cut short if it is long."""
    if not (design.circuit and design.windowed):
        return None
    short = shortened(design, 4)
    shots = Experiment(short).at_scale(1, _TYPICAL_SHOTS, np.random.default_rng(0)).shots
    timing, forming = (
        measure_timing(short, golden_model(short), [shots]),
        hardware.readout_cycles(design),
    )
    # The short design takes detectors. The queue hides the time to form them, but for the last.
    last = {key: round(n + forming, 1) for key, n in timing["last_round_to_result"].items()}
    return timing | {"rounds": short.rounds, "last_round_to_result": last}
