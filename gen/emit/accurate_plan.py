"""From a design of the accurate preset to the lists and numbers that its core is built from."""

from dataclasses import replace

import numpy as np

from frcd.gen.codes.gf2 import to_ints
from frcd.gen.codes.graph import Side
from frcd.gen.codes.logicals import rows_of
from frcd.gen.design.design import Design
from frcd.gen.design.network import Priors
from frcd.gen.design.presets import Accurate
from frcd.gen.design.trials import PATIENCE, most_lines, stuck_sides, trials
from frcd.hw.cores.accurate.windowed import KINDS
from frcd.hw.plan import AccuratePlan, LinesPlan, NetworkPlan, Plan, TrialPlan

__all__ = ["accurate_plan"]


def _priors(design: Design) -> tuple[tuple[int, Priors], ...]:
    network = design.network
    if not design.windowed:
        return ((0, network.head[0]),)
    first, second, others = network.head
    kinds = {"first": (0, first), "second": (1, second), "edge": (1, network.edge)}
    for odd, name in enumerate(("even", "odd")):
        kinds[name] = odd, others
        kinds[f"{name}_last"], kinds[f"{name}_before_last"] = ((odd, p) for p in network.tail)
    return tuple(kinds[name] for name in KINDS)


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
    )


def accurate_plan(design: Design, first: Plan) -> AccuratePlan:
    """`first` is the plan of `design.first_step`."""
    settings, code, network = design.decoder, design.code, design.network
    assert isinstance(settings, Accurate)
    first = replace(first, transposed=False)
    qubit, cell = (np.argsort(order).tolist() for order in (code.qubit_order, code.syndrome_order))
    attempts = settings.retries + 1 if design.windowed else 1
    observables = design.observable_matrix()[:, code.qubit_order]
    return AccuratePlan(
        first=first,
        folded=design.form.arch == "folded",
        network=NetworkPlan(
            faults=len(network.faults),
            now=network.now,
            earlier=network.earlier,
            order=network.order,
            places=tuple(divmod(index, first.columns) for index in cell),
            eighths=tuple(map(network.eighths, range(attempts))),
            priors=_priors(design),
            windowed=design.windowed,
            check_clocks=design.form.check_clocks,
        ),
        flips=tuple(tuple(qubit[q] for q in fault.qubits) for fault in network.faults),
        lines=tuple(_lines(design, first, side) for side in stuck_sides(code)),
        iterations=settings.iterations,
        observables=rows_of(observables) if design.output == "observables" else None,
        checks_in=tuple(code.syndrome_order.tolist()),
        qubits_out=tuple(qubit),
        rounds=design.rounds,
        queue=design.form.queue,
    )
