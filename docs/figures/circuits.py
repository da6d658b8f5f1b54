"""Circuit-level noise: failure rates on shots that Stim sampled, alone and beside peers."""

import time
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from experiments import design_for, samples, thresholds_text
from pages import DOCS, Tables, read_table
from rows import copies

from frcd.gen.design.design import Design
from frcd.gen.emit import hardware
from frcd.sim.compare import plots
from frcd.sim.compare.noise import Experiment, Sample
from frcd.sim.compare.rates import interval, rate_text
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import Backend
from frcd.sim.peers.circuits import CIRCUIT_PEERS

# The shots of each circuit, decoded with its seed if it has one.
_SHOTS = {
    "quits_mkmn16_15": 100_000,
    "quits_mkmn16_63": 15_000,
    "quits_mkmn16_999": 640,
    "quits_mkmn24_15": 100_000,
    "qldpc_mkmn16_16": 30_000,
    "quits_mkmn16_5_x_both": 60_000,
    "quits_mkmn16_5_erasure": 10_000,
    "weave_n12_z": 10_000,
    "qec_n12_z": 10_000,
    "qldpc_n12_both_bases": 2000,
    "gross_z_0.003": 100_000,
    "gross_z_0.001": 2_000_000,
    "gross_z_0.001_1000": 200_000,
}
# Min-sum alone would take an hour on these.
_ONLY_WITH_LAYERS = ("gross_z_0.001_1000",)
# A circuit, its options, the peer, and the shots that both get.
_PEERS = {
    "gross-relay": ("gross_z_0.003", {}, "relay", 1000),
    "rotated-pymatching": ("rotated_d5", {"detectors": "all"}, "pymatching", 50_000),
    "unrotated-pymatching": ("unrotated_d5", {"detectors": "all"}, "pymatching", 50_000),
    "surface5-pymatching": ("surface_d5_1000", {}, "pymatching", 20_000),
    "surface7-pymatching": ("surface_d7_1000", {}, "pymatching", 40_000),
}
# For each multiple of a circuit's noise, our shots.
_NOISES = {
    "hgp400": {1: 40_000, 1.5: 10_000, 2: 4000, 3: 1000},
    "hgp900": {1.5: 150_000, 2: 20_000, 3: 3000},
    "hgp2500": {1.5: 100_000, 2: 20_000, 3: 3000},
    "quits_mkmn24_63": {1.5: 5000},
}
# Relay-BP's shots. At the other points it is too slow to fail often enough.
_RELAY_NOISES = {"hgp400": {2: 1500, 3: 600}}
# The circuit and its shots for each `--budget`, the last of which is as good as none.
_BUDGETED, _BUDGET_SHOTS, _BUDGETS = "quits_mkmn16_63", 10_000, (6, 12, 18, 22, 30, 60, 110)
# The shares of the shots that are discarded, the least confident first.
_DISCARDED = (0.001, 0.003, 0.01)
_CONFIDENT = ("quits_mkmn16_15", "gross_z_0.003")


def judged(design: Design, backend: Backend, parts: Iterable[Sample]) -> dict[str, np.ndarray]:
    """For each shot: whether it failed, was flagged, its confidence, and its processor time."""
    found: dict[str, list] = {"failed": [], "flagged": [], "confidence": [], "seconds": []}
    for sample in parts:
        started = time.thread_time()
        results = backend(sample.shots)
        each = (time.thread_time() - started) / len(sample.shots)
        found["failed"].append(Experiment(design).failed(sample, results))
        found["flagged"].append(~results.ok)
        found["confidence"].append(results.ok if results.confidence is None else results.confidence)
        found["seconds"].append(np.full(len(sample.shots), each))
    return {key: np.concatenate(arrays) for key, arrays in found.items()}


def _left(failed: np.ndarray, confidence: np.ndarray, share: float) -> str:
    """The failures that pass the highest threshold that discards no more than this share."""
    threshold = np.sort(confidence)[int(share * len(confidence))]
    kept = confidence >= threshold
    return f"{failed[kept].sum()} (below {threshold}: {100 * (~kept).mean():.2f} %)"


def _rates(name: str) -> Tables:
    design, shots = design_for(name), _SHOTS[name]
    found = judged(design, golden_model(design), samples(name, design, shots))
    failures, rounds = int(found["failed"].sum()), Experiment(design).noisy_rounds
    layers, without = design.threshold_layers, ""
    if layers and name not in _ONLY_WITH_LAYERS:
        alone = design_for(name, thresholds="none")
        without = str(
            judged(alone, golden_model(alone), samples(name, alone, shots))["failed"].sum()
        )
    cells = ["yes" if design.graph else "no", thresholds_text(design), f"{rounds:,}", f"{shots:,}"]
    cells += [str(failures), str(found["flagged"].sum()), without]
    tables = {"circuit-rates": [[name, *cells, rate_text(failures, shots * rounds)]]}
    if name in _CONFIDENT:
        left = (_left(found["failed"], found["confidence"], share) for share in _DISCARDED)
        tables["circuit-confidence"] = [[name, f"{shots:,}", str(failures), *left]]
    return tables


def _beside(label: str) -> Tables:
    name, options, peer, shots = _PEERS[label]
    design, cells, times = design_for(name, **options), [], []
    for backend in (golden_model(design), CIRCUIT_PEERS[peer](design.circuit)):
        backend(np.zeros((1, design.shot_bits), np.uint8))  # Compiled code is loaded now.
        found = judged(design, backend, samples(name, design, shots))
        cells.append(f"{found['failed'].sum()}: {rate_text(found['failed'].sum(), shots)}")
        times.append(found["seconds"].mean())
    ratio = f"{float(f'{times[1] / times[0]:.2g}'):,g}"
    return {"circuit-peers": [[f"{name}, {peer}", f"{shots:,}", *cells, ratio]]}


def _at_noise(name: str, scale: float, *, peer: bool = False) -> Tables:
    design, shots = design_for(name, scale), (_RELAY_NOISES if peer else _NOISES)[name][scale]
    backend = CIRCUIT_PEERS["relay"](design.circuit) if peer else golden_model(design)
    found = judged(design, backend, samples(name, design, shots, scale))
    failures, rounds = int(found["failed"].sum()), shots * (design.rounds - 1)
    label = f"{name}{' with Relay-BP' * peer}, {scale / 10:g} %"
    return {"circuit-noise": [[label, f"{rounds:,}", str(failures), rate_text(failures, rounds)]]}


def _budgets() -> Tables:
    rows = []
    for budget in _BUDGETS:
        design = design_for(_BUDGETED, budget=budget, thresholds="none")
        found = judged(design, golden_model(design), samples(_BUDGETED, design, _BUDGET_SHOTS))
        failures, rounds = int(found["failed"].sum()), _BUDGET_SHOTS * (design.rounds - 1)
        cells = [f"{hardware.streams(design).period:,}", f"{rounds:,}", str(failures)]
        rows.append([str(budget), *cells, rate_text(failures, rounds)])
    return {"circuit-budgets": rows}


@copies("circuit-budgets")
def _budget_plot() -> Tables:
    if rows := read_table("circuit-budgets"):
        worst, rounds, failures = np.array(
            [[int(x.replace(",", "")) for x in r[1:4]] for r in rows]
        ).T
        rates, bounds = failures / rounds, np.array(list(map(interval, failures, rounds))).T
        figure, (panel,) = plots.new_figure(1)
        panel.errorbar(worst, rates, abs(bounds - rates), marker="o", markersize=3)
        for row, *place in zip(rows, worst, rates, strict=True):
            panel.annotate(row[0], place, xytext=(6, 4), textcoords="offset points")
        panel.set(xscale="log", yscale="log", ylabel="failures a round (95 % interval)")
        panel.set(xlabel="worst case, in cycles a round", title=f"{_BUDGETED}, by --budget")
        plots.save_figure(figure, DOCS / "budgets.png")
    return {}


@copies("circuit-noise")
def _plot() -> Tables:
    (figure, (panel,)), points = plots.new_figure(1), []
    for label, rounds, failures, _ in read_table("circuit-noise"):
        name, percent = label.removesuffix(" %").split(", ")
        counts = int(failures), int(rounds.replace(",", ""))
        point = {"decoder": name, "p": float(percent) / 100, "failures": counts[0]}
        point |= {"failure_rate": counts[0] / counts[1], "failure_interval": interval(*counts)}
        points += [point] * name.startswith("hgp")
    if points:
        plots.draw_rates(panel, points)
        panel.set(ylabel="failures a round (95 % interval)")
        plots.save_figure(figure, DOCS / "circuits.png")
    return {}


ROWS: dict[str, Callable[[], Tables]] = {f"circuit-rates-{n}": partial(_rates, n) for n in _SHOTS}
ROWS |= {f"circuit-peer-{label}": partial(_beside, label) for label in _PEERS}
ROWS |= {
    f"circuit-noise-{name}-{scale}": partial(_at_noise, name, scale)
    for name, scales in _NOISES.items()
    for scale in scales
}
ROWS |= {
    f"circuit-relay-{name}-{scale}": partial(_at_noise, name, scale, peer=True)
    for name, scales in _RELAY_NOISES.items()
    for scale in scales
}
ROWS |= {"circuit-budgets": _budgets, "circuit-budget-plot": _budget_plot}
ROWS |= {"circuit-plot": _plot}
