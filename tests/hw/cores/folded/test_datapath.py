"""What one instruction computes from the rows that it read."""

from dataclasses import asdict

from amaranth import Module, Signal
from amaranth.sim import Simulator

from frcd.gen.emit import hardware
from frcd.hw.cores.folded.datapath import Datapath
from frcd.hw.cores.folded.instruction import Gates, Machine
from frcd.hw.logic.pipeline import connect
from helpers import FOLDED, SMALL, design

MACHINE = Machine(hardware.plan(design(SMALL, FOLDED)))
# The row of W that one error in each column of X_B gives.
SINGLE = [sum(1 << check for check in checks) for checks in MACHINE.plan.b.checks_of]


def compute(gates, syndrome, flips=(), loaded=0, frame=0):
    path, m, results = Datapath(MACHINE), Module(), {}
    values = dict.fromkeys([*path.syndrome, *path.flips, path.effects], 0)
    values |= zip(path.syndrome, syndrome, strict=False)
    values |= zip(path.flips, flips, strict=False)
    values |= {path.loaded: loaded, path.frame: frame}
    values[path.gates] = MACHINE.gates.const(asdict(gates)).as_bits()
    inputs = {row: Signal(row.width, init=value) for row, value in values.items()}
    outputs = connect(m, inputs, list(path.outputs.values()))

    async def bench(ctx):
        results.update(zip(path.outputs, map(ctx.get, outputs), strict=True))

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
    return results


def test_a_check_adds_the_input_and_the_flips_to_its_row():
    done = compute(Gates(copy=True), [0b00011, 0b11111], [0b00110, 0, 0, 0b01000], loaded=0b10000)
    assert (done["syndrome"], done["flips"], done["lit"], done["frame"]) == (0b11101, 0b11101, 1, 0)
    assert compute(Gates(), [0b101], [0b101])["lit"] == 0


def test_a_bit_flips_in_the_columns_with_enough_lit_checks():
    rows = [0b1110, 0b1100, 0b1000]
    assert MACHINE.counts == (2, 3)
    assert compute(Gates(flip=True, count=0b01), rows)["flips"] == 0b1100
    assert compute(Gates(flip=True, count=0b10), rows)["flips"] == 0b1000
    surveyed = compute(Gates(count=0b10), rows)
    assert (surveyed["flips"], surveyed["joins"]) == (0, 1)


def test_a_b_sweep_moves_a_single_error_from_the_row_to_the_frame():
    done = compute(Gates(sweep=1), [SINGLE[2]], frame=0b001)
    assert (done["syndrome"], done["frame"]) == (0, 0b101)


def test_side_b_solves_what_it_can_and_flags_the_rest():
    done = compute(Gates(solve=True), [SINGLE[0] ^ SINGLE[3]])
    assert (done["frame"], done["flagged"]) == (0b1001, 0)
    assert compute(Gates(solve=True), [SINGLE[0] ^ 1])["flagged"] == 1
