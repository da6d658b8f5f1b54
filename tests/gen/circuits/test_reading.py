"""Whole circuits: their readings are exact, and have the shapes that they should."""

import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

from frcd.gen.base.errors import FrcdError
from frcd.gen.circuits.reading import read_circuit
from frcd.gen.design.error_model import Fault
from helpers import SHARED
from stim_helpers import DATA, KINDS, code_of, flat, generated, public_circuit, read_exactly, shape

SEED = code_of(DATA / "seed.txt")


@pytest.mark.parametrize(
    ("name", "wanted", "obstacle"),
    [
        ("in_order", (20, 5, 61, 2, 0), None),
        ("reversed_detectors", (20, 5, 61, 2, 0), None),
        ("three_qubit_fault", (20, 5, 62, 2, 0), None),
        ("lost_qubit", (20, 5, 61, 2, 0), None),
        ("drifting_noise", (20, 9, 61, 2, 0), None),
        ("heralded_erasure", (61, 5, 143, 2, 0), "heralds"),
        ("flag_detectors", (40, 4, 176, 2, 40), "flags"),
        ("ancillas_not_reset", (20, 5, 136, 3, 0), "reach over 3 rounds"),
        ("no_first_detectors", (20, 4, 77, 2, 0), "first detectors are missing"),
    ],
)
def test_each_kind_of_circuit_with_its_seed_and_without(name, wanted, obstacle, caplog):
    path, rel = DATA / f"{name}.stim", 0.03 if name == "drifting_noise" else 1e-5
    alone = read_exactly(path, rel=rel)
    assert (shape(alone.model), alone.product) == (wanted, None)
    assert "min-sum decodes alone" not in caplog.text
    seeded = read_exactly(path, SEED, rel=rel)
    assert shape(seeded.model) == wanted
    notes = [note for note in caplog.messages if "min-sum decodes alone" in note]
    if obstacle:
        assert seeded.product is None and len(notes) == 1 and obstacle in notes[0]
    else:
        assert (seeded.product.errors, notes) == ("x", [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "wanted", "errors"),
    [
        ("gross_z_0.001", (72, 13, 720, 2, 792), None),
        ("gross_z_0.003", (72, 13, 720, 2, 792), None),
        ("qec_n12_z", (108, 7, 1296, 2, 0), "x"),
        ("weave_n12_z", (108, 6, 1296, 2, 432), "x"),
        ("qldpc_n12_both_bases", (216, 7, 10800, 2, 0), None),
        ("qldpc_mkmn16_16", (192, 17, 2304, 2, 0), "x"),
        ("quits_mkmn16_15", (192, 17, 2304, 2, 0), "x"),
        ("quits_mkmn16_63", (192, 65, 2304, 2, 0), "x"),
        ("quits_mkmn16_5_erasure", (592, 7, 3104, 2, 0), None),
        ("quits_mkmn16_5_x_both", (192, 7, 2304, 2, 960), "z"),
        ("quits_mkmn24_15", (432, 17, 5184, 2, 0), "x"),
    ],
)
def test_public_circuits(name, wanted, errors):
    path = public_circuit(f"{name}.stim")
    seeds = {
        "n12": "circuits/n12.txt",
        "mkmn16": "matrices/bp_osd/mkmn_16_4_6.txt",
        "mkmn24": "matrices/bp_osd/mkmn_24_6_10.txt",
    }
    seed = seeds.get(name.split("_")[1])
    reading = read_exactly(path, seed and code_of(SHARED / seed))
    assert (shape(reading.model), reading.product and reading.product.errors) == (wanted, errors)


@pytest.mark.parametrize(
    ("kind", "detectors", "checks", "layers"),
    [
        (KINDS[0], "basis", 2, 1),
        (KINDS[0], "all", 2, 1),
        (KINDS[1], "basis", 4, 1),
        (KINDS[1], "all", 8, 1),
        (KINDS[2], "basis", 6, 1),
        (KINDS[2], "all", 12, 1),
        (KINDS[3], "basis", 9, 3),
        (KINDS[3], "all", 9, 3),
    ],
)
def test_stims_own_circuits(kind, detectors, checks, layers):
    for rounds in (2, 3, 4, 7):
        read_exactly(generated(kind, 3, rounds), detectors=detectors)
    circuit = generated(kind, 3, 40)
    model = read_exactly(circuit, detectors=detectors).model
    assert (model.checks, model.rounds, model.span) == (checks, 41 if layers == 1 else 14, 2)
    assert (model.used < model.detectors) == ("surface" in kind and detectors == "basis")
    assert read_circuit(flat(circuit), detectors=detectors).model == model
    long = read_circuit(generated(kind, 3, 1000), detectors=detectors).model
    assert (long.faults, long.steady) == (model.faults, model.steady)
    assert len(long.stretches) == len(model.stretches)


@pytest.mark.parametrize("kind", KINDS[1:3])
@pytest.mark.parametrize("rounds", [3, 5])
def test_a_short_shot_is_cut_in_time_and_not_in_space(kind, rounds):
    checks = 12 if kind == KINDS[1] else 20
    own = read_exactly(generated(kind, 5, rounds)).model
    assert (own.checks, own.rounds, own.used) == (checks, rounds + 1, checks * (rounds + 1))
    both = read_exactly(generated(kind, 5, rounds), detectors="all").model
    assert (both.checks, both.rounds, both.span) == (2 * checks, rounds + 1, 2)
    assert (both.columns() < 0).sum(1).tolist() == [checks, *[0] * (rounds - 1), checks]


@pytest.mark.parametrize("code", [None, SEED])
def test_a_noiseless_circuit_has_no_faults(code, caplog):
    reading = read_exactly(DATA / "noiseless.stim", code)
    assert (shape(reading.model), reading.product) == ((100, 1, 0, 1, 0), None)
    assert not caplog.messages


def test_an_undetectable_fault_adds_up_over_a_long_loop():
    text = "repeat 500 {\nerror(0.001) L0\nerror(0.01) D0 D1\nshift_detectors 1\n}"
    model = read_exactly(stim.DetectorErrorModel(text)).model
    assert (model.rounds, model.rates(500)[0]) == (501, pytest.approx(0.3162, abs=1e-4))


def test_a_noiseless_circuit_may_be_long():
    model = read_circuit(generated(KINDS[1], 5, 50_000, 0, 0)).model
    assert (model.faults, model.used) == ((), 24 * 50_000)


def test_with_no_detectors_there_is_one_check_with_no_place(caplog):
    model = read_exactly(stim.DetectorErrorModel("error(0.1) L0")).model
    assert (model.checks, model.detectors, model.stretches[0].places) == (1, 0, (None,))
    assert model.faults == (Fault((), (0,)),)
    assert len(caplog.messages) == 1 and "distance is 1" in caplog.text


@pytest.mark.parametrize("code", [None, SEED])
def test_an_undetectable_fault_is_kept_and_happens_once(code, caplog):
    whole = flat(DATA / "in_order.stim") + stim.DetectorErrorModel("error(0.1) L0")
    model = read_exactly(whole, code).model
    assert (shape(model), model.faults[0]) == ((20, 5, 62, 2, 0), Fault((), (0,)))
    assert sum("distance is 1" in note for note in caplog.messages) == 1


def test_an_unknown_choice_of_detectors_is_refused():
    with pytest.raises(FrcdError, match="detectors must be one of basis, all"):
        read_circuit(DATA / "in_order.stim", detectors="both")


@st.composite
def blocks(draw, depth=0):
    """The text of any small error model."""
    targets = st.lists(st.sampled_from(["L0", "L1", *(f"D{d}" for d in range(7))]), max_size=4)
    lines = []
    for kind in draw(st.lists(st.sampled_from("eeeeesdr"[: 8 - depth // 2]), max_size=6)):
        if kind == "e":
            rate = draw(st.sampled_from([0, 0.001, 0.01, 0.5, 0.75, 1]))
            parts = draw(st.lists(targets.filter(bool), min_size=1, max_size=2))
            lines.append(f"error({rate}) {' ^ '.join(map(' '.join, parts))}")
        elif kind == "r":
            passes, shift = draw(st.sampled_from([1, 2, 30 - 18 * depth])), draw(st.integers(0, 4))
            body = draw(blocks(depth + 1))
            lines.append(f"repeat {passes} {{\n{body}\nshift_detectors {shift}\n}}")
        else:
            lines.append(("shift_detectors " if kind == "s" else "detector D") + draw(DIGITS))
    return "\n".join(lines)


DIGITS = st.sampled_from("0123")


@settings(max_examples=150, derandomize=True, deadline=None)
@given(blocks(), st.sampled_from(["basis", "all"]))
def test_any_small_model_is_read_exactly(text, detectors):
    whole = stim.DetectorErrorModel(f"logical_observable L1\n{text}")
    model = read_exactly(whole, detectors=detectors, rel=None).model
    assert detectors == "basis" or model.used == whole.num_detectors
