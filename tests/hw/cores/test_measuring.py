"""Cores that take measurements, on Stim's records and through the regression."""

import numpy as np
import stim

from frcd.gen.emit import hardware
from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.gen.emit.verilog import emit_verilog
from frcd.sim.compare.cycles import cycles_of
from frcd.sim.models.golden import golden_model
from frcd.sim.rtl.harness import simulate
from frcd.sim.rtl.regression import run_regression
from helpers import MEASURED, RING, blinking, design

SMALLEST = {"iterations": 2, "retries": 1, "window": 4, "lanes": 1}


def test_the_verilog_is_m2d_and_then_the_model():
    """The circuit is a product's, with an observable of many measurements in every round."""
    text = gate_circuit(design(RING, errors="z"), 0.002, 7)
    many = " ".join(f"rec[-{back}]" for back in range(1, 21))
    circuit = stim.Circuit(f"MPAD {'1 0 0 0 ' * 5}\nOBSERVABLE_INCLUDE(0) {many}\n{text}")
    made = design(RING.matrix, MEASURED, SMALLEST, circuit=circuit)
    assert made.graph and hardware.streams(made).in_words > 1
    record = circuit.compile_sampler(seed=0).sample(200)
    events, flips = circuit.compile_m2d_converter().convert(
        measurements=record, separate_observables=True
    )
    wanted = golden_model(made)(made.on_detectors().select(events.view(np.uint8)))
    with simulate(made, emit_verilog(made), "verilator") as backend:
        got = backend(made.select(record.view(np.uint8)))
    np.testing.assert_array_equal(got.data, wanted.data ^ flips)
    np.testing.assert_array_equal(got.ok, wanted.ok)
    assert got.data.sum() < flips.sum() / 2
    assert (got.cycles.sum(axis=1) <= cycles_of(made, wanted).sum(axis=1)).all()


def test_the_regression_passes_where_the_noiseless_record_alternates():
    made = design(blinking(10), MEASURED, SMALLEST, queue=6)
    report = run_regression(made, emit_verilog(made), shots=6)
    assert report.failures == [] and report.rounds > 100
