"""Conditional priors: both bases beside one and beside peers, and levels beside plain bits."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np
import stim
from circuits import judged
from experiments import ALL, SAMPLER_SEED, circuit_of, design_for, samples
from pages import DOCS, Tables, public, read_table
from rows import copies

from frcd.gen.design.design import Design
from frcd.gen.design.soft import gaussian_of
from frcd.gen.emit.verilog import emit_verilog
from frcd.gen.store.source import load
from frcd.sim.compare import plots
from frcd.sim.compare.benchmark import read_stats
from frcd.sim.compare.rates import interval, rate_text
from frcd.sim.models.golden import golden_model, port_model
from frcd.sim.peers.circuits import CIRCUIT_PEERS
from frcd.sim.rtl.harness import simulate

# For each p of the gross code, the shots with one basis and with both.
_GROSS = {0.002: (400_000, 400_000), 0.003: (100_000, 600_000), 0.004: (20_000, 100_000)}
_GROSS |= {0.005: (2000, 4000)}
_GROSS_ROUNDS = 12
_PUBLISHED = {
    "HBP_etB_corr_big_sr_400_0.9921875_1_0_2_et1_en24_i": "GARI, 24 decoders",
    "HBP_etB_corr_big_sr_400_0.9921875_1_0_2_et1": "GARI, one decoder",
    "relay_bp": "Relay-BP, one basis",
    "relay_bp_xyz": "Relay-BP, both bases",
}
# A circuit, the multiple of its noise, its shots, and whether PyMatching can serve.
_OTHERS = {
    "mkmn16": ("quits_mkmn16_5_x_both", 3, 20_000, False),
    "surface5": ("surface_d5_5", 4, 100_000, True),
    "surface11": ("surface_d11_11", 5, 30_000, True),
    "surface5-long": ("surface_d5_1000", 1, 20_000, True),
}
_SOFT, _SOFT_ERROR, _SOFT_SHOTS, _SOAK_SHOTS = "gross_z_0.003", 0.03, 20_000, 2000


def _failures(name: str, shots: int, scale: float = 1, *, peer: bool = False) -> int:
    design = design_for(name, scale)
    backend = CIRCUIT_PEERS["pymatching"](design.circuit) if peer else golden_model(design)
    return int(judged(design, backend, samples(name, design, shots, scale))["failed"].sum())


def _gross(p: float) -> Tables:
    cells = []
    for end, shots in zip(("", ALL), _GROSS[p], strict=True):
        failures = _failures(f"gross_z_{p}{end}", shots)
        cells += [f"{failures} of {shots:,}", rate_text(failures, shots * _GROSS_ROUNDS)]
    return {"bases-gross": [[f"{100 * p:g} %", *cells]]}


@copies("bases-gross")
def _plot() -> Tables:
    counts = Counter[tuple[str, float, str]]()
    for percent, one, _, both, _ in read_table("bases-gross"):
        for name, cell in (("frcd, one basis", one), ("frcd, both bases", both)):
            failures, shots = (int(x.replace(",", "")) for x in cell.split(" of "))
            p = float(percent.removesuffix(" %")) / 100
            counts.update({(name, p, "failures"): failures, (name, p, "shots"): shots})
    for stat in read_stats(public("results/gari_gross.csv")).values():
        name, p = _PUBLISHED[stat.decoder], stat.json_metadata["p"]
        if min(_GROSS) <= p <= max(_GROSS):
            counts.update({(name, p, "failures"): stat.errors, (name, p, "shots"): stat.shots})
    (figure, (panel,)), points = plots.new_figure(1), []
    for name, p in dict.fromkeys(key[:2] for key in counts):
        failures, rounds = counts[name, p, "failures"], counts[name, p, "shots"] * _GROSS_ROUNDS
        point = {"decoder": name, "p": p, "failures": failures, "failure_rate": failures / rounds}
        points.append(point | {"failure_interval": interval(failures, rounds)})
    plots.draw_rates(panel, points)
    panel.set(ylabel="failures a round (95 % interval)", title="The gross code")
    plots.save_figure(figure, DOCS / "bases.png")
    return {}


def _other(label: str) -> Tables:
    name, scale, shots, matches = _OTHERS[label]
    cells = [
        str(_failures(name + end, shots, scale, peer=peer)) if matches or not peer else ""
        for peer in (False, True)
        for end in ("", ALL)
    ]
    return {"bases-others": [[f"{name}, {scale / 10:g} %", f"{shots:,}", *cells]]}


def _soft_shots(design: Design, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Stim's records, of which a Gaussian readout misreads every measurement, and their levels."""
    gaussian, rng = gaussian_of(design.soft), np.random.default_rng(SAMPLER_SEED)
    assert gaussian
    record = _with_flips(0).compile_sampler(seed=SAMPLER_SEED).sample(count)
    signal = rng.normal(gaussian.mean, size=record.shape)
    levels = len(design.soft) - 1 - np.searchsorted(gaussian.bounds, abs(signal))
    return (record ^ (signal < 0)).view(np.uint8), levels.astype(np.uint8)


def _with_flips(chance: float) -> stim.Circuit:
    text = str(circuit_of(_SOFT).without_tags())
    return stim.Circuit(re.sub(r"(?m)^(MX?)(\(.*?\))? ", rf"\1({chance}) ", text))


def _soft_design(**options: object) -> Design:
    return load(_with_flips(_SOFT_ERROR), {"input": "measurements"} | options).design


def _soft() -> Tables:
    four = _soft_design(soft=f"gaussian:{_SOFT_ERROR}")
    (bits, levels), gaussian, rows = _soft_shots(four, _SOFT_SHOTS), gaussian_of(four.soft), []
    assert gaussian
    halves = gaussian._replace(bounds=gaussian.bounds[1:2]).levels()
    two = _soft_design(soft=[chance for _, chance in reversed(halves)])
    for label, design, own in (
        ("none", _soft_design(), 0),
        ("2", two, levels // 2),
        ("4", four, levels),
    ):
        data, ok = port_model(design)(design.select(bits | own << 1))
        failures = int((data.any(axis=1) | ~ok).sum())
        rate = rate_text(failures, _SOFT_SHOTS * _GROSS_ROUNDS)
        rows.append([label, f"{failures} of {_SOFT_SHOTS:,}", rate])
    return {"soft": rows}


def _soft_soak() -> Tables:
    design = _soft_design(soft=f"gaussian:{_SOFT_ERROR}")
    bits, levels = _soft_shots(design, _SOAK_SHOTS)
    shots = design.select(bits | levels << 1)
    with simulate(design, emit_verilog(design), "verilator") as backend:
        wrong = backend(shots).differs(port_model(design)(shots)).sum()
    kind = "accurate, circuit, measurements with four levels"
    return {"soak": [[f"{_SOFT} with a Gaussian readout", kind, f"{_SOAK_SHOTS:,}", str(wrong)]]}


ROWS: dict[str, Callable[[], Tables]] = {f"bases-gross-{p}": partial(_gross, p) for p in _GROSS}
ROWS |= {f"bases-{label}": partial(_other, label) for label in _OTHERS}
ROWS |= {"soft": _soft, "soft-soak": _soft_soak, "bases-plot": _plot}
