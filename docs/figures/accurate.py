"""The accurate preset on independent errors: failure rates, cores, and all presets at once."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from hardware import TIMEOUT, beside_peer
from pages import CACHE, DOCS, Tables, design_of, row_of
from rows import copies

from frcd.boards import flow
from frcd.boards.devices import DEVICES
from frcd.gen.design.design import Design
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare import plots
from frcd.sim.compare.benchmark import Benchmark, summary
from frcd.sim.compare.contender import Point
from frcd.sim.compare.noise import Experiment
from frcd.sim.compare.rates import rate_text, time_text
from frcd.sim.models.golden import golden_model
from frcd.sim.rtl.harness import simulate

# A code and an error rate in percent, and thousands of shots for us and for BP+OSD.
_RATES = {
    ("mkmn16", 0.3): (4000, 400),
    ("mkmn16", 1): (1000, 400),
    ("mkmn24", 1): (2000, 100),
    ("mkmn24", 2): (200, 40),
    ("swac60", 1): (100, 4),
    ("hgp400", 2): (100, 40),
    ("hgp900", 2): (200, 40),
    ("hgp2500", 2): (200, 20),
    ("hgp10000", 2): (30, 0.3),
    ("hgp900", 5): (10, 2),
    ("toric50", 3): (100, 100),
}
_CORES = {"mkmn16": "ecp5-45", "hgp2500": "ecp5-85"}
_SOAK_SHOTS = 1_000_000


def _design(graph: str) -> Design:
    return design_of(graph, preset="accurate", output="observables")


def _run(design: Design, percent: float, shots: dict[str, int], name: str) -> list[dict[str, Any]]:
    benchmark = Benchmark(Experiment(design), [Point("p", percent / 100)], shots)
    return [summary(stat) for stat in benchmark.run(CACHE / f"{name}.csv", 1)]


def _rates(graph: str, percent: float) -> Tables:
    shots, few = (round(1000 * count) for count in _RATES[graph, percent])
    design = _design(graph)
    same, peer = _run(design, percent, {"frcd": few, "bposd-serial": few}, "accurate-few")
    (ours,) = _run(design, percent, {"frcd": shots}, "accurate")
    ratio = peer["seconds_per_shot"] / same["seconds_per_shot"]
    cells = [f"{shots:,}", rate_text(ours["failures"], shots), f"{few:,}"]
    cells += [rate_text(peer["failures"], few), f"{same['failures']} : {peer['failures']}"]
    tables = {"accurate-rates": [[f"{graph}, {percent} %", *cells, time_text(ratio, few)]]}
    if (graph, percent) == ("mkmn16", 1):
        tables["accurate-steps"] = [
            [str(s["step"]), f"{100 * s['share']:.2f} %", rate_text(s["failures"], s["shots"])]
            for s in ours["steps"]
        ]
    return tables


def _core(graph: str) -> Tables:
    design, point = _design(graph), Point("p", 0.01)
    routed = flow.place_and_route(
        design, emit_verilog(design), DEVICES[_CORES[graph]], timeout=TIMEOUT
    )
    benchmark = Benchmark(Experiment(design), [point], {"frcd": 200_000})
    cycles = benchmark.timing(point, golden_model(design), None)["shot"]
    mean, tail, worst = (1000 * cycles[k] / routed.fmax_mhz for k in ("mean", "p999", "worst_case"))
    area = routed.area
    cells = [*(f"{n:,}" for n in (area.luts, area.ffs, area.brams)), f"{routed.fmax_mhz:.1f}"]
    cells += [f"{ns:,.0f}" for ns in (mean, tail, worst)] + beside_peer(design, point.value, mean)
    return {"accurate-cores": [[graph, design.form.arch, _CORES[graph], *cells]]}


def _soak() -> Tables:
    design, rng, wrong = design_of("mkmn16", preset="accurate"), np.random.default_rng(0), 0
    experiment, model = Experiment(design), golden_model(design)
    with simulate(design, emit_verilog(design), "verilator") as backend:
        for _ in range(_SOAK_SHOTS // 20_000):
            shots = experiment.at_rate(0.02, 20_000, rng).shots
            wrong += int(backend(shots).differs(model(shots)).sum())
    return {"soak": [["mkmn16 at 2 %", "accurate", f"{_SOAK_SHOTS:,}", str(wrong)]]}


@copies("accurate-cores", "pipelined")
def _presets() -> Tables:
    """Failures against latency on mkmn16 at 1 %. The latencies come from the cores' own rows."""
    core, paper = row_of("accurate-cores", "mkmn16"), {"beta": "2/3", "layers": 1, "peel_layers": 2}
    designs = {"paper": design_of("mkmn16", preset="paper", **paper), "tuned": design_of("mkmn16")}
    found = {name: _run(d, 1, {"frcd": 1_000_000}, "accurate")[0] for name, d in designs.items()}
    found["accurate"] = _run(_design("mkmn16"), 1, {"frcd": 1_000_000}, "accurate")[0]
    peers = {"BP+OSD, serial": "bposd-serial", "BP+OSD, parallel": "bposd"}
    counts = dict.fromkeys(peers.values(), 400_000)
    found |= zip(peers, _run(_design("mkmn16"), 1, counts, "accurate-few"), strict=True)
    fixed = {
        name: row_of("pipelined", f"mkmn16-{row}")
        for name, row in (("paper", "paper"), ("tuned", "observables"))
    }
    times = {name: (row[3], row[9], row[9]) for name, row in fixed.items()}
    times["accurate"] = core[3], core[7], core[9]
    for name in peers:
        times[name] = "software", f"{round(1e9 * found[name]['seconds_per_shot'], -3):,.0f}", ""
    (figure, (panel,)), rows = plots.new_figure(1), []
    for name, (luts, mean, worst) in times.items():
        row = found[name]
        rows.append(
            [name, rate_text(row["failures"], row["shots"]), f"{row['shots']:,}", mean, worst, luts]
        )
        (low, high), rate = row["failure_interval"], row["failure_rate"]
        bars = [[rate - low], [high - rate]]
        panel.errorbar(
            [float(mean.replace(",", ""))], [rate], bars, marker="o", linestyle="", label=name
        )
    panel.set(xscale="log", yscale="log", title="mkmn16 at p = 1 %")
    panel.set(xlabel="mean latency (ns)", ylabel="failures a shot (95 % interval)")
    panel.legend(fontsize="small")
    plots.save_figure(figure, DOCS / "presets.png")
    return {"presets": rows}


ROWS: dict[str, Callable[[], Tables]] = {
    f"accurate-rates-{graph}-{percent}": partial(_rates, graph, percent)
    for graph, percent in _RATES
}
ROWS |= {f"accurate-core-{graph}": partial(_core, graph) for graph in _CORES}
ROWS |= {"accurate-soak": _soak, "presets": _presets}
