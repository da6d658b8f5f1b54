"""The cores of circuits: their area and clock, and their cycles on shots that Stim sampled."""

from collections import Counter
from collections.abc import Callable
from dataclasses import astuple
from functools import partial
from typing import NamedTuple

import numpy as np
from experiments import ALL, design_for, samples, thresholds_text
from hardware import TIMEOUT, board_row
from pages import Tables, read_table, row_of
from rows import copies

from frcd.boards import flow
from frcd.boards.devices import DEVICES
from frcd.boards.driver import connect
from frcd.boards.virtual import virtual_board
from frcd.gen.emit.datasheet import SPENT_ON
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare.cycles import cycles_of
from frcd.sim.compare.pace import Pace
from frcd.sim.compare.rates import shots_for_quantile
from frcd.sim.compare.timing import measure_timing
from frcd.sim.models.golden import golden_model
from frcd.sim.rtl.harness import simulate


class _Core(NamedTuple):
    circuit: str
    shots: int
    """For the sustained time."""
    paced: str
    paced_shots: int
    microseconds: int
    """The reaction is measured on the `paced` circuit, with a round due so often."""


_CORES = {
    "gross": _Core("gross_z_0.001_1000", 200, "gross_z_0.001_50", 2000, 1),
    "gross-both": _Core(f"gross_z_0.001_1000{ALL}", 200, f"gross_z_0.001_50{ALL}", 2000, 1),
    "mkmn16": _Core("quits_mkmn16_63", 500, "quits_mkmn16_63", 500, 5),
    "mkmn24": _Core("quits_mkmn24_63", 50, "quits_mkmn24_63", 50, 20),
    "surface5": _Core("surface_d5_1000", 500, "surface_d5_50", 2000, 1),
    "surface7": _Core("surface_d7_1000", 500, "surface_d7_50", 2000, 1),
    "cnot_d5": _Core("cnot_d5", 2000, "cnot_d5", 2000, 1),
    "readouts_d3": _Core("readouts_d3", 2000, "readouts_d3", 2000, 1),
    "cnot_bb72": _Core("cnot_bb72", 2000, "cnot_bb72", 2000, 1),
}
_DEVICE = "ecp5-85"
# A circuit, and the multiple of its noise. With more noise, the confidence is compared too.
_SOAKS = {
    "gross_z_0.003": 1,
    "quits_mkmn16_15": 1,
    f"gross_z_0.003{ALL}": 1,
    "quits_mkmn16_5_erasure": 1,
    "qec_n12_z": 1,
    "quits_mkmn24_15": 2,
    "two_seeds": 4,
}
# This many of these circuits' shots have each round period, as a multiple of the mean time a round.
_PACED, _PACED_SHOTS, _PERIODS = ("gross_z_0.003", "quits_mkmn16_15"), 200, (0.5, 1.5, 4)
_SOAK_SHOTS, _LINK_SHOTS = 2000, 20
_BOARDS = ("ecpix5-85", "gross"), ("ecpix5-85", "mkmn16"), ("ulx3s-85f", "mkmn16")


def _route(label: str) -> Tables:
    design = design_for(_CORES[label].circuit)
    routed = flow.place_and_route(design, emit_verilog(design), DEVICES[_DEVICE], timeout=TIMEOUT)
    print(*routed.critical_path, sep="\n")
    cells = [thresholds_text(design)]
    cells += [f"{n:,}" for n in (design.network.window, *astuple(routed.area))]
    return {"circuit-cores": [[label, *cells, f"{routed.fmax_mhz:.1f}"]]}


@copies("circuit-cores")
def _estimates() -> Tables:
    ratios = []
    for label, _, _, luts, _, brams, _ in read_table("circuit-cores"):
        area, _ = flow.estimated_fit(design_for(_CORES[label].circuit))
        ratios.append((area.luts / int(luts.replace(",", "")), area.brams / int(brams)))
    columns = zip(("LUT4", "Block RAM"), zip(*ratios, strict=True), strict=True)
    return {"circuit-estimates": [[name, f"{min(x):.2f}", f"{max(x):.2f}"] for name, x in columns]}


def _cycles(label: str) -> Tables:
    name, shots, *_ = _CORES[label]
    design = design_for(name)
    with simulate(design, emit_verilog(design), "verilator") as backend:
        timing = measure_timing(design, backend, (s.shots for s in samples(name, design, shots)))
    each = shots * design.rounds, timing["round"]["mean"], timing["round"]["worst_case"]
    own = Counter(timing["spent_a_round"])
    own["priors"] += own["triggers"]
    spent = [own[key] for key in SPENT_ON if key != "triggers"]
    return {
        "circuit-cycles": [[label, name, *(f"{n:,.0f}" for n in each)]],
        "circuit-spent": [[label, *(f"{n:,.0f}" for n in spent)]],
    }


def time_text(microseconds: float) -> str:
    return f"{float(f'{microseconds:.2g}'):,g}"


def clock_of(label: str) -> float:
    """The core's routed clock rate, so its row must be measured first."""
    return float(row_of("circuit-cores", label)[-1])


def _reaction(label: str) -> Tables:
    """The shots follow each other with no pause, so one may wait for the backlog of another."""
    _, _, name, shots, microseconds = _CORES[label]
    design, mhz = design_for(name), clock_of(label)
    pace = Pace(design, period := int(mhz * microseconds))
    with simulate(design, emit_verilog(design), "verilator", round_period=period) as backend:
        for sample in samples(name, design, shots):
            pace.add(backend(sample.shots))
    report = pace.report()
    times = [time_text(report["reaction_cycles"][key] / mhz) for key in ("median", "mean", "p99")]
    times[2] = times[2] if shots >= shots_for_quantile(0.99) else ""
    cells = [name, f"{shots:,}", str(microseconds), *times, f"{report['deepest_backlog']:,}"]
    return {"circuit-reactions": [[label, *cells]]}


@copies("circuit-cores", "circuit-cycles")
def _times() -> Tables:
    clocks = {row[0]: float(row[-1]) for row in read_table("circuit-cores")}
    rows = [
        [label, *(time_text(int(cell.replace(",", "")) / clocks[label]) for cell in cycles)]
        for label, _, _, *cycles in read_table("circuit-cycles")
        if label in clocks
    ]
    return {"circuit-times": rows}


def _soak(name: str) -> Tables:
    scale = _SOAKS[name]
    design, wrong = design_for(name, scale, confidence_port=scale > 1), 0
    shots = np.concatenate([sample.shots for sample in samples(name, design, _SOAK_SHOTS, scale)])
    model, verilog = golden_model(design), emit_verilog(design)
    mean = cycles_of(design, model(shots)).mean()
    periods = [round(mean * times) for times in _PERIODS if name in _PACED]
    parts = np.split(shots, _PACED_SHOTS * np.arange(1, len(periods) + 1))
    for period, part in zip([*periods, None], parts, strict=True):
        with simulate(design, verilog, "verilator", round_period=period) as backend:
            wrong += backend(part).differs(model(part)).sum()
    kind = "accurate, circuit" + ", threshold layers" * design.uses("threshold_layers")
    kind += f", {scale} times its noise, confidence" * (scale > 1)
    kind += f", at full speed and at {len(periods)} round periods" * bool(periods)
    return {"soak": [[name, kind, f"{_SOAK_SHOTS:,}", str(wrong)]]}


def _virtual_board() -> Tables:
    """The link and the core run on their own clocks."""
    name = "quits_mkmn16_15"
    design = design_for(name)
    (sample,) = samples(name, design, _LINK_SHOTS)
    with virtual_board(design) as virtual, connect(design, virtual.port) as board:
        wrong = board(sample.shots).differs(golden_model(design)(sample.shots)).sum()
    return {"soak": [[name, "accurate, circuit, virtual board", f"{_LINK_SHOTS}", str(wrong)]]}


def _board(board: str, label: str) -> Tables:
    name = _CORES[label].circuit
    return board_row(f"{board}, {name}", design_for(name), board)


ROWS: dict[str, Callable[[], Tables]] = {f"circuit-core-{k}": partial(_route, k) for k in _CORES}
ROWS |= {f"circuit-cycles-{label}": partial(_cycles, label) for label in _CORES}
ROWS |= {f"circuit-reaction-{label}": partial(_reaction, label) for label in _CORES}
ROWS |= {f"circuit-soak-{name}": partial(_soak, name) for name in _SOAKS}
ROWS |= {
    f"circuit-board-{board}-{label}": partial(_board, board, label) for board, label in _BOARDS
}
ROWS |= {"circuit-virtual-board": _virtual_board, "circuit-times": _times}
ROWS |= {"circuit-estimates": _estimates}
