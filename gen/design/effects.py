"""What an error model's faults do in a whole shot, to its checks and to its observables."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from frcd.gen.codes.gf2 import Bits
from frcd.gen.codes.logicals import matrix_of
from frcd.gen.design.error_model import ErrorModel

__all__ = ["Effects"]


def _odd(shots: NDArray, bits: NDArray, count: int, width: int) -> Bits:
    """[shot, bit]: whether that pair is listed an odd number of times."""
    return (
        sparse.coo_array((np.ones(len(bits), np.uint8), (shots, bits)), (count, width)).toarray()
        & 1
    )


class Effects:
    """Faults are given as three arrays: the shot, the round and the number of each."""

    def __init__(self, model: ErrorModel) -> None:
        self._model = model
        self.lights = matrix_of(tuple(f.lights for f in model.faults), model.span * model.checks)
        """[fault, check], where the checks of later rounds follow those of its own."""
        self.flips = matrix_of(tuple(f.observables for f in model.faults), model.logicals)
        """[fault, logical]"""

    def events(self, shots: NDArray, rounds: NDArray, faults: NDArray, count: int) -> Bits:
        """[shot, bit], round after round."""
        model, lit = self._model, self.lights[faults].tocoo()
        bits = rounds[lit.row] * model.checks + lit.col
        return _odd(shots[lit.row], bits, count, model.rounds * model.checks)

    def logicals(self, shots: NDArray, rounds: NDArray, faults: NDArray, count: int) -> Bits:
        """[shot, round, logical]. A memory's logicals are its observables, with one entry for all
        rounds."""
        model, flipped = self._model, self.flips[faults].tocoo()
        entries = model.rounds if model.program else 1
        bits = rounds[flipped.row] % entries * model.logicals + flipped.col
        found = _odd(shots[flipped.row], bits, count, entries * model.logicals)
        return found.reshape(count, entries, model.logicals)

    def observables(self, logicals: Bits) -> Bits:
        """[shot, observable], from [shot, round, logical]."""
        if not self._model.program:
            return np.bitwise_xor.reduce(logicals, axis=1)
        meanings, which = self._meanings
        found = np.zeros((len(logicals), self._model.observables), np.uint8)
        for number, meaning in enumerate(meanings):
            found ^= np.bitwise_xor.reduce(logicals[:, which == number], axis=1) @ meaning & 1
        return found

    def flipped(self, rounds: NDArray, faults: NDArray) -> sparse.csr_array:
        """[entry, observable]: what each of these faults flips if it starts in its round."""
        if not self._model.program:
            return self.flips[faults]
        (meanings, which), own, size = (
            self._meanings,
            self.flips[faults].tocoo(),
            self._model.logicals,
        )
        places = own.row, which[rounds[own.row]] * size + own.col
        chosen = sparse.csr_array((own.data, places), (len(faults), len(meanings) * size))
        found = chosen @ sparse.csr_array(np.concatenate(meanings))
        found.data &= 1
        found.eliminate_zeros()
        return found

    def means_the_same(self, logicals: Sequence[int], first: int, second: int) -> bool:
        """Whether a flip of these logicals flips the same observables in both rounds."""
        if not self._model.program:
            return True
        meanings, which = self._meanings
        differences = meanings[which[first]] ^ meanings[which[second]]
        return not (differences[list(logicals)].sum(axis=0) & 1).any()

    def _backwards(self) -> Iterator[tuple[int, Bits]]:
        """From the last round on: a count of rounds, and the [logical, observable] of each."""
        model, program = self._model, self._model.program
        assert program
        width, kinds = program.frame_bits, model.kinds_between(0, model.rounds)
        gates = [matrix_of(k.gate.sums, width + program.logicals).toarray().T for k in model.kinds]
        closing: dict[int, list] = {}
        for ready, group in zip(program.readiness(), program.closings, strict=True):
            closing.setdefault(ready.round, []).extend(group)
        # [bit, observable]: what each bit of the frame will come to.
        later, index = np.zeros((width, model.observables), np.uint8), model.rounds - 1
        starts = np.flatnonzero(np.diff(kinds, prepend=-1))
        while index >= 0:
            after = later.copy()
            for observable, bits in closing.get(index, ()):
                after[list(bits), observable] = 1
            both = gates[kinds[index]] @ after & 1
            # Where a round leaves the frame's meaning as it is, so do the like ones before it.
            same = np.array_equal(both[:width], after) and not model.kinds[kinds[index]].gate.closes
            count = index + 1 - starts[np.searchsorted(starts, index, "right") - 1] if same else 1
            yield count, both[width:]
            later, index = both[:width], index - count

    @cached_property
    def _meanings(self) -> tuple[list[Bits], NDArray[np.intp]]:
        """The different meanings that a program's logicals have, and the number of each round's."""
        found: dict[bytes, tuple[int, Bits]] = {}
        listed = [
            (found.setdefault(meaning.tobytes(), (len(found), meaning))[0], count)
            for count, meaning in self._backwards()
        ]
        numbers, counts = np.array(listed[::-1]).T
        return [meaning for _, meaning in found.values()], np.repeat(numbers, counts)
