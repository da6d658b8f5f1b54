"""The accurate preset and circuits through the commands, as users run them."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import stim

from frcd import Decoder, FrcdError
from frcd.sinter import SinterDecoder
from helpers import HAMMING, SHARED, frcd, frcd_json, mkmn16, refusal

CIRCUIT = "mine/circuit_x.stim"


@pytest.fixture
def exported():
    frcd("export", "toric50", "--noise=gates", "-p0.003", "--rounds=6", "-o", "mine")
    return stim.Circuit.from_file(CIRCUIT)


def test_steps_and_cycles():
    decoder = Decoder("toric50", preset="accurate", retries=0)
    errors = np.random.default_rng(0).random((600, 50)) < 0.15
    shots = errors @ decoder.check_matrix.T % 2
    data, ok = result = decoder.decode_batch(shots)
    assert set(result.step) == {1, 2, 3}
    assert ((data @ decoder.check_matrix.T % 2 == shots).all(axis=1) == ok).all()
    assert decoder.decode(shots[0]).step == result.step[0]
    assert Decoder("toric50").decode(shots[0]).step is None
    np.savetxt("in.01", shots, fmt="%d", delimiter="")
    files = ["--in=in.01", "--out=out.01", "--steps=steps"]
    found = frcd_json(
        "decode", "toric50", "--preset=accurate", "--retries=0", *files, "--backend=verilator"
    )
    assert np.loadtxt("steps").tolist() == result.step.tolist()
    assert found["step_3"] == (result.step == 3).sum()
    assert 8 < found["mean_cycles"] < found["worst_cycles"] <= decoder.latency_cycles
    assert "leave out --steps" in refusal("decode", "toric50", *files)


def test_bench_reports_each_step_and_the_cycles():
    arguments = ["bench", "hgp400", "--preset=accurate", "-p0.02", "--shots=4000", "--workers=1"]
    (row,) = frcd_json(*arguments, "--decoders=frcd", "--round-period=500")["results"]
    assert sum(step["shots"] for step in row["steps"]) == 4000
    assert sum(step["failures"] for step in row["steps"]) == row["failures"]
    assert row["steps"][2]["failure_rate"] > 10 * row["steps"][0]["failure_rate"]
    cycles = row["cycles"]["shot"]
    assert cycles["mean"] < cycles["p999"] <= cycles["longest"] <= cycles["worst_case"]
    assert row["cycles"]["backlog"][0]["deepest"] > 0


def test_tune_and_certify():
    frcd(
        "tune",
        "toric50",
        "--preset=accurate",
        "-p0.05",
        "--shots=2000",
        "--trials=6",
        "-o",
        "t.json",
    )
    assert json.loads(Path("t.json").read_text())["preset"] == "accurate"
    assert frcd_json("certify", "t.json", "--seconds=600")["measured_radius"] == 2


def test_a_circuit_from_export_to_its_data_sheet(exported):
    shots, flips = exported.compile_detector_sampler(seed=0).sample(500, separate_observables=True)
    decoder = Decoder("toric50", circuit=exported)
    assert (decoder.decode_batch(shots).data != flips).any(axis=1).mean() < flips.any(
        axis=1
    ).mean() / 5
    decoder.generate("core")
    assert Path("core/design.json").read_text() == Path("mine/design_x.json").read_text()
    assert (Decoder("core").decode_batch(shots).data == decoder.decode_batch(shots).data).all()
    sheet = Path("core/frcd_decoder.md").read_text()
    assert f"**{decoder.latency_cycles} cycles** for a whole shot" in sheet
    assert "Deepest backlog" in sheet
    text = frcd("bench", "core", "--shots=500", "--peer-shots=20", "--workers=1").stdout
    assert all(words in text for words in ("bposd", "a noisy round", "last round to result"))


def test_what_a_circuit_implies_cannot_be_changed(exported):
    for option, message in {
        "rounds": (5, "implies --rounds 6"),
        "preset": ("tuned", "implies --preset accurate"),
        "output": ("correction", "implies --output observables"),
        "logicals": ("mine/observables_x.mtx", "its own observables"),
    }.items():
        with pytest.raises(FrcdError, match=message[1]):
            Decoder("toric50", circuit=CIRCUIT, **{option: message[0]})
    with pytest.raises(FrcdError, match=r"circuit_x\.stim"):
        Decoder(HAMMING.matrix, circuit=CIRCUIT)
    with pytest.raises(FrcdError, match="has 6 rounds"):
        Decoder("mine/design_x.json", rounds=7)
    assert "its own noise" in refusal("bench", "mine/design_x.json", "-p0.01")
    assert "named twice" in refusal("decode", "toric50", "--circuit", CIRCUIT, "-o", CIRCUIT)


def test_sinter_collect(exported):
    tool = [Path(sys.executable).with_name("sinter"), "collect", "--circuits", CIRCUIT]
    tool += [
        "--decoders",
        "frcd-accurate",
        "--custom_decoders_module_function=frcd.sinter:decoders",
    ]
    tool += ["--max_shots=400", "--max_errors=400", "--processes=1", "--save_resume_filepath=s.csv"]
    subprocess.run(
        tool, env=os.environ | {"FRCD_DESIGN": "toric50"}, check=True, capture_output=True
    )
    counts = np.loadtxt("s.csv", delimiter=",", skiprows=1, usecols=(0, 1), ndmin=2).sum(axis=0)
    assert counts[0] == 400
    assert counts[1] < 40


@pytest.mark.slow
def test_a_circuit_on_the_virtual_board(exported):
    """The shot is longer than the link's buffer."""
    longer = stim.Circuit(str(exported).replace("REPEAT 4 ", "REPEAT 130 "))
    shots = longer.compile_detector_sampler(seed=0).sample(3)
    with Decoder("toric50", circuit=longer, backend="virtual-board") as board:
        got, wanted = (
            board.decode_batch(shots),
            Decoder("toric50", circuit=longer).decode_batch(shots),
        )
    for name in ("data", "ok", "step"):
        assert getattr(got, name).tolist() == getattr(wanted, name).tolist()


@pytest.mark.slow
def test_a_public_circuit_with_both_bases():
    seed, path = mkmn16(), SHARED / "circuits" / "quits_mkmn16_5_x_both.stim"
    circuit = stim.Circuit.from_file(path)
    compiled = SinterDecoder(seed, preset="accurate").compile_decoder_for_dem(
        dem=circuit.detector_error_model()
    )
    sampler = circuit.compile_detector_sampler(seed=0)
    shots, flips = sampler.sample(500, separate_observables=True, bit_packed=True)
    found = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
    assert (found != flips).any(axis=1).sum() <= 3


@pytest.mark.parametrize("rounds", [1, 7])
def test_sinter_on_independent_errors(rounds):
    frcd("export", "toric50", "--preset=accurate", "-p0.02", f"--rounds={rounds}", "-o", "mine")
    circuit = stim.Circuit.from_file(CIRCUIT)
    decoder = SinterDecoder("mine/design_x.json")
    compiled = decoder.compile_decoder_for_dem(dem=circuit.detector_error_model())
    sampler = circuit.compile_detector_sampler(seed=0)
    shots, flips = sampler.sample(300, separate_observables=True, bit_packed=True)
    found = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=shots)
    assert (found != flips).sum() < flips.astype(bool).sum() / 3


def test_a_circuit_of_one_round():
    frcd("export", "toric50", "-p0.05", "-o", "mine")
    shots = stim.Circuit.from_file(CIRCUIT).compile_detector_sampler(seed=0).sample(200)
    given = Decoder("toric50", circuit=CIRCUIT, iterations=2)
    plain = Decoder("toric50", preset="accurate", output="observables", iterations=2)
    assert (given.decode_batch(shots).data == plain.decode_batch(shots).data).mean() > 0.9
    assert given.settings["iterations"] == 2
    given.generate("core")
