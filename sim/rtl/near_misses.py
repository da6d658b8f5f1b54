"""Decoders that are nearly right. A shot that tells one from the real decoder tests a rare case."""

import copy
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.base import limits
from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.gen.design.min_sum import MinSum
from frcd.sim.models.batch import BatchModel
from frcd.sim.models.frames import ProductFrame
from frcd.sim.models.results import Results

__all__ = ["with_misdated_hints", "with_other_layers", "with_other_limits", "without_a_rung"]


def with_other_layers(design: Design) -> Iterator[Design]:
    """The paper's decoder, with a layer more or less."""
    for key in ("peel_layers", "layers"):
        if (value := design.settings.get(key)) is not None:
            counts = (n for n in (value - 1, value + 1) if 0 < n <= limits.LAYERS)
            yield from (design.changed(**{key: count}) for count in counts)


def without_a_rung(design: Design) -> Iterator[Design]:
    for key in ("rungs_a", "rungs_b")[: 2 - design.invert_b]:
        rungs = design.settings.get(key, ())
        for at in range(len(rungs) if len(rungs) > 1 else 0):
            yield design.changed(**{key: rungs[:at] + rungs[at + 1 :]})


@dataclass(frozen=True, kw_only=True)
class _SaturatesEarly(MinSum):
    @property
    def largest_magnitude(self) -> int:
        return super().largest_magnitude - 1


def _with_network(design: Design, **changes: Any) -> Design:
    """No setting gives these values, so they take the place of what the design has worked out."""
    near, network = copy.copy(design), copy.copy(design.network)
    vars(network).update(changes)
    vars(near)["network"] = network
    return near


def with_other_limits(design: Design) -> Iterator[Design]:
    """Min-sum with a smaller largest message, and with answers void from other sizes on."""
    network = design.network
    settings = {field.name: getattr(network.settings, field.name) for field in fields(MinSum)}
    yield _with_network(design, settings=_SaturatesEarly(**settings))
    everything = network.window * len(network.model.faults)
    if (limit := network.most_faults) < everything:
        for most in (limit // 2, limit - 1, limit + 1, everything):
            yield _with_network(design, most_faults=most)


class _MisdatingFrame(ProductFrame):
    """Its hints take the flips of some `qubits` in the round `index` for those of another round."""

    qubits: NDArray[np.intp]
    index: int

    def _by_round(self, faults: sparse.csr_array, rounds: int) -> Bits:
        flips = super()._by_round(faults, rounds)
        if self.index < rounds > 1:
            flips[:, self.index - 1, self.qubits] ^= flips[:, self.index, self.qubits]
            flips[:, self.index, self.qubits] = 0
        return flips


def with_misdated_hints(design: Design, shots: Bits) -> Iterator[Results]:
    """The results if hints overlook one round of a window on one side, for each of those."""
    from frcd.sim.models.accurate import AccurateModel  # The other presets do without Numba.

    first, code = BatchModel(design.first_step), design.code
    model = AccurateModel(design, first)
    sides = np.split(code.qubit_order, [math.prod(code.qubit_shapes[0])])
    for qubits, index in itertools.product(sides, range(design.network.window)):
        frame = _MisdatingFrame(design, first, len(shots))
        frame.qubits, frame.index = qubits, index
        run = model.begin(shots)
        run.frame = frame
        yield model.finish(run)
