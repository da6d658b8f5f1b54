"""The radius of an actual design, measured by trying every error of each weight in turn."""

import math
import time
from dataclasses import dataclass

import numpy as np

from frcd.gen.base import progress
from frcd.gen.design.design import Design
from frcd.gen.design.resolve import revise
from frcd.sim.compare.noise import Experiment, all_errors
from frcd.sim.models.golden import golden_model
from frcd.sim.models.results import Backend

__all__ = ["Radius", "crowded_errors", "first_failure", "measure_radius"]


@dataclass(frozen=True)
class Radius:
    at_least: int
    """Every error up to this weight was tried and corrected."""
    witness: tuple[int, ...] | None
    """The qubits of the lightest failing error that was found."""
    sampled: dict[int, int]
    """For heavier weights, how many errors were tried with no failure. This proves nothing."""

    @property
    def exact(self) -> bool:
        return self.witness is not None and len(self.witness) == self.at_least + 1


def first_failure(
    experiment: Experiment, backend: Backend, errors: np.ndarray
) -> tuple[int, ...] | None:
    sample = experiment.with_faults(errors)
    failing = errors[experiment.failed(sample, backend(sample.shots))]
    return tuple(sorted(failing[0].tolist())) if len(failing) else None


def crowded_errors(design: Design, weight: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Errors within one column of X_A and one row of X_B, which are the likeliest to fail."""
    (a, columns), (rows, b) = design.code.qubit_shapes
    column = np.arange(a) * columns + rng.integers(columns, size=(count, 1))
    row = a * columns + rng.integers(rows, size=(count, 1)) * b + np.arange(b)
    # A random bias makes some errors lie wholly on one side.
    keys = rng.random((count, a + b)) + (np.arange(a + b) < a) * rng.uniform(-2, 2, (count, 1))
    chosen = np.take_along_axis(np.hstack([column, row]), np.argsort(keys)[:, :weight], axis=1)
    return design.code.qubit_order[chosen]


def measure_radius(design: Design, seconds: float, backend: Backend | None = None) -> Radius:
    """The heaviest errors that are always corrected from perfect syndromes.

    Most of the time goes to enumeration, and the rest to sampling.
    """
    design = revise(design.without_circuit(), {"rounds": 1})
    experiment, backend = Experiment(design), backend or golden_model(design)
    qubits, started, radius = design.code.qubits, time.monotonic(), 0
    for weight in range(1, qubits + 1):
        total, tried, began = math.comb(qubits, weight), 0, time.monotonic()
        with progress.task(f"errors of weight {weight}", total) as advance:
            for errors in all_errors(qubits, weight, experiment.batch):
                if witness := first_failure(experiment, backend, errors):
                    return Radius(radius, witness, {})
                tried += len(errors)
                advance(len(errors))
                spent = time.monotonic() - began
                hopeless = spent > seconds / 10 and spent * (total - tried) / tried > 2 * seconds
                if hopeless or time.monotonic() - started > 0.8 * seconds:
                    break
        if tried < total:
            break
        radius = weight
    rng, sampled = np.random.default_rng(0), dict[int, int]()
    for weight in range(radius + 1, design.code.a.size + design.code.b.size + 1):
        errors = crowded_errors(design, weight, experiment.batch, rng)
        if witness := first_failure(experiment, backend, errors):
            return Radius(radius, witness, sampled)
        sampled[weight] = len(errors)
        if time.monotonic() - started > seconds:
            break
    return Radius(radius, None, sampled)
