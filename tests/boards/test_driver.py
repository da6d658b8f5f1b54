"""The real driver against the real board top, over a line that we can damage."""

import os
import random
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial

from frcd import Decoder, FrcdError
from frcd.boards import driver
from frcd.boards.driver import Board, HostLink, connect
from frcd.boards.virtual import virtual_board
from frcd.gen.circuits.rates import priors_for
from frcd.gen.emit import hardware
from frcd.sim.models.batch import BatchModel
from frcd.sim.models.golden import golden_model, port_model
from frcd.sim.rtl.stimulus import Stimulus
from helpers import (
    ACCURATE,
    FOLDED,
    HAMMING,
    LOADABLE,
    RING,
    ROUNDS,
    Z,
    assert_same,
    design,
    frcd_json,
    noisy_shots,
    start,
)
from programs import SMALL_SEARCH, STREAM, readouts

DESIGN = design(HAMMING, ROUNDS)
SHOTS = Stimulus(DESIGN, 0, "").mixture(60)


@pytest.fixture(scope="module")
def board():
    with virtual_board(DESIGN) as running:
        yield running


@pytest.fixture
def patient(monkeypatch):
    """On a busy machine the virtual board's replies can be late, which uses up attempts."""
    monkeypatch.setattr("frcd.boards.driver._ATTEMPTS", 100)


class Line:
    """A serial port whose bytes pass through `damage`, in one direction."""

    def __init__(self, port, direction, damage):
        self._port, self._direction, self._damage = port, direction, damage

    def __getattr__(self, name):
        return getattr(self._port, name)

    def _pass(self, direction, data):
        return self._damage(data) if direction == self._direction else data

    def write(self, data):
        self._port.write(self._pass("to", data))

    def read(self, size):
        return self._pass("from", self._port.read(size))


def each_byte(fault, rate):
    rng = random.Random(0)
    return lambda data: b"".join(fault(b, rng) if rng.random() < rate else bytes([b]) for b in data)


FAULTS = {
    "dropped": lambda byte, rng: b"",
    "doubled": lambda byte, rng: bytes([byte, byte]),
    "corrupted": lambda byte, rng: bytes([byte ^ 1 << rng.randrange(8)]),
    "split by a flag": lambda byte, rng: bytes([byte, 0x7E]),
}


@pytest.mark.slow
def test_a_thousand_shots_of_the_400_qubit_code():
    made = design("hgp400", FOLDED, Z)
    shots = Stimulus(made, 0, "").mixture(1000)
    # The host need not know which architecture the board was given.
    with virtual_board(made) as running, connect(design("hgp400", Z), running.port) as host:
        results, status = host(shots), host.status()
    assert_same(results, BatchModel(made)(shots))
    assert (status["shots"], status["flagged"], status["bad_frames"]) == (
        1000,
        (~results.ok).sum(),
        0,
    )


@pytest.mark.parametrize("options", [ACCURATE, FOLDED | {"rows_per_clock": 2}])
def test_steps_and_wide_words_cross_the_link(options):
    made = design(RING, options)
    host_design = design(RING, preset=made.preset)
    stimulus = Stimulus(made, 0, "")
    shots = stimulus.every_step(20) if made.preset == "accurate" else stimulus.mixture(20)
    with virtual_board(made) as running, connect(host_design, running.port) as host:
        assert_same(host(shots), golden_model(made)(shots))


def test_cycles_are_counted(board):
    with connect(DESIGN, board.port) as host:
        before = host.status()["cycles"]
        host(SHOTS[:5])
        assert host.status()["cycles"] - before == 5 * 3 * hardware.streams(DESIGN).latency


@pytest.mark.parametrize("direction", ["to", "from"])
@pytest.mark.parametrize("fault", FAULTS)
def test_damage_is_recovered_from(board, patient, fault, direction):
    with serial.Serial(board.port, 115_200, timeout=0.02) as port:
        link = HostLink(Line(port, direction, each_byte(FAULTS[fault], 0.003)), timeout=0.5)
        assert_same(Board(link, DESIGN)(SHOTS), BatchModel(DESIGN)(SHOTS))
    assert link.retries


def test_whole_packets_doubled(board, patient):
    with serial.Serial(board.port, 115_200, timeout=0.02) as port:
        host = Board(HostLink(Line(port, "to", lambda data: 2 * data), timeout=0.5), DESIGN)
        assert_same(host(SHOTS), BatchModel(DESIGN)(SHOTS))


def test_a_reset_in_mid_packet(board, patient):
    with serial.Serial(board.port, 115_200, timeout=0.02) as port:
        cuts = iter([0, 3, 0, 9, 0, 0, 14, 0, 17])

        def interrupt(data):
            if cut := next(cuts, 0):
                port.write(data[:cut])
                time.sleep(0.1)
                board.reset()
                time.sleep(0.3)
            return data[cut:]

        host = Board(HostLink(Line(port, "to", interrupt), timeout=0.5), DESIGN)
        assert_same(host(SHOTS), BatchModel(DESIGN)(SHOTS))
    assert host.link.retries


@pytest.mark.parametrize("speed", [0.13, 0.99, 7.3])
def test_damage_and_resets_at_other_ratios_of_the_clocks(patient, speed):
    with (
        virtual_board(DESIGN, speed=speed) as running,
        serial.Serial(running.port, 115_200, timeout=0.02) as port,
    ):
        link = HostLink(Line(port, "to", each_byte(FAULTS["dropped"], 0.004)), timeout=0.5)
        assert_same(Board(link, DESIGN)(SHOTS), BatchModel(DESIGN)(SHOTS))
        assert link.retries
        host = Board(HostLink(port, timeout=5), DESIGN)
        assert host.status()["bad_frames"]
        running.reset()
        host = Board(HostLink(port, timeout=0.5), DESIGN)
        while host.status()["shots"]:  # The signal takes a moment to arrive.
            pass
        assert_same(host(SHOTS), BatchModel(DESIGN)(SHOTS))
        status = host.status()
        assert status["cycles"] == status["shots"] * 3 * hardware.streams(DESIGN).latency > 0


@pytest.mark.slow
def test_a_shot_that_overruns_the_buffer_is_sent_again_more_slowly(monkeypatch):
    """The line does not wait for room, and the core is far too slow for it."""
    made = design(RING, ACCURATE, rounds=200, iterations=1, retries=0)
    monkeypatch.setattr(driver, "_PIECE_BYTES", 450)
    shots, pauses = Stimulus(made, 0, "").mixture(1), []
    with (
        virtual_board(made, speed=0.2, paced=False) as running,
        connect(made, running.port) as host,
    ):

        def pause(seconds):
            """A simulated core is slower than any real one, so wait until it has caught up."""
            pauses.append(seconds)
            wait_until_idle(running.process.pid)

        monkeypatch.setattr(driver, "time", SimpleNamespace(monotonic=time.monotonic, sleep=pause))
        assert_same(host(shots), golden_model(made)(shots))
        assert (host.link.retries, host.status()["shots"]) == (1, 1)
    worst_seconds = hardware.streams(made).latency / 8e6
    assert sum(pauses) == pytest.approx(worst_seconds / 64, rel=0.01)


def wait_until_idle(pid):
    """The virtual board sleeps only once it has nothing left to do."""
    time.sleep(0.02)
    while Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "S":
        time.sleep(0.01)


def test_a_hopeless_line_gives_an_error(board):
    with serial.Serial(board.port, 115_200, timeout=0.02) as port:
        link = HostLink(Line(port, "to", each_byte(FAULTS["corrupted"], 0.9)), timeout=0.05)
        with pytest.raises(FrcdError, match="no valid reply"):
            Board(link, DESIGN)


def test_another_design_is_refused(board):
    with pytest.raises(FrcdError, match=f"holds design {DESIGN.fingerprint}"):
        Decoder(HAMMING.matrix, backend="board", port=board.port).decode([0] * 21)


def test_a_silent_or_absent_port():
    near, far = os.openpty()
    for port, message in ((os.ttyname(far), "no valid reply"), ("absent", "cannot open")):
        with pytest.raises(FrcdError, match=message), connect(DESIGN, port, timeout=0.01):
            pass
    os.close(near)
    os.close(far)


def test_the_commands():
    with start("virtual-board", "toric50", stdout=subprocess.PIPE) as running:
        try:
            port = ["toric50", "--port", running.stdout.readline().decode().strip()]
            assert frcd_json("verify", *port, "--backend=board", "--shots=50")["passed"]
            bench = ["--decoders=frcd+bposd", "--shots=200", "-p0.1"]
            (on_board,) = frcd_json("bench", *port, "--backend=board", *bench)["results"]
            (in_model,) = frcd_json("bench", "toric50", *bench)["results"]
            assert on_board["failures"] == in_model["failures"] > 0
            assert frcd_json("board-status", *port)["shots"] >= 250
        finally:
            running.terminate()


PROGRAM = design(readouts(3), STREAM, SMALL_SEARCH, LOADABLE, thresholds="none", window=4, stride=2)


@pytest.fixture(scope="module")
def streaming_board():
    with virtual_board(PROGRAM) as running:
        yield running


@pytest.mark.parametrize("direction", ["to", "from"])
def test_each_piece_of_a_program_is_decoded_once_on_a_bad_line(streaming_board, patient, direction):
    shots, damage = noisy_shots(PROGRAM, 3, 3), each_byte(FAULTS["corrupted"], 0.01)
    wanted = golden_model(PROGRAM).trace(shots)
    with serial.Serial(streaming_board.port, driver.BAUD, timeout=0.01) as port:
        link = HostLink(Line(port, direction, damage), 0.05)
        host = Board(link, PROGRAM)
        for at, shot in enumerate(shots):
            with host.stream() as feed:
                for bits, results in zip(shot.reshape(PROGRAM.rounds, 1, -1), wanted, strict=True):
                    got = feed(bits)
                    assert got.data.tolist() == results.data[[at]].tolist()
                    assert got.closed.tolist() == results.closed[[at]].tolist()
    assert link.retries > 0


def test_a_shot_that_the_board_has_lost_is_not_decoded_further(streaming_board):
    rounds = noisy_shots(PROGRAM, 1).reshape(PROGRAM.rounds, -1)
    with connect(PROGRAM, streaming_board.port) as host, host.stream() as feed:
        for at in range(3):
            feed(rounds[[at]])
        with pytest.raises(FrcdError, match="one shot at a time"):
            host(rounds.reshape(1, -1))
        Board(host.link, PROGRAM)(rounds.reshape(1, -1))
        with pytest.raises(FrcdError, match="lost the shot after 3 rounds"):
            feed(rounds[[3]])


def test_new_priors_do_not_wait_for_a_shot_that_was_left_unfinished(streaming_board):
    priors, shots = priors_for(PROGRAM, readouts(3, 0.2)), noisy_shots(PROGRAM, 6, 9)
    with connect(PROGRAM, streaming_board.port) as host:
        with host.stream() as feed:
            feed(shots[0].reshape(PROGRAM.rounds, -1)[:5])
        host.use(priors)
        assert_same(host(shots), port_model(PROGRAM, priors)(shots))
        host.use(None)
