"""The program for one row a clock, read without any hardware."""

from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from frcd.gen.codes.product import ProductCode
from frcd.gen.emit import hardware
from frcd.hw.cores.folded.instruction import Machine
from frcd.hw.cores.folded.program import assemble
from helpers import FOLDED, OBSERVABLES, PAPER, design, graphs

DELAY = 3


@st.composite
def machines(draw):
    graph, options = draw(graphs()), [{}, PAPER, {"sweeps": "A1 B0 B1 A0 A0 B0"}]
    options += [OBSERVABLES] * bool(ProductCode(graph).logicals)
    plan = hardware.plan(design(graph, FOLDED, draw(st.sampled_from(options))))
    return Machine(plan, draw(st.booleans()) and plan.inverse is None)


@settings(max_examples=15)
@given(machines())
def test_a_round_takes_each_row_in_turn_and_presents_once(machine):
    program, rows = assemble(machine, DELAY), machine.plan.rows
    assert [at for at, instruction in enumerate(program) if instruction.load] == list(
        range(1, rows + 1)
    )
    assert [at for at, instruction in enumerate(program) if instruction.last_load] == [rows]
    assert [at for at, instruction in enumerate(program) if instruction.present] == [
        len(program) - 1
    ]


@settings(max_examples=15)
@given(machines())
def test_no_instruction_reads_a_row_that_is_on_its_way_to_memory(machine):
    program, plan = assemble(machine, DELAY), machine.plan
    for at, instruction in enumerate(program):
        effects, soon = instruction.effects, program[at + 1 : at + 1 + DELAY]
        if effects.write_syndrome:
            assert effects.target != plan.rows
            assert not any(effects.target in later.syndrome for later in soon)
        if effects.write_flips:
            assert effects.target != plan.a.size
            assert not any(effects.target in later.flips for later in soon)
        if effects.write_frame:
            assert not any(s.effects.write_frame and s.effects.frame == effects.frame for s in soon)


@settings(max_examples=15)
@given(machines())
def test_every_row_and_address_fits_its_field(machine):
    for instruction in set(assemble(machine, DELAY)):
        bits = machine.instruction.const(asdict(instruction))
        assert (tuple(bits.syndrome), tuple(bits.flips)) == (
            instruction.syndrome,
            instruction.flips,
        )
        assert (bits.effects.target, bits.effects.frame) == (
            instruction.effects.target,
            instruction.effects.frame,
        )


@pytest.mark.parametrize(("name", "cycles"), [("hgp400", 188), ("hgp900", 297), ("hgp10000", 911)])
def test_the_released_cycle_counts_hold(name, cycles):
    assert hardware.streams(design(name, FOLDED)).latency == cycles
