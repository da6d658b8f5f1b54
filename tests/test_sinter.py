import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sinter
import stim

from frcd import Decoder, FrcdError, __version__
from frcd.gen.codes.graph import Graph
from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.gen.emit.memory_circuit import stim_circuit
from frcd.sinter import SinterDecoder, decoders
from helpers import HAMMING, OBSERVABLES, ROOT, ROUNDS, SMALL, Z, design, memory, scrambled_logicals
from programs import exported

TWINS = Graph(4, ((0, 1, 2), (2, 3)))


def circuit(made):
    return stim.Circuit(stim_circuit(made, 0.01))


def predictions(decoder, model, shots):
    packed = decoder.compile_decoder_for_dem(dem=model).decode_shots_bit_packed(
        bit_packed_detection_event_data=np.packbits(shots, axis=1, bitorder="little")
    )
    return np.unpackbits(packed, axis=1, count=model.num_observables, bitorder="little")


@pytest.mark.parametrize("output", [{}, OBSERVABLES])
@pytest.mark.parametrize("options", [{}, Z, ROUNDS, {"second": HAMMING} | Z])
@pytest.mark.parametrize("count", [1, 20])
def test_the_basis_is_the_error_models(options, output, count):
    theirs = scrambled_logicals(design(SMALL, options), count)
    experiment = circuit(design(SMALL, options, theirs))
    shots, actual = experiment.compile_detector_sampler(seed=0).sample(
        500, separate_observables=True
    )
    decoder = SinterDecoder(SMALL.matrix, **options, **output)
    got = predictions(decoder, experiment.detector_error_model(), shots)
    flips, ok = Decoder(SMALL.matrix, **options, **theirs, **OBSERVABLES).decode_batch(shots)
    assert (got == flips)[ok].all()
    assert (got == actual).all(axis=1).mean() > 0.7


@pytest.mark.parametrize("output", [{}, OBSERVABLES])
def test_qubits_with_the_same_syndrome(output):
    made = design(TWINS, scrambled_logicals(design(TWINS)))
    shots, actual = (m.T.toarray() for m in (made.code.check_matrix(), made.observable_matrix()))
    decoder = SinterDecoder(TWINS.matrix, **output)
    got = predictions(decoder, circuit(made).detector_error_model(), shots)
    ok = Decoder(TWINS.matrix).decode_batch(shots).ok
    assert ok.any()
    for shot, flips in zip(shots[ok], got[ok], strict=True):
        assert flips.tolist() in actual[(shots == shot).all(axis=1)].tolist()


def test_models_that_show_no_basis_are_refused():
    made = design(SMALL, scrambled_logicals(design(SMALL)))
    first, *rest = str(circuit(made).detector_error_model()).splitlines()
    for lines, message in (
        (rest, "no error on qubit"),
        ([first + " L5", *rest], "L5, that does not commute"),
        ([first, first + " L5", *rest], "same qubit"),
        (["error(0.1) L0", first, *rest], "no fault of this design's code"),
    ):
        with pytest.raises(FrcdError, match=message):
            SinterDecoder(SMALL.matrix).compile_decoder_for_dem(
                dem=stim.DetectorErrorModel("\n".join(lines))
            )


def test_two_designs_have_different_names(monkeypatch):
    names = []
    for layers in (2, 3):
        Decoder("hamming58", peel_layers=layers).save("design.json")
        monkeypatch.setenv("FRCD_DESIGN", "design.json")
        names.append(set(decoders()))
        own = f"frcd-{design('design.json').fingerprint}"
        assert {own, f"{own}+bposd", own.replace("-", "-accurate-")} < names[-1]
    assert names[0] & names[1] == {"frcd", "frcd+bposd", "frcd-accurate", "frcd-correlated"}
    assert f"{own.replace('-', '-accurate-')}-v{__version__}" in names[1]
    monkeypatch.delenv("FRCD_DESIGN")
    plain = {"frcd-accurate", "frcd-correlated"}
    assert set(decoders()) == plain | {f"{name}-v{__version__}" for name in plain}


@pytest.fixture(scope="module")
def noisy():
    """A circuit, its shots, and what `Decoder` makes of them. Some are flagged."""
    experiment = circuit(design(SMALL))
    shots = experiment.compile_detector_sampler(seed=0).sample(500)
    flips, ok = Decoder(SMALL.matrix, **OBSERVABLES).decode_batch(shots)
    assert 0 < ok.sum() < len(ok)
    return experiment, shots, flips, ok


def predicted_by_sinter(decoder, experiment, shots):
    model = experiment.detector_error_model()
    return sinter.predict_observables(
        dem=model, dets=shots, decoder="ours", custom_decoders={"ours": decoder}
    )


def test_a_flagged_shot_gets_the_best_guess_unless_it_must_be_an_error(noisy):
    experiment, shots, flips, ok = noisy
    for options, wanted in (({}, flips), ({"flagged": "error"}, flips ^ ~ok[:, None])):
        got = predicted_by_sinter(SinterDecoder(SMALL.matrix, **options), experiment, shots)
        np.testing.assert_array_equal(got, wanted)


def test_flagged_shots_can_be_discarded(noisy):
    experiment, shots, flips, ok = noisy
    decoder = SinterDecoder(SMALL.matrix, flagged="discard")
    compiled = decoder.compile_decoder_for_dem(dem=experiment.detector_error_model())
    packed = np.packbits(shots, axis=1, bitorder="little")
    got = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    np.testing.assert_array_equal(got[:, :-1], np.packbits(flips, axis=1, bitorder="little"))
    np.testing.assert_array_equal(got[:, -1], ~ok)
    with pytest.raises(FrcdError, match="leave out flagged"):
        predicted_by_sinter(decoder, experiment, shots)
    with pytest.raises(FrcdError, match="flagged must be one of guess, discard, error"):
        SinterDecoder(SMALL.matrix, flagged="drop")


def test_sinter_counts_the_discards(noisy):
    experiment, _, _, ok = noisy
    (stats,) = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=experiment)],
        decoders=["ours"],
        custom_decoders={"ours": SinterDecoder(SMALL.matrix, flagged="discard")},
        max_shots=5000,
    )
    assert stats.discards / stats.shots == pytest.approx(1 - ok.mean(), rel=0.6)
    assert stats.errors < stats.discards


@pytest.mark.parametrize("setting", [{"iterations": 1}, {"retries": 0}])
def test_a_setting_holds_for_a_circuit(setting):
    experiment = stim.Circuit(gate_circuit(design(HAMMING), 0.01, 5))
    shots = experiment.compile_detector_sampler(seed=0).sample(300)
    usual, wanted = (
        Decoder(HAMMING.matrix, circuit=experiment, **options).decode_batch(shots).data
        for options in ({}, setting)
    )
    assert (usual != wanted).any()
    decoder = SinterDecoder(HAMMING.matrix, preset="accurate", **setting)
    got = predictions(decoder, experiment.detector_error_model(), shots)
    np.testing.assert_array_equal(got, wanted)


def test_an_option_that_the_model_overrules_gets_a_note(caplog):
    model = stim.Circuit(gate_circuit(design(HAMMING), 0.01, 5)).detector_error_model()
    decoder = SinterDecoder(HAMMING.matrix, preset="accurate", rounds=3, errors="x")
    decoder.compile_decoder_for_dem(dem=model)
    assert caplog.messages == ["the error model implies rounds=5, so 3 is not used"]


def test_sinter_collect_needs_no_design_for_a_folder_of_mixed_codes():
    data = ROOT / "tests" / "data" / "circuits"
    circuits = {
        "repetition": memory(distance=5, p=0.01),
        "surface": memory("surface_code:rotated_memory_x", 3, 3, 0.002),
        "colour": memory("color_code:memory_xyz", 3, 3, 0.001),
        "erasure": stim.Circuit.from_file(data / "heralded_erasure.stim"),
        "noiseless": stim.Circuit.from_file(data / "noiseless.stim"),
    }
    for name, each in circuits.items():
        each.to_file(f"code={name}.stim")
    tool = [Path(sys.executable).with_name("sinter"), "collect", "--circuits", *Path().iterdir()]
    tool += ["--decoders=frcd-accurate", "--custom_decoders_module_function=frcd.sinter:decoders"]
    tool += ["--max_shots=1000", "--processes=1", "--save_resume_filepath=s.csv"]
    environment = {key: value for key, value in os.environ.items() if key != "FRCD_DESIGN"}
    done = subprocess.run([*tool, "--metadata_func=auto"], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    rows = {row.json_metadata["code"]: row for row in sinter.read_stats_from_csv_files("s.csv")}
    assert {name: row.shots for name, row in rows.items()} == dict.fromkeys(circuits, 1000)
    assert rows["noiseless"].errors == 0
    for name, each in circuits.items():
        _, flips = each.compile_detector_sampler(seed=0).sample(1000, separate_observables=True)
        assert 2 * rows[name].errors <= flips.any(axis=1).sum(), name


def test_a_program_is_decoded_with_stream():
    circuit = exported(0.01, 12)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(300, separate_observables=True)
    compiled = SinterDecoder(stream=True).compile_decoder_for_dem(
        dem=circuit.detector_error_model()
    )
    packed = np.packbits(events, axis=1, bitorder="little")
    got = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    wanted = Decoder(circuit, stream=True).decode_batch(events).data
    np.testing.assert_array_equal(np.unpackbits(got, axis=1, count=2, bitorder="little"), wanted)
    assert (wanted != flips).sum() < flips.sum() / 3


def test_the_correlated_decoder_uses_both_bases(monkeypatch):
    monkeypatch.delenv("FRCD_DESIGN", raising=False)
    circuit = memory("surface_code:rotated_memory_z", 5, 5, 0.006)
    shots, flips = circuit.compile_detector_sampler(seed=0).sample(
        4000, separate_observables=True, bit_packed=True
    )
    wrong = {}
    for name in ("frcd-accurate", "frcd-correlated"):
        compiled = decoders()[name].compile_decoder_for_dem(dem=circuit.detector_error_model())
        wrong[name] = (
            compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots) != flips
        ).sum()
    assert wrong["frcd-correlated"] < 0.9 * wrong["frcd-accurate"]
