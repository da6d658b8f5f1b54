"""Failure rates on the public codes. Every run is seeded."""

import numpy as np
import pytest

from frcd.sim.compare.noise import Experiment
from frcd.sim.compare.rates import interval
from frcd.sim.models.batch import BatchModel
from frcd.sim.peers.fallback import WithFallback
from frcd.sim.search.radius import measure_radius
from helpers import OBSERVABLES, SMALL, design, mkmn16, public

MKMN24, LARGE = "bp_osd/mkmn_24_6_10.txt", "hgp_embedding/60_50_5_6.code"


def failures(made, p, shots, backend=None):
    experiment, rng, count = Experiment(made), np.random.default_rng(0), 0
    backend = backend or BatchModel(made)
    for start in range(0, shots, experiment.batch):
        sample = experiment.at_rate(p, min(experiment.batch, shots - start), rng)
        count += experiment.failed(sample, backend(sample.shots)).sum()
    return count


@pytest.mark.parametrize(
    ("name", "beta", "rates"),
    [
        ("bp_osd/mkmn_16_4_6.txt", "1/2", (0.27, 0.86)),
        ("bp_osd/mkmn_16_4_6.txt", "2/3", (0.026, 0.38)),
        (MKMN24, "1/2", (0.62, 0.99)),
        (MKMN24, "2/3", (0.049, 0.72)),
    ],
)
def test_the_paper_presets_known_rates(name, beta, rates):
    made = design(public(name), preset="paper", beta=beta, layers=24, peel_layers=24)
    for p, known in zip((0.003, 0.01), rates, strict=True):
        low, high = interval(failures(made, p, 30_000), 30_000)
        rounding = 0.005 if known > 0.1 else 0.0005
        assert low - rounding <= known <= high + rounding


@pytest.mark.parametrize(
    ("name", "p", "shots", "limit"),
    [
        ("bp_osd/mkmn_16_4_6.txt", 0.003, 500_000, 4.5e-4),
        (MKMN24, 0.003, 400_000, 6e-4),
        (LARGE, 0.005, 30_000, 1e-3),
        (LARGE, 0.01, 5000, 2e-2),
    ],
)
def test_the_default_is_accurate(name, p, shots, limit):
    assert interval(failures(design(public(name)), p, shots), shots)[1] < limit


@pytest.mark.slow
def test_noisy_rounds():
    made = design(mkmn16(), OBSERVABLES, rounds=33)
    assert interval(failures(made, 0.001, 80_000), 80_000)[1] / 30 < 3e-5


def test_the_fallback_takes_few_shots_and_mends_most():
    made = design(mkmn16())
    backend = WithFallback(made, BatchModel(made), "bposd")
    assert failures(made, 0.01, 30_000, backend) < 30_000 * 1.3e-3
    assert 0 < backend.reached < 30_000 * 0.025


@pytest.mark.parametrize(("options", "radius"), [({"preset": "paper"}, 1), ({}, 2)])
def test_measured_radius(options, radius):
    made = design(mkmn16(), options)
    found, experiment = measure_radius(made, 600), Experiment(made)
    assert (found.at_least, found.exact) == (radius, True)
    sample = experiment.with_faults(np.array([found.witness]))
    assert experiment.failed(sample, BatchModel(made)(sample.shots)).all()


def test_the_samplers():
    experiment, rng = Experiment(design(SMALL)), np.random.default_rng(0)
    experiment.model.__dict__["detectors"] = experiment.model.qubits  # Shows the errors themselves.
    assert experiment.at_rate(0.1, 4000, rng).shots.mean() == pytest.approx(0.1, rel=0.01)
    errors = experiment.at_weight(100, 4000, rng).shots
    assert (errors.sum(axis=1) == 100).all()
    assert np.ptp(errors.mean(axis=0)) < 0.06


def test_intervals():
    assert interval(0, 100) == (0, pytest.approx(1 - 0.025**0.01))
    assert interval(5, 10) == pytest.approx((0.1871, 0.8129), abs=1e-4)
