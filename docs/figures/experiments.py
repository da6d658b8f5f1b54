"""The circuits that the figures are measured on, their designs, and shots that Stim samples."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import stim
from pages import public, source_of

from frcd.gen.codes.construct import cyclic
from frcd.gen.design.design import Design
from frcd.gen.design.soft import gaussian_of
from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.gen.store.source import load
from frcd.sim.compare.noise import Sample

# No setting was chosen on shots of this seed.
SAMPLER_SEED = 2026
PROGRAMS = ("cnot_d5", "surgery_d5", "readouts_d3", "cnot_bb72")
"""The public circuits that are decoded with `--stream`."""
ALL = " with both bases"
"""The end of a circuit's name that stands for `--detectors all`."""
SOFT, _SOFT_ERROR = "gross_z_0.003", 0.03
"""The circuit that is tried with a Gaussian readout."""
_BATCH_BITS = 2**26
_NOISE = r"(ERROR|DEPOLARIZE[12])\(([0-9.e-]+)\)"
_STIM_NOISES = (
    *("after_clifford_depolarization", "before_round_data_depolarization"),
    *("before_measure_flip_probability", "after_reset_flip_probability"),
)


def circuit_of(name: str, scale: float = 1) -> stim.Circuit:
    """A public circuit, one of Stim's or one of an example, with its noise times `scale`.

    A QUITS circuit's last number is the passes of its loop, and may be any. So may the rounds after
    the gross code's 0.001, and the distance and the rounds of a `surface` code at 0.1 %, and the
    gross code's p. A name may end with `ALL`.
    """
    name = name.removesuffix(ALL)
    if made := re.fullmatch(r"surface_d(\d+)_(\d+)", name):
        noises = dict.fromkeys(_STIM_NOISES, 0.001 * scale)
        sizes = {"distance": int(made[1]), "rounds": int(made[2])}
        return stim.Circuit.generated("surface_code:rotated_memory_z", **sizes, **noises)
    if name.startswith("hgp") or name == "two_seeds":
        seed, options = _seeds_of(name)
        design = load(seed, options | {"output": "observables"}).design
        return stim.Circuit(gate_circuit(design, 0.001 * scale, 17))
    if loop := re.fullmatch(r"(quits_mkmn\d+)_(\d+)", name):
        text = public(f"circuits/{loop[1]}_15.stim").read_text()
        text = text.replace("REPEAT 15 ", f"REPEAT {loop[2]} ")
    elif loop := re.fullmatch(r"gross_z_0.001_(\d+)", name):
        text = public("circuits/gross_z_0.001_1000.stim").read_text()
        passes = int(re.search(r"REPEAT (\d+)", text)[1])
        text = text.replace(f"REPEAT {passes} ", f"REPEAT {passes + int(loop[1]) - 1000} ")
    elif gross := re.fullmatch(r"gross_z_(0.00\d)", name):
        text = public("circuits/gross_z_0.003.stim").read_text().replace("0.003", gross[1])
    else:
        text = public(f"circuits/{name}.stim").read_text()
    return stim.Circuit(
        re.sub(_NOISE, lambda found: f"{found[1]}({scale * float(found[2]):g})", text)
    )


def _seeds_of(name: str) -> tuple[Any, dict[str, Any]]:
    """The seed of the circuit's code, if that is decoded as a product, and any second seed."""
    if name == "two_seeds":
        # The product of two cyclic codes has logical qubits on both sides.
        first, second = cyclic(7, "1+x+x^3", periodic=True), cyclic(9, "1+x+x^2", periodic=True)
        return first.matrix, {"second": second.matrix}
    if name.startswith("hgp"):
        return name, {}
    if "_n12_" in name:
        return str(public("circuits/n12.txt")), {}
    return source_of(name.split("_")[1]) if "mkmn" in name else None, {}


def design_for(name: str, scale: float = 1, **options: object) -> Design:
    circuit, (seed, second) = circuit_of(name, scale), _seeds_of(name)
    options |= {"detectors": "all"} if name.endswith(ALL) else {}
    if seed is None:
        return load(circuit, {"stream": name in PROGRAMS} | options).design
    return load(seed, options | second | {"circuit": circuit}).design


def samples(name: str, design: Design, shots: int, scale: float = 1) -> Iterator[Sample]:
    sampler = circuit_of(name, scale).compile_detector_sampler(seed=SAMPLER_SEED)
    size = max(320, _BATCH_BITS // design.input_bits)
    for done in range(0, shots, size):
        events, flips = sampler.sample(min(size, shots - done), separate_observables=True)
        yield Sample(design.select(events.view(np.uint8)), flips)


def _with_flips(chance: float) -> stim.Circuit:
    text = str(circuit_of(SOFT).without_tags())
    return stim.Circuit(re.sub(r"(?m)^(MX?)(\(.*?\))? ", rf"\1({chance}) ", text))


def soft_design(soft: object = f"gaussian:{_SOFT_ERROR}") -> Design:
    options = {"input": "measurements"} | ({"soft": soft} if soft else {})
    return load(_with_flips(_SOFT_ERROR), options).design


def soft_shots(design: Design, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Stim's records, of which a Gaussian readout misreads every measurement, and their levels."""
    gaussian, rng = gaussian_of(design.soft), np.random.default_rng(SAMPLER_SEED)
    assert gaussian
    record = _with_flips(0).compile_sampler(seed=SAMPLER_SEED).sample(count)
    signal = rng.normal(gaussian.mean, size=record.shape)
    levels = len(design.soft) - 1 - np.searchsorted(gaussian.bounds, abs(signal))
    return (record ^ (signal < 0)).view(np.uint8), levels.astype(np.uint8)
