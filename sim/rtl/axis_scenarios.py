"""More cocotb tests for AXI4-Stream cores, with cocotbext-axi at both ends."""

import logging
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from frcd.sim.rtl.testbench import DESIGN, JOB, Bench, Round

FEW = max(2, JOB.shots // 25)
PERIOD = 10


class AxisBench(Bench):
    async def connect(self, idle: float, pressure: float) -> None:
        await self.reset()
        dut = self.dut
        Clock(dut.aclk, PERIOD, "step").start()
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
        buses = (AxiStreamBus.from_prefix(dut, prefix) for prefix in ("s_axis", "m_axis"))
        self.source = AxiStreamSource(next(buses), dut.aclk, byte_lanes=1)
        self.sink = AxiStreamSink(next(buses), dut.aclk, byte_lanes=1)
        self.source.set_pause_generator(self.chance(idle))
        self.sink.set_pause_generator(self.chance(pressure))

    def send(self, words: list[int], *, end: bool = False) -> None:
        self.source.send_nowait(AxiStreamFrame(words, tuser=int(end)))

    async def receive(self) -> tuple[list[int], int]:
        """The words of a result and its `tuser`."""
        patience = PERIOD * (50 * self.streams.latency + 1000)
        frame = await with_timeout(self.sink.recv(compact=False), patience, "step")
        self.count_round()
        return list(frame.tdata), frame.tuser[-1]

    async def expect(self, rounds: list[Round]) -> None:
        for due in rounds:
            words, user = await self.receive()
            self.check(words == due.expected, "a frame differs from the model's", due)
            self.compare("tuser", user, due.ok | (due.ends and DESIGN.rounds > 1) << 2, due)


@cocotb.test()
@cocotb.parametrize(idle=[0, 0.5], pressure=[0, 0.5])
async def axi_frames(dut: Any, idle: float, pressure: float) -> None:
    bench = AxisBench(dut, f"axi_frames({idle}, {pressure})")
    await bench.connect(idle, pressure)
    rounds = bench.rounds(bench.stimulus.mixture(FEW))
    for due in rounds:
        bench.send(due.words)
    await bench.expect(rounds)


@cocotb.test()
async def wrong_lengths(dut: Any) -> None:
    """A frame of the wrong length gives one marked result, and the next shot is unharmed."""
    bench = AxisBench(dut, "wrong_lengths")
    await bench.connect(0.2, 0.2)
    right = bench.streams.in_words
    for length in sorted(
        {1, right // 2, right - 1, right + 1, 2 * right, 2 * right + 1} - {0, right}
    ):
        rounds = bench.rounds(bench.stimulus.mixture(1))
        # A shot of several rounds stays void to its end, after any number of bad frames.
        bad = [bench.random_words(length)] * min(2, max(1, DESIGN.rounds - 1))
        for words in bad:
            bench.send(words)
        if DESIGN.rounds > 1:
            bench.send([0] * right, end=True)
        for due in rounds:
            bench.send(due.words)
        for _ in range(len(bad) + (DESIGN.rounds > 1)):
            words, user = await bench.receive()
            bench.check(len(words) == bench.streams.out_words, "a result has the wrong length")
            bench.check(user & 3 == 2, f"a frame of {length} words was not marked as malformed")
        await bench.expect(rounds)
