"""The folded core with several rows a clock, and with side B one layer at a time."""

import numpy as np
import pytest
from amaranth.sim import Simulator

from frcd.gen.codes.construct import random_biregular
from frcd.gen.emit import hardware
from frcd.gen.emit.ports import Ports
from frcd.gen.emit.verilog import emit_verilog
from frcd.hw.cores.folded.folded import FoldedCore, FoldedLayout
from frcd.sim.models.batch import BatchModel
from frcd.sim.rtl.regression import run_regression
from frcd.sim.rtl.simulators import verilator
from frcd.sim.rtl.stimulus import Stimulus
from helpers import (
    AXIS,
    FOLDED,
    HAMMING,
    LACROSS,
    OBSERVABLES,
    ODD,
    PAPER,
    RING,
    RING_BY_EXPANDER,
    ROUNDS,
    SMALL,
    SURFACE,
    TALL,
    Z,
    design,
    scrambled_logicals,
)

MANY_SWEEPS = {"sweeps": "A1 B0 B1 A0 A0 B0", "rungs": "0 a1+0 a0 / a1 0+1"}


def number(bits):
    return sum(int(bit) << at for at, bit in enumerate(bits))


def check(made):
    """The results and the latency in Amaranth's simulator, with ones in the input's spare rows."""
    ports, layout = Ports(made), FoldedLayout(hardware.plan(made))
    core, given = FoldedCore(layout), Stimulus(made, 0, "folded").mixture(12)
    wanted = BatchModel(made).trace(given)

    async def run_round(ctx, events):
        waiting = [number(word) for word in ports.pack(events[None])[0] | (ports.feed < 0)]
        words, cycles = [], -1
        while len(words) < len(ports.result):
            ctx.set(core.in_valid, bool(waiting))
            ctx.set(core.in_syndrome, waiting[0] if waiting else 0)
            outputs = core.in_ready, core.out_valid, core.out_data, core.out_ok
            _, _, ready, valid, data, ok = await ctx.tick().sample(*outputs)
            waiting, words = waiting[ready:], words + [data] * valid
            cycles += len(waiting) < len(ports.feed)
        return words, ok, cycles

    async def bench(ctx):
        ctx.set(core.out_ready, 1)
        for index, shot in enumerate(given):
            for events, (data, ok) in zip(shot.reshape(made.rounds, -1), wanted, strict=True):
                words = [number(word) for word in ports.expect(data[[index]], 0)[0]]
                assert await run_round(ctx, events) == (words, ok[index], layout.streams.latency)

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert np.any(wanted[-1].data)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "given"),
    [
        (2, (SMALL,)),
        (4, (SMALL, Z, OBSERVABLES)),
        (2, (HAMMING, MANY_SWEEPS, ROUNDS, {"logic_depth": 1})),
        (4, (LACROSS, PAPER, Z, {"logic_depth": 99})),
        (2, (RING, PAPER, ROUNDS, OBSERVABLES)),
        (3, (TALL, {"second": ODD, "sweeps": "none"}, OBSERVABLES)),
        (3, (HAMMING, {"second": TALL}, Z)),
        (3, (*RING_BY_EXPANDER, ROUNDS)),
        (16, (ODD, MANY_SWEEPS)),
    ],
)
def test_several_rows_give_the_models_results(rows, given):
    check(design(*given, FOLDED, rows_per_clock=rows))


def test_several_rows_give_the_users_logicals():
    given = RING, Z, {"second": ODD}, ROUNDS
    check(design(*given, scrambled_logicals(design(*given)), FOLDED, OBSERVABLES, rows_per_clock=3))


@pytest.mark.parametrize("given", [(*SURFACE, ROUNDS), (*SURFACE, OBSERVABLES, AXIS)])
def test_several_rows_pass_the_regression_and_the_lint(given, quick_simulator, tmp_path):
    made = design(*given, FOLDED, rows_per_clock=2)
    text = emit_verilog(made)
    assert run_regression(made, text, quick_simulator, shots=6).failures == []
    (tmp_path / "core.v").write_text(text)
    assert "%Warning" not in verilator(tmp_path, ["--lint-only", "-Wall", "core.v"])


def test_the_latency_does_not_depend_on_the_edges():
    seeds = [design("hgp10000").graph, *(random_biregular(80, 3, 4, seed) for seed in range(3))]
    made = [design(graph, FOLDED, rows_per_clock=3) for graph in seeds]
    assert {hardware.streams(each).latency for each in made} == {218}


@pytest.mark.parametrize(
    "given",
    [(ODD, MANY_SWEEPS, ROUNDS), (LACROSS, PAPER, Z), (RING, OBSERVABLES, {"peel_layers": 3})],
)
def test_side_b_in_passes_gives_the_models_results(given):
    made = design(*given, FOLDED, serial_b=True)
    assert not made.invert_b
    check(made)
