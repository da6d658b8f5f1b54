"""The cocotb bench: it drives any core clock by clock and checks each output against the model."""

import gc
import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, RisingEdge, Timer

from frcd.gen.codes.gf2 import Bits, to_ints
from frcd.gen.emit.ports import Ports
from frcd.gen.store.design_file import DESIGN_FILE, read_design
from frcd.hw.bus.axis import CONFIDENCE_AT
from frcd.sim.compare.cycles import cycles_of
from frcd.sim.models.golden import port_model
from frcd.sim.models.results import Results
from frcd.sim.rtl.job import PROGRESS_FILE, Job
from frcd.sim.rtl.records import Records
from frcd.sim.rtl.status import closed_of, status_of
from frcd.sim.rtl.stimulus import Stimulus, short_rounds, shortened

__all__ = ["DESIGN", "JOB", "PERIOD", "PORTS", "SHORTENED", "Bench", "Round"]

DESIGN = read_design(Path(DESIGN_FILE))
JOB = Job.load()
PORTS = Ports(DESIGN)
MODEL = port_model(DESIGN)
RECORDS = Records(DESIGN)
SHORTENED = DESIGN.windowed and "in_end" in PORTS.pins
PERIOD = 10
gc.freeze()  # All that exists by now lives as long as the simulator, so no collection need scan it.

NEVER = itertools.repeat(False)


@dataclass
class Round:
    """One packet in, and the result that the model gives for it."""

    shot: int
    bits: Bits
    words: list[int]
    expected: list[int]
    status: int
    """The result's status, in the layout of `m_axis_tuser`."""
    closed: int
    cycles: int | None
    """The latency on raw ports, if it is known."""
    ends_early: bool
    started: int = 0
    took: int = 0
    seen: int = field(default=0, repr=False)


def _round(shot: int, bits: Bits, results: Results, place: int, ends: bool) -> Round:
    """`bits` is the shot so far, and `place` its index in `results`."""
    status, cycles = status_of(DESIGN, results, place, ends=ends), None
    if not PORTS.streams.varies:
        cycles = PORTS.streams.latency
    elif not (DESIGN.windowed or DESIGN.form.has_packets or DESIGN.readout):
        cycles = int(cycles_of(DESIGN, results)[place, 0])
    words = PORTS.pack(bits[None, -DESIGN.round_bits :])[0]
    closed = closed_of(results, place)
    expected = PORTS.expect(results.data[place : place + 1], status, closed)[0]
    early = ends and len(bits) < DESIGN.rounds * DESIGN.round_bits
    return Round(
        shot, bits, to_ints(words), to_ints(expected), status, to_ints(closed)[0], cycles, early
    )


class Bench:
    def __init__(self, dut: Any, scenario: str) -> None:
        self.dut, self.scenario = dut, scenario
        self.stimulus = Stimulus(shortened(DESIGN) if SHORTENED else DESIGN, JOB.seed, scenario)
        self.rng, self.streams = self.stimulus.rng, PORTS.streams
        self._handles = {role: getattr(dut, pin.port) for role, pin in PORTS.pins.items()}
        self._driven: dict[str, int] = {}
        self._half = Timer(PERIOD // 2, "step")
        self._cycle, self.model = 0, MODEL
        self._noise = itertools.cycle(self.random_words(31))

    def random_words(self, count: int) -> list[int]:
        return to_ints(self.rng.integers(2, size=(count, self.streams.in_width), dtype=np.uint8))

    def chance(self, probability: float) -> Iterator[bool]:
        """A pattern of pauses that has both single cycles and long runs."""
        while True:
            pause, run = self.rng.random() < probability, self.rng.choice([1, 1, 1, 2, 3, 12])
            yield from [pause] * run

    def rounds(self, shots: Bits, *, end_early: bool = False, whole: bool = False) -> list[Round]:
        """A window is slow, so its shots end early by default, unless they must stay `whole`."""
        size = DESIGN.checks
        lengths = np.full(len(shots), most := shots.shape[1] // size)
        if end_early or (SHORTENED and not whole):
            most = min(most, short_rounds(DESIGN)) if SHORTENED else most
            lengths = self.rng.integers(1, most + 1, len(shots))
        found: dict[int, list[Round]] = {}
        for length in set(lengths.tolist()):
            numbers = np.flatnonzero(lengths == length)
            given = RECORDS(shots[numbers, : length * size], self.rng)
            results = self.model.trace(given)
            for place, shot in enumerate(numbers.tolist()):
                found[shot] = [
                    _round(
                        shot,
                        given[place, : index * DESIGN.round_bits],
                        result,
                        place,
                        index == length,
                    )
                    for index, result in enumerate(results, 1)
                ]
        return [each for shot in sorted(found) for each in found[shot]]

    def check(self, condition: bool, problem: str, at: Round | None = None) -> None:
        if condition:
            return
        message = f"{problem}; scenario {self.scenario}, seed {JOB.seed}"
        if at:
            message += f", shot {at.shot}: {(at.bits + ord('0')).tobytes().decode()}"
        raise AssertionError(message)

    def compare(self, role: str, got: int, wanted: int, at: Round) -> None:
        if got != wanted:
            self.check(False, f"{role} is {got:#x} and the model gives {wanted:#x}", at)

    def count_round(self) -> None:
        with Path(PROGRESS_FILE).open("ab") as progress:
            progress.write(b".")

    def drive(self, **values: int) -> None:
        """Set inputs by role. Roles that this core lacks are passed over."""
        for role, value in values.items():
            if role in self._handles and self._driven.get(role) != value:
                self._handles[role].value = int(value) ^ PORTS.pins[role].active_low
                self._driven[role] = value

    def read(self, role: str, absent: int = 1) -> int:
        if role not in self._handles:
            return absent
        pin, text = PORTS.pins[role], str(self._handles[role].value)
        try:
            return int(text, 2) >> pin.offset & (1 << pin.width) - 1
        except ValueError:
            self.check(False, f"{pin.port} has unknown bits in cycle {self._cycle}")
            raise

    async def settle(self, **inputs: int) -> None:
        self.drive(clk=0, **inputs)
        await self._half

    async def edge(self) -> None:
        self.drive(clk=1)
        await self._half
        self._cycle += 1

    async def coast(self, most: int, roles: list[str]) -> int:
        """In place of `edge`: up to `most` of them with no Python, until one of `roles` rises."""
        clock, began = Clock(self._handles["clk"], PERIOD, "step", impl="gpi"), get_sim_time("step")
        clock.start()
        rises = (RisingEdge(self._handles[role]) for role in roles)
        await First(*rises, Timer(PERIOD * (most - 1) + 1, "step"))
        edges, late = divmod(int(get_sim_time("step") - began), PERIOD)
        clock.stop()
        self._driven["clk"] = 1
        await Timer(PERIOD // 2 - late, "step")
        self._cycle += edges + 1
        return edges + 1

    async def reset(self) -> None:
        """One edge of reset, with a word on offer that must not be taken."""
        quiet = {
            "in_last": 0,
            "in_end": 0,
            "out_ready": 0,
            "in_keep": 2 ** (self.streams.in_width // 8) - 1,
        }
        quiet |= {role: 0 for role, pin in PORTS.lite.items() if pin.is_input}
        await self.settle(rst=1, in_valid=1, in_data=next(self._noise), **quiet)
        if DESIGN.form.has_packets:
            self.check(not self.read("in_ready"), "tready is set in reset")
            self.check(not self.read("out_valid"), "tvalid is set in reset")
        await self.edge()
        await self.settle(rst=0, in_valid=0)
        for role, pin in PORTS.pins.items():
            if not pin.is_input:
                self.read(role)
        self.check(not self.read("out_valid"), "out_valid is set after reset")

    async def run(
        self,
        rounds: list[Round],
        *,
        gaps: Iterator[bool] = NEVER,
        stalls: Iterator[bool] = NEVER,
        alone: bool = False,
        stop_after: int | None = None,
    ) -> None:
        """Send the rounds and check their results. With `alone`, one is under way at a time."""
        streams, stallable = self.streams, "out_ready" in self._handles
        unhindered = gaps is NEVER and stalls is NEVER
        timed = not stallable or (unhindered and (alone or DESIGN.form.interface == "raw"))
        waiting, flying = deque(rounds), deque[Round]()
        word, offered, held, idle, previous = 0, False, False, 0, None
        stop, patience = self._cycle + (stop_after or 2**62), 2 * streams.round_bound + 200
        while (waiting or flying) and self._cycle < stop:
            if not offered and waiting and not (alone and word == 0 and flying):
                offered = not next(gaps)
            ready = not (stallable and next(stalls))
            if offered:
                last, end = word == streams.in_words - 1, waiting[0].ends_early
                inputs = {"in_data": waiting[0].words[word], "in_last": last, "in_end": end}
            else:
                junk = next(self._noise)
                inputs = {"in_data": junk, "in_last": junk & 1, "in_end": junk & 1}
            await self.settle(in_valid=offered, out_ready=ready, **inputs)

            valid = self.read("out_valid")
            self.check(bool(valid) or not held, "out_valid fell before its word was taken")
            held, idle = bool(valid) and not ready, idle + (bool(flying) or offered)
            if valid:
                self.check(bool(flying), "out_valid is set with no result due")
                self._check_word(flying[0])
                flying[0].seen, idle = flying[0].seen + ready, 0
                if flying[0].seen == streams.out_words:
                    done = flying.popleft()
                    latency = done.took = self._cycle - done.started
                    if timed and done.cycles:
                        self.compare("the latency", latency, done.cycles, done)
                    if unhindered and alone:
                        self.check(latency <= streams.round_bound, "the result is late", done)
                    if unhindered and not (alone or streams.varies) and previous is not None:
                        self.compare("the period", self._cycle - previous, streams.period, done)
                    previous = self._cycle
                    self.count_round()
            # Nothing happens until the core gives a word, or has room for the one on offer.
            stuck = not waiting or (alone and word == 0 and bool(flying))
            blocked = not valid and (not self.read("in_ready") if offered else stuck)
            if offered and self.read("in_ready"):
                if word == 0:
                    waiting[0].started, waiting[0].seen = self._cycle, 0
                    flying.append(waiting[0])
                word, offered, idle = (word + 1) % streams.in_words, False, 0
                if word == 0:
                    waiting.popleft()
            if idle > patience:
                self.check(False, "the core has stopped", (flying or waiting)[0])
            if streams.varies and blocked and idle > 16:
                roles = ["out_valid", *["in_ready"] * offered]
                idle += await self.coast(min(patience, stop - self._cycle), roles)
            else:
                await self.edge()
        if stop_after is None:
            await self._stay_quiet()

    def _check_word(self, at: Round) -> None:
        last = at.seen == self.streams.out_words - 1
        self.compare("out_data", self.read("out_data"), at.expected[at.seen], at)
        self.compare("out_last", self.read("out_last"), last, at)
        status = {"out_ok": at.status & 1, "out_malformed": 0, "out_end": at.status >> 2 & 1}
        status |= {
            "out_step": at.status >> 3 & 3,
            "out_keep": 2 ** (self.streams.out_width // 8) - 1,
        }
        status |= {
            "out_closed": at.closed,
            "out_spare": 0,
            "out_confidence": at.status >> CONFIDENCE_AT,
        }
        for role in filter(self._handles.__contains__, status):
            self.compare(role, self.read(role), status[role], at)

    async def _stay_quiet(self) -> None:
        for _ in range(min(self.streams.latency, 64) + 2):
            await self.settle(in_valid=0, out_ready=1)
            self.check(not self.read("out_valid"), "out_valid is set with no result due")
            await self.edge()
