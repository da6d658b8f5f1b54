"""The cores of circuits: their area and clock, and their cycles on shots that Stim sampled."""

from collections.abc import Callable
from functools import partial

from experiments import design_for, samples
from hardware import TIMEOUT, board_row
from pages import Tables, read_table
from rows import copies

from frcd.boards import flow
from frcd.boards.devices import DEVICES
from frcd.boards.driver import connect
from frcd.boards.virtual import virtual_board
from frcd.gen.emit import hardware
from frcd.gen.emit.datasheet import SPENT_ON
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare.timing import measure_timing
from frcd.sim.models.golden import golden_model
from frcd.sim.rtl.harness import simulate

# A circuit, its device, the shots that are timed, and any settings that are not the defaults.
_CORES: dict[str, tuple[str, str, int, dict]] = {
    "gross": ("gross_z_0.001", "ecp5-85", 2000, {}),
    "mkmn16": ("quits_mkmn16_63", "ecp5-85", 200, {}),
    "mkmn16-budget": ("quits_mkmn16_63", "ecp5-85", 100, {"budget": 18}),
    "mkmn16-small": ("quits_mkmn16_63", "ecp5-45", 100, {"check_clocks": 4}),
    "mkmn24": ("quits_mkmn24_63", "ecp5-85", 50, {}),
}
# A circuit, and the multiple of its noise. With more noise, the confidence is compared too.
_SOAKS = {
    "gross_z_0.003": 1,
    "quits_mkmn16_5_erasure": 1,
    "qec_n12_z": 1,
    "quits_mkmn24_15": 2,
    "two_seeds": 4,
}
_SOAK_SHOTS, _LINK_SHOTS = 2000, 20
_BOARDS = ("ecpix5-85", "gross"), ("ecpix5-85", "mkmn16"), ("ulx3s-85f", "mkmn16")


def _route(label: str, **more: str) -> Tables:
    """The values of any `more` settings are added to the row's label."""
    name, device, _, options = _CORES[label]
    design, label = design_for(name, **options, **more), "-".join([label, *more.values()])
    routed = flow.place_and_route(design, emit_verilog(design), DEVICES[device], timeout=TIMEOUT)
    print(*routed.critical_path, sep="\n")
    area, engine = routed.area, hardware.layout(design).engine
    shape = (engine.lanes, design.form.check_clocks, area.luts, area.ffs, area.brams)
    return {
        "circuit-cores": [[label, device, *(f"{n:,}" for n in shape), f"{routed.fmax_mhz:.1f}"]]
    }


def _cycles(label: str) -> Tables:
    name, _, shots, options = _CORES[label]
    design = design_for(name, **options)
    with simulate(design, emit_verilog(design), "verilator") as backend:
        timing = measure_timing(design, backend, (s.shots for s in samples(name, design, shots)))
    each = [timing["round"][key] for key in ("mean", "p99", "worst_case")]
    last = [timing["last_round_to_result"][key] for key in ("mean", "worst_case")]
    spent = [timing["spent_a_round"].get(key, 0) for key in SPENT_ON]
    return {
        "circuit-cycles": [[label, name, f"{shots:,}", *(f"{n:,.0f}" for n in each + last)]],
        "circuit-spent": [[label, *(f"{n:,.0f}" for n in spent)]],
    }


@copies("circuit-cores", "circuit-cycles")
def _times() -> Tables:
    clocks, rows = {row[0]: float(row[-1]) for row in read_table("circuit-cores")}, []
    for label, _, _, *cycles in read_table("circuit-cycles"):
        if label in clocks:
            times = (int(cell.replace(",", "")) / clocks[label] for cell in cycles)
            rows.append([label, *(f"{us:,.{(us < 1) + (us < 100)}f}" for us in times)])
    return {"circuit-times": rows}


def _soak(name: str) -> Tables:
    scale = _SOAKS[name]
    design, wrong = design_for(name, scale, confidence_port=scale > 1), 0
    with simulate(design, emit_verilog(design), "verilator") as backend:
        for sample in samples(name, design, _SOAK_SHOTS, scale):
            wrong += backend(sample.shots).differs(golden_model(design)(sample.shots)).sum()
    kind = "accurate, circuit" + f", {scale} times its noise, confidence" * (scale > 1)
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
    name, _, _, options = _CORES[label]
    return board_row(f"{board}, {name}", design_for(name, **options), board)


ROWS: dict[str, Callable[[], Tables]] = {f"circuit-core-{k}": partial(_route, k) for k in _CORES}
ROWS |= {"circuit-core-mkmn16-measurements": partial(_route, "mkmn16", input="measurements")}
ROWS |= {f"circuit-cycles-{label}": partial(_cycles, label) for label in _CORES}
ROWS |= {f"circuit-soak-{name}": partial(_soak, name) for name in _SOAKS}
ROWS |= {
    f"circuit-board-{board}-{label}": partial(_board, board, label) for board, label in _BOARDS
}
ROWS |= {"circuit-virtual-board": _virtual_board, "circuit-times": _times}
