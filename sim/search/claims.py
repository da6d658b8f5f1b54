"""The paper's four claims, reproduced."""

import time
from fractions import Fraction
from typing import Any

import numpy as np

from frcd.gen.base import progress
from frcd.gen.codes.construct import projective_plane, random_biregular
from frcd.gen.codes.expansion import quick_expansion
from frcd.gen.codes.graph import Graph
from frcd.gen.codes.theorem import best_guarantee, find_layers, peel_layers, radius_fraction
from frcd.gen.design.resolve import resolve
from frcd.gen.emit import hardware
from frcd.hw.cores.pipelined import PipelinedLayout
from frcd.sim.compare.noise import Experiment
from frcd.sim.models.batch import BatchModel
from frcd.sim.models.sequential import SequentialModel
from frcd.sim.search.radius import crowded_errors

__all__ = ["reproduce"]

Rows = list[dict[str, Any]]

# For the two scaling claims, l and j come from the paper's formulas at these values.
_DELTA, _BETA = Fraction(1, 10), Fraction(3, 5)


def _radius(graph: Graph, name: str, shots: int) -> dict[str, Any]:
    """Errors of exactly the certified weight: half anywhere, half crowded together."""
    guarantee = best_guarantee(graph, quick_expansion(graph))
    assert guarantee
    design, rng = resolve(graph, {"preset": "paper"}), np.random.default_rng(0)
    experiment, model, failures, tried = Experiment(design), BatchModel(design), 0, 0
    while tried < shots:
        count = min(experiment.batch, shots // 2)
        crowded = experiment.with_faults(crowded_errors(design, guarantee.radius, count, rng))
        for sample in (crowded, experiment.at_weight(guarantee.radius, count, rng)):
            failures += int(experiment.failed(sample, model(sample.shots)).sum())
            tried += count
    row = {"graph": name, "qubits": design.code.qubits, "radius": guarantee.radius}
    return row | {"errors_tried": tried, "failures": failures}


def _scaling(bits: int) -> dict[str, Any]:
    graph = random_biregular(bits, 3, 4, seed=0)
    layers, peels = (
        find_layers(bits, graph.edges, _DELTA, _BETA),
        peel_layers(bits, graph.edges, _DELTA),
    )
    design = resolve(
        graph, {"preset": "paper", "beta": _BETA, "layers": layers, "peel_layers": peels}
    )
    shots = Experiment(design).at_weight(bits // 16, 8, np.random.default_rng(0)).shots
    model, times = SequentialModel(design), []
    for _ in range(5):
        started = time.process_time()
        model(shots)
        times.append((time.process_time() - started) / len(shots))
    depth = PipelinedLayout(hardware.plan(design)).pipeline.levels
    row = {"qubits": design.code.qubits, "l": layers, "j": peels, "lut_levels": depth}
    return row | {"ns_per_qubit": round(1e9 * min(times) / design.code.qubits)}


def reproduce(*, quick: bool = False) -> dict[str, Rows]:
    orders, sizes = ((3, 7), (16, 32, 64)) if quick else ((3, 7, 11), (16, 32, 64, 128, 256, 512))
    with progress.task("radius guarantee"):
        planes = [(projective_plane(order), f"plane of order {order}") for order in orders]
        radius = [_radius(*plane, shots=512 if quick else 8192) for plane in planes]
    with progress.task("time and depth"):
        scaling = [_scaling(bits) for bits in sizes]
    delta = Fraction(1, 20)
    share = radius_fraction(delta, 1 - 2 * delta)
    example = {"delta": str(delta), "beta": str(1 - 2 * delta), "radius_over_s": str(share)}
    return {
        "radius": radius,
        "scaling": scaling,
        "example": [example | {"decimal": round(float(share), 3)}],
    }
