"""The DMA interface, beat by beat, around real cores."""

import itertools
import json
import random
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from amaranth.sim import Simulator

from frcd import Decoder
from frcd.gen.codes.gf2 import to_ints
from frcd.gen.emit import hardware
from frcd.gen.emit.ports import Ports
from frcd.hw.bus import marks
from frcd.hw.bus.axis import PacketCore
from frcd.sim.models.golden import golden_model
from helpers import DMA, FOLDED, OBSERVABLES, REPETITION, RING, ROUNDS, design

CORES = {
    "one beat": design(REPETITION, DMA, OBSERVABLES),
    "three beats": design(RING, DMA, axis_width=8, second=REPETITION, rounds=2),
    "folded": design(REPETITION, DMA, FOLDED, ROUNDS),
}
each_core = pytest.mark.parametrize("made", CORES.values(), ids=CORES)
each_pace = pytest.mark.parametrize("pause", [0, 0.6], ids=["flat out", "with pauses"])


class Beat(NamedTuple):
    data: int
    keep: int
    last: bool = False


def empty(made, last=False):
    """Its data must not matter."""
    return Beat(2**made.form.axis_width - 1, 0, last)


def closed(beats):
    return [*beats[:-1], beats[-1]._replace(last=True)]


def rounds_of(made, count):
    """For each round of `count` shots: its beats in, and the data of its beats out."""
    ports, size = Ports(made), made.code.syndrome_bits
    shots = (np.random.default_rng(0).random((count, made.shot_bits)) < 0.2).astype(np.uint8)
    trace, whole = golden_model(made).trace(shots), 2 ** (made.form.axis_width // 8) - 1
    found = []
    for shot, index in np.ndindex(count, made.rounds):
        words = ports.pack(shots[shot, None, index * size : (index + 1) * size])[0]
        status = int(trace[index].ok[shot]) | (index == made.rounds - 1) << 2
        result = ports.expect(trace[index].data[shot, None], status)[0]
        found.append(([Beat(word, whole) for word in to_ints(words)], to_ints(result)))
    return found


def exchange(made, beats, *, batch=False, pause=0):
    """The transfers that come out, and the clock of the last beat."""
    dut = PacketCore(hardware.raw_core(made), made.form.axis_width, dma=True, batch=batch)
    rng, transfers, clocks = random.Random(0), [[]], []

    async def bench(ctx):
        waiting, offered, held, quiet = list(beats), False, None, 0
        for clock in itertools.count():
            offered = bool(waiting) and (offered or rng.random() >= pause)
            # Between beats the other inputs may hold anything.
            noise = Beat(rng.getrandbits(8), rng.getrandbits(1), rng.getrandbits(1))
            ports = dut.s_axis_tdata, dut.s_axis_tkeep, dut.s_axis_tlast
            for port, value in zip(ports, waiting[0] if offered else noise, strict=True):
                ctx.set(port, value)
            # The sink also stops for long enough to fill every queue.
            ready = not pause or (clock % 100 >= 50 and rng.random() >= pause)
            ctx.set(dut.s_axis_tvalid, offered)
            ctx.set(dut.m_axis_tready, ready)
            outputs = dut.s_axis_tready, dut.m_axis_tvalid, dut.m_axis_tdata, dut.m_axis_tlast
            *_, taken, valid, data, last = await ctx.tick().sample(*outputs)
            assert held is None or held == (valid, data, last)
            held = (valid, data, last) if valid and not ready else None
            if offered and taken:
                offered, waiting, quiet = False, waiting[1:], 0
            if valid and ready:
                transfers[-1].append(data)
                transfers.extend([[]] * last)
                clocks.append(clock)
            quiet = 0 if valid else quiet + 1
            if quiet > 2 * dut.streams.latency + 20:
                assert not waiting, "the core has stopped"
                return

    simulator = Simulator(dut)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert transfers.pop() == [], "the last transfer lacks tlast"
    return transfers, clocks[-1]


def is_void(result):
    return result[0] & 3 == 2


@each_core
@each_pace
@pytest.mark.parametrize("batch", [False, True])
def test_empty_beats_change_nothing(made, pause, batch):
    rounds, beats = rounds_of(made, 4), []
    gap, end = empty(made), empty(made, last=True)
    for number, ((first, *rest), _) in enumerate(rounds):
        ways = [first, *rest, end], [gap, first, gap, *rest, gap, end], closed([gap, first, *rest])
        beats += ways[number % 3]
    assert exchange(made, beats, batch=batch, pause=pause)[0] == [result for _, result in rounds]


@each_pace
def test_a_byte_after_an_empty_beat_makes_a_packet_too_long(pause):
    made = CORES["one beat"]
    (first, _), (second, result) = rounds_of(made, 2)
    beats = [*first, empty(made), Beat(0, 1), empty(made, last=True), *closed(second)]
    (void, good), _ = exchange(made, beats, pause=pause)
    assert is_void(void)
    assert good == result


@pytest.mark.parametrize("batch", [False, True])
def test_two_shots_in_one_beat_are_not_taken_for_one(batch):
    made = design(RING, DMA, OBSERVABLES, axis_width=64)
    ((first,), result), ((second,), _) = rounds_of(made, 2)
    both = first.data | second.data << 32
    assert both != first.data
    beats = [Beat(both, 0xFF, True), Beat(both, 0x0F, True), Beat(first.data, 0xFF, True)]
    (void, *good), _ = exchange(made, beats, batch=batch)
    assert is_void(void)
    assert good == [result, result]


def test_padding_with_no_room_for_a_round_is_checked_only_in_a_batch():
    made = design(RING, DMA, OBSERVABLES, axis_width=24)
    ((beats, result),) = rounds_of(made, 1)
    beats[-1] = Beat(beats[-1].data | 0xA500, 7, True)
    assert exchange(made, beats)[0] == [result]
    assert is_void(exchange(made, beats, batch=True)[0][0])


@each_core
@each_pace
def test_a_batch_comes_back_as_one_transfer(made, pause):
    rounds, beats, wanted = iter(rounds_of(made, 22 // made.rounds + 1)), [], []
    for number, count in enumerate([4, 1, 12, 3, 1, 1]):
        sent, results = (
            [*itertools.chain(*part)] for part in zip(*itertools.islice(rounds, count), strict=True)
        )
        beats += [*sent, empty(made, last=True)] if number % 2 else closed(sent)
        wanted.append(results)
    assert exchange(made, beats, batch=True, pause=pause)[0] == wanted


@each_pace
def test_the_marks_of_a_deep_queue_stay_with_their_rounds(pause, monkeypatch):
    made = CORES["folded"]
    monkeypatch.setattr(marks, "_DEEPEST_IN_LUTS", 0)
    (first, one), (second, two), (third, _) = rounds_of(made, 1)
    beats = [*first, *closed(second), *closed(third[:1])]
    (good, void), _ = exchange(made, beats, batch=True, pause=pause)
    assert good == one + two and is_void(void)


@each_core
def test_a_batch_takes_no_longer_than_its_packets(made):
    packets = [beats for beats, _ in rounds_of(made, 6)]
    _, apart = exchange(made, [*itertools.chain(*map(closed, packets))])
    _, together = exchange(made, closed([*itertools.chain(*packets)]), batch=True)
    assert together == apart


@each_pace
@pytest.mark.parametrize("ending", ["tlast", "an empty beat"])
def test_a_batch_that_stops_within_a_round_voids_only_that(ending, pause):
    made = design(RING, DMA, OBSERVABLES, axis_width=8)
    (first, one), (second, _), (third, three) = rounds_of(made, 3)
    cut = closed(second[:2]) if ending == "tlast" else [*second[:-1], empty(made, last=True)]
    (damaged, good), _ = exchange(made, [*first, *cut, *closed(third)], batch=True, pause=pause)
    assert (damaged[: len(one)], len(damaged), good) == (one, 2 * len(one), three)
    assert is_void(damaged[len(one) :])


def test_the_setting_is_stored_and_needs_the_interface(caplog):
    versions = []
    for batch in (False, True):
        Decoder("toric50", interface="axis-dma", dma_batch=batch).save("design.json")
        versions.append(json.loads(Path("design.json").read_text())["version"])
    assert versions == [2, 3]
    assert Decoder("design.json").settings["dma_batch"] is True
    assert not caplog.messages
    Decoder("design.json", interface="axis")
    assert caplog.messages == ["--dma-batch has no effect here: it is for --interface axis-dma"]
