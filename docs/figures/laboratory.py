"""Cores that take measurements or new priors, on records and shots that Stim sampled."""

from collections.abc import Callable
from functools import partial

import numpy as np
from experiments import SAMPLER_SEED, circuit_of, design_for
from hardware import TIMEOUT
from pages import Tables

from frcd.boards import flow
from frcd.boards.devices import XILINX
from frcd.gen.circuits.rates import priors_for
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare.rates import rate_text
from frcd.sim.models.golden import golden_model, port_model
from frcd.sim.models.results import Results
from frcd.sim.rtl.harness import simulate

_MEASURED = ("flipped_d5", "gross_z_0.003", "quits_mkmn16_5_erasure", "quits_mkmn16_15")
_RECORDS = 2000
# The first this many also go through the core that takes detectors, for its time.
_TIMED = 200
# The circuit that a core is made for, and the one whose priors it is loaded with.
_MADE_FOR, _LOADED = "rotated_d5", "drifted_d5"
_SHOTS, _SIMULATED = 50_000, 2000


def _measurements(name: str) -> Tables:
    circuit, design = circuit_of(name), design_for(name, input="measurements")
    record = circuit.compile_sampler(seed=SAMPLER_SEED).sample(_RECORDS)
    events, flips = circuit.compile_m2d_converter().convert(
        measurements=record, separate_observables=True
    )
    plain = design.on_detectors()
    checks = plain.select(events.view(np.uint8))
    predicted = golden_model(plain)(checks)
    wanted = Results(predicted.data ^ flips, predicted.ok, predicted.step)
    with simulate(design, emit_verilog(design), "verilator") as backend:
        got = backend(design.select(record.view(np.uint8)))
    with simulate(plain, emit_verilog(plain), "verilator") as backend:
        before = backend(checks[:_TIMED]).cycles.sum()
    more = f"{100 * (got.cycles[:_TIMED].sum() / before - 1):.1f} %"
    return {"measurements": [[name, f"{_RECORDS:,}", str(got.differs(wanted).sum()), more]]}


def _priors() -> Tables:
    design, circuit = design_for(_MADE_FOR, loadable_priors=True), circuit_of(_LOADED)
    sampler, pages = (
        circuit.compile_detector_sampler(seed=SAMPLER_SEED),
        priors_for(design, circuit),
    )
    events, flips = sampler.sample(_SHOTS, separate_observables=True)
    shots, rows = design.select(events.view(np.uint8)), []
    models = {"as it was made": port_model(design), "loaded": port_model(design, pages)}
    for label, model in (models | {"a new design": port_model(design_for(_LOADED))}).items():
        data, ok = model(shots)
        failures = int((~ok | (data != flips).any(axis=1)).sum())
        rows.append([label, f"{_SHOTS:,}", str(failures), rate_text(failures, _SHOTS), ""])
    with simulate(design, emit_verilog(design), "verilator", pages) as backend:
        wrong = backend(shots[:_SIMULATED]).differs(models["loaded"](shots[:_SIMULATED])).sum()
    rows[1][-1] = f"{wrong} of {_SIMULATED:,}"
    return {"loaded-priors": rows}


def _xilinx() -> Tables:
    design = design_for("gross_z_0.001", input="measurements", loadable_priors=True)
    area = flow.synthesize(design, emit_verilog(design), XILINX, timeout=TIMEOUT)
    return {"xilinx": [["gross", *(f"{n:,}" for n in (area.luts, area.ffs, area.brams))]]}


ROWS: dict[str, Callable[[], Tables]] = {
    f"measurements-{name}": partial(_measurements, name) for name in _MEASURED
}
ROWS |= {"loaded-priors": _priors, "xilinx": _xilinx}
