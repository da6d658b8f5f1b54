"""From a design of the accurate preset to the lists and numbers that its core is built from."""

from dataclasses import replace

import numpy as np

from frcd.gen.codes.gf2 import to_ints
from frcd.gen.codes.graph import Side
from frcd.gen.codes.logicals import rows_of
from frcd.gen.design import relay
from frcd.gen.design.design import Design
from frcd.gen.design.error_model import ErrorModel
from frcd.gen.design.network import ABSENT
from frcd.gen.design.targets import carried_rounds, hinted_faults, plain_targets
from frcd.gen.design.trials import (
    HEAVIEST_HINT,
    PATIENCE,
    light_codewords,
    most_lines,
    stuck_sides,
    trials,
)
from frcd.hw.plan import (
    AccuratePlan,
    LinesPlan,
    NetworkPlan,
    Plan,
    ProductPlan,
    ProgramPlan,
    ReadoutPlan,
    TrialPlan,
)

__all__ = ["PLAIN_COLUMNS", "accurate_plan", "readout_plan"]

PLAIN_COLUMNS = 32
"""With no product, a round's checks lie in rows of this many. So do its measurements."""


def _lines(design: Design, first: Plan, side: Side) -> LinesPlan:
    solution = np.zeros((side.checks, side.size), np.uint8)
    solution[:, list(side.echelon.pivots)] = side.echelon.transform.T
    steps = (
        TrialPlan(tuple(zip(t.cleared, to_ints(t.basis), strict=True)), tuple(to_ints(t.words)))
        for t in trials(side)
    )
    return LinesPlan(
        side=first.a if side.name == "A" else first.b,
        solution=tuple(to_ints(np.hstack([solution, side.dual.kernel.T]))),
        trials=tuple(steps),
        most=most_lines(design.code, side),
        patience=PATIENCE,
        heaviest_hint=HEAVIEST_HINT,
        light_codewords=tuple(to_ints(light_codewords(side))),
    )


def _network(design: Design, places: list[tuple[int, int]]) -> NetworkPlan:
    network, settings = design.network, design.network.settings
    keys = (key for basis in network.bases for key in relay.keys(len(basis.faults)).tolist())
    return NetworkPlan(
        faults=len(network.model.faults),
        members=network.members,
        bases=tuple(basis.faults for basis in network.bases),
        orders=network.orders,
        places=tuple(places),
        scalings=tuple(map(tuple, network.scalings.tolist())),
        steady=network.steady,
        head=network.head,
        tail=network.tail,
        edge=network.edge,
        absent=ABSENT,
        windowed=design.windowed,
        window=network.window,
        stride=network.stride,
        watched=network.watched,
        iterations=settings.iterations,
        retries=settings.retries * design.windowed,
        budget=settings.pass_budget,
        answers=settings.answers,
        hint_period=settings.hint_period,
        most_faults=network.most_faults,
        magnitude_bits=settings.magnitude_bits,
        relay=relay.relay_plan() if settings.relays else None,
        keys=tuple(keys) if settings.relays else (),
        check_clocks=design.form.check_clocks,
        lanes=design.form.lanes,
        loadable=design.form.loadable_priors,
        strengths=settings.strengths,
        first_strength=settings.first_strength,
        memory_period=settings.memory_period,
        first_shake=settings.first_shake,
        follows_layers=design.uses("threshold_layers"),
        other_kinds=network.pages[1 + len(network.edge) :] if design.program else None,
        triggers=network.triggers,
        passes=settings.passes,
        committed=sum(basis.committed for basis in network.bases),
        lag=network.lag,
    )


def _product(design: Design, first: Plan) -> ProductPlan:
    code = design.code
    observables = design.observable_matrix()[:, code.qubit_order]
    hinted = hinted_faults(design) if design.network.settings.hint_period else ()
    return ProductPlan(
        first=first,
        lines=tuple(_lines(design, first, side) for side in stuck_sides(code)),
        observables=rows_of(observables) if design.output == "observables" else None,
        hinted=tuple(hinted[qubit] for qubit in code.qubit_order) if hinted else (),
        qubits_out=tuple(np.argsort(code.qubit_order).tolist()),
    )


def _program(model: ErrorModel) -> ProgramPlan | None:
    if not model.program:
        return None
    return ProgramPlan(
        logicals=model.logicals,
        schedule=model.kind_schedule.entries(),
        gates=tuple(kind.gate for kind in model.kinds),
        tail=model.tail_kinds,
        closings=model.program.closings,
    )


def accurate_plan(design: Design, first: Plan | None) -> AccuratePlan:
    """`first` is the plan of `design.first_step`, if the design has a product."""
    model, qubits = design.faults
    product = _product(design, replace(first, transposed=False)) if first else None
    if product:
        columns, checks_in = product.first.columns, design.code.syndrome_order
        targets = [tuple(tuple(product.qubits_out[q] for q in each) for each in qubits)]
    else:
        columns, checks_in = min(PLAIN_COLUMNS, model.checks), np.arange(model.checks)
        targets = [plain_targets(model, overhang) for overhang in range(carried_rounds(model))]
    rows, places = -(-model.checks // columns), np.argsort(checks_in).tolist()
    others: list[int] = []
    if split := design.split:
        order, searched = split.order, design.network.model.checks
        places += range(rows * columns, rows * columns + searched - model.checks)
        checks_in = np.array(order)[checks_in]
        for bits in (order[model.checks : searched], order[searched:]):
            others += [*bits, *[-1] * (-len(bits) % columns)]
    folded = design.form.arch == "folded"
    return AccuratePlan(
        network=_network(design, [divmod(at, columns) for at in places]),
        product=product,
        targets=tuple(targets),
        observables=design.observables,
        rows=rows,
        columns=columns,
        folded=folded,
        checks_in=tuple(checks_in.tolist()),
        rounds=design.rounds,
        queue=design.form.queue,
        confidence_port=design.form.confidence_port,
        layers=design.slice,
        program=_program(model),
        others_in=tuple(others),
        gathers=min(PLAIN_COLUMNS, design.checks) if split and folded and not design.readout else 0,
    )


def readout_plan(design: Design, inner: AccuratePlan) -> ReadoutPlan:
    """`inner` is the plan of the core that takes the checks."""
    readout, folded = design.readout, design.form.arch == "folded"
    assert readout
    order, (width, words) = inner.ring_in if folded else range(design.checks), inner.words_in
    return ReadoutPlan(
        width=readout.width,
        levels=readout.levels,
        word_bits=min(PLAIN_COLUMNS, design.round_bits) if folded else design.round_bits,
        history=readout.history,
        sums=tuple(kind.sums for kind in readout.kinds),
        inverted=tuple(frozenset(kind.inverted) for kind in readout.kinds),
        rounds=design.rounds,
        runs=() if design.program else tuple((r.rounds, tuple(r.written())) for r in readout.runs),
        schedule=readout.schedule.entries() if design.program else (),
        checks_out=(*order, *[-1] * (words * width - len(order))),
    )
