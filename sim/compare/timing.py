"""How long an accurate core takes on real shots: its mean, its tail and its backlog."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.design.trials import stuck_sides
from frcd.gen.emit import hardware
from frcd.hw.cores.accurate.single import SingleLayout
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout, Work
from frcd.sim.compare.noise import Experiment, shortened
from frcd.sim.models.golden import golden_model, port_model
from frcd.sim.models.results import WORK, Backend, Results

__all__ = ["backlog", "cycles_of", "measure_timing", "spent_on", "typical_timing"]

Cycles = NDArray[np.int64]

_TYPICAL_SHOTS = 256
# Round periods for the backlog, as multiples of the mean time a round.
_PERIODS = (1.25, 1.5, 2, 4)


def _work(design: Design, work: NDArray) -> Work:
    """From the model's counts, whose last axis is the kind."""
    counts = dict(zip(WORK, np.moveaxis(work, -1, 0), strict=True))
    sides = stuck_sides(design.code) if design.graph else []
    lines = [counts[f"lines_{side.name.lower()}"] for side in sides]
    return Work(*(counts[kind] for kind in Work._fields[:-1]), lines)  # type: ignore[call-arg]


def _spent(design: Design, layout: WindowedLayout, work: NDArray) -> dict[str, Cycles]:
    """For each thing that a windowed core spends clocks on: [shot, round]."""
    count, rounds, _ = work.shape
    spent = {"rounds": np.full((count, rounds), layout.plain)}
    # The queue hides the intake of later rounds behind the decoding of the first window.
    forming = hardware.readout_cycles(design)
    spent["rounds"][:, 0] += forming + layout.entry - 1
    spent["rounds"][:, 1 : design.network.window] = max(
        forming, layout.entry + bool(forming), layout.plain
    )
    for passed, at in enumerate(np.flatnonzero(work[:, :, 0].any(axis=0)).tolist()):
        final = at == rounds - 1
        shape = layout.shape(passed, final=final, held=rounds - passed * design.network.stride)
        for key, clocks in layout.spent(shape, _work(design, work[:, at]), final=final).items():
            spent.setdefault(key, np.zeros((count, rounds), np.int64))[:, at] = clocks
    return spent


def cycles_of(design: Design, results: Results) -> Cycles:
    """[shot, round]: the clocks that each round adds to its shot, on the raw ports.

    A simulator counts them. For the model they follow from the work that it did: exactly with one
    round, and with a window to within a few clocks for each fault, on the high side.
    """
    if results.cycles is not None:
        return results.cycles
    layout, forming = hardware.layout(design), hardware.readout_cycles(design)
    assert results.work is not None and results.step is not None
    if isinstance(layout, SingleLayout):
        work = _work(design, results.work)
        return forming + layout.cycles(
            work.iterations, np.equal(results.step, 3)[:, None], work.lines
        )
    assert isinstance(layout, WindowedLayout)
    return np.sum(list(_spent(design, layout, results.work).values()), axis=0)


def spent_on(design: Design, results: Results) -> dict[str, int]:
    """The clocks of a windowed core on all of the model's shots, by what they are spent on."""
    layout = hardware.layout(design)
    assert isinstance(layout, WindowedLayout) and results.work is not None
    return {key: int(each.sum()) for key, each in _spent(design, layout, results.work).items()}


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
