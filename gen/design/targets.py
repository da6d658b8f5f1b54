"""What committing a fault toggles in a core's frame, how long that takes, and what hints name."""

import numpy as np
from numpy.typing import NDArray

from frcd.gen.codes.graph import Neighbours
from frcd.gen.design.design import Design
from frcd.gen.design.error_model import ErrorModel
from frcd.hw.plan import PICK_CYCLES

__all__ = ["PICK_CYCLES", "carried_rounds", "commit_clocks", "hinted_faults", "plain_targets"]


def carried_rounds(model: ErrorModel) -> int:
    """The rounds of the next window in which committed faults may light checks."""
    return max(1, model.span - 1)


def plain_targets(model: ErrorModel, overhang: int) -> Neighbours:
    """For each fault, its bits of a plain frame: the carried rounds, and then the logicals.

    The fault's first `carried_rounds(model) - overhang` rounds lie before the next window. Those
    checks are added to the first carried round, as are those of that round itself.
    """
    carried, found = carried_rounds(model), []
    for fault in model.faults:
        bits: set[int] = set()
        for ahead, check in (divmod(light, model.checks) for light in fault.lights):
            bits ^= {max(0, ahead + overhang - carried) * model.checks + check}
        found.append((*sorted(bits), *(carried * model.checks + k for k in fault.observables)))
    return tuple(found)


def hinted_faults(design: Design) -> tuple[int | None, ...]:
    """For each qubit, the fault that is an error on it alone and lies within one round."""
    model, qubits = design.faults
    within = (
        at for at, fault in enumerate(model.faults) if max(fault.lights, default=0) < model.checks
    )
    found = {qubits[at]: at for at in within}
    return tuple(found.get((qubit,)) for qubit in range(design.code.qubits))


def commit_clocks(design: Design) -> NDArray[np.int64]:
    """For each fault, the most clocks that a core takes to commit it."""
    model, qubits = design.faults
    lists = qubits if design.graph else plain_targets(model, carried_rounds(model) - 1)
    return np.array([max(PICK_CYCLES, len(each)) for each in lists], np.int64)
