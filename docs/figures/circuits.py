"""Circuit-level noise: failure rates on shots that Stim sampled, alone and beside peers."""

from collections import Counter
from collections.abc import Callable
from functools import partial

from experiments import ALL, design_for, samples, soft_design, soft_shots
from pages import DOCS, Tables, public, read_table
from rows import copies

from frcd.gen.design.soft import gaussian_of
from frcd.sim.compare import plots
from frcd.sim.compare.benchmark import read_stats
from frcd.sim.compare.noise import Experiment
from frcd.sim.compare.rates import interval, rate_text
from frcd.sim.models.golden import golden_model, port_model
from frcd.sim.peers.circuits import CIRCUIT_PEERS

# The shots of each circuit, which is decoded with its seed if it has one.
_SHOTS = {
    "gross_z_0.001_1000": 200_000,
    "quits_mkmn16_63": 15_000,
    "quits_mkmn24_15": 100_000,
    "quits_mkmn16_5_erasure": 10_000,
    "qldpc_n12_both_bases": 2000,
    **dict.fromkeys(("cnot_d5", "surgery_d5", "readouts_d3", "cnot_bb72"), 30_000),
}
# For each p of the gross code, the shots with one basis and with both.
_GROSS = {0.002: (200_000, 200_000), 0.003: (100_000, 600_000), 0.004: (20_000, 100_000)}
_GROSS |= {0.005: (2000, 4000)}
_GROSS_ROUNDS, _SOFT_SHOTS = 12, 20_000
_PUBLISHED = {
    "HBP_etB_corr_big_sr_400_0.9921875_1_0_2_et1_en24_i": "GARI, 24 decoders",
    "HBP_etB_corr_big_sr_400_0.9921875_1_0_2_et1": "GARI, one decoder",
    "relay_bp": "Relay-BP, one basis",
    "relay_bp_xyz": "Relay-BP, both bases",
}
# A circuit, the multiple of its noise, its shots, and a peer that can serve.
_PEERS = {
    "surface5": ("surface_d5_5", 4, 100_000, "pymatching"),
    "surface5-long": ("surface_d5_1000", 1, 20_000, "pymatching"),
    "surface11": ("surface_d11_11", 5, 30_000, "pymatching"),
    "mkmn16": ("quits_mkmn16_5_x_both", 3, 20_000, None),
    "hgp400": ("hgp400", 3, 600, "relay"),
}


def _failures(name: str, shots: int, scale: float = 1, peer: str | None = None) -> int:
    design = design_for(name, scale)
    backend = CIRCUIT_PEERS[peer](design.circuit) if peer else golden_model(design)
    parts = samples(name, design, shots, scale)
    return sum(int(Experiment(design).failed(part, backend(part.shots)).sum()) for part in parts)


def rate_row(label: str, failures: int, shots: int, rounds: int) -> list[str]:
    return [
        label,
        f"{rounds:,}",
        f"{shots:,}",
        f"{failures:,}",
        rate_text(failures, shots * rounds),
    ]


def _rates(name: str) -> Tables:
    shots, rounds = _SHOTS[name], Experiment(design_for(name)).noisy_rounds
    return {"circuit-rates": [rate_row(name, _failures(name, shots), shots, rounds)]}


def _soft() -> Tables:
    four = soft_design()
    (bits, levels), gaussian, rows = soft_shots(four, _SOFT_SHOTS), gaussian_of(four.soft), []
    assert gaussian
    halves = gaussian._replace(bounds=gaussian.bounds[1:2]).levels()
    two = soft_design(soft=[chance for _, chance in reversed(halves)])
    for label, design, own in (
        ("plain bits", soft_design(soft=None), 0),
        ("2 levels", two, levels // 2),
        ("4 levels", four, levels),
    ):
        data, ok = port_model(design)(design.select(bits | own << 1))
        failures = int((data.any(axis=1) | ~ok).sum())
        rows.append(rate_row(f"soft, {label}", failures, _SOFT_SHOTS, _GROSS_ROUNDS))
    return {"circuit-rates": rows}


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


def _beside(label: str) -> Tables:
    """Relay-BP is too slow for both bases."""
    name, scale, shots, peer = _PEERS[label]
    names, ours, theirs = [name, name + ALL][: 1 if peer == "relay" else 2], ["", ""], ["", ""]
    for at, each in enumerate(names):
        ours[at] = str(_failures(each, shots, scale))
        theirs[at] = str(_failures(each, shots, scale, peer)) if peer else ""
    row = [f"{name}, {scale / 10:g} %", f"{shots:,}", *ours, peer or "", *theirs]
    return {"circuit-peers": [row]}


ROWS: dict[str, Callable[[], Tables]] = {f"circuit-rates-{n}": partial(_rates, n) for n in _SHOTS}
ROWS |= {"circuit-rates-soft": _soft} | {f"bases-gross-{p}": partial(_gross, p) for p in _GROSS}
ROWS |= {f"circuit-peer-{label}": partial(_beside, label) for label in _PEERS}
ROWS |= {"bases-plot": _plot}
