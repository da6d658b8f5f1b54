"""Priors of other error rates: how they are found, their file, and their use by each back end."""

import re
import zlib
from pathlib import Path

import numpy as np
import pytest
import stim

from frcd import Decoder, FrcdError
from frcd.backends import read_priors
from frcd.boards.driver import connect
from frcd.boards.virtual import virtual_board
from frcd.gen.design.network import ABSENT
from frcd.gen.emit.gate_circuit import gate_circuit
from frcd.gen.formats.priors import parse_priors, priors_crc, priors_file
from frcd.hw.bus.link import Kind
from frcd.sim.models.golden import port_model
from helpers import (
    LOADABLE,
    MEASURED,
    RING,
    ROOT,
    assert_same,
    design,
    frcd,
    frcd_json,
    memory,
    refusal,
)

SMALLEST = {"iterations": 3, "retries": 2, "window": 4, "lanes": 1}


def recalibrated(circuit, factor=8):
    """Its measurements are `factor` times worse, and all else as many times better."""

    def scaled(found):
        rate = float(found[2]) * (factor if found[1] == "X_ERROR" else 1 / factor)
        return f"{found[1]}({rate:g})"

    return stim.Circuit(re.sub(r"(X_ERROR|DEPOLARIZE\d)\(([\d.e-]+)\)", scaled, str(circuit)))


OLD = memory(distance=3, rounds=9, p=0.01)
NEW = recalibrated(OLD)


def made_again(**options):
    """A design of the new circuit with the old one's settings, since defaults follow the noise."""
    Decoder(OLD, **options).save("old.json")
    return Decoder("old.json", circuit=NEW)


@pytest.mark.parametrize(
    ("seed", "circuit"),
    [
        (None, memory(rounds=3000, p=0.01)),
        (None, memory("surface_code:rotated_memory_x", 3, 30, 0.002)),
        (RING.matrix, stim.Circuit(gate_circuit(design(RING), 0.002, 12))),
    ],
    ids=["long", "two bases", "a product"],
)
def test_they_are_those_of_a_new_design(seed, circuit):
    old, new = (
        design(each) if seed is None else design(seed, circuit=each)
        for each in (circuit, recalibrated(circuit))
    )
    assert old.circuit.faults == new.circuit.faults
    assert read_priors(old, recalibrated(circuit)).pages == new.network.pages != old.network.pages
    assert read_priors(old, circuit).pages == old.network.pages


def repeating(*lines):
    body = "\n".join(lines)
    return stim.DetectorErrorModel(f"repeat 30 {{\n{body}\ndetector D1\nshift_detectors 2\n}}")


def test_a_fault_may_vanish_but_none_may_appear():
    made = design(repeating("error(0.1) D0 L0", "error(0.01) D0 D1", "error(0.1) D1"))
    pages = read_priors(made, repeating("error(0.7) D0 L0", "error(0.01) D0 D1"))
    assert pages.pages[0] == (-2, 9, ABSENT)
    assert not pages.layers  # They would take a fault that is likelier than not for a rare one.
    with pytest.raises(FrcdError, match=r"faults that the design has not, such as D\d+ L0"):
        read_priors(made, repeating("error(0.1) D0 L0", "error(0.1) D1 L0"))
    with pytest.raises(FrcdError, match="has 22 detectors, and the design's circuit has 20"):
        read_priors(design(OLD), memory(rounds=10))


def test_a_round_that_the_design_cannot_single_out_gets_a_note(caplog):
    steady = repeating("error(0.1) D0 L0", "error(0.1) D0 D1")
    noisy_start = stim.DetectorErrorModel("error(0.3) D0 D1") + steady
    made = design(steady)
    assert read_priors(made, noisy_start).pages == made.network.pages
    assert "round 0 of the new circuit has rates of its own" in caplog.text


def test_rates_that_alternate_are_refused():
    old, new = (ROOT / f"tests/data/faults/priors_{name}.stim" for name in ("old", "alternating"))
    message = refusal("priors", old, "--circuit", new, "-o", "today.priors")
    assert re.search(r"noise changes within the shot: rounds \d+ and \d+ differ by up to", message)
    assert not Path("today.priors").exists()


def by_round(rates, passes=1):
    """A repetition code whose first fault has these rates, round by round."""
    one = "error({}) D0 L0\nerror(0.01) D0 D1\nerror(0.01) D1\nshift_detectors 2\n"
    return stim.DetectorErrorModel("".join(map(one.format, rates))) * passes


@pytest.mark.parametrize(
    ("rates", "passes"),
    [
        ([0.01, 0.1], 3),
        ([0.01, 0.1], 2000),
        ([0.01] * 3 + [0.1], 50),
        ([0.01, 0], 20),
        ([0.01] * 30 + [0] + [0.01] * 49, 1),
        ([0.01] * 3 + [0.1] + [0.01] * 26, 1),
    ],
    ids=["short", "long", "every fourth", "vanishing", "one in the middle", "one near the start"],
)
def test_any_round_that_would_get_far_wrong_priors_is_refused(rates, passes):
    made = design(by_round([0.01] * len(rates), passes))
    with pytest.raises(FrcdError, match=r"noise changes within the shot.*generate a new design"):
        read_priors(made, by_round(rates, passes))


def test_rates_that_alternate_a_little_get_a_note(caplog):
    read_priors(design(by_round([0.01], 40)), by_round([0.01, 0.018], 20))
    assert re.search(r"rounds [\d, ]+ and others of the new.*a factor of 1.8", caplog.text)


def test_rates_may_alternate_where_the_designs_own_do(caplog):
    old, new = by_round([0.01, 0.1], 20), by_round([0.2, 0.001], 20)
    assert read_priors(design(old), new).pages == design(new).network.pages
    assert not caplog.messages


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: b"", "neither a file that frcd priors wrote"),
        (lambda file: file[:-4], "cut short or damaged"),
        (lambda file: file + b"\n", "cut short or damaged"),
        (lambda file: sealed(file[:8] + b"\3" + file[9:-4]), "format version 3"),
        (lambda file: sealed(file[:12] + bytes(8) + file[20:-4]), "are for design 0000"),
        (lambda file: sealed(file[:20] + b"\2" + file[21:-4]), "must be 0 or 1"),
        (lambda file: sealed(file[:-8]), r"needs \d pages"),
        (
            lambda file: sealed(file[:25] + b"\x40" + file[26:-4]),
            "fault 1 of page 0 has the prior 64",
        ),
    ],
)
def test_a_bad_file_is_refused(change, message):
    made = design(OLD)
    with pytest.raises(FrcdError, match=message):
        parse_priors(made, change(priors_file(made)))


def test_from_a_new_calibration_to_results():
    OLD.to_file("old.stim")
    NEW.to_file("new.stim")
    events = NEW.compile_detector_sampler(seed=0).sample(300)
    stim.write_shot_data_file(data=events, path="shots.01", format="01", num_detectors=20)
    made = frcd_json("priors", "old.stim", "--circuit", "new.stim", "-o", "today.priors")
    assert 0 < made["changed"] <= made["priors"] < made["bytes"]
    got = frcd("decode", "old.stim", "--in", "shots.01", "--priors", "today.priors").stdout
    stale, wanted = (each.decode_batch(events).data for each in (Decoder(OLD), made_again()))
    assert list(map(int, got.split())) == wanted.ravel().tolist() != stale.ravel().tolist()
    other = refusal("decode", "new.stim", "--in", "shots.01", "--priors", "today.priors")
    assert f"today.priors: these priors are for design {made['design_fingerprint']}" in other
    assert "named twice" in refusal("priors", "old.stim", "--circuit", "new.stim", "-o", "new.stim")


@pytest.mark.parametrize("options", [LOADABLE, {"priors": NEW}])
def test_only_a_circuits_design_takes_them(options):
    with pytest.raises(FrcdError, match="needs the design of a circuit"):
        Decoder("hamming58", preset="accurate", **options)


def test_a_core_that_was_generated_without_the_port_says_so():
    Decoder(OLD, **SMALLEST).generate("core")
    with pytest.raises(FrcdError, match="generate it again with --loadable-priors"):
        Decoder("core", backend="verilator", priors=NEW).decode(np.zeros(20))


def test_the_simulated_core_takes_them():
    events = NEW.compile_detector_sampler(seed=0).sample(300)
    Path("new.dem").write_text(str(NEW.detector_error_model()))
    with Decoder(OLD, backend="verilator", priors="new.dem", **SMALLEST) as core:
        got, wanted = core.decode_batch(events), made_again(**SMALLEST).decode_batch(events)
    assert_same(got, wanted)
    assert (got.data != Decoder(OLD, **SMALLEST).decode_batch(events).data).any()


@pytest.mark.slow
def test_the_link_loads_them_whole_or_not_at_all(caplog):
    made = design(OLD, SMALLEST, LOADABLE, MEASURED)
    pages = read_priors(made, NEW)
    file, shots = priors_file(made, pages), NEW.compile_sampler(seed=0).sample(60).view(np.uint8)
    shots = made.select(shots)
    own, loaded = port_model(made)(shots), port_model(made, pages)(shots)
    assert own.differs(loaded).any()
    with virtual_board(made) as virtual, connect(made, virtual.port) as board:
        # A packet that is cut short, and then a whole one whose file is damaged.
        board.link._port.write(board.link._request(Kind.LOAD, file)[1][:-12] + b"\x7e")
        board._registers(file[:30] + bytes([file[30] ^ 1]) + file[31:])
        assert board.status()["priors_crc"] is None
        assert_same(board(shots), own)
        board.use(pages)
        virtual.reset()
        assert_same(board(shots), loaded)
        status = board.status()
        assert status["priors_crc"] == f"{priors_crc(file):08x}"
        retries = sum(np.maximum(each.work[..., 0] - 1, 0).sum() for each in (own, loaded))
        assert status["retries"] >= retries > 0
        assert status["deepest_backlog"] >= 1 and status["longest_window"] > 50
        board.use(None)
        assert "the design's own are loaded again" in caplog.text
        assert_same(board(shots), own)
