"""How a circuit's faults fall into bases and heralds, and the priors that their triggers give."""

import numpy as np
import pytest
from conditional_circuits import ALL, both_bases, erased, given_heralds, surface

from frcd import FrcdError
from frcd.gen.circuits.roles import bases_of
from frcd.gen.design.conditional.split import Chance
from frcd.gen.design.effects import Effects
from frcd.gen.design.error_model import ErrorModel, Fault, Stretch
from helpers import SHARED, design, memory, plain
from programs import STREAM, exported

# Checks 0 and 1 are one basis, and 2 and 3 the other. The last five faults are Y errors.
RATES = {(0,): 0.01, (0, 1): 0.01, (1,): 0.01, (2,): 0.01, (2, 3): 0.01, (3,): 0.02}
RATES |= {(0, 1, 2, 3): 0.03, (0, 1, 3): 0.01, (1, 3): 0.001, (1, 2): 0.001, (0, 2): 0.001}
FAULTS = tuple(Fault(lights, (0,) * (0 in lights and 1 not in lights)) for lights in RATES)
TINY = ErrorModel(4, 1, FAULTS, (Stretch(1, tuple(RATES.values()), 4, (0, 1, 2, 3)),))


def test_a_chosen_fault_gives_the_other_basis_its_share_of_their_errors():
    made = plain(TINY).changed(bases=bases_of(TINY, set()), passes=2)
    assert made.bases == ((0, 1), (2, 3))
    committed, searched, base = made.split.models
    assert [fault.lights for fault in searched.faults] == list(RATES)[:6]
    assert committed.faults == searched.faults[:3]
    assert searched.steady == pytest.approx((0.011, 0.05, 0.012, 0.012, 0.04, 0.031))
    assert base.steady[1] == pytest.approx(0.01 + 0.6 * 0.04)
    assert made.split.chances[1] == (Chance(0, 4, 0.6), Chance(0, 5, 0.2))
    assert made.split.chances[4] == (Chance(0, 1, 0.75),)
    assert [(each.fault, each.prior) for each in made.network.triggers[1]] == [(4, 0), (5, 2)]


def by_detectors(model, index):
    detectors = model.columns()[index:].ravel()
    own = zip(model.faults, model.rates(index), strict=True)
    return {(*sorted(detectors[list(f.lights)]), f.observables): rate for f, rate in own if rate}


def test_the_committed_faults_are_those_of_one_basis_alone():
    both, one = (design(surface(5), options).committed for options in (ALL, {}))
    for index in range(one.rounds):
        assert by_detectors(both, index) == pytest.approx(by_detectors(one, index), rel=0.06)


@pytest.mark.parametrize(
    ("circuit", "options", "committed"),
    [
        (surface(), ALL, [True, False]),
        (both_bases(), {}, [True, True]),
        (both_bases(), STREAM, [True, True]),
        (erased(early=True), STREAM, [True]),
        (erased(last=False), {}, [True]),
    ],
)
def test_each_faults_committed_parts_add_up_to_it(circuit, options, committed):
    made = design(circuit, options)
    assert [basis.committed for basis in made.split.bases] == committed
    whole, parts = Effects(made.circuit), Effects(made.committed)
    possible = [(r, f) for r in range(made.rounds) for f in np.flatnonzero(made.circuit.rates(r))]
    own = [
        (shot, index + delay, part)
        for shot, (index, fault) in enumerate(possible)
        for delay, part in made.split.committed_parts(fault)
    ]
    count = len(possible)
    given, split = (np.arange(count), *np.array(possible).T), np.array(own).T
    events = made.parted(whole.events(*given, count).reshape(count, made.rounds, -1))[0]
    np.testing.assert_array_equal(events.reshape(count, -1), parts.events(*split, count))
    flips = [
        each.observables(each.logicals(*x, count)) for each, x in ((whole, given), (parts, split))
    ]
    np.testing.assert_array_equal(*flips)


@pytest.mark.parametrize(
    "circuit",
    [memory(distance=5), memory("color_code:memory_xyz"), exported(), memory(distance=5, rounds=1)],
    ids=["repetition code", "colour code", "program of one basis", "one round"],
)
def test_a_model_that_does_not_split_keeps_its_single_graph(circuit):
    made = design(circuit, ALL)
    assert (made.bases, made.min_sum.passes, made.network.model) == ((), 1, made.circuit)


def test_an_early_herald_stays_a_check_if_its_fault_means_nothing_in_the_later_round():
    assert len(design(erased(early=True, last=False), STREAM).split.heralds) == 4


def test_an_erasure_leaves_its_error_as_likely_as_not_in_either_form(caplog):
    design(erased(erasure=0.4))
    joint = design(erased())
    assert len(joint.split.heralds) == 5 and not joint.threshold_layers
    told = joint.network.triggers[len(joint.network.model.faults) : -1]
    assert {(len(each), each[0].prior) for each in told} == {(1, 0)}
    assert not caplog.text
    model = given_heralds(erased(), 0.1)
    assert not design(model).split
    assert "add --heralds conditional" in caplog.text
    given = design(model, heralds="conditional")
    assert (given.bases, given.network.triggers) == (joint.bases, joint.network.triggers)
    with pytest.raises(FrcdError, match="leave out --heralds conditional"):
        design(erased(), heralds="conditional")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"passes": 3}, "otherwise even"),
        ({"passes": 1}, "above 1 with two bases"),
        ({"budget": 3}, "--budget of 6 or more"),
        ({"bases": ((0, 1), (1, 2))}, "the checks of the bases"),
        ({"bases": ((0, 1, 2, 3), (4, 5, 6, 7))}, "not one fault of each"),
        ({"bases": ((0,), ())}, "must have a check"),
    ],
)
def test_settings_that_do_not_fit_are_refused(change, message):
    with pytest.raises(FrcdError, match=message):
        design(surface(), ALL).changed(**change)


@pytest.mark.parametrize("name", ["readouts_d3", "tqec_cnot", "surgery_d5"])
def test_a_check_that_few_rounds_of_a_program_have_is_no_herald(name):
    if not (path := SHARED / "circuits" / f"{name}.stim").exists():
        pytest.skip(f"{path} is not there: set FRCD_SHARED")
    made = design(str(path), STREAM)
    assert made.split is None and made.threshold_layers
