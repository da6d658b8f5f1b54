"""The cocotb bench: it drives any core clock by clock and checks each output against the model."""

import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from cocotb.triggers import Timer

from frcd.gen.codes.gf2 import Bits, to_ints
from frcd.gen.design.stored import DESIGN_FILE, read_design
from frcd.gen.emit.ports import Ports
from frcd.sim.models.batch import BatchModel
from frcd.sim.rtl.job import PROGRESS_FILE, Job
from frcd.sim.rtl.stimulus import Stimulus

__all__ = ["DESIGN", "JOB", "Bench", "Round"]

DESIGN = read_design(Path(DESIGN_FILE))
JOB = Job.load()
PORTS = Ports(DESIGN)

NEVER = itertools.repeat(False)


@dataclass
class Round:
    """One frame in, and the result that the model gives for it."""

    shot: int
    bits: Bits
    words: list[int]
    expected: list[int]
    ok: bool
    ends_early: bool
    ends: bool
    started: int = 0
    seen: int = field(default=0, repr=False)


class Bench:
    def __init__(self, dut: Any, scenario: str) -> None:
        self.dut, self.scenario = dut, scenario
        self.stimulus = Stimulus(DESIGN, JOB.seed, scenario)
        self.rng, self.streams = self.stimulus.rng, PORTS.streams
        self._handles = {role: getattr(dut, pin.port) for role, pin in PORTS.pins.items()}
        self._driven: dict[str, int] = {}
        self._half = Timer(5, "step")
        self._cycle = 0
        self._noise = itertools.cycle(self.random_words(31))

    def random_words(self, count: int) -> list[int]:
        return to_ints(self.rng.integers(2, size=(count, self.streams.in_width), dtype=np.uint8))

    def chance(self, probability: float) -> Iterator[bool]:
        """A pattern of pauses that has both single cycles and long runs."""
        while True:
            pause, run = self.rng.random() < probability, self.rng.choice([1, 1, 1, 2, 3, 12])
            yield from [pause] * run

    def rounds(self, shots: Bits, *, end_early: bool = False) -> list[Round]:
        size = DESIGN.code.syndrome_bits
        results = BatchModel(DESIGN).trace(shots)
        lengths = np.full(len(shots), DESIGN.rounds)
        if end_early:
            lengths = self.rng.integers(1, DESIGN.rounds + 1, len(shots))
        return [
            Round(
                shot=shot,
                bits=shots[shot, : (index + 1) * size],
                words=to_ints(PORTS.pack(shots[shot].reshape(-1, size)[index : index + 1])[0]),
                expected=to_ints(PORTS.expect(result.data[shot : shot + 1])[0]),
                ok=bool(result.ok[shot]),
                ends_early=index + 1 == length < DESIGN.rounds,
                ends=index + 1 == length,
            )
            for shot, length in enumerate(lengths)
            for index, result in enumerate(results[:length])
        ]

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

    async def reset(self) -> None:
        """One edge of reset, with a word on offer that must not be taken."""
        quiet = {"in_last": 0, "in_end": 0, "out_ready": 0}
        await self.settle(rst=1, in_valid=1, in_data=next(self._noise), **quiet)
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
        for _ in range(stop_after) if stop_after is not None else itertools.count():
            if not waiting and not flying:
                break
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
                    if timed:
                        self.compare(
                            "the latency", self._cycle - done.started, streams.latency, done
                        )
                    if unhindered and not alone and previous is not None:
                        self.compare("the period", self._cycle - previous, streams.period, done)
                    previous = self._cycle
                    self.count_round()
            if offered and self.read("in_ready"):
                if word == 0:
                    waiting[0].started = self._cycle
                    flying.append(waiting[0])
                word, offered, idle = (word + 1) % streams.in_words, False, 0
                if word == 0:
                    waiting.popleft()
            if idle > 2 * streams.latency + 200:
                self.check(False, "the core has stopped", (flying or waiting)[0])
            await self.edge()
        if stop_after is None:
            await self._stay_quiet()

    def _check_word(self, at: Round) -> None:
        last = at.seen == self.streams.out_words - 1
        self.compare("out_data", self.read("out_data"), at.expected[at.seen], at)
        self.compare("out_ok", self.read("out_ok"), at.ok, at)
        self.compare("out_last", self.read("out_last"), last, at)
        self.compare("out_end", self.read("out_end"), at.ends, at)
        self.compare("the malformed-frame bit", self.read("out_malformed", 0), 0, at)

    async def _stay_quiet(self) -> None:
        for _ in range(min(self.streams.latency, 64) + 2):
            await self.settle(in_valid=0, out_ready=1)
            self.check(not self.read("out_valid"), "out_valid is set with no result due")
            await self.edge()
