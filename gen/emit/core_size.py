"""How large an accurate core is: the limits on one, and an estimate that needs no synthesis."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from amaranth.utils import ceil_log2

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.design.design import Design
from frcd.gen.design.targets import carried_rounds
from frcd.gen.design.window_defaults import Size
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout
from frcd.hw.solvers.thresholds.layout import BLOCK_BITS
from frcd.hw.solvers.thresholds.table import word_shape

__all__ = ["Estimate", "check_core_size", "estimate", "least_size", "logic_luts", "shrinking"]

# A block RAM of the ECP5 has this many bits, in words of one of these widths.
_BLOCKS = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
_BYTE = 9
# Synthesis makes memories of LUTs up to about these depths.
_SHALLOW_RAM, _SHALLOW_ROM = 32, 56
_LEAST_BELIEF_BITS = 6
_CONTROL_LUTS = 3000
# The LUTs of a bank in one lane, of what its lanes share, and of a bit of the frame.
_LANE_LUTS, _BANK_LUTS, _FRAME_LUTS = 110, 150, 4
# The LUTs for each detector that a threshold counts, and for each that the layers hold.
_WATCH_LUTS, _RING_LUTS = 1, 2
# The LUTs of conditional priors: their control, and what each bank adds.
_TRIGGERS_LUTS, _LOWERED_LUTS = 1000, 40


class Estimate(NamedTuple):
    luts: int
    brams: int


def shrinking(design: Design) -> list[str]:
    """What a user can change to make a windowed core smaller, the most harmless first."""
    form, network, circuit = design.form, design.network, design.circuit
    changes = [f"--lanes {form.lanes // 2}"] * (form.lanes > 1)
    clocks = min(limits.CHECK_CLOCKS, 2 * form.check_clocks)
    changes += [f"--check-clocks {clocks}"] * (clocks > form.check_clocks)
    changes += ["--thresholds none"] * design.uses("threshold_layers")
    if circuit and network.window > 2 * circuit.span:
        changes.append("a shorter --window")
    if circuit and not circuit.skipped and (design.split or not design.graph):
        changes.append("the detectors and observables of one basis alone")
    if circuit and circuit.rounds == 1:
        changes.append(
            "--stream or a circuit whose rounds repeat, since this one is a single window"
        )
    return changes


def check_core_size(design: Design) -> None:
    """Refuse at once what is far beyond any chip. The model has no such limits."""
    if not (design.circuit and design.windowed):
        return
    circuit, form = design.network.model, design.form
    frame = 0 if design.graph else carried_rounds(circuit) * design.checks + circuit.observables
    frame += design.network.window * circuit.logicals if circuit.program else 0
    degree = Size.of(circuit).degree
    units = -(-degree // form.check_clocks) * min(form.lanes, design.network.window)
    sizes = {
        "faults a round": (len(circuit.faults), limits.CORE_FAULTS),
        "checks and observables in its frame": (frame, limits.CORE_FRAME),
        "faults to update in each clock": (units, limits.CORE_UPDATES),
    }
    for name, (size, most) in sizes.items():
        if size > most:
            advice = ", or ".join(shrinking(design) or ["a smaller code"])
            raise FrcdError(
                f"no chip would hold this core: it has {size:,} {name}, and the limit is "
                f"{most:,}. The model still decodes this circuit. For a core, try {advice}"
            )


def _blocks(memories: Iterable[tuple[int, int]], shallow: int) -> int:
    """The block RAMs of memories with these widths and depths, but for those that are `shallow`."""
    return sum(
        min(-(-width // bits) * -(-depth // words) for words, bits in _BLOCKS)
        for width, depth in memories
        if depth > shallow
    )


def least_size(design: Design) -> Estimate:
    """Less than a circuit's windowed core takes, found at once, without laying it out."""
    circuit, form, bases = design.network.model, design.form, len(design.network.bases)
    banks = -(-Size.of(circuit).degree // form.check_clocks)
    together = -(-design.network.window // circuit.span)
    lanes = -(-together // -(-together // form.lanes))
    # Each light of a fault is an entry of the table in every phase, and two bits of a message in
    # every round. Each fault has a belief in every round too.
    lights, faults = sum(len(fault.lights) for fault in circuit.faults), len(circuit.faults)
    bits = lights * circuit.span * (faults // bases // banks).bit_length()
    bits += (2 * lights + faults * _LEAST_BELIEF_BITS) * design.network.window // bases
    return Estimate(banks * lanes * _LANE_LUTS, bits // math.prod(_BLOCKS[0]))


def logic_luts(layout: WindowedLayout) -> int:
    """An estimate of a windowed core's LUTs, without those of its control."""
    engine, plan = layout.engine, layout.plan.network
    luts = engine.banks * (engine.lanes * _LANE_LUTS + _BANK_LUTS * bool(plan.relay))
    luts += _FRAME_LUTS * (layout.min_sum.commit.grid.size + layout.boundary.carried.size)
    if program := layout.plan.program:
        luts += _FRAME_LUTS * (plan.window * program.logicals // 2 + layout.plan.observables)
    if plan.triggers:
        luts += _TRIGGERS_LUTS + _LOWERED_LUTS * engine.banks + layout.plan.round_bits
    if layers := layout.layers:
        luts += _WATCH_LUTS * sum(len(each.watched) for each in layers.plan.candidates)
        luts += _RING_LUTS * layers.plan.checks * layers.plan.reach
    return luts


def estimate(layout: WindowedLayout, *, lut_ram: bool) -> Estimate:
    """A windowed core's size on an ECP5. Only with `lut_ram` may a RAM be made of LUTs."""
    engine, plan, commit = layout.engine, layout.plan.network, layout.min_sum.commit
    banks, lanes, slots, bases = engine.banks, engine.lanes, engine.slots, len(plan.bases)
    rounds = 2 ** ceil_log2(plan.window + layout.plan.queue)
    rams = [(lanes * engine.belief_bits, engine.phases * engine.turns * slots)] * banks
    rams += [
        (lanes * (2 * banks + engine.sizes.size), engine.iteration),
        (banks + len(commit.lists.stretches).bit_length(), 2 * bases * plan.window * slots),
        (layout.plan.columns, rounds << ceil_log2(layout.plan.ring_rows)),
    ]
    roms, lists = [(banks * engine.stored_entry.size, bases * len(engine.visits))], [commit.lists]
    # A loadable table has two halves, and each of its priors takes a whole byte of block RAM.
    if plan.loadable:
        rams.append((banks * _BYTE, 2 * bases * len(engine.pages) * slots))
    else:
        roms.append((banks * engine.prior.width, bases * len(engine.pages) * slots))
    if plan.relay:
        keys = banks * plan.relay.key_bits, bases * engine.phases * slots
        roms += [keys] * (not engine.shares_table)
        rams.append((banks * engine.bias.width, plan.window * slots))
    if triggers := layout.min_sum.triggers:
        rams.append((banks * engine.lowered.width, plan.window * slots))
        roms.append(((banks * slots).bit_length(), engine.phases * plan.faults))
        lists.append(triggers.lists)
    for each in lists:
        roms += [(each.stretch.size, len(each.stretches)), (each.width, len(each.words))]
    if layers := layout.layers:
        depth = min(len(layers.plan.candidates), 2**BLOCK_BITS)
        roms += [(word_shape(layers).size, depth)] * layers.blocks
    blocks = _blocks(rams, _SHALLOW_RAM * lut_ram) + _blocks(roms, _SHALLOW_ROM)
    return Estimate(_CONTROL_LUTS + logic_luts(layout), blocks)
