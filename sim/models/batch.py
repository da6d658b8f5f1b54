"""The batch golden model: a whole design, bit-sliced over shots with NumPy."""

import numpy as np

from frcd.gen.codes.gf2 import Bits
from frcd.gen.design.design import Design
from frcd.sim.models.planes import Planes, from_planes, to_planes
from frcd.sim.models.results import Results
from frcd.sim.models.sliced import SlicedSide, any_of, multiply

__all__ = ["BatchModel"]

_WORDS_IN_CACHE = 2**16


def _transposed(planes: Planes) -> Planes:
    return planes.swapaxes(0, 1)


class BatchModel:
    def __init__(self, design: Design) -> None:
        self._design, self._code = design, design.code
        self._a = SlicedSide(
            design.code.a, design.decoder.ladder(design.code.a), design.decoder.peel_layers
        )
        self._b = SlicedSide(
            design.code.b, design.decoder.ladder(design.code.b), design.decoder.peel_layers
        )
        self._sweeps = [(s.side, s.needs(self._code.side(s.side))) for s in design.decoder.sweeps]
        self._syndrome_order = design.code.syndrome_order
        whole = design.output == "correction"
        self._order = np.argsort(design.code.qubit_order if whole else design.code.logical_order)

    def __call__(self, shots: Bits) -> Results:
        data = np.empty((len(shots), self._design.result_bits), np.uint8)
        ok = np.empty(len(shots), np.bool_)
        step = 64 * max(1, _WORDS_IN_CACHE // self._design.code.qubits)
        for start in range(0, len(shots), step):
            part = slice(start, start + step)
            data[part], ok[part] = self.trace(shots[part], every_round=False)[-1]
        return Results(data, ok)

    def trace(self, shots: Bits, *, every_round: bool = True) -> list[Results]:
        """The running result after each round of the shots, which may end early."""
        code, count = self._code, len(shots)
        planes = to_planes(shots)
        words = planes.shape[1]
        rounds = planes.reshape(-1, len(self._syndrome_order), words)
        carried = np.zeros((*code.syndrome_shape, words), np.uint64)
        x_a, x_b = (np.zeros((*shape, words), np.uint64) for shape in code.qubit_shapes)
        results, syndrome = [], np.zeros_like(rounds[0])
        for index, events in enumerate(rounds, 1):
            syndrome ^= events
            carried ^= events[self._syndrome_order].reshape(carried.shape)
            ok = self._round(carried, x_a, x_b)
            carried &= ~ok
            if every_round or index == len(rounds):
                output = self._output(x_a, x_b)
                if basis := self._design.basis:
                    output = multiply(basis.own.toarray(), output)
                    output ^= multiply(basis.checks.toarray(), syndrome)
                data = from_planes(output, count)
                results.append(Results(data, from_planes(ok[None], count)[:, 0] != 0))
        return results

    def _round(self, w: Planes, x_a: Planes, x_b: Planes) -> Planes:
        """Sweep `w` in place, add what is committed to the corrections, and return `ok`."""
        for side, needs in self._sweeps:
            if side == "A":
                x_a ^= self._a.sweep(w, needs)
            else:
                x_b ^= _transposed(self._b.sweep(_transposed(w), needs))
        residual = w.copy()
        more_a = self._a.substitute(residual, self._a.match(w))
        residual = _transposed(residual)
        if self._design.invert_b:
            echelon = self._code.b.dual
            more_b = multiply(echelon.transform.T, residual[list(echelon.pivots)])
            self._b.add_flips(residual, more_b)
        else:
            more_b = self._b.substitute(residual, self._b.match(_transposed(w)))
        ok = ~any_of(residual, axis=(0, 1))
        commit = ok | ~ok if self._design.keeps_flagged else ok
        x_a ^= more_a & commit
        x_b ^= _transposed(more_b) & commit
        return ok

    def _output(self, x_a: Planes, x_b: Planes) -> Planes:
        if self._design.output == "observables":
            a, b = self._code.sides
            x_a = _transposed(multiply(b.dual.kernel, _transposed(x_a[list(a.echelon.free)])))
            x_b = multiply(a.dual.kernel, x_b[:, list(b.echelon.free)])
        blocks = [block.reshape(-1, block.shape[2]) for block in (x_a, x_b)]
        return np.concatenate(blocks)[self._order]
