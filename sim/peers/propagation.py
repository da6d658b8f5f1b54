"""Belief-propagation decoders from the `ldpc` package, set up for a design's faults."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from frcd.gen.base.errors import require
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.design.faults import FaultModel

__all__ = ["belief_propagation"]

_ORDER = 7
# Min-sum gives the same result for any prior that all faults share.
_SETTINGS = {
    "error_rate": 0.01,
    "bp_method": "minimum_sum",
    "ms_scaling_factor": 0.8,
    "max_iter": 30,
}


def belief_propagation(design: Design, model: FaultModel, *, lsd: bool) -> Callable[[Bits], Bits]:
    """From one shot to a set of faults that explains it, by BP+OSD or BP+LSD."""
    require("ldpc", "bench")
    import ldpc

    matrix = sparse.csr_matrix(model.detectors, dtype=np.uint8)
    # An order above the number of free columns corrupts memory in ldpc 2.4.1.
    redundant = math.prod(len(side.dual.free) for side in design.code.sides)
    rank_bound = matrix.shape[0] - (redundant if design.rounds == 1 else 0)
    order = max(0, min(_ORDER, model.faults - rank_bound))
    if lsd:
        method = "lsd_cs" if order else "lsd_0"
        return ldpc.BpLsdDecoder(matrix, lsd_method=method, lsd_order=order, **_SETTINGS).decode
    method = "osd_cs" if order else "osd_0"
    return ldpc.BpOsdDecoder(matrix, osd_method=method, osd_order=order, **_SETTINGS).decode
