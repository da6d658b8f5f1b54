"""Product codes with independent errors: failures beside the peers, and the cores."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pages import CACHE, TIMEOUT, Tables, design_of, duration

from frcd.boards import flow
from frcd.boards.devices import DEVICES
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare.benchmark import Benchmark, summary
from frcd.sim.compare.contender import Block, Contender, Point
from frcd.sim.compare.noise import Experiment
from frcd.sim.compare.rates import rate_text
from frcd.sim.models.golden import golden_model
from frcd.sim.peers.reshape import RESHAPES

OBSERVABLES = {"output": "observables"}
SHALLOW = OBSERVABLES | {"shallow": True, "logic_depth": 40}
_ACCURATE, _FOLDED = OBSERVABLES | {"preset": "accurate"}, {"arch": "folded"}
_PAPER = {"preset": "paper", "beta": "2/3", "layers": 1, "peel_layers": 2}
# A code and an error rate in percent, and the shots that every decoder gets.
_RATES = {("mkmn16", 1): 400_000, ("mkmn24", 2): 40_000, ("hgp900", 5): 2000}
_RATES |= {("toric50", 3): 100_000}
_WEIGHTS, _WEIGHT_SHOTS = (2, 3, 5, 8), 2000
_CORES: dict[str, tuple[str, dict[str, Any]]] = {
    "mkmn16-paper": ("ecp5-25", _PAPER),
    "mkmn16-observables": ("ecp5-25", OBSERVABLES),
    "mkmn16-shallow": ("ecp5-25", SHALLOW),
    "mkmn16-accurate": ("ecp5-45", _ACCURATE),
    "mkmn16-folded": ("ice40-up5k", _FOLDED),
    "hgp2500-shallow": ("ecp5-85", SHALLOW),
    "hgp10000-wide": ("ecp5-85", _FOLDED | {"rows_per_clock": 3}),
    "swac240-folded": ("ecp5-85", _FOLDED),
}
# At 97,600 qubits, ldpc did not get through its first shots in five minutes.
_COMPARED_QUBITS, _PEER_SECONDS = 10_000, 3


def _failures(design: Design, decoder: str, points: list[Point], shots: int) -> list[int]:
    benchmark = Benchmark(Experiment(design), points, {decoder: shots})
    return [summary(stat)["failures"] for stat in benchmark.run(CACHE / "rates.csv")]


def _rates(graph: str, percent: float) -> Tables:
    shots, points = _RATES[graph, percent], [Point("p", percent / 100)]
    contenders = [(options, "frcd") for options in (_PAPER, {}, _ACCURATE)] + [({}, "bposd-serial")]
    counts = (
        _failures(design_of(graph, **own), name, points, shots)[0] for own, name in contenders
    )
    cells = (rate_text(count, shots) for count in counts)
    return {"presets": [[f"{graph}, {percent} %", f"{shots:,}", *cells]]}


def _by_weight() -> Tables:
    """The paper's decoder is run to a fixed point: it has as many layers as there are bits."""
    points, bits = [Point("weight", w) for w in _WEIGHTS], design_of("mkmn24").graph.bits
    paper = {"preset": "paper", "layers": bits, "peel_layers": bits}
    contenders = [(f"paper, beta {b}", "frcd", paper | {"beta": b}) for b in ("1/2", "2/3")]
    contenders += [("tuned", "frcd", {})]
    contenders += [(f"`{name}`", name, {}) for name in ("ssf", "ssfind", *RESHAPES)]
    rows = []
    for label, name, options in contenders:
        counts = _failures(design_of("mkmn24", **options), name, points, _WEIGHT_SHOTS)
        rows.append([label, *(f"{count:,}" for count in counts)])
    return {"by-weight": rows}


def _peer_ns(design: Design, point: Point) -> float:
    """BP+OSD's mean time a shot."""
    experiment, shots, seconds, number = Experiment(design), 0, 0.0, 0
    peer = Contender("bposd", experiment)
    while seconds < _PEER_SECONDS:
        counts = peer.run(Block("bposd", point, 0, number, 0, experiment.batch))
        shots, seconds, number = shots + counts.shots, seconds + counts.seconds, number + 1
    return 1e9 * seconds / shots


def _core(name: str) -> Tables:
    device, options = _CORES[name]
    design = design_of(name.split("-")[0], **options)
    routed = flow.place_and_route(design, emit_verilog(design), DEVICES[device], timeout=TIMEOUT)
    streams, point = hardware.streams(design), Point("p", 0.003)
    mean = worst = 1000 * streams.latency / routed.fmax_mhz
    if streams.varies:
        point = Point("p", 0.01)
        benchmark = Benchmark(Experiment(design), [point], {"frcd": 200_000})
        cycles = benchmark.timing(point, golden_model(design), None)["shot"]["mean"]
        mean = 1000 * cycles / routed.fmax_mhz
    cells = [device, f"{routed.area.luts:,}", str(routed.area.brams), f"{routed.fmax_mhz:.0f}"]
    cells += [duration(mean, 3), duration(worst, 3) * streams.varies, ""]
    if design.code.qubits <= _COMPARED_QUBITS:
        # The other core's load moves the peer's time so much that it has only one digit.
        cells[-1] = f"{float(f'{_peer_ns(design, point) / mean:.1g}'):,.0f}"
    return {"product-cores": [[name, *cells]]}


ROWS: dict[str, Callable[[], Tables]] = {
    f"presets-{graph}": partial(_rates, graph, percent) for graph, percent in _RATES
}
ROWS |= {"by-weight": _by_weight} | {f"core-{name}": partial(_core, name) for name in _CORES}
