"""More cocotb tests for AXI4-Stream cores, with cocotbext-axi at both ends."""

import logging
from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import with_timeout
from cocotbext.axi import AxiStreamBus, AxiStreamFrame, AxiStreamSink, AxiStreamSource

from frcd.gen.emit import hardware
from frcd.hw.bus.axis import CONFIDENCE_AT
from frcd.sim.rtl.testbench import DESIGN, JOB, PERIOD, PORTS, Bench, Round

FEW = max(2, JOB.shots // 25)
DMA = DESIGN.form.interface == "axis-dma"
BATCH = DMA and DESIGN.form.dma_batch
LANES = DESIGN.form.axis_width // 8 if DMA else 1
WORD_BYTES = -(-hardware.raw_streams(DESIGN).in_width // 8)


class AxisBench(Bench):
    async def connect(self, idle: float, pressure: float) -> None:
        await self.reset()
        dut = self.dut
        Clock(dut.aclk, PERIOD, "step").start()
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.WARNING)
        buses = (AxiStreamBus.from_prefix(dut, prefix) for prefix in ("s_axis", "m_axis"))
        self.source = AxiStreamSource(next(buses), dut.aclk, **({} if DMA else {"byte_lanes": 1}))
        self.sink = AxiStreamSink(next(buses), dut.aclk, **({} if DMA else {"byte_lanes": 1}))
        self.source.set_pause_generator(self.chance(idle))
        self.sink.set_pause_generator(self.chance(pressure))

    def send(self, words: list[int], *, end: bool = False, cut: int = 0, empty: int = 0) -> None:
        """A DMA controller sends bytes. It may leave out the last `cut`, and add `empty` beats."""
        if DMA:
            data = b"".join(word.to_bytes(LANES, "little") for word in words)
            kept, filler = data[: len(data) - cut], b"\xff" * (cut + empty * LANES) * bool(empty)
            keep = [1] * len(kept) + [0] * len(filler)
            self.source.send_nowait(AxiStreamFrame(kept + filler, tkeep=keep))
        else:
            self.source.send_nowait(AxiStreamFrame(words, tuser=int(end)))

    async def receive(self, rounds: int = 1) -> tuple[list[int], int]:
        """The words of a transfer with this many results, and the first one's status."""
        patience = rounds * PERIOD * (50 * self.streams.round_bound + 1000)
        packet = await with_timeout(self.sink.recv(compact=False), patience, "step")
        for _ in range(rounds):
            self.count_round()
        if not DMA:
            return list(packet.tdata), packet.tuser[-1]
        self.check(all(packet.tkeep), "a result has a byte that is not kept")
        beats = (packet.tdata[at : at + LANES] for at in range(0, len(packet.tdata), LANES))
        status = int.from_bytes(packet.tdata[: 1 + DESIGN.gives_confidence], "little")
        return [int.from_bytes(beat, "little") for beat in beats], status

    async def expect(self, rounds: list[Round]) -> None:
        for due in rounds:
            words, user = await self.receive()
            self.check(words == due.expected, "a packet differs from the model's", due)
            ends = DMA or "out_end" in PORTS.pins
            self.compare("the status", user, due.status if ends else due.status & 3, due)


@cocotb.test()
@cocotb.parametrize(idle=[0, 0.5], pressure=[0, 0.5])
async def axi_frames(dut: Any, idle: float, pressure: float) -> None:
    bench = AxisBench(dut, f"axi_frames({idle}, {pressure})")
    await bench.connect(idle, pressure)
    rounds = bench.rounds(bench.stimulus.mixture(FEW))
    for due in rounds:
        bench.send(due.words, end=due.ends_early)
    await bench.expect(rounds)


@cocotb.test()
async def wrong_lengths(dut: Any) -> None:
    """A packet of the wrong length gives one marked result, and the next shot is unharmed."""
    bench = AxisBench(dut, "wrong_lengths")
    await bench.connect(0.2, 0.2)
    right = bench.streams.in_words
    # In a batch, what follows a whole packet is the next packet.
    longer = () if BATCH else (right + 1, 2 * right, 2 * right + 1)
    for length in sorted({1, right // 2, right - 1, *longer} - {0, right}):
        rounds = bench.rounds(bench.stimulus.mixture(1))
        # A shot of several rounds stays void to its end, after any number of bad packets.
        bad = [bench.random_words(length)] * min(2, max(1, DESIGN.rounds - 1))
        for words in bad:
            bench.send(words)
        rest = DESIGN.rounds - len(bad) if DMA else int(DESIGN.rounds > 1)
        for _ in range(rest):
            bench.send([0] * right, end=True)
        for due in rounds:
            bench.send(due.words, end=due.ends_early)
        for _ in range(len(bad) + rest):
            words, user = await bench.receive()
            bench.check(len(words) == bench.streams.out_words, "a result has the wrong length")
            bench.check(user & 3 == 2, f"a packet of {length} words was not marked as malformed")
            bench.check(user >> CONFIDENCE_AT == 0, "a void result has a confidence")
        await bench.expect(rounds)


@cocotb.test()
async def wrong_lengths_waiting(dut: Any) -> None:
    """Behind a slow sink, packets wait to enter the core, and each keeps its own mark."""
    bench = AxisBench(dut, "wrong_lengths_waiting")
    await bench.connect(0, 0.9)
    right, rounds = bench.streams.in_words, DESIGN.rounds if DMA else 1
    extras: list[int] = []
    for shot in range(max(2, 16 // rounds)):
        extras += [0] * (rounds - 1) + [shot % 2]
    for extra in extras:
        if BATCH and extra:  # Its last beat has no bytes.
            bench.send([0] * (right - 1), empty=1)
        else:
            bench.send([0] * (right + extra), end=True)
    for extra in extras:
        _, user = await bench.receive()
        bench.check(user >> 1 & 1 == extra, "a packet that waited has the wrong malformed bit")


if DMA:

    @cocotb.test()
    async def partial_beats(dut: Any) -> None:
        """A packet may stop at its last word's last byte. With one byte less it is malformed."""
        bench = AxisBench(dut, "partial_beats")
        await bench.connect(0.2, 0.2)
        spare = -WORD_BYTES % LANES
        rounds = bench.rounds(bench.stimulus.mixture(1))
        for cut in (spare + 1, spare) if len(rounds[0].words) * LANES > spare + 1 else (spare,):
            for due in rounds:
                bench.send(due.words, cut=cut)
            for _ in rounds if cut > spare else ():
                bench.check((await bench.receive())[1] & 3 == 2, "a lost byte was not marked")
        await bench.expect(rounds)

    @cocotb.test()
    async def empty_beats(dut: Any) -> None:
        """`tlast` may come after the packet's last byte, on a beat that has none."""
        bench = AxisBench(dut, "empty_beats")
        await bench.connect(0.2, 0.2)
        rounds = bench.rounds(bench.stimulus.mixture(2))
        for number, due in enumerate(rounds):
            bench.send(due.words, empty=1 + number % 2)
        await bench.expect(rounds)


if DMA and len(PORTS.feed) == 1 and 2 * WORD_BYTES <= LANES:

    @cocotb.test()
    async def two_rounds_in_a_beat(dut: Any) -> None:
        bench = AxisBench(dut, "two_rounds_in_a_beat")
        await bench.connect(0.2, 0.2)
        for _ in range(DESIGN.rounds):
            bench.send([1 << 8 * WORD_BYTES])
            bench.check((await bench.receive())[1] & 3 == 2, "a second round was lost unmarked")


if BATCH:

    @cocotb.test()
    @cocotb.parametrize(pause=[0, 0.5])
    async def batches(dut: Any, pause: float) -> None:
        """Transfers of several shots each come back as one transfer, however they end."""
        bench = AxisBench(dut, f"batches({pause})")
        await bench.connect(pause, pause)
        transfers = [bench.rounds(bench.stimulus.mixture(shots)) for shots in (FEW, 1, 2)]
        for number, rounds in enumerate(transfers):
            bench.send([word for due in rounds for word in due.words], empty=number % 2)
        for rounds in transfers:
            words, _ = await bench.receive(len(rounds))
            size = bench.streams.out_words
            bench.check(len(words) == size * len(rounds), "a transfer has the wrong length")
            for at, due in enumerate(rounds):
                result = words[at * size : (at + 1) * size]
                bench.check(result == due.expected, "a result differs from the model's", due)
