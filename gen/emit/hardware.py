"""From a design to its hardware: the plan, the timing and the Amaranth component."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from amaranth.lib import wiring

from frcd.gen.base import limits
from frcd.gen.base.errors import FrcdError
from frcd.gen.codes.graph import Side, supports
from frcd.gen.codes.logicals import rows_of
from frcd.gen.design.design import Design
from frcd.gen.emit.accurate_plan import accurate_plan, readout_plan
from frcd.gen.emit.core_size import check_core_size
from frcd.gen.formats.priors import priors_header
from frcd.hw.bus.axis import AxisCore, axis_streams
from frcd.hw.bus.registers import ManagedCore
from frcd.hw.cores.accurate.single import SingleCore, SingleLayout
from frcd.hw.cores.accurate.windowed import WindowedCore
from frcd.hw.cores.accurate.windowed_layout import WindowedLayout
from frcd.hw.cores.folded.folded import FoldedCore, FoldedLayout
from frcd.hw.cores.measuring import MeasuringCore, forming_cycles, measuring_streams
from frcd.hw.cores.pipelined import PipelinedCore, PipelinedLayout
from frcd.hw.cores.raw import Core
from frcd.hw.plan import (
    BasisPlan,
    Logicals,
    Plan,
    ReadoutPlan,
    RungPlan,
    SidePlan,
    Streams,
    SweepPlan,
)

__all__ = [
    "estimate_luts",
    "layout",
    "plan",
    "raw_core",
    "raw_streams",
    "readout_cycles",
    "rough_layout",
    "streams",
    "top",
]

_CORES: dict[type, Callable[[Any], Core]] = {
    PipelinedLayout: PipelinedCore,
    FoldedLayout: FoldedCore,
    SingleLayout: SingleCore,
    WindowedLayout: WindowedCore,
}


def _side(design: Design, side: Side) -> SidePlan:
    rungs = tuple(RungPlan(rung.layers, rung.aligned) for rung in design.decoder.ladder(side))
    logicals = Logicals(side.echelon.free, supports(design.code.across(side).dual.kernel))
    return SidePlan(side.name.lower(), side.checks_of, side.vertices_of, rungs, logicals)


def _basis(design: Design) -> BasisPlan | None:
    if not design.basis:
        return None
    own, checks, code = design.basis.own, design.basis.checks, design.code
    if design.form.arch == "folded":  # Its ports carry the X form.
        own, checks = own[:, code.logical_order], checks[:, code.syndrome_order]
    return BasisPlan(rows_of(own), rows_of(checks))


def plan(design: Design) -> Plan:
    code, inverse = design.code, None
    if design.invert_b:
        pivots = np.array(code.b.dual.pivots)
        inverse = tuple(tuple(pivots[column != 0].tolist()) for column in code.b.dual.transform.T)
    sides = [(sweep, code.side(sweep.side)) for sweep in design.decoder.sweeps]
    return Plan(
        a=_side(design, code.a),
        b=_side(design, code.b),
        sweeps=tuple(SweepPlan(s.name.lower(), w.needs(s), w.vetoes(s)) for w, s in sides),
        peel_layers=design.decoder.peel_layers,
        inverse=inverse,
        observables=design.output == "observables",
        basis=_basis(design),
        keep_flagged=design.keeps_flagged,
        transposed=design.errors == "z",
        rounds=design.rounds,
        parallel_rungs=design.form.parallel_rungs,
        logic_depth=design.form.logic_depth,
        shallow=design.form.shallow,
        rows_per_clock=design.form.rows_per_clock,
        serial_b=design.form.serial_b,
    )


def estimate_luts(design: Design) -> int:
    """A rough size of the pipelined core, or of such a first step, from the graphs alone."""
    if not design.uses("stages"):
        return 0
    design = design.first_step
    (a, b), decoder = design.code.sides, design.decoder
    short, rungs = design.output == "observables" and design.invert_b, decoder.ladder(a)
    lines = len(b.dual.free) if short else b.checks
    scans = len(decoder.sweeps) + sum(rung.aligned for rung in rungs)
    control = sum(len(rung.layers) + decoder.peel_layers for rung in rungs)
    networks = decoder.peel_layers * (len(rungs) if design.form.parallel_rungs else 1)
    side_a = a.edges * (networks * lines + scans * b.checks * 2 // 3 + 3 * control)
    if design.invert_b:
        return side_a + a.checks * b.size * lines // 6
    return side_a + b.edges * decoder.peel_layers * a.checks


def _accurate_layout(design: Design, *, rough: bool = False) -> SingleLayout | WindowedLayout:
    if design.form.rows_per_clock > 1:
        raise FrcdError("an accurate core takes one row a clock: leave out --rows-per-clock")
    if design.graph and design.code.qubits > limits.ACCURATE_QUBITS:
        raise FrcdError(
            f"an accurate core holds every qubit in registers, and the limit is "
            f"{limits.ACCURATE_QUBITS:,} qubits: use --preset tuned"
        )
    check_core_size(design)
    first = layout(design.first_step) if design.uses("stages") else None
    assert first is None or isinstance(first, PipelinedLayout | FoldedLayout)
    kind = WindowedLayout if design.windowed else SingleLayout
    whole = accurate_plan(design, first.plan if first else None)
    return kind(replace(whole, network=replace(whole.network, rough=rough)))


@lru_cache(maxsize=4)
def rough_layout(design: Design) -> WindowedLayout:
    """Nearly a windowed design's `layout`, in seconds where that can take minutes."""
    found = _accurate_layout(design, rough=True)
    assert isinstance(found, WindowedLayout)
    return found


@lru_cache(maxsize=4)
def layout(design: Design) -> PipelinedLayout | FoldedLayout | SingleLayout | WindowedLayout:
    if design.uses("min_sum"):
        return _accurate_layout(design)
    a, b = design.code.sides
    if design.form.arch == "pipelined":
        if (luts := estimate_luts(design)) > limits.UNROLLED_LUTS:
            raise FrcdError(
                f"the pipelined core would need about {luts:,} LUTs, and the limit is "
                f"{limits.UNROLLED_LUTS:,}: use --arch folded, or fewer layers"
            )
        return PipelinedLayout(plan(design))
    passes = design.decoder.peel_layers + 2 * len(design.decoder.sweeps)
    instructions = passes * max(a.size, a.checks)
    lanes = design.form.rows_per_clock
    edges = (0 if design.invert_b else b.edges) + (a.edges if lanes > 1 else 0)
    network = lanes * design.decoder.peel_layers * edges
    if instructions > limits.INSTRUCTIONS or network > limits.UNROLLED_LUTS // 8:
        raise FrcdError(
            "the folded core would be larger than any FPGA: use fewer --peel-layers"
            + " or --rows-per-clock" * (lanes > 1)
        )
    return FoldedLayout(plan(design))


def _readout(design: Design) -> ReadoutPlan:
    inner = layout(design)
    assert isinstance(inner, SingleLayout | WindowedLayout)
    return readout_plan(design, inner.plan)


def raw_streams(design: Design) -> Streams:
    """Word sizes and timing at the raw ports."""
    inner = layout(design).streams
    return measuring_streams(_readout(design), inner) if design.readout else inner


def readout_cycles(design: Design) -> int:
    """What forming a round's checks from its measurements adds to the time until its result."""
    return forming_cycles(_readout(design)) if design.readout else 0


def streams(design: Design) -> Streams:
    """Word sizes and timing at the design's outer ports."""
    raw = raw_streams(design)
    if design.form.interface == "raw":
        return raw
    dma, rounds = design.form.interface == "axis-dma", design.rounds
    return axis_streams(
        raw,
        design.form.axis_width,
        stalls=design.stalls,
        dma=dma,
        rounds=rounds,
        confidence=design.gives_confidence,
    )


def raw_core(design: Design, *, lasting_counts: bool = False) -> Core:
    """With `lasting_counts`, a reset leaves the counters of a core that has registers alone."""
    made = layout(design)
    core = decoder = _CORES[type(made)](made)
    if design.readout:
        core = MeasuringCore(core, _readout(design))
    if isinstance(decoder, WindowedCore) and decoder.service:
        header, fingerprint = priors_header(design), bytes.fromhex(design.fingerprint)
        core = ManagedCore(core, decoder.service, fingerprint, header, lasting=lasting_counts)
    return core


def top(design: Design) -> wiring.Component:
    core = raw_core(design)
    if not design.form.has_packets:
        return core
    form = design.form
    return AxisCore(core, form.axis_width, dma=form.interface == "axis-dma", batch=form.dma_batch)
