"""Area, clock rate and latency, with BP+OSD's time on the same code."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
from pages import DOCS, Tables, design_of, read_table

from frcd.boards import flow
from frcd.boards.build import build
from frcd.boards.devices import DEVICES, XILINX
from frcd.boards.platforms import BOARDS
from frcd.boards.top import BAUD
from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare import plots
from frcd.sim.compare.contender import Block, Contender, Point
from frcd.sim.compare.noise import Experiment
from frcd.sim.compare.rates import time_text

TIMEOUT = 3600
_PEER_SECONDS = 3
# At 97,600 qubits, ldpc did not get through its first shots in five minutes.
_COMPARED_QUBITS = 10_000
_OBSERVABLES = {"output": "observables"}
_SHALLOW = _OBSERVABLES | {"shallow": True, "logic_depth": 40}
_FOLDED = {"arch": "folded"}

_CORES: dict[str, tuple[str, dict]] = {
    "mkmn16-observables": ("ecp5-25", _OBSERVABLES),
    "mkmn16-logicals": ("ecp5-25", _OBSERVABLES | {"logicals": "public"}),
    "mkmn16-shallow": ("ecp5-25", _SHALLOW),
    "mkmn16-throughput": ("ecp5-25", _OBSERVABLES | {"logic_depth": 2}),
    "mkmn16-correction": ("ecp5-25", {}),
    "mkmn16-paper": ("ecp5-25", {"preset": "paper", "beta": "2/3", "layers": 1, "peel_layers": 2}),
    "mkmn16-rounds": ("ecp5-25", _OBSERVABLES | {"rounds": 33}),
    "mkmn24-observables": ("ecp5-25", _OBSERVABLES),
    "mkmn24-shallow": ("ecp5-45", _SHALLOW),
    "hgp2500-observables": ("ecp5-85", _OBSERVABLES),
    "hgp2500-shallow": ("ecp5-85", _SHALLOW),
    "mkmn16-folded": ("ice40-up5k", _FOLDED),
    **{f"hgp{qubits}-folded": ("ecp5-25", _FOLDED) for qubits in (400, 900, 2500, 10000)},
    "swac60-folded": ("ecp5-25", _FOLDED),
    "swac240-folded": ("ecp5-85", _FOLDED),
    "swac240-serial": ("ecp5-85", _FOLDED | {"serial_b": True}),
    **{
        f"{kind}10000-wide": ("ecp5-85", _FOLDED | {"rows_per_clock": 3})
        for kind in ("hgp", "circulant", "random")
    },
}


def beside_peer(design: Design, p: float, ns: float | None) -> list[str]:
    """BP+OSD's mean time a shot in microseconds, and its ratio to a core's time if there is one."""
    experiment, shots, seconds, number = Experiment(design), 0, 0.0, 0
    peer = Contender("bposd", experiment)
    while seconds < _PEER_SECONDS:
        tally = peer.run(Block("bposd", Point("p", p), 0, number, 0, experiment.batch))
        shots, seconds, number = shots + tally.shots, seconds + tally.seconds, number + 1
    mean = 1e9 * seconds / shots
    # The other core's load moves this time so much that more shots give no third digit.
    shots = min(shots, 1000)
    return [time_text(mean / 1000, shots), time_text(mean / ns, shots) if ns else ""]


def _core(name: str) -> Tables:
    device, options = _CORES[name]
    design = design_of(name.split("-")[0], **options)
    verilog, streams = emit_verilog(design), hardware.streams(design)
    compared = design.code.qubits <= _COMPARED_QUBITS
    six = f"{flow.synthesize(design, verilog, XILINX, timeout=TIMEOUT).luts:,}" if compared else ""
    try:
        routed = flow.place_and_route(design, verilog, DEVICES[device], timeout=TIMEOUT)
        area, ns = routed.area, 1000 * streams.latency / routed.fmax_mhz
        timing = [f"{routed.fmax_mhz:.1f}", f"{ns:,.1f}", f"{routed.fmax_mhz / streams.period:.3g}"]
    except flow.DoesNotFit:
        area = flow.synthesize(design, verilog, DEVICES[device].family, timeout=TIMEOUT)
        timing, ns = ["did not route", "", ""], None
    sizes = [*(f"{n:,}" for n in (area.luts, area.ffs, area.brams)), six, f"{streams.latency:,}"]
    versus = beside_peer(design, 0.003, ns) if compared and design.rounds == 1 else ["", ""]
    return {design.form.arch: [[name, f"{design.code.qubits:,}", device, *sizes, *timing, *versus]]}


def board_row(label: str, design: Design, board: str) -> Tables:
    made = build(design, board, baud=BAUD, fixed=frozenset(), native=False, timeout=TIMEOUT)
    cycles = hardware.streams(made.design).latency
    clocks = [f"{made.clock_mhz:g}", f"{made.fmax_mhz:.1f}", f"{made.core_mhz:.1f}"]
    latency = f"{1000 * cycles / made.core_mhz:,.1f}"
    return {"boards": [[label, made.design.form.arch, *clocks, f"{cycles:,}", latency]]}


def _board(board: str) -> Tables:
    return board_row(board, design_of("mkmn16"), board)


def _one_cycle_board() -> Tables:
    return board_row("ecpix5-85, one cycle", design_of("mkmn16", **_SHALLOW), "ecpix5-85")


def draw_growth() -> None:
    """LUTs of the folded core against qubits, one line for each family of graphs."""
    figure, (panel,) = plots.new_figure(1)
    for prefix, label in (("hgp", "(3,4) graphs"), ("swac", "(5,6) graphs")):
        rows = [row for row in read_table("folded") if re.fullmatch(rf"{prefix}\d+-folded", row[0])]
        points = sorted([int(row[i].replace(",", "")) for i in (1, 3)] for row in rows)
        if len(points) > 1:
            qubits, luts = np.array(points).T
            slope = np.polyfit(np.log(qubits), np.log(luts), 1)[0]
            (line,) = panel.loglog(qubits, luts, "o-", label=f"{label}: slope {slope:.2f}")
            panel.loglog(qubits, luts[0] * np.sqrt(qubits / qubits[0]), ":", color=line.get_color())
    if panel.lines:
        panel.set(xlabel="qubits", ylabel="LUT4", title="Folded core (dotted: square root)")
        panel.legend()
        plots.save_figure(figure, DOCS / "growth.png")


ROWS: dict[str, Callable[[], Tables]] = {name: partial(_core, name) for name in _CORES}
ROWS |= {f"board-{board}": partial(_board, board) for board in BOARDS}
ROWS |= {"board-one-cycle": _one_cycle_board}
