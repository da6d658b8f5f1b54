import numpy as np
import pytest

from frcd.gen.emit import hardware
from frcd.gen.emit.verilog import emit_verilog
from frcd.gen.formats.shots import format_shots
from frcd.sim.compare.pace import paced_model, service_of
from frcd.sim.models.golden import port_model
from frcd.sim.models.results import Results
from frcd.sim.rtl.harness import simulate
from helpers import (
    AXIS,
    HAMMING,
    THREE_STEPS,
    assert_same,
    design,
    frcd,
    frcd_json,
    memory,
    noisy_shots,
    refusal,
)


def in_batches(made, simulator, period, shots):
    with simulate(made, emit_verilog(made), simulator, round_period=period) as backend:
        return Results.joined([backend(part) for part in np.array_split(shots, 3)])


@pytest.mark.parametrize("options", [{}, AXIS, THREE_STEPS], ids=str)
@pytest.mark.parametrize("period", [1, 9, 10**9])
def test_with_one_round_the_model_foresees_every_wait(options, period, icarus):
    made = design(HAMMING, options)
    shots = (np.random.default_rng(0).random((9, made.shot_bits)) < 0.03).astype(np.uint8)
    got = in_batches(made, icarus, period, shots)
    wanted = paced_model(made, port_model(made), period)(shots)
    assert_same(got, wanted)
    np.testing.assert_array_equal(got.waits, wanted.waits)
    if not made.min_sum:
        assert got.waits[0, 0] == hardware.streams(made).latency


def test_a_backlog_in_the_verilog_carries_over_shots_and_batches():
    made = design(memory())
    shots = noisy_shots(made, 60)
    wanted = port_model(made)(shots)
    period = int(0.8 * service_of(made, wanted).mean())
    got = in_batches(made, "verilator", period, shots)
    assert_same(got, wanted)
    assert got.waits[-1, -1] > 0.1 * period * got.waits.size
    queued = paced_model(made, lambda _: got, period)(shots)
    np.testing.assert_allclose(got.waits[:, -1], queued.waits[:, -1], rtol=0.02, atol=10)


def test_decode_gives_the_reaction_and_says_what_it_cannot_show(tmp_path):
    circuit, shots = tmp_path / "memory.stim", tmp_path / "shots.01"
    memory().to_file(circuit)
    made = design(memory())
    shots.write_bytes(format_shots(noisy_shots(made, 50), "01"))
    arguments = "decode", circuit, "--in", shots, "--out", "out.01", "--round-period"
    slow, fast = (frcd_json(*arguments, period) for period in (10**6, 2))
    assert slow["keeps_up"] and slow["deepest_backlog"] == 0 and slow["estimated"]
    assert list(slow["reaction_cycles"]) == ["median", "mean", "p99", "longest"]
    assert not fast["keeps_up"] and fast["deepest_backlog"] > 20 * made.rounds
    assert fast["reaction_cycles"]["median"] > 10 * slow["reaction_cycles"]["median"]
    notes = frcd(*arguments, 2).stderr
    assert all(text in notes for text in ("cannot keep up", "estimates", "too few"))
    assert "--round-period must be" in refusal(*arguments, 0)
    assert "a board's link" in refusal(*arguments, 9, "--backend", "virtual-board")
    shots.write_bytes(b"")
    assert frcd_json(*arguments, 9)["reaction_cycles"]["mean"] is None
