"""Belief-propagation decoders from the `ldpc` package, set up for a design's faults."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from frcd.gen.base.errors import require
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.design.faults import FaultMatrices

__all__ = ["belief_propagation", "is_possible", "search_order"]

_ORDER = 7
# Min-sum gives the same result for any prior that all faults share.
_SETTINGS = {
    "error_rate": 0.01,
    "bp_method": "minimum_sum",
    "ms_scaling_factor": 0.8,
    "max_iter": 30,
}
# The best of a search over the schedule, the scaling, the iterations and product-sum.
_SERIAL = _SETTINGS | {"schedule": "serial", "ms_scaling_factor": 0.625}


def is_possible(design: Design, shot: Bits) -> bool:
    """Whether some faults give this shot, if any round may be noisy.

    Measurement errors move events from round to round, so only the sum of all rounds matters.
    """
    code = design.code
    syndrome = np.bitwise_xor.reduce(shot.reshape(design.rounds, -1))
    w = syndrome[code.syndrome_order].reshape(code.syndrome_shape)
    return not (code.a.dual.kernel @ w @ code.b.dual.kernel.T & 1).any()


def _reach(design: Design, model: FaultMatrices) -> int:
    """The leading bits of a shot that faults can set: those up to the first clean round."""
    return min(model.noisy_rounds + 1, design.rounds) * design.code.syndrome_bits


def search_order(design: Design, model: FaultMatrices) -> int:
    """An order above the number of free columns corrupts memory in ldpc 2.4.1."""
    rank = _reach(design, model) - math.prod(len(side.dual.free) for side in design.code.sides)
    return min(_ORDER, model.faults - rank)


def belief_propagation(
    design: Design, model: FaultMatrices, *, lsd: bool, serial: bool = False
) -> Callable[[Bits], Bits]:
    """From one shot to a set of faults that explains it, by BP+OSD or BP+LSD.

    A shot that nothing explains gets no faults. BP+LSD would never return from it.
    """
    require("ldpc", "bench")
    import ldpc

    matrix = sparse.csr_matrix(model.detectors, dtype=np.uint8)
    order, reach = search_order(design, model), _reach(design, model)
    settings = _SERIAL if serial else _SETTINGS
    if lsd:
        method = "lsd_cs" if order else "lsd_0"
        decoder = ldpc.BpLsdDecoder(matrix, lsd_method=method, lsd_order=order, **settings)
    else:
        method = "osd_cs" if order else "osd_0"
        decoder = ldpc.BpOsdDecoder(matrix, osd_method=method, osd_order=order, **settings)
    redundant = all(side.dual.free for side in design.code.sides)
    if not redundant and reach == design.shot_bits:
        return decoder.decode  # Any shot is possible, and a benchmark times the bare decoder.

    def decode(shot: Bits) -> Bits:
        if shot[reach:].any() or (redundant and not is_possible(design, shot)):
            return np.zeros(model.faults, np.uint8)
        return decoder.decode(shot)

    return decode
