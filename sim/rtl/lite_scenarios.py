"""More cocotb tests for cores with registers, through the AXI4-Lite master of cocotbext-axi."""

import logging
from collections.abc import Coroutine
from typing import Any, TypeVar

import cocotb
import numpy as np
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiResp

from frcd.gen.design.network import ABSENT, PriorSet
from frcd.gen.formats.priors import priors_crc, priors_file
from frcd.hw.bus.lite import PREFIX
from frcd.hw.bus.registers import IDENTITY, ControlBits, Register, Status, load_writes
from frcd.hw.plan import LARGEST_PRIOR
from frcd.sim.models.golden import port_model
from frcd.sim.models.results import WORK
from frcd.sim.rtl.testbench import DESIGN, JOB, PORTS, Bench, Round

T = TypeVar("T")

FEW = max(2, JOB.shots // 4)
OWN = PriorSet(DESIGN.network.pages)
# Other priors differ from the design's by up to this much, and are tried on this many more shots.
CHANGE, TRIES = 5, 16
# A write is answered within this many clocks, however it is stalled.
PATIENCE = 2000


class LiteBench(Bench):
    async def connect(self, pause: float) -> None:
        await self.reset()
        logging.getLogger(f"cocotb.{self.dut._name}").setLevel(logging.ERROR)
        clock, reset = (getattr(self.dut, PORTS.pins[role].port) for role in ("clk", "rst"))
        bus = AxiLiteBus.from_prefix(self.dut, PREFIX.rstrip("_"))
        self.master = AxiLiteMaster(bus, clock, reset, not PORTS.pins["rst"].active_low)
        writes, reads = self.master.write_if, self.master.read_if
        for channel in (writes.aw_channel, writes.w_channel, writes.b_channel):
            channel.set_pause_generator(self.chance(pause))
        for channel in (reads.ar_channel, reads.r_channel):
            channel.set_pause_generator(self.chance(pause))

    async def clocked(self, *work: Coroutine[Any, Any, T]) -> list[T]:
        """Clock the core, with no round on offer, until all this work is done."""
        tasks = [cocotb.start_soon(each) for each in work]
        for _ in range(PATIENCE * len(tasks)):
            await self.settle(in_valid=0)
            await self.edge()
            if all(task.done() for task in tasks):
                return [task.result() for task in tasks]
        raise AssertionError(f"the registers do not answer; scenario {self.scenario}")

    async def write(self, writes: list[tuple[int, int]]) -> list[bool]:
        """Whether each was answered as good."""
        work = (self.master.write(at, word.to_bytes(4, "little")) for at, word in writes)
        return [answer.resp == AxiResp.OKAY for answer in await self.clocked(*work)]

    async def registers(self) -> dict[Register, int]:
        words = await self.clocked(*map(self.master.read_dword, Register))
        return dict(zip(Register, words, strict=True))

    async def expect(self, wanted: dict[Register, int]) -> None:
        found = await self.registers()
        for name, value in wanted.items():
            self.check(found[name] == value, f"{name.name} is {found[name]:#x}, not {value:#x}")

    async def load(self, priors: PriorSet) -> None:
        file = priors_file(DESIGN, priors)
        self.check(all(await self.write(load_writes(file))), "a good load was refused")
        await self.expect({Register.STATUS: Status.LOADED, Register.PRIORS_CRC: priors_crc(file)})
        self.model = port_model(DESIGN, priors)

    def other_priors(self, *, layers: bool = True) -> PriorSet:
        own = np.array(OWN.pages)
        changed = own + self.rng.integers(-CHANGE, CHANGE + 1, own.shape)
        pages = np.where(own == ABSENT, own, changed.clip(-LARGEST_PRIOR, LARGEST_PRIOR))
        return PriorSet(tuple(map(tuple, pages.tolist())), layers)

    def telling(self, other: PriorSet, *, whole: bool = False) -> list[Round]:
        """A few shots, which if possible would have other results under the `other` priors."""
        shots, rival = list[list[Round]](), port_model(DESIGN, other)
        for due in self.rounds(self.stimulus.random_errors(TRIES * FEW), whole=whole):
            shots += [[]] * (due.shot == len(shots))
            shots[-1] = [*shots[-1], due]

        def is_alike(shot: list[Round]) -> bool:
            own, theirs = (model.trace(shot[-1].bits[None]) for model in (self.model, rival))
            return not any(a.differs(b).any() for a, b in zip(own, theirs, strict=True))

        return [due for shot in sorted(shots, key=is_alike)[:FEW] for due in shot]


async def start(dut: Any, scenario: str, pause: float = 0) -> LiteBench:
    bench = LiteBench(dut, scenario)
    await bench.connect(pause)
    return bench


@cocotb.test()
async def registers(dut: Any) -> None:
    """Reads and writes at once, with every channel stalled at random, and those that are errors."""
    bench = await start(dut, "registers", 0.5)
    fingerprint, master = int(DESIGN.fingerprint, 16), bench.master
    wanted = dict.fromkeys(Register, 0) | {Register.IDENTITY: IDENTITY}
    wanted[Register.FINGERPRINT_HIGH], wanted[Register.FINGERPRINT_LOW] = divmod(fingerprint, 2**32)
    await bench.expect(wanted)
    places = (4 * bench.rng.integers(len(Register) + 3, size=40)).tolist()
    places = [at for at in places if at != Register.PRIORS]
    reads = [master.read(at, 4) for at in places]
    answers = await bench.clocked(*reads, *(master.write(at, bytes(4)) for at in places))
    for at, read, written in zip(places, answers, answers[len(places) :], strict=False):
        good = read.resp == AxiResp.OKAY, int.from_bytes(read.data, "little")
        bench.check(good == (at in wanted, wanted.get(at, 0)), f"a read of {at:#x} is wrong")
        bench.check(
            (written.resp == AxiResp.OKAY) == (at == Register.CONTROL),
            f"a write to {at:#x} has the wrong answer",
        )
    (partial,) = await bench.clocked(master.write(Register.CONTROL, bytes([ControlBits.BEGIN])))
    bench.check(partial.resp == AxiResp.SLVERR, "a write of one byte was taken")
    await bench.expect(wanted)


@cocotb.test()
async def counters(dut: Any) -> None:
    bench = await start(dut, "counters")
    rounds = bench.rounds(bench.stimulus.mixture(4 * FEW))
    await bench.run(rounds, alone=True)
    last = {due.shot: due for due in rounds}.values()
    work = [bench.model(due.bits[None]).work[0].sum(axis=0) for due in last]
    wanted = {Register.SHOTS: len(last), Register.DEEPEST_BACKLOG: 1}
    wanted[Register.FLAGGED] = sum(1 - due.status % 2 for due in last)
    wanted[Register.RETRIES] = sum(
        int(x[WORK.index("attempts")] - x[WORK.index("passes")]) for x in work
    )
    await bench.expect(wanted)
    # The rest of a round's time is spent on its words, and on the way to the window and back.
    longest, words = (
        max(due.took for due in rounds),
        bench.streams.in_words + bench.streams.out_words,
    )
    rest = longest - (await bench.registers())[Register.LONGEST_WINDOW]
    bench.check(0 < rest <= 2 * words + DESIGN.checks + 32, "LONGEST_WINDOW is wrong")
    await bench.run(rounds, stalls=bench.chance(0.9))
    deepest = (await bench.registers())[Register.DEEPEST_BACKLOG]
    bench.check(1 < deepest <= DESIGN.form.queue + 3, f"DEEPEST_BACKLOG is {deepest}")
    await bench.write([(Register.CONTROL, ControlBits.CLEAR)])
    await bench.expect(dict.fromkeys([*wanted, Register.LONGEST_WINDOW], 0))


@cocotb.test()
async def loaded_priors(dut: Any) -> None:
    """A load that ends within a shot waits for the next, and outlasts a reset."""
    bench = await start(dut, "loaded_priors", 0.1)
    first, second = bench.other_priors(), bench.other_priors(layers=False)
    await bench.load(first)
    await bench.run(bench.telling(OWN))
    if DESIGN.rounds > 1:
        rounds, file = bench.telling(second, whole=True), priors_file(DESIGN, second)
        shot = [due for due in rounds if due.shot == rounds[0].shot]
        await bench.run(shot[:1])
        bench.check(all(await bench.write(load_writes(file))), "a good load was refused")
        await bench.expect({Register.STATUS: Status.LOADED | Status.WAITING})
        bench.check(not any(await bench.write(load_writes(file)[:3])), "a second load was taken")
        await bench.run(shot[1:])
        await bench.reset()
        await bench.expect({Register.STATUS: Status.LOADED, Register.PRIORS_CRC: priors_crc(file)})
        bench.model = port_model(DESIGN, second)
        await bench.run(bench.telling(first))
    await bench.load(OWN)


@cocotb.test()
async def broken_loads(dut: Any) -> None:
    """A load that is cut short, damaged or another design's leaves every prior as it was."""
    bench = await start(dut, "broken_loads")
    other, rng = bench.other_priors(), bench.rng
    good, rounds = load_writes(priors_file(DESIGN, other)), bench.telling(other)
    before = {Register.PRIORS_CRC: (await bench.registers())[Register.PRIORS_CRC]}
    await bench.write(good[:-1])
    await bench.run(rounds)
    await bench.reset()
    bench.check(not any(await bench.write(good[-1:])), "a load went on after a reset")
    at = int(rng.integers(len(good) // 2, len(good)))
    damaged = [*good[:at], (Register.PRIORS, good[at][1] ^ 1), *good[at + 1 :]]
    stranger = DESIGN.changed(iterations=1 + (DESIGN.network.settings.iterations == 1))
    too_large = PriorSet(((ABSENT + 1, *other.pages[0][1:]), *other.pages[1:]))
    files = priors_file(stranger, other), priors_file(DESIGN, too_large)
    for writes in (damaged, *map(load_writes, files)):
        bench.check(not (await bench.write(writes))[-1], "a bad load was taken")
        status = (await bench.registers())[Register.STATUS]
        bench.check(status & ~Status.LOADED == Status.REFUSED, f"STATUS is {status:#x}")
    await bench.expect(before)
    await bench.run(rounds)
    await bench.write(good[: len(good) // 2])
    await bench.load(other)
    await bench.run(bench.telling(OWN))
    await bench.load(OWN)
