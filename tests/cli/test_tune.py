"""frcd tune for a machine with a deadline and a chip."""

from pathlib import Path

import pytest

from frcd import Decoder
from helpers import frcd, frcd_json, memory, refusal

QUICK = "--shots=300", "--trials=9"


def circuit():
    memory("surface_code:rotated_memory_z", 3, 300, 0.002).to_file("memory.stim")
    return "memory.stim"


def test_the_design_keeps_up_with_its_queue_on_shots_from_stim():
    found = frcd_json("tune", circuit(), "--round-period=60", "--device=ecp5-25", *QUICK)
    assert found["keeps_up"] and found["cycles_a_round"] <= 0.9 * 60
    assert found["settings"] == Decoder("tuned.json").settings
    sampler = memory("surface_code:rotated_memory_z", 3, 300, 0.002).compile_detector_sampler(
        seed=1
    )
    sampler.sample_write(200, filepath="shots.01")
    run = "--in=shots.01", "--out=out.01", "--round-period=60"
    times = frcd_json("decode", "tuned.json", *run)
    assert times["keeps_up"] and times["deepest_backlog"] <= found["settings"]["queue"]


def test_a_given_setting_stays_and_a_small_chip_gets_a_small_core():
    options = "--device=up5k", "--thresholds=none", "--window=16"
    found = frcd_json("tune", circuit(), *options, "--trials=1", "--shots=20")
    assert found["estimated_load"] <= 1
    assert "thresholds" not in found["settings"] and found["settings"]["window"] == 16
    usual, own = Decoder(circuit(), thresholds="none").settings, found["settings"]
    assert own.get("lanes", 1) / own.get("check_clocks", 1) < usual["lanes"] / usual.get(
        "check_clocks", 1
    )


@pytest.mark.slow
def test_with_no_such_design_it_says_what_comes_closest():
    message = refusal("tune", circuit(), "--round-period=5", *QUICK)
    assert "The closest takes" in message and "cycles a round" in message
    assert not Path("tuned.json").exists()


def test_a_deadline_needs_a_circuit_and_a_known_chip():
    assert "--latency-budget" in refusal("tune", "hamming58", "--round-period=100")
    assert "ecp5-85" in refusal("tune", circuit(), "--device=zynq")
    assert (
        "leave it out"
        in frcd("tune", circuit(), "--device=hx8k", "--latency-budget=9", status=1).stderr
    )
