"""Both bases, heralds and soft readout as users meet them."""

import gzip
import json
from pathlib import Path

import numpy as np
import pytest
import stim
from conditional_circuits import ALL, erased, given_heralds, soft_shots, surface, with_readout

from frcd import Decoder, FrcdError
from frcd.gen.design.soft import CHANCES, gaussian_of, level_shares
from helpers import MEASURED, REPETITION, design, frcd, frcd_json, memory, refusal
from stim_helpers import interleaved, with_other_basis

GAUSSIAN = "gaussian:0.08"
FOUR = CHANCES.from_flag("soft", GAUSSIAN)
GATES = stim.Circuit.generated(
    "repetition_code:memory", distance=5, rounds=20, after_clifford_depolarization=0.03
)


def failures(decoder, circuit, count):
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        count, separate_observables=True
    )
    data, ok = decoder.decode_batch(events)
    return ((data != flips).any(axis=1) | ~ok).sum()


@pytest.mark.parametrize("options", [{}, {"stream": True}], ids=["memory", "stream"])
def test_both_bases_fail_less_often_than_one(options):
    circuit = surface(5, 20, 0.004)
    one, both = (failures(Decoder(circuit, **options | x), circuit, 3000) for x in ({}, ALL))
    assert both < 0.8 * one


def test_with_a_seed_both_bases_keep_the_hints_and_the_plain_ports():
    circuit = stim.Circuit(
        with_other_basis(design(REPETITION, output="observables"), 9, interleaved)
    )
    seeded, plain = Decoder(REPETITION.matrix, circuit=circuit, **ALL), Decoder(circuit, **ALL)
    assert seeded.settings["hint_period"] and len(seeded.settings["bases"]) == 2
    shots = circuit.compile_detector_sampler(seed=0).sample(50).view(np.uint8)
    np.testing.assert_array_equal(seeded._design.select(shots), plain._design.select(shots))
    seeded.save("design.json")
    assert Decoder("design.json")._design == seeded._design


@pytest.mark.parametrize("early", [False, True])
def test_heralds_are_heeded_in_every_round_of_a_sliding_window(early):
    """One in four qubits are erased, which a decoder that misses any herald cannot bear."""
    circuit = erased(9, 30, 0.001, 0.25, early)
    decoder = Decoder(circuit, stream=True, window=4, stride=2)
    assert decoder._design.network.lag == early
    assert failures(decoder, circuit, 2000) < 10


def test_rates_that_are_given_their_heralds():
    circuit = erased(7, 9, 0.005, 0.2)
    model = given_heralds(circuit, 0.2)
    read, joint = Decoder(model, heralds="conditional"), Decoder(circuit)
    assert max(failures(read, circuit, 3000), failures(joint, circuit, 3000)) < 10
    assert failures(Decoder(model), circuit, 3000) > 100
    read.save("design.json")
    assert Decoder("design.json", heralds="conditional")._design == read._design


def test_new_priors_reach_both_bases():
    new = memory("surface_code:rotated_memory_z", 3, 9, 0.003)
    stale = Decoder(surface(), thresholds="none", priors=new, **ALL)
    fresh = design(new, ALL).changed(median_prior=stale.settings.get("median_prior"))
    assert stale._connection[-1].pages == fresh.network.pages != stale._design.network.pages


def test_info_says_what_skipping_a_basis_costs_and_what_is_searched():
    surface().to_file("memory.stim")
    assert "--detectors all" in frcd("info", "memory.stim").stdout
    assert "skipping" not in frcd("info", "memory.stim", "--detectors", "all").stdout
    bases = frcd_json("info", "memory.stim", "--detectors", "all")["circuit"]["bases"]
    assert [(each["checks"], each["committed"]) for each in bases] == [(4, True), (4, False)]


def test_a_gaussian_readout_is_found_again_from_its_chances():
    gaussian = gaussian_of(FOUR)
    assert gaussian.error == pytest.approx(0.08, rel=0.01)
    assert np.dot(level_shares(FOUR), FOUR) == pytest.approx(0.08, rel=0.01)
    assert level_shares(FOUR[::-1]) == level_shares(FOUR)[::-1]
    assert gaussian_of((0.1, 0.1, 0.1, 0.4)) is None


@pytest.mark.parametrize("options", [{}, {"stream": True}], ids=["memory", "stream"])
def test_levels_fail_less_often_than_plain_bits(options):
    bits, levels = soft_shots(GATES, FOUR, 4000)
    plain = Decoder(with_readout(GATES, 0.08), **MEASURED | options).decode_batch(bits)
    soft = Decoder(GATES, soft=GAUSSIAN, **MEASURED | options)
    found = soft.decode_batch(bits, levels=levels)
    assert found.data.sum() < 0.75 * plain.data.sum()
    # The levels replace the measurements' own flips, and may come in any order.
    turned = Decoder(with_readout(GATES, 0.3), soft=FOUR[::-1], **MEASURED | options)
    np.testing.assert_array_equal(turned.decode_batch(bits, levels=3 - levels).data, found.data)
    worst = int(np.argmin(found.confidence))
    with soft.stream() as stream:
        for part in np.array_split(np.arange(bits.shape[1]), 7):
            stream.push(bits[worst, part], levels[worst, part])
    assert stream.result.confidence == soft.decode(bits[worst], levels[worst]).confidence
    assert stream.result.confidence == found.confidence[worst] < 230


def test_bench_samples_the_gaussian_readout():
    GATES.to_file("memory.stim")
    bits, levels = soft_shots(GATES, FOUR, 20_000)
    true = Decoder(GATES, soft=GAUSSIAN, **MEASURED).decode_batch(bits, levels=levels).data.mean()
    options = "--input", "measurements", "--soft", GAUSSIAN, "--decoders", "frcd", "--workers", 1
    found = frcd_json("bench", "memory.stim", *options, "--shots", 20_000)
    assert "errs at 8 %" in found["readout"]
    assert found["results"][0]["failure_rate"] == pytest.approx(true, rel=0.3)


@pytest.fixture
def soft_files():
    bits, levels = soft_shots(GATES, FOUR, 30)
    decoder = Decoder(GATES, soft=FOUR, **MEASURED)
    decoder.save("design.json")
    np.savetxt("bits.01", bits, "%d", "")
    lines = ["".join(map(str, shot)) for shot in levels]
    return lines, decoder.decode_batch(bits, levels=levels).confidence.tolist()


DECODE = "decode", "design.json", "--in", "bits.01", "-o", "out.01", "--confidence", "sure"


def test_levels_as_people_save_them(soft_files):
    lines, wanted = soft_files
    clean = "\n".join(lines)
    for data in (
        clean.encode(),
        ("\ufeff# levels\r\n" + "\r\n\r\n".join(map(", ".join, lines))).encode(),
        gzip.compress(clean.encode("utf-16")),
    ):
        Path("levels").write_bytes(data)
        frcd(*DECODE, "--levels", "levels")
        assert list(map(int, Path("sure").read_text().split())) == wanted


def test_bad_levels_are_refused_and_leave_no_output(soft_files):
    lines, _ = soft_files
    for given, message in (
        (lines[:-1], "ends after 29 shots"),
        ([*lines, lines[0]], "more lines than the 30 shots"),
        ([lines[0], "4" + lines[1][1:]], "line 2: '4' is not a level from 0 to 3"),
        ([*lines[:-1], lines[-1] + "0"], "line 30: it has 86 levels, and a shot has 85"),
    ):
        Path("levels").write_text("\n".join(given))
        assert message in refusal(*DECODE, "--levels", "levels")
    assert "give --levels" in refusal(*DECODE)
    assert "takes measurements" in refusal(*DECODE, "--input", "detectors")
    assert not Path("out.01").exists()
    document = json.loads(Path("design.json").read_text())
    Path("design.json").write_text(json.dumps(document | {"soft": FOUR[:2]}))
    assert "each of the 4 levels" in refusal("info", "design.json")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"soft": "0.1,0.2"}, "needs --input measurements"),
        ({"soft": "0.1,0.2,0.3"} | MEASURED, "2 or 4 chances"),
        ({"soft": "0.1,0.6"} | MEASURED, "level 1 is misread must be from 0 to 0.5"),
        ({"soft": "0.1,nan"} | MEASURED, "from 0 to 0.5"),
        ({"soft": "1%,2%"} | MEASURED, "chances such as"),
        ({"soft": "gaussian:0.5"} | MEASURED, "errs at"),
        ({"soft": 0.1} | MEASURED, "list of chances"),
        ({"soft": FOUR, "loadable_priors": True} | MEASURED, "does not go with --soft"),
        ({"heralds": "leakage"}, "heralds"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(FrcdError, match=message):
        Decoder(GATES, **options)


def test_levels_must_suit_the_design():
    bits, levels = soft_shots(GATES, FOUR, 2)
    two = Decoder(GATES, soft=(0, 0.2), **MEASURED)
    for decoder, given, message in (
        (two, levels, "from 0 to 1"),
        (two, levels[:1] // 2, "shape"),
        (two, None, "give levels"),
        (Decoder(GATES, **MEASURED), levels, "design with --soft"),
    ):
        with pytest.raises(FrcdError, match=message):
            decoder.decode_batch(bits, levels=given)
