"""The cores of circuits: their area and clock, and their times on shots that Stim sampled."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from experiments import ALL, design_for, samples
from pages import TIMEOUT, Tables, duration, row_of
from rows import copies

from frcd.boards import flow
from frcd.boards.devices import DEVICES
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare.pace import Pace
from frcd.sim.compare.rates import shots_for_quantile
from frcd.sim.compare.timing import measure_timing
from frcd.sim.rtl.harness import simulate


class Core(NamedTuple):
    circuit: str
    shots: int
    """For the sustained time."""
    paced: str
    paced_shots: int
    microseconds: int
    """The reaction is measured on the `paced` circuit, with rounds due this far apart."""
    reacts_to: str = "reaction_cycles"
    """The key of the times that count as its reaction."""


CORES = {
    "gross": Core("gross_z_0.001_1000", 200, "gross_z_0.001_50", 2000, 1),
    "gross-both": Core(f"gross_z_0.001_1000{ALL}", 200, f"gross_z_0.001_50{ALL}", 2000, 1),
    "mkmn16": Core("quits_mkmn16_63", 500, "quits_mkmn16_63", 500, 5),
    "mkmn24": Core("quits_mkmn24_63", 50, "quits_mkmn24_63", 50, 20),
    "surface5": Core("surface_d5_1000", 500, "surface_d5_50", 2000, 1),
    "surface7": Core("surface_d7_1000", 500, "surface_d7_50", 2000, 1),
    "cnot_d5": Core("cnot_d5", 2000, "cnot_d5", 2000, 1),
    "readouts_d3": Core("readouts_d3", 2000, "readouts_d3", 2000, 1, "closing_cycles"),
}
_DEVICE = "ecp5-85"


def estimate_text(label: str, luts: int, brams: int) -> str:
    """What `frcd info` estimates, as a share of these figures."""
    area, _ = flow.estimated_fit(design_for(CORES[label].circuit))
    return f"{area.luts / luts:.2f}, {area.brams / brams:.2f}"


def _route(label: str) -> Tables:
    design = design_for(CORES[label].circuit)
    routed = flow.place_and_route(design, emit_verilog(design), DEVICES[_DEVICE], timeout=TIMEOUT)
    print(*routed.critical_path, sep="\n")
    luts, brams = routed.area.luts, routed.area.brams
    cells = f"{luts:,}", str(brams), estimate_text(label, luts, brams), f"{routed.fmax_mhz:.1f}"
    return {"circuit-cores": [[label, *cells]]}


def _times(label: str) -> Tables:
    """It needs the core's routed clock. The paced shots follow each other with no pause."""
    core, mhz = CORES[label], float(row_of("circuit-cores", label)[-1])
    design = design_for(core.circuit)
    with simulate(design, emit_verilog(design), "verilator") as backend:
        shots = (sample.shots for sample in samples(core.circuit, design, core.shots))
        each = measure_timing(design, backend, shots)["round"]
    design, period = design_for(core.paced), int(mhz * core.microseconds)
    pace = Pace(design, period)
    with simulate(design, emit_verilog(design), "verilator", round_period=period) as backend:
        for sample in samples(core.paced, design, core.paced_shots):
            pace.add(backend(sample.shots))
    report = pace.report()
    cycles = [each["mean"], each["worst_case"], period]
    cycles += [report[core.reacts_to][key] for key in ("median", "mean", "p99")]
    cells = [duration(1000 * count / mhz) for count in cycles]
    cells[-1] *= core.paced_shots >= shots_for_quantile(0.99)
    return {"circuit-times": [[label, *cells, f"{report['deepest_backlog']:,}"]]}


ROWS: dict[str, Callable[[], Tables]] = {f"circuit-core-{k}": partial(_route, k) for k in CORES}
ROWS |= {f"circuit-times-{k}": copies(f"circuit-cores/{k}")(partial(_times, k)) for k in CORES}
