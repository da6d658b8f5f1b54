"""The cocotb regression that `frcd verify` runs on every core."""

from collections.abc import Callable
from functools import partial
from typing import Any

import cocotb

from frcd.gen.codes.gf2 import Bits
from frcd.sim.rtl.job import note_shots
from frcd.sim.rtl.layer_stimulus import CASES
from frcd.sim.rtl.stimulus import Stimulus
from frcd.sim.rtl.testbench import DESIGN, JOB, PORTS, SHORTENED, Bench

FEW = max(2, JOB.shots // 8)
LONGEST_SHOT = 1100
# A window that may take more clocks than this is not made to take them.
LONGEST_WINDOW = 5_000_000
# A reset comes within this many clocks of the first word.
LATEST_RESET = 20_000
# The rounds of a shot that just fills a window, if shots can end early.
ONE_WINDOW = DESIGN.network.window if SHORTENED else DESIGN.rounds


async def start(dut: Any, scenario: str) -> Bench:
    bench = Bench(dut, scenario)
    await bench.reset()
    return bench


@cocotb.test()
async def back_to_back(dut: Any) -> None:
    bench = await start(dut, "back_to_back")
    await bench.run(bench.rounds(bench.stimulus.mixture(FEW)))


@cocotb.test()
async def one_at_a_time(dut: Any) -> None:
    bench = await start(dut, "one_at_a_time")
    await bench.run(bench.rounds(bench.stimulus.mixture(FEW)), alone=True)


@cocotb.test()
async def gaps(dut: Any) -> None:
    bench = await start(dut, "gaps")
    await bench.run(bench.rounds(bench.stimulus.mixture(FEW)), gaps=bench.chance(0.4))


@cocotb.test()
async def reset_in_flight(dut: Any) -> None:
    """Nothing sent before a reset comes out after it, or changes what does."""
    bench = await start(dut, "reset_in_flight")
    span, shots = min(bench.streams.round_bound + 2, LATEST_RESET), bench.stimulus.mixture(8)
    if DESIGN.uses("min_sum") and not DESIGN.windowed:
        shots = bench.stimulus.every_step(8)
    for cycles in bench.rng.permutation(2 * span)[: max(3, min(24, FEW))]:
        doomed = bench.rounds(bench.rng.permutation(shots))
        await bench.run(doomed, stalls=bench.chance(0.3), stop_after=int(cycles) + 1)
        await bench.reset()
        await bench.run(bench.rounds(bench.rng.permutation(shots)[:1]))


@cocotb.test()
async def single_errors(dut: Any) -> None:
    bench = await start(dut, "single_errors")
    await bench.run(bench.rounds(bench.stimulus.single_errors(JOB.single_errors), whole=True))


@cocotb.test()
async def random_errors(dut: Any) -> None:
    bench = await start(dut, "random_errors")
    await bench.run(bench.rounds(bench.stimulus.random_errors(JOB.shots)))


@cocotb.test()
async def clustered_errors(dut: Any) -> None:
    bench = await start(dut, "clustered_errors")
    await bench.run(bench.rounds(bench.stimulus.clustered_errors(JOB.shots)))


if not DESIGN.windowed:

    @cocotb.test()
    async def borderline_errors(dut: Any) -> None:
        bench = await start(dut, "borderline_errors")
        # The first step of an accurate core ends these shots, so it can take many more.
        count = 4 * JOB.shots * (8 if DESIGN.uses("min_sum") else 1)
        await bench.run(bench.rounds(bench.stimulus.borderline_errors(count)))


if DESIGN.uses("min_sum"):

    @cocotb.test()
    async def every_step(dut: Any) -> None:
        """Each step and count of iterations, retries, windows that never settle, hints, lines."""
        bench = await start(dut, "every_step")
        shots = bench.stimulus.every_step(max(12, 2 * JOB.shots))
        await bench.run(bench.rounds(shots, whole=True), alone=True)


def _searched(name: str, find: Callable[[Stimulus], Bits]) -> dict[str, Any]:
    """A scenario that has to search for its shots, and may find none."""

    @cocotb.test(name=name)
    async def scenario(dut: Any) -> None:
        bench = await start(dut, name)
        shots = find(bench.stimulus)
        note_shots(name, len(shots))
        await bench.run(bench.rounds(shots, whole=True), alone=True)

    return {name: scenario}


if DESIGN.uses("threshold_layers"):
    for case in CASES:
        find = partial(Stimulus.stuck_layers, case=case, count=max(3, FEW))
        globals().update(_searched(case, find))

if DESIGN.windowed:
    find = partial(Stimulus.at_the_limits, count=max(8, JOB.shots), rounds=ONE_WINDOW)
    globals().update(_searched("at_the_limits", find))

if DESIGN.windowed and DESIGN.network.settings.hint_period:
    find = partial(Stimulus.hinted_lines, count=max(8, 2 * JOB.shots), rounds=ONE_WINDOW)
    globals().update(_searched("hinted_lines", find))


if DESIGN.windowed and PORTS.streams.round_bound <= LONGEST_WINDOW:

    @cocotb.test()
    async def whole_budget(dut: Any) -> None:
        """A window takes all its iterations, within the stated worst case."""
        bench = await start(dut, "whole_budget")
        rounds = DESIGN.network.window if "in_end" in PORTS.pins else DESIGN.rounds
        shot = bench.stimulus.whole_budget()[:, : rounds * DESIGN.checks]
        await bench.run(bench.rounds(shot, whole=True), alone=True)


if DESIGN.windowed and DESIGN.rounds <= LONGEST_SHOT:

    @cocotb.test()
    async def whole_shots(dut: Any) -> None:
        """The source runs ahead until the queue is full, and the core counts the rounds itself."""
        bench = await start(dut, "whole_shots")
        shots = Stimulus(DESIGN, JOB.seed, "whole_shots").likely_errors(2)
        await bench.run(bench.rounds(shots, whole=True))


@cocotb.test()
async def arbitrary_syndromes(dut: Any) -> None:
    """Any bit pattern is legal, those that no error produces included."""
    bench = await start(dut, "arbitrary_syndromes")
    await bench.run(bench.rounds(bench.stimulus.arbitrary_bits(max(2, JOB.shots // 2))))


if "out_ready" in PORTS.pins:

    @cocotb.test()
    async def back_pressure(dut: Any) -> None:
        bench = await start(dut, "back_pressure")
        for gap, stall in ((0, 0.8), (0.4, 0.4)):
            rounds = bench.rounds(bench.stimulus.mixture(FEW))
            await bench.run(rounds, gaps=bench.chance(gap), stalls=bench.chance(stall))


if "in_end" in PORTS.pins:

    @cocotb.test()
    async def early_end(dut: Any) -> None:
        bench = await start(dut, "early_end")
        rounds = bench.rounds(bench.stimulus.mixture(max(4, FEW)), end_early=True)
        await bench.run(rounds, gaps=bench.chance(0.2))
