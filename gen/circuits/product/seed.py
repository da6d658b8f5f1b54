"""The user's code, found among the detectors, and what each fault then does to its data."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy import sparse

from frcd.gen.circuits.product.isomorphism import Column, isomorphisms
from frcd.gen.circuits.product.qubits import Data, Effect
from frcd.gen.circuits.rounds.layers import Layers
from frcd.gen.circuits.unrolled import Numbers
from frcd.gen.codes.gf2 import bits_of, mask_of
from frcd.gen.codes.graph import Neighbours
from frcd.gen.codes.logicals import matrix_of, rows_of
from frcd.gen.codes.product import ErrorKind, ProductCode
from frcd.gen.design.error_model import ErrorModel

__all__ = ["ProductFit", "Syndromes", "fit_of"]

_SYMMETRIES = 4
"""This many numberings are tried. A symmetry of the checks need not be one of the stabilizers."""


@dataclass(frozen=True)
class ProductFit:
    """The model's checks are the rows of the code's check matrix, and its faults data errors."""

    errors: ErrorKind
    """The kind whose check matrix that is."""
    logicals: Neighbours
    """For each observable, its qubits."""
    fault_qubits: Neighbours
    """For each fault, a light error with its observables and its syndrome summed over rounds."""


def _net(lights: tuple[int, ...], checks: int) -> int:
    return mask_of([light % checks for light in lights])


def _columns(matrix: sparse.csr_array) -> list[Column]:
    """Those that a circuit can show: each once, and none that is empty."""
    return sorted(set(rows_of(matrix.T)) - {()})


class Syndromes:
    """What a layout shows of its code's check matrix."""

    def __init__(self, layers: Layers) -> None:
        self.layers = layers
        self.likelihood: dict[Column, float] = defaultdict(float)
        """The rate of each syndrome, summed over the layers."""
        rates = np.bincount(layers.shape, layers.table.rates).tolist()
        for (lights, _), rate in zip(layers.shapes, rates, strict=True):
            self.likelihood[bits_of(_net(lights, layers.checks))] += rate
        self.likelihood.pop((), None)

    def within(self, layer: int) -> dict[Column, float]:
        """The errors that lie within one layer."""
        layers, found = self.layers, defaultdict[Column, float](float)
        for error in np.flatnonzero(layers.first == layer).tolist():
            lights = layers.shapes[layers.shape[error]][0]
            if lights[-1] < layers.checks:
                found[lights] += layers.table.rates[error]
        return found

    def _guesses(self, wanted: list[Column]) -> Iterator[list[Column]]:
        """Sets of syndromes that may be those of the single qubits.

        A noisy readout shows just these. Elsewhere they are likelier than those of several qubits.
        """
        count, weights = self.layers.count, np.bincount(list(map(len, wanted)))
        for rates in (self.within(count - 1), self.likelihood, self.within(0)):
            ranked = sorted(rates, key=lambda column: (-rates[column], column))
            by_weight = ([c for c in ranked if len(c) == w][:n] for w, n in enumerate(weights))
            yield [column for columns in by_weight for column in columns]

    def has_all(self, matrix: sparse.csr_array) -> bool:
        """Whether each column is an error's syndrome, with the checks in the order they have."""
        return all(column in self.likelihood for column in _columns(matrix))

    def is_in_order(self, code: ProductCode) -> bool:
        """Whether each error is one qubit or a part of a stabilizer, with the checks as they are.

        In a tiny code nearly every syndrome is such a part, so the qubits must show as well.
        """
        data, columns = Data(code), set(_columns(code.check_matrix()))
        shown = 10 * len(columns & self.likelihood.keys()) >= 9 * len(columns)
        return all(data.lightest((mask_of(s), 0)) is not None for s in self.likelihood) and (
            shown or columns.issuperset(self.within(self.layers.count - 1))
        )

    def numberings(self, matrix: sparse.csr_array) -> Iterator[Numbers]:
        """For each check, its row of the matrix. The order that they have is tried first."""
        checks, wanted = matrix.shape[0], _columns(matrix)
        if checks != self.layers.checks or not wanted:
            return
        if self.has_all(matrix):
            yield np.arange(checks)
        for guess in dict.fromkeys(tuple(sorted(guess)) for guess in self._guesses(wanted)):
            yield from islice(isomorphisms(guess, wanted, checks), _SYMMETRIES)

    def might_show(self, matrix: sparse.csr_array) -> bool:
        """Whether the syndromes of each weight are as many as if some qubits had no noise."""
        wanted = Counter(map(len, _columns(matrix)))
        for rates in (self.within(self.layers.count - 1), self.likelihood):
            shown = Counter(map(len, rates))
            # An error of measurement at either end of a shot lights one check.
            if set(shown - wanted) <= {1} and 0 < 3 * (wanted - shown).total() <= wanted.total():
                return matrix.shape[0] == self.layers.checks
        return False

    def shows(self, matrix: sparse.csr_array) -> bool:
        return next(self.numberings(matrix), None) is not None


def fit_of(model: ErrorModel, code: ProductCode) -> ProductFit | None:
    """None unless the observables are logical operators, and each fault flips its qubits'."""
    data = Data(code)
    effects = [(_net(f.lights, model.checks), mask_of(f.observables)) for f in model.faults]
    rates = np.max(list({id(s.rates): s.rates for s in model.stretches}.values()), axis=0)
    likelihood: dict[Effect, float] = defaultdict(float)
    for effect, rate in zip(effects, rates.tolist(), strict=True):
        likelihood[effect] = max(likelihood[effect], rate)
    flips = data.flips(likelihood)
    if flips is None:
        return None
    qubits: dict[Effect, tuple[int, ...]] = {}
    for effect in likelihood:
        if (found := data.explanation(effect, flips)) is None:
            return None
        qubits[effect] = found
    logicals = rows_of(matrix_of(tuple(map(bits_of, flips)), model.observables).T.tocsr())
    return ProductFit(code.errors, logicals, tuple(qubits[effect] for effect in effects))
